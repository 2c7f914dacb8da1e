"""A module for each subject of the paper: the tables of its figures, and its claims' numbers."""
