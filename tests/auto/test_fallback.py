"""When the interior-point method takes over from cheaper steps, and what a path remembers of that."""

from unittest.mock import Mock

import numpy as np
import pytest
from reference import Case, data

import tightgap as tg
from experiments.census.draws import KINDS, draw
from tightgap.auto import costs
from tightgap.auto.shared.fallback import with_fallback
from tightgap.auto.structured.interior import StructureCones
from tightgap.points import Point

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")

PRICE = costs.USUAL_INTERIOR_STEPS * (costs.INTERIOR_STEP + 1e8)


class Race:
    """Cheap steps that never move, each at a thousandth of `PRICE`, against a real interior-point method."""

    def __init__(self, steps_cost=1e8, announces_at=None):
        self.problem = tg.TVProblem(*data(20, 30), 1.0, 0.0, 1.0)
        self.method, self.announces_at = StructureCones(self.problem), announces_at
        self.method.cost = steps_cost
        self.cones = Mock(return_value=self.method)

    def cheap_steps(self, start, meter):
        for self.n_steps in range(1, 3001):
            meter.spent += PRICE / 1000
            yield "interior-point" if self.n_steps == self.announces_at else None
        yield self.problem.zero()

    def first_point(self, start):
        steps = with_fallback(self.problem, start, 1e-6, self.cheap_steps, self.cones)
        return self.problem.resume(next(step for step in steps if isinstance(step, Point)))


def test_cheap_steps_get_the_price_of_a_run_and_a_tenth_of_that_after_losing_twice():
    point = (race := Race()).problem.zero()
    for expected in (1000, 1000, 100, 100):
        point = race.first_point(point)
        assert race.n_steps == pytest.approx(expected, abs=1)


def test_one_strength_that_cheap_steps_finish_restores_their_share():
    race = Race()
    lost = race.first_point(race.first_point(race.problem.zero()))
    finishing = with_fallback(race.problem, lost, 1e-6, lambda *_: [race.problem.zero()], Mock())
    race.first_point(race.problem.resume(next(finishing)))
    assert race.n_steps == pytest.approx(1000, abs=1)


def test_a_path_prices_an_unaffordable_method_once():
    race = Race(np.inf, announces_at=5)
    race.first_point(race.first_point(race.problem.zero()))
    assert race.n_steps == 3000 and race.cones.call_count == 1


def test_an_interior_point_run_on_a_newton_model_becomes_one_on_the_problem():
    race = Race(announces_at=5)
    race.first_point(race.problem.zero())
    assert race.n_steps == 5


@pytest.mark.parametrize("loss", ["squared", "logistic"])
def test_a_path_that_keeps_falling_back_is_true(loss, monkeypatch):
    monkeypatch.setattr(costs, "model_step", lambda design: 1e8)
    monkeypatch.setattr(costs, "first_order_step", lambda design: 1e7)
    X, y = data(25, 36)
    y = y if loss == "squared" else 1.0 * (y > np.median(y))
    structure = "Grid", np.ones((6, 6), bool)
    case = Case("tv", X, y, {"l1": 1.0, "l2": 0.0, "tv": 1.0, "structure": structure, "loss": loss})
    strengths = np.geomspace(0.5, 0.05, 4)
    for strength, result in zip(strengths, tg.path(case.problem(), strengths), strict=True):
        assert result.route[-1] == "interior-point"
        case.but(l1=strength, tv=strength).check(result)


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "largest"), [(-759, 100), (-1558, 10)])
def test_positive_coefficients_do_not_drift_along_a_constant_that_the_intercept_cancels(
    seed, largest
):
    """The rows of a one-hot X have equal sums. The barrier alone would take w beyond 10,000 here."""
    results = draw(seed).run()
    assert all(result.converged for result in results)
    assert any("interior-point" in result.route for result in results)
    assert max(result.coef.max() for result in results) < largest


def test_newton_on_a_chain_hands_over_where_the_columns_are_all_but_dependent():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((200, 8)) @ KINDS["spectra"](rng, 8, 100)
    X += 1e-6 * rng.standard_normal(X.shape)
    y = X[:, 30] - X[:, 70] + 0.05 * rng.standard_normal(200)
    result = tg.solve(tg.TVProblem(X, y, 0, 0, 1e-8, fit_intercept=True), max_iter=1000)
    assert result.converged and result.route == ("dual-newton", "interior-point")


@pytest.mark.slow
def test_newton_on_a_chain_is_not_judged_by_its_slow_start():
    """The interior-point method would take several times as long as the few Newton iterations."""
    rng = np.random.default_rng(0)
    X = KINDS["spectra"](rng, 2000, 2000)
    y = X @ np.repeat(rng.standard_normal(50) * (rng.random(50) < 0.3), 40)
    y += 0.2 * y.std() * rng.standard_normal(2000)
    l1 = 0.003 * np.abs(X.T @ (y - y.mean())).max()
    result = tg.solve(tg.TVProblem(X, y, l1, 0, 3 * l1, fit_intercept=True))
    assert result.converged and result.route == ("dual-newton",)
