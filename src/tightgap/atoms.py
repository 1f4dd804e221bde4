"""Atomic sets for `AtomicProblem`."""

from tightgap.penalties.atoms.base import AtomicSet
from tightgap.penalties.atoms.frequencies import Frequencies
from tightgap.penalties.atoms.groups import Groups
from tightgap.penalties.atoms.l1 import L1
from tightgap.penalties.atoms.rank_one import RankOne

__all__ = ["L1", "AtomicSet", "Frequencies", "Groups", "RankOne"]
