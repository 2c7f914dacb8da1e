# Untested. After creating it, run `pip install .` in a clone, then `entspec doctor`.
name: entspec
channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - python>=3.11
  - pip
  - openmpi
  - mpi4py
  - petsc=*=*real*
  - petsc4py
  - slepc=*=*real*
  - slepc4py
  - numpy
  - scipy
  - numba
  - h5py
  - matplotlib-base
  - pandas
  - psutil
  - pydantic>=2.7
  - pyyaml
  - threadpoolctl
  - tqdm
  - snakemake-minimal>=9,<10
  - snakemake-executor-plugin-slurm
