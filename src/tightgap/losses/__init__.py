"""The terms that measure the fit. Each has a file, and the rest of the package sees it only as a `Loss`.

A loss without parameters is named by a string. Only `Huber` is public.
"""

from typing import Any

from tightgap import validate
from tightgap.losses.base import Loss as Loss
from tightgap.losses.base import LossKind as LossKind
from tightgap.losses.huber import Huber
from tightgap.losses.logistic import Logistic
from tightgap.losses.multinomial import Multinomial
from tightgap.losses.poisson import Poisson
from tightgap.losses.squared import Squared

__all__ = ["Huber"]

LOSSES: dict[str, LossKind] = {
    "squared": Squared,
    "logistic": Logistic,
    "poisson": Poisson,
    "multinomial": Multinomial,
}


def loss_named(name: Any) -> LossKind:
    """Return the loss that a user has asked for."""
    if isinstance(name, Huber):
        return name
    if name is Huber or (isinstance(name, str) and name == "huber"):
        raise ValueError("loss needs Huber's threshold, in y's units: tightgap.losses.Huber(delta)")
    return LOSSES[validate.one_of("loss", name, LOSSES)]
