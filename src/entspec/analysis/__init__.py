"""Statistics for any study: results in, tables out. Nothing here plots."""
