"""The `tightgap` command."""

import argparse
import os
import re
import shutil
import sys
import warnings
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import tightgap
from tightgap.benchmark import template

if TYPE_CHECKING:
    from tightgap.benchmark.results import Results

# The options of `compare` that are parameters of the `file` dataset.
_FILE_OPTIONS: dict[str, dict[str, Any]] = {
    "target": {
        "metavar": "NAME",
        "action": "append",
        "help": "y's column; repeat it for several tasks",
    },
    "y": {"metavar": "FILE", "help": "a file that holds y"},
    "drop": {
        "metavar": "NAME",
        "action": "append",
        "help": "a column to leave out; may be repeated",
    },
    "kind": {"choices": ["lasso", "group", "atomic", "tv"], "help": "default: as the data implies"},
    "loss": {"help": "squared (the default), logistic, multinomial, poisson or huber"},
    "delta": {"type": float, "help": "the threshold of Huber's loss, in the target's units"},
    "fit_intercept": {"action": "store_true", "help": "fit an unpenalised intercept"},
    "reg": {"type": float, "help": "l1 over the least that gives zero (default 0.1)"},
    "l2_ratio": {"type": float, "help": "l2 over l1"},
    "tv_ratio": {"type": float, "help": "tv over l1"},
    "tau": {"type": float, "help": "the radius of a ball"},
    "groups": {"metavar": "FILE", "help": "a label for each column"},
    "mask": {"metavar": "FILE", "help": "a .npy or NIfTI mask, for TV"},
    "header": {
        "action": argparse.BooleanOptionalAction,
        "help": "whether a table has column names",
    },
    "row_names": {
        "action": argparse.BooleanOptionalAction,
        "help": "whether a table's first column names its rows",
    },
    "n_features": {"type": int, "help": "the number of columns of libsvm text"},
    "zero_based": {
        "action": argparse.BooleanOptionalAction,
        "help": "whether its indices start at 0",
    },
    "encoding": {"help": "a text file's encoding"},
    "decimal": {"help": "a text file's decimal mark"},
    "max_bytes": {"type": float, "help": "the most memory that reading may take"},
}


