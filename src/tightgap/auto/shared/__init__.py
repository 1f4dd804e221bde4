"""Algorithms that serve more than one family."""
