"""Run the papers' experiments: write their figures, and print their tables."""

import argparse
import warnings
from pathlib import Path

import tightgap as tg
from experiments.papers import (
    as_ista,
    conesta_brain,
    conesta_maps,
    conesta_ranks,
    forward_backward,
    polyatomic_fw,
)
from experiments.papers.bench import Bench

EXPERIMENTS = {
    "as-ista": as_ista,
    "forward-backward": forward_backward,
    "polyatomic-fw": polyatomic_fw,
    "conesta-ranks": conesta_ranks,
    "conesta-brain": conesta_brain,
    "conesta-maps": conesta_maps,
}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--only", choices=[*EXPERIMENTS, "conesta"], action="append")
parser.add_argument("--size", choices=["small", "subset", "full"], default="subset")
parser.add_argument("--figures", type=Path, default=Path("docs/figures"))
parser.add_argument("--outputs", type=Path, default=Path("outputs/papers"))
parser.add_argument("--reuse", action="store_true", help="keep the results that are in --outputs")
arguments = parser.parse_args()
arguments.figures.mkdir(parents=True, exist_ok=True)
bench = Bench(arguments.size, arguments.figures, arguments.outputs, arguments.reuse)
warnings.simplefilter("ignore", tg.ConvergenceWarning)  # the papers stop on counts
for name, experiment in EXPERIMENTS.items():
    if name.startswith(tuple(arguments.only or EXPERIMENTS)):
        print(f"## {name}\n\n{experiment.run(bench)}\n", flush=True)
