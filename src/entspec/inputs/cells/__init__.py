"""Bytes to cells: formats, separators, titles and the header. No cell has a meaning yet."""
