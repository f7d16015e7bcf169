#!/bin/bash
# Run the tests marked cluster: two MPI libraries, two hosts as network namespaces, a killed rank.
# PYTHON needs the mpich extra; Open MPI comes from Debian.
#
#   tests/cluster/run.sh PYTHON [PYTEST ARGUMENTS]
set -euo pipefail
here=$(dirname "$(readlink -f "$0")")
source "$here/../system.sh"

choose_python "$@"
shift
become_root "$python" "$@"
install_missing iproute2 openmpi-bin
[[ -x $(dirname "$python")/mpiexec.hydra ]] || "$python" -m pip install --quiet mpich

cd "$here/../.."
ACSTA_TEST_CLUSTER=1 exec "$python" -m pytest -m cluster tests/cluster "$@"
