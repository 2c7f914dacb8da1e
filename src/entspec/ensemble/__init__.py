"""The parameters that decide the numbers, and what a realization costs."""
