"""How each of the community's benchmarks (github.com/benchopt/benchmark_NAME) calls its solvers."""

import ast
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator

from tightgap.benchmark import peers
from tightgap.simulate.instance import Instance

_HUBER_DELTA = 0.9  # the TV benchmarks pass one even with the squared loss, which ignores it


class Interface(NamedTuple):
    """One benchmark's calling convention.

    Attributes:
        keys: the arguments of its solvers' `set_objective`, which tell the benchmarks apart.
        values: those arguments for one of our instances, in the same order.
        result: the key of the answer in `get_result`. Any intercept is the answer's last row.
        handles, obstacle: the instances that the benchmark's objective can state, as for a `PeerSolver`.
    """

    keys: tuple[str, ...]
    values: Callable[[Instance], tuple[Any, ...]]
    result: str
    handles: tuple[set[str], ...]
    obstacle: Callable[[Instance], str | None] = lambda instance: None

    def arguments(self, instance: Instance) -> dict[str, Any]:
        """Return the keywords of `set_objective`."""
        return dict(zip(self.keys, self.values(instance), strict=True))

    def answer(self, instance: Instance, returned: Any) -> dict[str, Any]:
        """Turn what `get_result` returned into the keywords of `certify`. Older solvers return an array."""
        if isinstance(returned, dict) and self.result not in returned:
            raise ValueError(
                f"get_result must return dict({self.result}=…), got the keys {[*returned]}"
            )
        found = np.array(returned[self.result] if isinstance(returned, dict) else returned, float)
        found = found.ravel() if instance.strengths is None else found
        if _has_intercept(instance) and len(found) == instance.coef_shape[0] + 1:
            return {"coef": found[:-1], "intercept": found[-1]}
        return {"coef": found}


def _has_intercept(instance: Instance) -> bool:
    return bool(instance.options.get("fit_intercept"))


def _lasso(instance: Instance) -> tuple[Any, ...]:
    l1 = instance.options["l1"] if instance.strengths is None else instance.strengths.copy()
    return peers.narrowed(instance.X), instance.y, l1, _has_intercept(instance)


def _elastic_net(instance: Instance) -> tuple[Any, ...]:
    l1, l2, y = instance.options["l1"], instance.options.get("l2", 0.0), instance.y
    strengths = l1 / (l1 + l2), (l1 + l2) / len(y)
    return peers.narrowed(instance.X), y, *strengths, _has_intercept(instance)


def _logistic(instance: Instance) -> tuple[Any, ...]:
    return peers.narrowed(instance.X), np.where(instance.y == 1, 1.0, -1.0), instance.options["l1"]


def _non_negative(instance: Instance) -> tuple[Any, ...]:
    return peers.narrowed(instance.X), instance.y, _has_intercept(instance)


def _identity(size: int) -> Any:
    return aslinearoperator(scipy.sparse.eye_array(size, format="csr"))


def _data_fit(instance: Instance, squared: str) -> tuple[float, str]:
    """Return `delta` and `data_fit`, given the benchmark's name for the squared loss."""
    is_huber = instance.loss_name == "huber"
    return (instance.options["loss"].delta, "huber") if is_huber else (_HUBER_DELTA, squared)


def _tv_1d(instance: Instance) -> tuple[Any, ...]:
    """A is an array or a LinearOperator. c is the best constant signal, from which its solvers start."""
    X, y = instance.X, instance.y
    A = _identity(len(y)) if X is None else X if isinstance(X, np.ndarray) else aslinearoperator(X)
    image = A @ np.ones(A.shape[1])
    return (
        A,
        instance.options["tv"],
        y,
        image @ y / (image @ image or 1.0),
        *_data_fit(instance, "quad"),
    )


def _tv_2d(instance: Instance) -> tuple[Any, ...]:
    image, options = peers.as_image(instance), instance.options
    isotropy = "isotropic" if options["structure"].isotropic else "anisotropic"
    return _identity(len(image)), options["tv"], *_data_fit(instance, "lsq"), image, isotropy


def _needs_logistic_loss(instance: Instance) -> str | None:
    return None if instance.is_logistic else "it is for the logistic loss"


def _needs_constraint_alone(instance: Instance) -> str | None:
    is_plain = instance.options.get("positive") and not instance.options["l1"]
    return None if is_plain else "it is for least squares with w ≥ 0 and no penalty"


def _needs_tv_alone(instance: Instance) -> str | None:
    return "it is for TV alone, with l1 = 0" if instance.options["l1"] else None


def _needs_an_image(instance: Instance) -> str | None:
    mask = getattr(instance.options.get("structure"), "mask", ())
    return peers.denoising_obstacle(instance) if np.ndim(mask) == 2 else "it is for a 2-D image"


def _needs_a_path(instance: Instance) -> str | None:
    return "it is for a path" if instance.strengths is None else None


_LASSO = {"lasso", "sparse X", "fit_intercept"}
# fmt: off
INTERFACES = {
    "lasso": Interface(("X", "y", "lmbd", "fit_intercept"), _lasso, "beta", (_LASSO,)),
    "lasso_path": Interface(
        ("X", "y", "lambdas", "fit_intercept"), _lasso, "coefs", (_LASSO | {"path"},), _needs_a_path),
    "elastic_net": Interface(
        ("X", "y", "l1_ratio", "lmbda", "fit_intercept"), _elastic_net, "beta", (_LASSO | {"l2"},)),
    "logreg_l1": Interface(
        ("X", "y", "lmbd"), _logistic, "beta", (peers.LOGISTIC,), _needs_logistic_loss),
    "nnls": Interface(
        ("X", "y", "fit_intercept"), _non_negative, "beta",
        ({"lasso", "sparse X", "positive", "l1 = 0"},), _needs_constraint_alone),
    "tv_1d": Interface(
        ("A", "reg", "y", "c", "delta", "data_fit"), _tv_1d, "u",
        ({"tv", "sparse X", "operator", "huber"},), _needs_tv_alone),
    "tv_2d": Interface(
        ("A", "reg", "delta", "data_fit", "y", "isotropy"), _tv_2d, "u",
        ({"tv", "sparse X", "Grid structure", "Graph structure", "huber"},), _needs_an_image),
}
# fmt: on


def benchmark_with(keys: set[str], what: str) -> str:
    """Return the name of the benchmark whose solvers take these arguments. `what` starts the error."""
    for name, interface in INTERFACES.items():
        if keys == set(interface.keys):
            return name
    known = "; ".join(f"{name} ({', '.join(each.keys)})" for name, each in INTERFACES.items())
    raise ValueError(f"{what} ({', '.join(sorted(keys))}), which fits no known benchmark: {known}")


def read_class(path: Path, name: str) -> dict[str, Any]:
    """Return the syntax of a class's methods and attributes, by name. The file is not run."""
    try:
        module = ast.parse(path.read_bytes())
    except (SyntaxError, ValueError) as error:
        raise ValueError(f"{path} is not a Python file: {error}") from None
    classes = [node for node in module.body if isinstance(node, ast.ClassDef) and node.name == name]
    if not classes:
        raise ValueError(f"{path} defines no class {name}")
    members: dict[str, Any] = {}
    for node in classes[-1].body:
        if isinstance(node, ast.FunctionDef):
            members[node.name] = node
        elif isinstance(node, ast.Assign):
            members |= {ast.unparse(target): node.value for target in node.targets}
        elif isinstance(node, ast.AnnAssign) and node.value is not None:
            members[ast.unparse(node.target)] = node.value
    return members
