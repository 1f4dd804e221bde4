"""Speed-ups, intervals and ties, on made-up timings."""

import json

import numpy as np
import pandas as pd
import pytest

from experiments import intervals
from tightgap.benchmark import drift, paper_verdicts, race, rankings
from tightgap.benchmark.results import Results
from tightgap.benchmark.standings import Standings, most_telling_first
from tightgap.cli import main


def rows(solver, dataset, seconds, repetition=0, count=9, spread=0.02, **columns):
    """A run from a value of 2 to the minimum, 1, which it misses if `seconds` is None."""
    summary = {"family": "Lasso", "applies": {}, "unusable_options": []}
    shared = {
        "objective_name": "tightgap", "dataset_name": dataset, "solver_name": solver,
        "idx_rep": repetition, "sampling_strategy": "Iteration", "p_obj_tol": 1e-9,
        "objective_floor": 1e-14, "objective_failed": 0, "objective_support_size": 1,
        "n_timings": count, "time_spread": spread, "base_seed": 0, "run_date": "1",
    }  # fmt: skip
    end = 1.5 if seconds is None else 1.0
    return [
        shared
        | {"stop_val": k, "time": time, "objective_value": value, "objective_lower_bound": bound}
        | {"objective_gap": value - bound, "final_results": json.dumps(summary) if k else None}
        | columns
        for k, time, value, bound in ((0, 0.0, 2.0, 0.0), (1, seconds or 1e-3, end, 2 - end))
    ]


def results(*runs):
    return Results(pd.DataFrame([row for run in runs for row in run]))


def table(**times):
    """Results from each solver's seconds on the datasets d0, d1... NaN stands for a skip."""
    return results(
        *(rows(s, f"d{k}", t) for s, own in times.items() for k, t in enumerate(own) if t == t)
    )


def verdict(found):
    return json.loads(rankings.as_json(found))["verdicts"][0]


def test_a_clear_winner_with_its_lead_over_the_next_and_over_the_libraries():
    found = table(auto=[1, 1], fista=[2, 8], celer=[5, 40], glmnet=[20, 20])
    answer = verdict(found)
    assert (answer["problem"], answer["winners"], answer["over"]) == ("Lasso", ["auto"], ["fista"])
    assert answer["speed_up"] == pytest.approx(4)
    assert 3 < answer["interval"][0] < 4 < answer["interval"][1] < 5
    assert answer["library"]["speed_up"] == pytest.approx(10)
    assert answer["library"]["over"] == ["celer", "glmnet"]
    assert "| Lasso | 2 | 10× (8.5–12) | 5.0× | celer, glmnet |" in race.as_markdown(found)


def test_solvers_within_the_noise_tie():
    found = table(auto=[1.05], fista=[1.0], celer=[3])
    assert verdict(found)["winners"] == ["fista", "auto"]
    assert verdict(found)["interval"][0] < 1
    assert [row[1] for row in rankings.leaderboard(found, "Lasso").rows] == ["1=", "1=", "3"]
    assert rankings.verdict(found, "Lasso").startswith("fista and auto tie")


@pytest.mark.parametrize(
    ("noise", "n_winners"), [({}, 1), ({"count": 1}, 2), ({"count": 3, "spread": 0.4}, 2)]
)
def test_single_or_scattered_timings_prove_less(noise, n_winners):
    found = results(rows("auto", "d", 1e-3, **noise), rows("celer", "d", 1.5e-3, **noise))
    assert len(verdict(found)["winners"]) == n_winners


def test_repetitions_that_disagree_widen_the_interval():
    runs = [rows("auto", "d", 1.0, k) for k in range(3)]
    runs += [rows("celer", "d", t, k) for k, t in enumerate((0.5, 1.5, 4.5))]
    assert verdict(results(*runs))["winners"] == ["auto", "celer"]


