"""Chebyshev series of H, without a matrix: the kernel of the quench and of the filter."""
