"""Atomic sets, one a file."""
