# The libraries under entspec, for `make setup` and for `snakemake --sdm conda`.
# MPICH, because it starts under any SLURM with `srun --mpi=pmi2`. conda-forge's Open MPI needs
# a SLURM with a matching PMIx.
name: entspec
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - pip
  - mpich
  - mpi4py
  - petsc=*=*real*
  - petsc4py
  - slepc=*=*real*
  - slepc4py
  - libblas=*=*openblas
  - numpy
  - scipy
  - numba
  - h5py
  - filelock>=4.2
  - matplotlib-base
  - pandas
  - psutil
  - pydantic>=2.7
  - pyyaml
  - threadpoolctl
  - tqdm
