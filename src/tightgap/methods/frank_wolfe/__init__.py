"""Frank-Wolfe methods."""
