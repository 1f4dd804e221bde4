"""Run the papers' experiments: write their figures, and print their tables."""

import argparse
import warnings
from pathlib import Path

import tightgap as tg
from experiments.papers import as_ista, conesta, forward_backward, polyatomic_fw

PAPERS = {
    "as-ista": as_ista,
    "forward-backward": forward_backward,
    "polyatomic-fw": polyatomic_fw,
    "conesta": conesta,
}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--only", choices=list(PAPERS), action="append")
parser.add_argument("--size", choices=["small", "subset", "full"], default="subset")
parser.add_argument("--figures", type=Path, default=Path("docs/figures"))
arguments = parser.parse_args()
arguments.figures.mkdir(parents=True, exist_ok=True)
warnings.simplefilter("ignore", tg.ConvergenceWarning)  # the papers stop on counts
for name in arguments.only or PAPERS:
    print(f"## {name}\n\n{PAPERS[name].run(arguments.size, arguments.figures)}\n", flush=True)
