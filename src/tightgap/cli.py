"""The `tightgap` command."""

import argparse
import os
import shutil
import sys
from pathlib import Path
from typing import TYPE_CHECKING

import tightgap
from tightgap.benchmark import template

if TYPE_CHECKING:
    from tightgap.benchmark.results import Results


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


def _read(path: Path) -> "Results":
    from tightgap.benchmark.results import Results, read_frame

    results = Results(read_frame(path))
    if results.n_superseded:
        print(
            f"{results.n_superseded} merged runs are left out, since later ones replace them. To "
            "keep runs of different seeds, use `benchopt merge --keep all`.\n"
        )
    return results


def _require_new_files(read: list[Path], written: list[Path | None]) -> None:
    """Keep a slip of the arguments from overwriting an input, or one output with another."""
    taken = [path.resolve() for path in read]
    for path in filter(None, written):
        if path.resolve() in taken or path.suffix in (".parquet", ".csv"):
            raise ValueError(f"{path} would be overwritten; give each output a file of its own")
        taken.append(path.resolve())


def _report(arguments: argparse.Namespace) -> int:
    from tightgap.benchmark import gate, race, rankings, report

    if arguments.output.suffix.lower() not in (".html", ".htm"):
        raise ValueError(f"--output must name an .html file, got {arguments.output}")
    _require_new_files([arguments.results], [arguments.output, arguments.json, arguments.markdown])
    results = _read(arguments.results)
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

    results, path = _read(arguments.results), arguments.baseline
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
        _write(arguments.markdown, gate.as_markdown(outcome, notes, faults, results, expected))
    return 1 if faults.rows else 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="tightgap", description=tightgap.__doc__)
    parser.add_argument("--version", action="version", version=tightgap.__version__)
    commands = parser.add_subparsers(required=True, dest="command")
    init = commands.add_parser("init", help="copy the benchmark into a folder")
    init.add_argument("folder", metavar="DIR", type=Path)
    report = commands.add_parser("report", help="write a self-contained page, and print the ranks")
    check = commands.add_parser("check", help="fail if convergence is worse than a baseline's")
    for command in (report, check):
        about = "a benchopt results file, or a folder for its newest"
        command.add_argument("results", metavar="RESULTS", type=Path, help=about)
    report.add_argument("--output", metavar="PAGE", type=Path, default=Path("report.html"))
    report.add_argument("--json", metavar="FILE", type=Path, help="write the verdicts as JSON")
    about = "write the verdicts, and auto's lead over other libraries, as Markdown"
    report.add_argument("--markdown", metavar="FILE", type=Path, help=about)
    check.add_argument("--markdown", metavar="FILE", type=Path, help="write a summary in Markdown")
    check.add_argument("--baseline", metavar="FILE", type=Path, required=True)
    check.add_argument("--update", action="store_true", help="rewrite the baseline from RESULTS")
    check.add_argument(
        "--slack", type=float, help="the factor allowed on iterations (default 1.35)"
    )
    for command, action in ((init, _init), (report, _report), (check, _check)):
        command.set_defaults(action=action)
    return parser


def main(argv: list[str] | None = None) -> int:
    """Return 0 on success, 1 if the gate fails or results contradict each other, and 2 for bad input."""
    arguments = _parser().parse_args(argv)
    try:
        return arguments.action(arguments)
    except (ValueError, OSError) as error:
        print(f"tightgap {arguments.command}: {error}", file=sys.stderr)
        return 2
