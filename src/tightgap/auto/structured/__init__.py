"""Total variation and its kin."""
