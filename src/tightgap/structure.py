"""Structures for `TVProblem`."""

from tightgap.structures.definitions import Graph, Grid, Groups

__all__ = ["Graph", "Grid", "Groups"]
