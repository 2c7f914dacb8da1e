"""Linear algebra that knows no physics: kernels, factorizations, Lanczos and Chebyshev."""
