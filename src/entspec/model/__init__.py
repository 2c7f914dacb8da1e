"""The chain, its disorder, the Sz sector and the Hamiltonian."""
