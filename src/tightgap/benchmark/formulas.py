"""An instance's objective and strengths, as text for the pages."""

from tightgap.problems.base import Problem
from tightgap.simulate.instance import N_FOLDS, Instance

_BALLS = {"L1": "‖w‖₁", "Groups": "the latent group norm of w", "RankOne": "the nuclear norm of w"}


def _loss(instance: Instance) -> str:
    options, fit = instance.options, "w" if instance.X is None else "Xw"
    has_intercept = options.get("fit_intercept")
    added = ["b"] * bool(has_intercept) + ["offset"] * (options.get("offset") is not None)
    z, residual = " + ".join([fit, *added]), " − ".join(["y", fit, *added])
    loss = {
        "squared": f"½‖{residual}‖²",
        "logistic": f"Σ log(1 + exp(−y ({z})))",
        "poisson": f"½ deviance(y, exp({z}))",
        "multinomial": f"−Σ log softmax({z})[y]",
        "huber": f"Σ huber({residual})",
    }[instance.loss_name]
    return loss if options.get("sample_weight") is None else f"{loss} (rows weighted)"


def formula(instance: Instance) -> str:
    """Return what is minimised, without the terms whose strength is zero."""
    options = instance.options
    if instance.kind == "atomic":
        atoms = "L1" if options.get("atoms") is None else type(options["atoms"]).__name__
        norm = _BALLS.get(atoms, f"the atomic norm of w over {atoms}")
        return f"{_loss(instance)}, subject to {norm} ≤ tau"
    sparse = "l1 Σ ‖w_g‖" if instance.kind == "group" else "l1 ‖w‖₁"
    terms = {
        "l1": sparse if options.get("weights") is None else f"{sparse} (weighted)",
        "l1_within": "l1_within ‖w‖₁",
        "l2": "½ l2 ‖w‖²",
        "tv": "tv Σ ‖A_G w‖",
        "smoothness": "½ smoothness ‖Aw‖²",
    }
    text = " + ".join([_loss(instance), *(term for key, term in terms.items() if options.get(key))])
    return f"{text}, subject to w ≥ 0" if options.get("positive") else text


def strengths(instance: Instance, problem: Problem) -> str:
    """Return the strengths, and for a block penalty how l1 compares with the least that gives zero."""
    options = instance.options
    keys = "l1", "l1_within", "l2", "tv", "smoothness", "tau"
    parts = [f"{key} = {options[key]:.3g}" for key in keys if options.get(key)]
    if instance.loss_name == "huber":
        parts.append(f"δ = {options['loss'].delta:.3g}")
    if instance.kind in ("lasso", "group") and problem.l1 and (top := problem.max_strength()):
        parts[0] += f" ({problem.l1 / top:.2g} of the least that gives w = 0)"
    if instance.strengths is not None:
        return f"{instance.strengths.size} strengths, down to {', '.join(parts)}"
    chosen = f", chosen by {N_FOLDS}-fold cross-validation" if instance.task == "cv" else ""
    return (", ".join(parts) or "no penalty") + chosen
