"""Fields, bonds and their disorder. They make the operator H, and choose its space."""
