"""An instance from a user's files."""

from typing import Any

import numpy as np

from tightgap import atoms, files, structure, validate
from tightgap.simulate.instance import CLASSES, Instance, on_the_ball, penalised

# What each kind of problem can use, among the dataset's parameters.
_USES = {
    "lasso": {"reg", "fit_intercept", "l2_ratio"},
    "group": {"reg", "fit_intercept", "groups"},
    "tv": {"reg", "fit_intercept", "l2_ratio", "tv_ratio", "mask"},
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
    **settings: Any,
) -> Instance:
    """Build the `file` dataset's instance. None stands for a setting that was not given."""
    reading = {"encoding": encoding, "decimal": decimal, "row_names": row_names}
    X, y = files.load(path, target, max_bytes=max_bytes, **reading)
    extras = files.load_extras(path, max_bytes=max_bytes)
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
    if kind == "group":
        own = given.get("groups")
        options["groups"] = (
            files.load_groups(own, max_bytes=max_bytes) if own else extras.get("groups")
        )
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
