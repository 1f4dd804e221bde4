"""Atomic balls other than that of the ℓ1 norm."""
