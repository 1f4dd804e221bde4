"""The names by which estimators pickled with the first release refer to their structures."""

from tightgap.structures.definitions import Graph, Grid, Groups, Structure

__all__ = ["Graph", "Grid", "Groups", "Structure"]
