"""The papers' data, simulated from a seed."""
