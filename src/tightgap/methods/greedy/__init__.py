"""Greedy methods on the ball of an atomic norm."""
