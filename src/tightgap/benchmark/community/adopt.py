"""`tightgap adopt`: copy a solver file of another benchmark, and write a plugin that runs the copy."""

import ast
import re
import shutil
from pathlib import Path
from typing import Any, NamedTuple

from tightgap.benchmark.community.interfaces import benchmark_with, read_class
from tightgap.benchmark.plugins.adopted import UTILITIES, load_solver

_PLUGIN = '''from tightgap.benchmark.plugins import AdoptedSolver


class Solver(AdoptedSolver):
    """A solver of benchopt's benchmark_{benchmark}. `tightgap adopt` wrote this file."""

    name = {name!r}
    interface = {benchmark!r}
    source = {source!r}
    parameters = {parameters!r}
'''


class Adoption(NamedTuple):
    """What adopting one file writes: `copies` maps each new file to its original."""

    name: str
    benchmark: str
    plugin: Path
    text: str
    copies: dict[Path, Path]


def _attribute(path: Path, members: dict[str, Any], name: str, default: Any) -> Any:
    """Read a class attribute from the file's text or, if it is computed, from the imported class."""
    try:
        return ast.literal_eval(members[name]) if name in members else default
    except ValueError:
        try:
            return getattr(load_solver(path), name)
        except ImportError as error:
            raise ValueError(
                f"{path} computes its {name}, and cannot be imported: {error}"
            ) from None


def _parameters(path: Path, members: dict[str, Any]) -> dict[str, Any]:
    """Return the solver's parameters as plain values, which can be written into the plugin."""
    grids = _attribute(path, members, "parameters", {})
    try:
        plain = {
            key: [getattr(v, "tolist", lambda v=v: v)() for v in grid]
            for key, grid in grids.items()
        }
        return ast.literal_eval(repr(plain))
    except (ValueError, SyntaxError, TypeError):
        raise ValueError(f"{path}: each of its parameters must be a list of plain values") from None


def _companions(path: Path) -> list[Path]:
    """Return the file, any others of the same stem, such as R code, and the modules that it shares."""
    files = [each for each in path.parent.iterdir() if each.stem == path.stem and each.is_file()]
    if UTILITIES in path.read_text("utf-8", "replace"):
        shared = (path.parents[1] / UTILITIES).rglob("*")
        files += [each for each in shared if each.is_file() and "__pycache__" not in each.parts]
    return files


def plan(path: Path, folder: Path) -> Adoption:
    """Work out how to adopt a solver file into a benchmark folder. Nothing is written yet."""
    members = read_class(path := path.resolve(), "Solver")
    if not isinstance(method := members.get("set_objective"), ast.FunctionDef):
        raise ValueError(f"{path}: its Solver defines no set_objective")
    keys = {argument.arg for argument in (*method.args.args[1:], *method.args.kwonlyargs)}
    benchmark = benchmark_with(keys, f"{path}: its set_objective takes")
    own_name = re.sub(r"[^a-z0-9]+", "-", _attribute(path, members, "name", path.stem).lower())
    name, home = f"{benchmark.replace('_', '-')}-{own_name.strip('-')}", Path("adopted", benchmark)
    parameters = {**_parameters(path, members), "free_setup": [False]}
    source = (home / "solvers" / path.name).as_posix()
    text = _PLUGIN.format(name=name, benchmark=benchmark, source=source, parameters=parameters)
    copies = {}
    for file in _companions(path):
        is_beside = file.parent == path.parent
        place = Path("solvers", file.name) if is_beside else file.relative_to(path.parents[1])
        copies[folder / home / place] = file
    plugin = folder / "solvers" / f"adopted_{name.replace('-', '_')}.py"
    return Adoption(name, benchmark, plugin, text, copies)


def _require_no_loss(adoptions: list[Adoption]) -> None:
    """Refuse to replace a file with other contents, since the user may have edited it."""
    contents: dict[Path, bytes] = {}
    for each in adoptions:
        new = {target: file.read_bytes() for target, file in each.copies.items()}
        for target, content in (new | {each.plugin: each.text.encode()}).items():
            old = contents.setdefault(target, target.read_bytes() if target.exists() else content)
            if old != content:
                raise ValueError(
                    f"{each.name} needs {target}, which is taken by other contents. To adopt a "
                    "newer version, delete that file first"
                )


def adopt(paths: list[Path], folder: Path) -> list[Adoption]:
    """Adopt all the files or, if one is refused, none.

    A file that was dropped into the folder's own `solvers/` is moved, since it cannot run there.
    """
    folder = folder.resolve()
    if not (folder / "objective.py").is_file() or not (folder / "solvers").is_dir():
        raise ValueError(f"{folder} is not a benchmark folder; `tightgap init` writes one")
    if "tightgap" not in (folder / "objective.py").read_text("utf-8", "replace"):
        raise ValueError(f"{folder} is another benchmark; run this in one from `tightgap init`")
    _require_no_loss(adoptions := [plan(path, folder) for path in paths])
    for each in adoptions:
        for target, file in each.copies.items():
            target.parent.mkdir(parents=True, exist_ok=True)
            if not target.exists():
                shutil.copyfile(file, target)
            if file.parent == folder / "solvers":
                file.unlink(missing_ok=True)
        each.plugin.write_bytes(each.text.encode())
    return adoptions
