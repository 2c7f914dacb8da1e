"""The functions behind the names that `entspec` exports."""
