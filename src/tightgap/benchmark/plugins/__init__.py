"""Base classes that keep benchopt plugins short, and every comparison on equal terms."""

from tightgap.benchmark.plugins.base import InstanceDataset, Labelled
from tightgap.benchmark.plugins.calls import CallSolver, PeerSolver
from tightgap.benchmark.plugins.foreign import ForeignSolver
from tightgap.benchmark.plugins.iterative import IterativeSolver, MethodSolver
from tightgap.benchmark.template import complete_archives

__all__ = [
    "CallSolver",
    "ForeignSolver",
    "InstanceDataset",
    "IterativeSolver",
    "Labelled",
    "MethodSolver",
    "PeerSolver",
]

complete_archives()  # here, since every objective.py imports this module
