# A Python with the stock clients that the API is tested against. It lives under target/.
(
    venv=target/python
    if ! python3 -c 'import ensurepip' 2>/dev/null; then
        apt-get update -qq
        DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends python3-venv
    fi
    [[ -x $venv/bin/pip ]] || python3 -m venv "$venv"
    "$venv/bin/pip" install --quiet --disable-pip-version-check --requirement .ci/requirements.txt
)
export LOCKSTEP_TEST_PYTHON="$PWD/target/python/bin/python"
