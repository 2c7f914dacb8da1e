"""A config file, and the jobs that it asks for."""