@pytest.mark.slow
def test_intervals_cover_the_true_ratio():
    rng, covered = np.random.default_rng(0), []
    for _ in range(100):
        runs = []
        for solver, seconds in (("auto", 0.01), ("celer", 0.03)):
            logs = np.log(seconds) + rng.normal(0, 0.07) + rng.normal(0, 0.2, 9)
            runs.append(rows(solver, "d", np.exp(np.median(logs)), spread=logs.std(ddof=1)))
        low, high = Standings(results(*runs), ["d"], 1e-6).lead("auto", ["celer"]).interval
        covered.append(low < 3 < high)
    assert 0.9 <= np.mean(covered) < 1


@pytest.mark.parametrize("size", [0.02, 0.3])
@pytest.mark.slow
def test_the_drift_is_measured_and_intervals_follow_it(size):
    """Each solver's turn has its own slowdown, which the reference jobs share."""
    rng, covered, found = np.random.default_rng(0), [], []
    for _ in range(40):
        runs = []
        for k in range(16):
            slowdown = np.exp(rng.normal(0, size))
            references = dict.fromkeys(drift.COLUMNS, 1e-3 * slowdown)
            runs.append(rows(f"s{k}", "d", 0.01 * (k + 1) * slowdown, **references))
        each = results(*runs)
        low, high = Standings(each, ["d"], 1e-6).lead("s0", ["s2"]).interval
        covered.append(low < 3 < high)
        found.append(each.drift.of_a_run)
    assert np.mean(covered) >= 0.85
    assert np.median(found) == pytest.approx(size, rel=0.2, abs=0.02)


def test_the_experiment_on_intervals_counts_those_that_cover_the_pooled_ratio():
    tours = [table(auto=[1], fista=[seconds], celer=[None]) for seconds in (2, 2, 2, 2, 3.2)]
    found = intervals.leads(tours, 1e-6)
    assert (len(found), intervals.coverage(found)[0]) == (1, 0.8)


def test_a_solver_that_misses_1e_6_shows_its_time_to_1e_3_and_its_best_error():
    slow = rows("vanilla-fw", "d", 0.5)
    slow[1]["objective_value"] = 1.0002
    board = rankings.leaderboard(results(rows("auto", "d", 0.01), slow), "Lasso")
    cells = dict(zip(board.columns, board.rows[1], strict=True))
    shown = [cells[key] for key in ("1e-3 time", "1e-6 time", "best error")]
    assert shown == ["500 ms", "fell short", "2.0e-04"]


def test_a_papers_method_is_judged_against_that_papers_baselines_alone():
    times = {"p-fw": [1], "fista": [4], "fista[restart=True]": [2], "fc-fw": [1.05], "auto": [0.1]}
    found = table(**times, **{"vanilla-fw": [None], "as-fista": [9]})
    active_set, polyatomic = paper_verdicts.verdicts(found)
    assert active_set.as_text() == "To 1e-6, as-fista loses to fista[restart=True]."
    assert polyatomic.as_text() == (
        "To 1e-6, p-fw beats fista[restart=True] and vanilla-fw; it ties with fc-fw."
    )
    against_fista = json.loads(rankings.as_json(found))["papers"][1]["baselines"][0]
    assert against_fista["lead"]["speed_up"] == pytest.approx(2)
    assert "only p-fw reached 1e-6" in rankings.as_text(found)
    assert paper_verdicts.verdicts(table(auto=[1], **{"p-fw": [2]})) == []


def test_no_paper_wins_by_a_crash_by_a_hair_at_the_timeout_or_loses_off_the_clock():
    runs = [rows("p-fw", "d", 0.98, timeout=1.0), rows("fc-fw", "d", 1.02, timeout=1.0)]
    runs[1].append(runs[1][1] | {"stop_val": 0.5, "time": 0.9, "objective_value": 1 + 2e-6})
    runs += [rows("vanilla-fw", "d", None, objective_failed=1, timeout=1.0)]
    runs += [rows("fista[free_lipschitz=True]", "d", 0.01, timeout=1.0)]
    found = paper_verdicts.verdicts(results(*runs))
    assert [each.outcome for each in found[0].comparisons] == [
        paper_verdicts.UNDECIDED,
        "ties with",
    ]
    stalled = results(runs[0], rows("fc-fw", "d", None, timeout=1.0))
    assert paper_verdicts.verdicts(stalled)[0].as_text() == "To 1e-6, p-fw beats fc-fw."
    assert "vanilla-fw failed" in paper_verdicts.table(found).as_text()


