"""Glue to benchopt: plugin bases, peers, analysis, the report and the convergence gate."""
