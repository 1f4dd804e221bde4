"""Base classes that keep benchopt plugins short, and every comparison on equal terms."""

from tightgap.benchmark.outcomes import watch_runs
from tightgap.benchmark.plugins.adopted import AdoptedSolver
from tightgap.benchmark.plugins.base import InstanceDataset, Labelled
from tightgap.benchmark.plugins.calls import CallSolver, PeerSolver
from tightgap.benchmark.plugins.foreign import ForeignSolver
from tightgap.benchmark.plugins.iterative import IterativeSolver, MethodSolver
from tightgap.benchmark.template import complete_archives

__all__ = [
    "AdoptedSolver",
    "CallSolver",
    "ForeignSolver",
    "InstanceDataset",
    "IterativeSolver",
    "Labelled",
    "MethodSolver",
    "PeerSolver",
]

# Both change benchopt, and are here since every objective.py imports this module.
complete_archives()
watch_runs()
