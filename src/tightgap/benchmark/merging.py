"""Telling the runs in a results file apart, whatever `benchopt merge` has done to its rows."""

import numpy as np
import pandas as pd

_RUN = ["instance", "solver_name", "idx_rep"]


def separate_runs(frame: pd.DataFrame) -> tuple[pd.DataFrame, int]:
    """Return the rows in order, with a column `instance`, and how many runs were left out.

    A merge shuffles rows, and knows nothing of seeds. By default it also drops each row that a
    later file repeats, which leaves scraps of the earlier run: these are left out. Of two whole
    runs of the same thing, the later counts.
    """
    absent = {key: 0 for key in ("base_seed", "run_date") if key not in frame}
    frame = frame.assign(**absent).fillna({"base_seed": 0, "run_date": ""}).reset_index(drop=True)
    # Tolerances fall along a run, and iteration counts rise.
    steps = frame["stop_val"] * np.where(frame["sampling_strategy"] == "Tolerance", -1, 1)

    def least(values: pd.Series, keys: list[str]) -> pd.Series:
        return values.groupby([frame[key] for key in keys]).transform("min")

    names = ["dataset_name", "objective_name", "solver_name", "idx_rep", "sampling_strategy"]
    n_runs = frame.groupby([*names, "base_seed", "run_date"]).ngroups
    is_whole = least(steps, [*names, "base_seed", "run_date"]) == least(steps, names)
    frame = frame.assign(step=steps)[is_whole]

    instance = frame["dataset_name"]
    if frame["objective_name"].nunique() > 1:
        instance = instance + " · " + frame["objective_name"]
    if frame["base_seed"].nunique() > 1:
        instance = instance + " · seed " + frame["base_seed"].astype(str)
    frame = frame.assign(instance=instance)
    frame = frame[frame["run_date"] == frame.groupby(_RUN)["run_date"].transform("max")]
    frame = frame.sort_values([*_RUN, "step"]).drop(columns="step")
    return frame, n_runs - frame.groupby(_RUN).ngroups
