"""Labels and colours of problems, solvers and datasets."""

import colorsys
import hashlib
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
    "logistic": "logistic loss", "operator": "operators",
}  # fmt: skip

_COLOURS = {
    "auto": "#111111",
    "ista": "#7fb3e0", "fista": "#1f6fc0", "as-ista": "#7cc9b4", "as-fista": "#0b8f6e",
    "roth-fischer": "#5d7a1f", "vanilla-fw": "#c9a3dc", "fc-fw": "#8e44ad", "p-fw": "#e0459b",
    "forward-greedy": "#7cc9b4", "fb-greedy": "#0b8f6e", "cosamp": "#5d7a1f",
    "conesta": "#1f6fc0", "smoothed-fista": "#7fb3e0", "inexact-fista": "#0b8f6e",
    "admm": "#7b7f87", "excessive-gap": "#8e44ad",
    "celer": "#d62728", "scikit-learn": "#f28e1c", "lars": "#c2a800", "skglm": "#8c564b",
    "spgl1": "#d62728", "cvxpy": "#f2958f", "adelie": "#7a1230", "glmnet": "#00b5c9",
    "mne": "#00b5c9", "cut-pursuit": "#d62728", "prox-tv": "#f28e1c", "scikit-image": "#c2a800",
    "liblinear": "#f28e1c", "pylops": "#f28e1c",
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


def colour(solver: str) -> str:
    """Return a colour that depends on the label alone. Variants get a shade of their method's.

    Methods that never solve the same problem may share one.
    """
    first, second = (byte / 255 for byte in hashlib.sha256(solver.encode()).digest()[:2])
    if solver in _COLOURS:
        return _COLOURS[solver]
    hue, saturation = first, 0.65
    if (known := _COLOURS.get(base_name(solver))) is not None:
        hue, _, saturation = colorsys.rgb_to_hls(*(c / 255 for c in bytes.fromhex(known[1:])))
        hue += 0.16 * (first - 0.5)
    channels = colorsys.hls_to_rgb(hue % 1, 0.28 + 0.4 * second, saturation)
    return "#" + bytes(round(255 * c) for c in channels).hex()
