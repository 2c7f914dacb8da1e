#!/usr/bin/env bash
# Makes .venv. Uses the first of: a Python that has SLEPc already ($PYTHON, modules, conda),
# Debian's packages, or no PETSc at all. ENTSPEC_NO_APT=1 keeps it from installing system packages.
set -euo pipefail
cd "$(dirname "$0")/.."
source envs/debian.sh

python=${PYTHON:-python3}
has_slepc() { "$1" -c 'from slepc4py import SLEPc; import mpi4py' 2>/dev/null; }

if has_slepc "$python"; then
    echo "Using PETSc and SLEPc as found by $python"
elif [[ -z ${ENTSPEC_NO_APT:-} ]] &&
    apt_install python3-venv openmpi-bin libopenblas0-pthread \
        python3-mpi4py python3-petsc4py-real python3-slepc4py-real &&
    /usr/bin/python3 -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
    python=/usr/bin/python3
else
    echo "NOTICE: PETSc cannot be had here. The embedded solver will serve; see docs/cluster.md."
fi
"$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
    { echo "entspec needs Python 3.11 or newer: set PYTHON to one." >&2; exit 1; }

"$python" -m venv --system-site-packages .venv

# petsc4py and slepc4py may lie off the venv's path: in Debian's own folders, or in another venv.
site=$(.venv/bin/python -c 'import sysconfig; print(sysconfig.get_path("purelib"))')
if has_slepc "$python"; then
    "$python" -c 'import mpi4py, petsc4py, slepc4py, pathlib
for module in (mpi4py, petsc4py, slepc4py): print(pathlib.Path(module.__file__).parents[1])'
elif [[ $python == /usr/bin/python3 ]]; then
    ls -d /usr/lib/{petsc,slepc}dir/*/*-real/lib/python3/dist-packages 2>/dev/null || true
fi >"$site/entspec-petsc.pth"

# A petsc4py built against NumPy 1 cannot load NumPy 2.
numpy=$("$python" -c 'import numpy; print("numpy<2" if numpy.__version__ < "2" else "numpy")' \
    2>/dev/null || echo numpy)
echo "Installing into .venv with pip: entspec, $numpy and envs/requirements.txt"
.venv/bin/python -m pip install --quiet "$numpy" -r envs/requirements.txt -e .

echo "Compiling the kernels and checking the installation"
.venv/bin/entspec doctor || echo "NOTICE: entspec runs, with the limits named above."
