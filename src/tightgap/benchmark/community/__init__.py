"""The benchopt community's own benchmarks: running their solvers here, and ours there."""
