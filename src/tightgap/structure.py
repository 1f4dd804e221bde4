"""Structures for `TVProblem`."""

from tightgap.problems.structure import Graph, Grid, Groups

__all__ = ["Graph", "Grid", "Groups"]
