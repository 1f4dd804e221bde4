"""The name under which earlier releases pickled the `dual` of a result."""

from tightgap.points import Certificate, Dual

__all__ = ["Certificate", "Dual"]
