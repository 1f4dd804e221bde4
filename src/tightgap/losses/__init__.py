"""The terms that measure the fit. Each has a file, and the rest of the package sees it only as a `Loss`.

A loss without parameters is named by a string. Only `Huber` is public.
"""

from tightgap.losses.huber import Huber

__all__ = ["Huber"]
