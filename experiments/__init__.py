"""Scripts that make the figures and tables in docs/ from real runs."""
