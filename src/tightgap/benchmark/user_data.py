"""An instance from a user's files."""

from typing import Any

import numpy as np

from tightgap import atoms, files, structure, validate
from tightgap.files.names import fold
from tightgap.files.options import as_keys, names_among
from tightgap.losses.huber import Huber
from tightgap.simulate.instance import CLASSES, Instance, on_the_ball, penalised

# What each kind of problem can use, among the dataset's parameters.
_USES = {
    "lasso": {"reg", "fit_intercept", "loss", "delta", "l2_ratio"},
    "group": {"reg", "fit_intercept", "loss", "delta", "groups"},
    "tv": {"reg", "fit_intercept", "loss", "delta", "l2_ratio", "tv_ratio", "mask"},
    "atomic": {"tau", "reg"},
}


def _infer_kind(y: Any, given: set[str], extras: dict[str, Any]) -> str:
    if "tau" in given or {"times", "shape_of_matrix"} & extras.keys():
        return "atomic"
    if {"mask", "tv_ratio"} & given or {"mask", "edges"} & extras.keys():
        return "tv"
    return "group" if y.ndim == 2 or "groups" in given | extras.keys() else "lasso"


def _atomic(
    X: Any, y: Any, tau: float | None, reg: float | None, extras: dict[str, Any]
) -> Instance:
    """Without `tau`, the ℓ1 ball's radius is the norm of the Lasso's solution at `reg`."""
    options: dict[str, Any] = {}
    if "times" in extras:
        options["atoms"] = atoms.Frequencies(extras["times"])
    elif "shape_of_matrix" in extras:
        options["atoms"] = atoms.RankOne(extras["shape_of_matrix"])
    elif "groups" in extras:
        labels = extras["groups"]
        options["atoms"] = atoms.Groups([np.flatnonzero(labels == g) for g in np.unique(labels)])
    if tau is not None and reg is not None:
        raise ValueError("give tau or reg, not both")
    if tau is None:
        if options:
            raise ValueError(f"tau is needed with {type(options['atoms']).__name__} atoms")
        return on_the_ball(X, y, 0.1 if reg is None else reg, extras.get("coef"))
    return Instance("atomic", X, y, {"tau": tau, **options}, extras.get("coef"))


def from_files(
    path: str,
    kind: str | None = None,
    target: Any = None,
    max_bytes: float | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    row_names: Any = None,
    *,
    y: str | None = None,
    drop: Any = None,
    header: bool = True,
    n_features: int | None = None,
    zero_based: bool | None = None,
    **settings: Any,
) -> Instance:
    """Build the `file` dataset's instance. None stands for a setting that was not given."""
    X, response, *names = files.load(
        path,
        target,
        y=y,
        drop=drop,
        header=header,
        n_features=n_features,
        zero_based=zero_based,
        return_names=bool(settings.get("groups")),
        max_bytes=max_bytes,
        encoding=encoding,
        decimal=decimal,
        row_names=row_names,
    )
    extras = _extras(path, None if y else target, drop, max_bytes)
    if response.dtype.kind == "U":
        response = _coded_classes(y or path, response, settings.get("loss"))
    if names:
        extras["groups"] = files.load_groups(
            settings["groups"], max_bytes=max_bytes, columns=names[0]
        )
    return _instance(X, response, kind, extras, settings, max_bytes)


def _coded_classes(path: str, labels: np.ndarray, loss: str | None) -> np.ndarray:
    """Number the class names from 0 in sorted order, as the classifiers do."""
    classes, codes = np.unique(labels, return_inverse=True)
    found = f"{path}: the target holds {classes.size} class names, {classes[:10].tolist()}"
    wanted = "multinomial" if classes.size > 2 else "logistic"
    if loss not in (wanted, "multinomial"):
        takes = ", but the logistic loss takes two" * (loss == "logistic")
        raise ValueError(f"{found}{takes}. Pass loss={wanted!r}, or code the classes as numbers")
    return codes.astype(float)


def _extras(path: str, target: Any, drop: Any, max_bytes: float | None) -> dict[str, Any]:
    """Return the file's other entries, except those that `drop` names."""
    keys = as_keys("drop", drop, may_be_empty=True)
    dropped = {fold(name) for name in names_among(keys)}
    stored = files.load_extras(path, max_bytes=max_bytes)
    extras = {name: value for name, value in stored.items() if name not in dropped}
    by_column = sorted(extras.keys() - {"times"})
    if by_column and any(isinstance(key, int) for key in keys + as_keys("target", target)):
        raise ValueError(
            f"{path}: the entries {by_column} describe all the columns of X, so none can be "
            "taken out by position. Add those entries to drop, or save X without the columns"
        )
    return extras


def _instance(
    X: Any,
    y: Any,
    kind: str | None,
    extras: dict[str, Any],
    settings: dict[str, Any],
    max_bytes: float | None,
) -> Instance:
    given = {
        key: value for key, value in settings.items() if value is not None and value is not False
    }
    kind = kind or _infer_kind(y, set(given), extras)
    validate.one_of("kind", kind, CLASSES)
    if unused := sorted(given.keys() - _USES[kind]):
        raise ValueError(f"{unused[0]} does not apply to kind={kind!r}")
    if kind == "atomic":
        return _atomic(X, y, given.get("tau"), given.get("reg"), extras)
    options: dict[str, Any] = {"fit_intercept": given.get("fit_intercept", False)}
    if (given.get("loss") == "huber") != ("delta" in given):
        raise ValueError(
            "loss='huber' and delta go together. delta is its threshold, in the target's units"
        )
    if "loss" in given:
        options["loss"] = Huber(given["delta"]) if "delta" in given else given["loss"]
    if kind == "group":
        options["groups"] = extras.get("groups")
    if kind == "tv":
        own = given.get("mask")
        mask = files.load_mask(own, max_bytes=max_bytes) if own else extras.get("mask")
        if mask is not None:
            options["structure"] = structure.Grid(mask)
        elif "edges" in extras:
            options["structure"] = structure.Graph(extras["edges"])
        options["unpenalized"] = extras.get("unpenalized", ())
    ratios = 1.0, given.get("l2_ratio", 1.0), given.get("tv_ratio", 1.0)
    instance = penalised(kind, X, y, given.get("reg", 0.1), extras.get("coef"), ratios, **options)
    if kind == "lasso" and "l2_ratio" in given:
        instance.options["l2"] = given["l2_ratio"] * instance.options["l1"]
    return instance
