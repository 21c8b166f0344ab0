# NATS, HAProxy, Prometheus and systemd-analyze, for the cluster tests and the checks of deploy/.
# The tests start their own servers on loopback, so the packages' services must never start.
(
    missing=()
    for package in nats-server haproxy prometheus systemd dpkg-dev; do
        dpkg-query --show --showformat '${Status}' "$package" 2>/dev/null |
            grep -q 'ok installed' || missing+=("$package")
    done
    ((${#missing[@]})) || exit 0

    policy=/usr/sbin/policy-rc.d
    if [[ -e $policy ]]; then
        mv "$policy" "$policy.kept"
        trap 'mv "$policy.kept" "$policy"' EXIT
    else
        trap 'rm "$policy"' EXIT
    fi
    printf '#!/bin/sh\nexit 101\n' >"$policy"
    chmod +x "$policy"

    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "${missing[@]}"
    for package in "${missing[@]}"; do
        case $package in nats-server | haproxy | prometheus) systemctl disable "$package" ;; esac
    done
)
export PATH="$PATH:/usr/sbin"
export LOCKSTEP_TEST_NATS=/usr/sbin/nats-server
export LOCKSTEP_TEST_DEPLOY=1
