"""Fields and bonds, their disorder, the Sz sector and the Hamiltonian."""
