"""Sparse least squares, where every answer comes with a proof of how far from optimal it is."""

import importlib

from tightgap import atoms, losses, structure
from tightgap.files import load
from tightgap.points import Certificate
from tightgap.problems.atomic import AtomicProblem
from tightgap.problems.blocks import GroupLassoProblem, LassoProblem
from tightgap.problems.tv import TVProblem
from tightgap.registry import methods  # the function, in place of the internal package
from tightgap.result import ConvergenceWarning, Result
from tightgap.solve import path, solve

__version__ = "0.2.0"

__all__ = [
    "AtomicProblem",
    "Certificate",
    "ConvergenceWarning",
    "GroupLassoProblem",
    "LassoProblem",
    "Result",
    "TVProblem",
    "atoms",
    "load",
    "losses",
    "methods",
    "path",
    "solve",
    "structure",
]


def __getattr__(name: str) -> object:
    """Import `estimators` on first use, since it brings scikit-learn with it."""
    if name == "estimators":
        return importlib.import_module("tightgap.estimators")
    raise AttributeError(f"module 'tightgap' has no attribute {name!r}")
