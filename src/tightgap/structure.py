"""Structures for `TVProblem`."""

from tightgap.structures.definitions import Graph, Grid, Groups
from tightgap.structures.linear import Linear, Mesh, Trend

__all__ = ["Graph", "Grid", "Groups", "Linear", "Mesh", "Trend"]
