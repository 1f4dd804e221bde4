"""`tightgap export`: write a plugin for `auto` into one of the community's benchmarks.

The plugin uses only tightgap's public functions, and shows the whole call.
"""

import ast
from importlib import resources
from pathlib import Path

from mako.template import Template

from tightgap.benchmark.community.interfaces import INTERFACES, benchmark_with, read_class

PLUGIN = Path("solvers", "tightgap_auto.py")  # as tightgap.py, it could shadow the package


def _offered_keys(method: ast.AST) -> set[str]:
    """Return the keys of the dict that a method returns."""
    keys: list[str | None] = []
    for node in ast.walk(method):
        if isinstance(node, ast.Return) and isinstance(node.value, ast.Call):
            keys += [keyword.arg for keyword in node.value.keywords]
        elif isinstance(node, ast.Return) and isinstance(node.value, ast.Dict):
            keys += [str(key.value) for key in node.value.keys if isinstance(key, ast.Constant)]
    return set(filter(None, keys))


def export(folder: Path) -> Path:
    """Write the plugin that fits the folder's objective, and return its path."""
    if not (objective := folder / "objective.py").is_file():
        raise ValueError(f"{folder} is not a benchmark folder: it has no objective.py")
    members = read_class(objective, "Objective")
    keys = _offered_keys(members.get("get_objective", ast.Pass()))
    benchmark = benchmark_with(keys, f"{objective}: its get_objective gives")
    source = resources.files("tightgap.benchmark.community") / "exported_solver.mako"
    text = Template(source.read_text("utf-8")).render(
        benchmark=benchmark,
        interface=INTERFACES[benchmark],
        takes_a_dict="evaluate_result" in members,  # before benchopt 1.4, it was `compute(array)`
    )
    if (target := folder / PLUGIN).exists() and target.read_bytes() != text.encode():
        raise ValueError(f"{target} exists, with other contents. Delete it first")
    target.parent.mkdir(exist_ok=True)
    target.write_bytes(text.encode())
    return target
