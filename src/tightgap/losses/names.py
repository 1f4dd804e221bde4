"""The losses by the names that a problem's `loss` takes."""

from typing import Any

from tightgap import validate
from tightgap.losses.base import LossKind
from tightgap.losses.huber import Huber
from tightgap.losses.logistic import Logistic
from tightgap.losses.multinomial import Multinomial
from tightgap.losses.poisson import Poisson
from tightgap.losses.squared import Squared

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
    return LOSSES[validate.one_of("loss", name, [*LOSSES, "huber"])]
