# Verilator, which runs the exported Verilog on the traces of the corpus.
if ! command -v verilator >/dev/null || ! command -v g++ >/dev/null || ! command -v make >/dev/null; then
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends verilator g++ make
fi
LOCKSTEP_TEST_VERILATOR=$(command -v verilator)
export LOCKSTEP_TEST_VERILATOR
