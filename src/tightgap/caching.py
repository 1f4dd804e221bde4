"""A `cached_property` that takes no lock.

In Python 3.11, that of functools holds one lock for all instances of a class. A fold that waits for a shared
pass within such a property would then keep the other folds from ever asking for that pass.
"""

import sys
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING or sys.version_info >= (3, 12):
    from functools import cached_property  # noqa: TID251
else:

    class cached_property:
        """Computes an attribute on first use, and keeps it in the instance's dictionary."""

        def __init__(self, function: Any) -> None:
            self.function, self.__doc__ = function, function.__doc__

        def __get__(self, instance: Any, owner: Any = None) -> Any:
            if instance is None:
                return self
            return vars(instance).setdefault(self.function.__name__, self.function(instance))


__all__ = ["cached_property"]
