"""Readers of users' files. Nothing is unpickled, and sizes are checked before memory is taken."""

from tightgap.files.dataset import load
from tightgap.files.extras import load_extras
from tightgap.files.groups import load_groups
from tightgap.files.masks import load_mask

__all__ = ["load", "load_extras", "load_groups", "load_mask"]