def _write(path: Path, text: str) -> None:
    """Replace a file atomically: a crash leaves the old one or the new one, never a part."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path = path.resolve()
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        with draft.open("w", encoding="utf-8") as stream:
            stream.write(text)
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _init(arguments: argparse.Namespace) -> int:
    source, folder = template.folder(), arguments.folder
    if taken := [name for name in template.ENTRIES if (folder / name).exists()]:
        raise ValueError(f"{folder} already holds {taken[0]}; choose a new or empty folder")
    for name in template.ENTRIES:
        for file in [source / name, *(source / name).rglob("*")]:
            if file.is_file() and "__pycache__" not in file.parts:
                target = folder / file.relative_to(source)
                target.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(file, target)  # without the permissions of a read-only install
    print(f"Wrote the benchmark to {folder}. There, run: benchopt run . --config configs/tour.yml")
    return 0


def _origin(path: Path, results: "Results") -> str:
    """Name the file and when it was made. A run that crashes leaves the one before it as the newest."""
    dates = sorted({str(date)[:19].replace("T", " ") for date in results.frame["run_date"] if date})
    saved = f"{datetime.fromtimestamp(path.stat().st_mtime):%Y-%m-%d %H:%M:%S}"
    when = " to ".join(dict.fromkeys(dates[:1] + dates[-1:])) or saved
    return f"Read {path}, made {when}."


def _read(path: Path) -> tuple["Results", str]:
    """Return the results, and the line that has been printed about their file."""
    from tightgap.benchmark.results import Results, read_frame, results_file

    results = Results(read_frame(path := results_file(path)))
    print(origin := _origin(path, results))
    if results.n_superseded:
        print(
            f"{results.n_superseded} merged runs are left out, since later ones replace them. To "
            "keep runs of different seeds, use `benchopt merge --keep all`.\n"
        )
    return results, origin


def _require_new_files(read: list[Path], written: list[Path | None]) -> None:
    """Keep a slip of the arguments from overwriting an input, or one output with another."""
    taken = [path.resolve() for path in read]
    for path in filter(None, written):
        if path.resolve() in taken or path.suffix in (".parquet", ".csv"):
            raise ValueError(f"{path} would be overwritten; give each output a file of its own")
        taken.append(path.resolve())


def _require_pages(arguments: argparse.Namespace, read: list[Path]) -> None:
    if arguments.output.suffix.lower() not in (".html", ".htm"):
        raise ValueError(f"--output must name an .html file, got {arguments.output}")
    _require_new_files(read, [arguments.output, arguments.json, arguments.markdown])


def _report(arguments: argparse.Namespace) -> int:
    from tightgap.benchmark import gate, race, rankings, report

    _require_pages(arguments, [arguments.results])
    results, _ = _read(arguments.results)
    if results.contradictions:
        faults = gate.contradictions(results).as_text()
        print(f"{faults}\n\nThe report FAILED: these results contradict each other.")
        return 1
    _write(arguments.output, report.render(results))
    if arguments.json:
        _write(arguments.json, rankings.as_json(results))
    if arguments.markdown:
        _write(arguments.markdown, race.as_markdown(results))
    print(f"{rankings.as_text(results)}\n\nThe report is at {arguments.output.resolve()}")
    return 0


def _update(results: "Results", path: Path) -> int:
    from tightgap.benchmark import baseline, gate

    before = baseline.read(path) if path.exists() else []  # never overwrite a foreign file
    expected, faults = gate.expectations(results)
    if faults.rows:
        print(f"{faults.as_text()}\n\n{path} was not updated: fix these first.")
        return 1
    _write(path, baseline.as_json(expected))
    for _, dataset, solver in sorted({e.key for e in before} - {e.key for e in expected}):
        print(f"No longer checked: {solver} on {dataset}")
    print(f"Wrote {len(expected)} expected runs to {path}")
    return 0


def _check(arguments: argparse.Namespace) -> int:
    from tightgap.benchmark import baseline, gate
    from tightgap.benchmark.tables import plain

    (results, origin), path = _read(arguments.results), arguments.baseline
    if not 1 <= (slack := gate.SLACK if arguments.slack is None else arguments.slack) < 1e6:
        raise ValueError(f"--slack must be a factor of at least 1, got {slack}")
    if arguments.update:
        for flag in ("slack", "markdown"):
            if getattr(arguments, flag) is not None:
                raise ValueError(f"--{flag} applies when checking, not with --update")
        return _update(results, path)
    _require_new_files([arguments.results, path], [arguments.markdown])
    expected = baseline.read(path)
    faults, unlisted = gate.check(results, expected, slack)
    notes = [f"{unlisted} runs are not in the baseline; --update adds them."] if unlisted else []
    if faults.rows:
        outcome = f"The gate FAILED: {len(faults.rows)} of {len(expected)} runs."
    else:
        outcome = f"The gate passed: all {len(expected)} runs converge as in {path}."
    print(*notes, *([f"{faults.as_text()}\n"] if faults.rows else []), outcome, sep="\n")
    if arguments.markdown:
        _write(
            arguments.markdown,
            gate.as_markdown(outcome, [plain(origin), *notes], faults, results, expected),
        )
    return 1 if faults.rows else 0


def _compare(arguments: argparse.Namespace) -> int:
    from tightgap.benchmark import compare, running

    given = {key: getattr(arguments, key) for key in ("path", *_FILE_OPTIONS)}
    dataset = {key: value for key, value in given.items() if value is not None}
    for key in {"target", "drop"} & dataset.keys() if arguments.header is False else ():
        dataset[key] = [int(k) if k.lstrip("-").isdecimal() else k for k in dataset[key]]
    if len(dataset.get("target", ())) == 1:
        dataset["target"] = dataset["target"][0]
    if dataset and arguments.path is None:
        raise ValueError(f"{_flag(next(iter(dataset)))} describes a data file, but none is given")
    inputs = [Path(dataset[key]) for key in ("path", "y", "groups", "mask") if key in dataset]
    _require_pages(arguments, inputs)
    arguments.results = arguments.output.with_suffix(".results.parquet")
    if arguments.results.resolve() in [path.resolve() for path in inputs]:
        raise ValueError(f"{arguments.results} would be overwritten; choose another --output")
    folder = arguments.benchmark or template.folder()
    try:
        with warnings.catch_warnings(record=True) as caught:
            config = compare.config(folder, dataset, arguments.solver, arguments.timeout)
    except ValueError as error:
        raise ValueError(_in_flags(str(error))) from None
    with warnings.catch_warnings():
        for warning in caught:  # the run reads the file again, and need not say so twice
            print(f"Warning: {_in_flags(str(warning.message))}", file=sys.stderr)
            warnings.filterwarnings("ignore", re.escape(str(warning.message)))
        running.run(folder, config, arguments.results)
    return _report(arguments)


def _adopt(arguments: argparse.Namespace) -> int:
    from tightgap.benchmark.community.adopt import adopt

    for each in adopt(arguments.solvers, arguments.benchmark):
        print(f"Adopted {each.name}: its arguments are those of benchmark_{each.benchmark}.")
    print(
        f"To race one against auto: benchopt run {arguments.benchmark} -d DATASET -s auto -s NAME"
    )
    return 0


def _export(arguments: argparse.Namespace) -> int:
    from tightgap.benchmark.community.export import export

    print(f"Wrote {export(arguments.folder)}. There, run: benchopt run . -s tightgap")
    return 0


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _in_flags(message: str) -> str:
    """Rewrite a message's advice from keywords, such as loss='logistic', to `compare`'s options."""

    def option(match: re.Match[str]) -> str:
        name, value = match[1], (match[2] or "").strip("'")
        if value in ("True", "False"):
            return _flag(name if value == "True" else f"no_{name}")
        return f"{_flag(name)} {value}".strip()

    return re.sub(rf"(?<![\w/.-])({'|'.join(_FILE_OPTIONS)})=('[^']*'|\w+)?", option, message)


def _add_page_options(command: argparse.ArgumentParser) -> None:
    command.add_argument("--output", metavar="PAGE", type=Path, default=Path("report.html"))
    command.add_argument("--json", metavar="FILE", type=Path, help="write the verdicts as JSON")
    about = "write the verdicts, and auto's lead over other libraries, as Markdown"
    command.add_argument("--markdown", metavar="FILE", type=Path, help=about)


def _add_compare_options(command: argparse.ArgumentParser) -> None:
    about = "a data file that `tightgap.load` reads; without one, the tour is run"
    command.add_argument("path", metavar="FILE", nargs="?", help=about)
    for name, settings in _FILE_OPTIONS.items():
        command.add_argument(_flag(name), **{"dest": name, "default": None, **settings})
    about = "a solver to race, as for benchopt's -s; repeat it for more (default: all installed)"
    command.add_argument("--solver", metavar="NAME", action="append", help=about)
    about = "the longest that one answer may take (default 5 on a file)"
    command.add_argument("--timeout", metavar="SECONDS", type=int, help=about)
    about = "a folder from `tightgap init`, to race its own and adopted solvers too"
    command.add_argument("--benchmark", metavar="DIR", type=Path, help=about)
    _add_page_options(command)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="tightgap", description=tightgap.__doc__)
    parser.add_argument("--version", action="version", version=tightgap.__version__)
    commands = parser.add_subparsers(required=True, dest="command")

    def add(name: str, action: Any, about: str) -> argparse.ArgumentParser:
        command = commands.add_parser(name, help=about, description=about)
        command.set_defaults(action=action)
        return command

    about = "race the installed solvers on a file, or run the tour; write the report"
    _add_compare_options(add("compare", _compare, about))
    init = add("init", _init, "copy the benchmark into a folder")
    init.add_argument("folder", metavar="DIR", type=Path)
    report = add("report", _report, "write a self-contained page, and print the ranks")
    check = add("check", _check, "fail if convergence is worse than a baseline's")
    for command in (report, check):
        about = "a benchopt results file, or a folder for its newest"
        command.add_argument("results", metavar="RESULTS", type=Path, help=about)
    _add_page_options(report)
    check.add_argument("--markdown", metavar="FILE", type=Path, help="write a summary in Markdown")
    check.add_argument("--baseline", metavar="FILE", type=Path, required=True)
    check.add_argument("--update", action="store_true", help="rewrite the baseline from RESULTS")
    check.add_argument(
        "--slack", type=float, help="the factor allowed on iterations (default 1.35)"
    )
    adopt = add("adopt", _adopt, "run solver files of other benchopt benchmarks here, unchanged")
    adopt.add_argument("solvers", metavar="SOLVER.py", type=Path, nargs="+")
    about = "the folder from `tightgap init` (default: the current one)"
    adopt.add_argument("--benchmark", metavar="DIR", type=Path, default=Path(), help=about)
    export = add("export", _export, "write a plugin for auto into another benchopt benchmark")
    export.add_argument("folder", metavar="DIR", type=Path)
    return parser


def main(argv: list[str] | None = None) -> int:
    """Return 0 on success, 1 if the gate fails or results contradict each other, and 2 for bad input."""
    arguments = _parser().parse_args(argv)
    try:
        return arguments.action(arguments)
    except (ValueError, OSError) as error:
        print(f"tightgap {arguments.command}: {error}", file=sys.stderr)
        return 2
