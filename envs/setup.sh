#!/usr/bin/env bash
# Makes a virtual environment, .venv or $1, by the first route that works:
#   own     a Python that has SLEPc already: $PYTHON, the environment as it is, or python3
#   conda   conda-forge, into .conda/, if micromamba, mamba or conda is on the path
#   debian  Debian's packages, installed as root or through sudo; ENTSPEC_NO_APT=1 forbids that
#   wheels  MPI from PyPI, and no PETSc
# It must run under bash 3.2, which macOS has.
# ENTSPEC_ROUTES chooses among them, as in ENTSPEC_ROUTES="debian wheels".
set -uo pipefail
cd "$(dirname "$0")/.."
source envs/debian.sh
venv=${1:-.venv}

fail() { why=$*; return 1; }
has_slepc() { "$1" -c 'import slepc4py.SLEPc, mpi4py' &>/dev/null; }
pip_install() { "$venv/bin/python" -m pip install --quiet "$@" || fail "pip could not install $*"; }

# make_venv PYTHON: on top of its packages. One that stands on another Python is replaced.
make_venv() {
    local base='import sys; print(sys.base_prefix)' options=(--system-site-packages)
    "$1" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null ||
        fail "$1 is no Python 3.11 or newer: set PYTHON to one" || return
    [[ $("$1" -c 'import sys; print(sys.prefix)') -ef $venv ]] && return
    [[ -f $venv/pyvenv.cfg && $("$venv/bin/python" -c "$base" 2>&1) != $("$1" -c "$base") ]] &&
        options+=(--clear)
    "$1" -m venv "${options[@]}" "$venv" || fail "$1 cannot make a virtual environment"
}

# Puts the folders that it reads on the path of the environment.
add_to_path() {
    cat >"$("$venv/bin/python" -c 'import site; print(site.getsitepackages()[0])')/entspec-petsc.pth"
}

install_tested_versions() {
    # A petsc4py built against NumPy 1 cannot load NumPy 2.
    local numpy=numpy
    "$venv/bin/python" -c 'import numpy; assert numpy.__version__ < "2"' 2>/dev/null && numpy='numpy<2'
    pip_install "$numpy" -r envs/requirements.txt -e .
}

by_own() {
    local python folders where='import mpi4py, petsc4py, slepc4py, pathlib
for module in (mpi4py, petsc4py, slepc4py): print(pathlib.Path(module.__file__).parents[1])'
    if [[ -z ${PYTHON:-} ]] && has_slepc "$venv/bin/python"; then
        [[ $venv/bin/python -ef .conda/bin/python ]] && { by_conda; return; }
        install_tested_versions
        return
    fi
    python=${PYTHON:-python3}
    has_slepc "$python" || fail "$python has no slepc4py with mpi4py" || return
    folders=$("$python" -c "$where") # they may lie in another virtual environment
    make_venv "$python" && add_to_path <<<"$folders" && install_tested_versions
}

by_conda() {
    local tool program package create=()
    tool=$(type -P micromamba mamba conda | head -n 1)
    tool=${tool:-${MAMBA_EXE:-${CONDA_EXE:-}}} # where they are shell functions
    [[ $tool ]] || fail "none of micromamba, mamba and conda is on the path" || return
    if ! cmp -s envs/environment.yaml .conda/made-from.yaml || ! has_slepc .conda/bin/python; then
        # The packages are named one by one, so that no channel of the user's settings joins in.
        while read -r package; do
            create+=("$package")
        done <<<"$(sed -n '/^dependencies:/,$ s/^  - //p' envs/environment.yaml)"
        rm -rf .conda
        CONDA_PKGS_DIRS=${CONDA_PKGS_DIRS:-$PWD/.conda-cache/pkgs} CONDA_REGISTER_ENVS=false \
            MAMBA_ROOT_PREFIX=${MAMBA_ROOT_PREFIX:-$PWD/.conda-cache} \
            "$tool" create --quiet --yes --prefix "$PWD/.conda" --override-channels \
            --channel conda-forge "${create[@]}" >/dev/null ||
            fail "$tool could not install envs/environment.yaml" || return
        rm -rf .conda-cache
        has_slepc .conda/bin/python || fail "conda-forge's SLEPc does not load here" || return
        cp envs/environment.yaml .conda/made-from.yaml
    fi
    make_venv .conda/bin/python || return
    for program in .conda/bin/{mpirun,mpiexec,hydra_pmi_proxy}; do
        ln -sf "$PWD/$program" "$venv/bin/"
    done
    pip_install -r envs/tools.txt -e .
}

by_debian() {
    [[ -z ${ENTSPEC_NO_APT:-} ]] || fail "ENTSPEC_NO_APT is set" || return
    apt_install python3-venv openmpi-bin libopenblas0-pthread \
        python3-mpi4py python3-petsc4py-real python3-slepc4py-real ||
        fail "apt-get is missing, has failed, or needs root" || return
    make_venv /usr/bin/python3 || return
    ls -d /usr/lib/{petsc,slepc}dir/*/*-real/lib/python3/dist-packages | add_to_path
    install_tested_versions
}

by_wheels() {
    make_venv "${PYTHON:-python3}" && install_tested_versions || return
    "$venv/bin/python" -c 'import mpi4py.MPI' &>/dev/null ||
        pip_install --only-binary :all: --ignore-installed mpich mpi4py ||
        echo "NOTICE: there are no wheels of MPI for this machine, so each job is one process."
    echo "NOTICE: the embedded solver serves. For SLEPc, put micromamba on the path," \
        "delete $venv, and run \`make setup\`."
}

for route in ${ENTSPEC_ROUTES:-own conda debian wheels}; do
    why="there is no such route"
    echo "Setting up $venv by the route '$route'"
    if declare -F "by_$route" >/dev/null && "by_$route"; then
        echo "Compiling the kernels and checking the installation"
        # pip leaves this uncompiled, and where Python writes no cache, every job would pay for it.
        "$venv/bin/python" -m compileall -q src
        "$venv/bin/entspec" doctor || echo "NOTICE: entspec runs, with the limits named above."
        exit 0
    fi
    echo "  That route fails: $why."
done
echo "No route could set up $venv. docs/cluster.md has other ways." >&2
exit 1
