# The console's types and layout, and Chromium for its browser tests.
if ! command -v chromium >/dev/null; then
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends chromium fonts-dejavu-core
fi
npm --prefix service/console ci --ignore-scripts --no-audit --no-fund
npm --prefix service/console run --silent check
LOCKSTEP_TEST_CHROMIUM=$(command -v chromium)
export LOCKSTEP_TEST_CHROMIUM
