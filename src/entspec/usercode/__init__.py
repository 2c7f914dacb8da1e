"""A user's Python code: how it is loaded, and the digest by which results know it."""
