"""Labels of problems, solvers and datasets."""

from typing import Any

# benchopt writes names into its pages unescaped. Their full-width twins read the same, and are text.
_TWINS = str.maketrans("<>&\"'`\\", "＜＞＆＂＇｀＼")

# What each kind of problem, or atomic set, is called on the pages, in the order that they appear.
FAMILIES = {
    "lasso": "Lasso", "group": "group Lasso", "L1": "ℓ1 ball", "tv": "ℓ1 + ℓ2 + TV",
    "denoising": "TV denoising", "Groups": "latent group ball", "Frequencies": "frequencies",
    "RankOne": "nuclear ball", "everyday": "everyday calls", "path": "Lasso path",
    "elastic-net path": "elastic-net path", "group path": "group Lasso path",
    "multitask path": "multitask path", "logistic path": "logistic path",
    "poisson path": "Poisson path", "multinomial path": "multinomial path", "huber path": "Huber path",
    "logistic": "logistic loss", "poisson": "Poisson loss", "multinomial": "multinomial loss",
    "huber": "Huber loss", "l1_within": "sparse-group Lasso", "operator": "operators",
    "Trend": "trend filtering", "Mesh": "TV on a mesh", "Linear": "generalised Lasso",
}  # fmt: skip


def as_text(name: object) -> str:
    """Return a name that no HTML or script context can take for markup."""
    return "".join(c if c.isprintable() else " " for c in str(name)).translate(_TWINS)


def label(name: str, parameters: dict[str, Any], defaults: dict[str, Any]) -> str:
    """Return name[key=value,...], with only the parameters that differ from their defaults.

    A parameter that a later release adds then changes no label, and so no stored baseline.
    """
    shown = [f"{k}={v}" for k, v in sorted(parameters.items()) if [v] != list(defaults.get(k, ()))]
    return as_text(f"{name}[{','.join(shown)}]" if shown else name)


def base_name(solver: str) -> str:
    """Return a label without its parameters."""
    return solver.partition("[")[0]


def is_wholly_timed(solver: str) -> bool:
    """Say whether a label lacks the options that take some of a solver's work off the clock."""
    return "free_lipschitz=True" not in solver and "free_setup=True" not in solver
