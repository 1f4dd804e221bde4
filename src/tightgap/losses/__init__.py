"""The terms that measure the fit. Each has a file, and the rest of the package sees it only as a `Loss`."""

from typing import Any

from tightgap import validate
from tightgap.losses.base import Loss
from tightgap.losses.logistic import Logistic
from tightgap.losses.squared import Squared

LOSSES: dict[str, type[Loss]] = {"squared": Squared, "logistic": Logistic}


def loss_named(name: Any) -> type[Loss]:
    """Return the loss that a user has asked for."""
    return LOSSES[validate.one_of("loss", name, LOSSES)]