def test_the_one_baseline_of_the_speed_ups_has_met_every_solver():
    found = table(auto=[1, 1], special=[0.1, np.nan], other=[np.nan, 5])
    rows = rankings.leaderboard(found, "Lasso").rows
    assert {row[0]: row[2].partition(" ")[0] for row in rows} == {
        "special": "10×", "auto": "baseline", "other": "0.2×"
    }  # fmt: skip


def test_falling_short_loses_and_a_specialist_is_called_one():
    assert verdict(table(auto=[1, 1], cosamp=[0.1, None], fista=[3, 3]))["winners"] == ["auto"]
    found = table(auto=[1, 1], special=[0.1, np.nan], other=[np.nan, 5])
    assert verdict(found)["winners"] == ["special"]
    assert rankings.verdict(found, "Lasso").endswith(
        "It ran on only 1 of 2. auto is the fastest of those that finished the most."
    )


def test_a_verdict_says_if_the_winner_ran_alone_or_its_rivals_failed():
    assert rankings.verdict(table(auto=[1]), "Lasso") == "Only auto ran. It reached 1e-6."
    found = results(rows("auto", "d", 1.0), rows("mine", "d", None, objective_failed=1))
    assert rankings.verdict(found, "Lasso").endswith("mine failed.")
    assert "mine failed on d: it diverged" in rankings.as_text(found)


def test_nobody_or_only_one_gets_there():
    assert verdict(table(auto=[None], fista=[None]))["winners"] == []
    alone = verdict(table(auto=[1], fista=[None]))
    assert (alone["winners"], alone["speed_up"], alone["interval"]) == (["auto"], None, None)


def test_pages_open_on_the_instance_that_tells_most_apart():
    assert most_telling_first(table(auto=[1, 1, 1], fista=[1, 3, 3], celer=[1, 9, 3]))[0] == "d1"


def test_a_merge_keeps_the_later_run_and_any_order_of_rows():
    old, new = rows("auto", "d", 9.0), rows("auto", "d", 1.0, run_date="2")
    runs = old + new + rows("celer", "d", 2.0) + rows("fista", "d", 2.0)
    expected = rankings.as_text(Results(pd.DataFrame(runs[2:])))
    for seed in range(5):
        shuffled = pd.DataFrame(runs).sample(frac=1, random_state=seed)
        assert rankings.as_text(Results(shuffled)) == expected


def test_other_data_under_the_same_name_is_a_contradiction():
    def run(solver, size):
        summary = {"family": "Lasso", "fingerprint": [size, 1.0]}
        return rows(solver, "d", 1.0, final_results=json.dumps(summary))

    assert not results(run("auto", 4.0), run("celer", 4.0 + 1e-12)).contradictions
    assert "other data" in results(run("auto", 4.0), run("celer", 4.1)).contradictions[0].what


def test_the_json_file(tmp_path):
    pd.DataFrame(rows("auto", "d", 1.0) + rows("celer", "d", 4.0)).to_parquet(
        tmp_path / "r.parquet"
    )
    command = ["report", str(tmp_path), "--output", str(tmp_path / "r.html"), "--json"]
    assert main([*command, str(tmp_path / "v.json")]) == 0
    content = json.loads((tmp_path / "v.json").read_text())
    assert (content["version"], content["verdicts"][0]["speed_up"]) == (1, pytest.approx(4))
    assert main([*command, str(tmp_path / "r.parquet")]) == 2
