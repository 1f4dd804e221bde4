"""Atomic sets for `AtomicProblem`."""

from tightgap.problems.atoms.base import AtomicSet
from tightgap.problems.atoms.frequencies import Frequencies
from tightgap.problems.atoms.groups import Groups
from tightgap.problems.atoms.l1 import L1
from tightgap.problems.atoms.rank_one import RankOne

__all__ = ["L1", "AtomicSet", "Frequencies", "Groups", "RankOne"]
