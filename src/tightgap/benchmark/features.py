"""What an instance asks of a solver."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse

from tightgap.atoms import L1, Frequencies
from tightgap.linear.checked import is_operator
from tightgap.linear.inputs import has_complex
from tightgap.simulate.instance import Instance
from tightgap.structure import Graph, Grid, Groups, Linear


def is_chain(structure: Any) -> bool:
    """Say whether a TV problem's structure links each column to the next, and no others."""
    return structure is None or (
        isinstance(structure, Grid) and structure.mask.ndim == 1 and bool(structure.mask.all())
    )


def departures(instance: Instance) -> set[str]:
    """Name what a plugin need not expect. It must expect only least squares on a real matrix."""
    X, y = instance.X, instance.y
    # A set of complex atoms is a feature of its own.
    is_complex = has_complex(X, y) and not getattr(
        instance.options.get("atoms"), "is_complex", False
    )
    found = {
        instance.loss_name: instance.loss_name != "squared",
        "offset": instance.options.get("offset") is not None,
        "l1_within": bool(instance.options.get("l1_within")),
        "operator": is_operator(X),
        "complex": is_complex,
    }
    return {name for name, holds in found.items() if holds}


def extensions(instance: Instance) -> set[str]:
    """Name what a TV problem has beyond ℓ1 + ℓ2 + TV of a vector on a unit grid, a graph or groups.

    A plugin that overlooked one of these features would solve another problem without an error. Each
    therefore has a name of its own, and a plugin is handed only those that it asks for.
    """
    if instance.kind != "tv":
        return set()
    structure = instance.options.get("structure")
    spacing = getattr(structure, "spacing", None)
    is_classic = structure is None or isinstance(structure, Grid | Graph | Groups)
    found = {
        f"{type(structure).__name__} structure": not is_classic,
        "operator structure": isinstance(structure, Linear) and is_operator(structure.A),
        "smoothness": bool(instance.options.get("smoothness")),
        "spacing": spacing is not None and bool(np.any(spacing != 1)),
        "channels": instance.as_rows(instance.y).ndim > 1,
        "image y": instance.image_mask is not None,
    }
    return {name for name, holds in found.items() if holds}


def path_features(instance: Instance) -> set[str]:
    """Name a path's kind. "path" alone is a Lasso's, with the squared loss and a fixed l2.

    The others have names of their own, so that a plugin is handed only those that it asks for.
    """
    found = {
        "elastic-net path": instance.scales_l2,
        "group path": instance.kind == "group",
        f"{instance.loss_name} path": instance.loss_name != "squared",
    }
    return {name for name, holds in found.items() if holds} or {"path"}


def features(instance: Instance) -> set[str]:
    """Name what a solver must be able to handle to solve the instance."""
    options = instance.options
    found = {instance.kind} | departures(instance) | extensions(instance)
    found |= {key for key in ("groups", "weights", "sample_weight") if options.get(key) is not None}
    found |= {key for key in ("l2", "positive", "fit_intercept") if options.get(key)}
    if instance.X is None or scipy.sparse.issparse(instance.X):
        found.add("sparse X")
    if instance.X is None and instance.kind in ("lasso", "group"):
        found.add("X = None")
    if "weights" in found and not np.all(options["weights"]):
        found.add("zero weights")
    if np.ndim(instance.y) == 2 and instance.kind != "tv":
        found.add("several tasks")
    if not isinstance(atoms := options.get("atoms") or L1(), L1):
        found.add(f"{type(atoms).__name__} atoms")
    if not is_chain(structure := options.get("structure")):
        is_graph = isinstance(structure, Graph) or not getattr(structure, "isotropic", True)
        found.add(f"{'Graph' if is_graph else type(structure).__name__} structure")
    if getattr(structure, "weights", None) is not None:
        found.add("edge weights")
    if not instance.is_one_solve:
        found |= path_features(instance) if instance.task == "path" else {instance.task}
    if len(options.get("unpenalized", ())):
        found.add("unpenalized")
    if instance.kind in ("lasso", "group") and options["l1"] == 0:
        found.add("l1 = 0")
    return found


def unusable_options(instance: Instance) -> list[str]:
    """Name the methods' options that make no sense for an instance."""
    return [] if isinstance(instance.options.get("atoms"), Frequencies) else ["grid_size"]


def refusal(instance: Instance, handles: Sequence[set[str]]) -> tuple[bool, str | None]:
    """Say whether to skip an instance, unless one of the sets has all its features.

    Only a solver that is for this kind of problem gives a reason.
    """
    needed = features(instance)
    lacking = [needed - able for able in handles if instance.kind in able]
    if not lacking:
        return True, None
    if fewest := min(lacking, key=len):
        others = ", ".join(sorted(needed - fewest - {instance.kind}))
        together = f" (with {others})" if others else ""
        return True, f"its plugin does not handle: {', '.join(sorted(fewest))}{together}"
    return False, None
