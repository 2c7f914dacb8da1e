"""Results in, tables out. Nothing here plots."""
