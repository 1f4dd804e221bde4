"""The terms that measure the fit. A penalty sees one only through `Loss`."""

from typing import Any

from tightgap import validate
from tightgap.problems.losses.base import Loss
from tightgap.problems.losses.logistic import Logistic
from tightgap.problems.losses.squared import Squared

_LOSSES: dict[str, type[Loss]] = {"squared": Squared, "logistic": Logistic}


def loss_named(name: Any) -> type[Loss]:
    """Return the loss that a user has asked for."""
    return _LOSSES[validate.one_of("loss", name, _LOSSES)]
