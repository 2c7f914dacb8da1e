"""The user's text and arrays in, numbers out."""
