"""The names under which earlier releases pickled atoms and atomic sets."""

import sys

from tightgap.penalties.atoms import base, frequencies, groups, l1, rank_one

for _module in (base, frequencies, groups, l1, rank_one):
    sys.modules[f"{__name__}.{_module.__name__.rpartition('.')[2]}"] = _module
