"""tightgap."""
