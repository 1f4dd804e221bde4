"""scikit-learn's own tests of coordinate descent, from its installed package, on our estimators.

Only the tests that call our code are counted. The others test its private functions, or return
early for some parameters, and would pass whatever we did.
"""

import json
import os

import pytest
import sklearn
from conftest import ROOT, run

MODULES = ["test_coordinate_descent", "test_sparse_coordinate_descent"]
LISTED_FOR = "1.9."  # another release has other tests
OUR_WORDS = "We refuse it too, with a ValueError in our own words."
NO_DESCENT = "It expects too few iterations to fall short, but `auto` has the optimum by then."
# Each test that fails: for how many of its parameters, and why.
REASONS = {
    "test_enet_nonfinite_params": (1, OUR_WORDS),
    "test_lassocv_alphas_validation": (3, OUR_WORDS),
    "test_multi_task_lasso_and_enet": (1, "Our ConvergenceWarning has other words, and the gap."),
    "test_lasso_dual_gap": (1, "It wants the gap at one dual point. We use a better one."),
    "test_lasso_alpha_warning": (1, "We solve alpha=0 with a certificate, so we do not warn."),
    "test_overridden_gram_matrix": (1, "We never use a Gram matrix, so we do not say we drop it."),
    "test_check_input_false": (1, "It wants C order to fail under check_input=False. It works."),
    "test_enet_copy_X_False_check_input_False": (1, "It wants X overwritten. We never write to X."),
    "test_warm_start_convergence_with_regularizer_decrement": (
        1,
        "It wants more iterations at a lower alpha. We take one at either.",
    ),
    "test_enet_coordinate_descent_raises_convergence": (2, NO_DESCENT),
    "test_sparse_enet_coordinate_descent": (2, NO_DESCENT),
    "test_sparse_input_convergence_warning": (4, NO_DESCENT),
    "test_warm_start_convergence": (4, "It wants three iterations from a cold start. We take one."),
    "test_lassoCV_does_not_set_precompute": (
        3,
        "It patches a class in a private module of theirs.",
    ),
    "test_cv_estimators_reject_params_with_no_routing_enabled": (
        4,
        "It wants groups= refused without metadata routing. We honour it.",
    ),
    "test_path_function_deprecated_n_alphas": (2, "We take n_alphas without deprecating it."),
}


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scikit-learn")
    modules = [f"sklearn.linear_model.tests.{module}" for module in MODULES]
    paths = [str(ROOT / "tests"), *filter(None, [os.environ.get("PYTHONPATH")])]
    done = run(
        *("-m", "pytest", "-q", "--tb=short", "-p", "swap_estimators", "-p", "no:cacheprovider"),
        *("--pyargs", *modules),
        ok=False,
        cwd=folder,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(paths)},
    )
    assert done.returncode in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED), done.stdout
    return json.loads((folder / "outcomes.json").read_text())


pytestmark = pytest.mark.skipif(
    not sklearn.__version__.startswith(LISTED_FOR),
    reason=f"the reasons are listed for scikit-learn {LISTED_FOR}x",
)


@pytest.mark.slow
def test_nine_in_ten_pass_and_the_rest_have_a_reason(outcomes):
    failed = [each for each in outcomes if each["outcome"] != "passed"]
    names = [each["name"].partition("[")[0] for each in failed]
    listed = {name: count for name, (count, _) in REASONS.items()}
    news = [each for each, name in zip(failed, names, strict=True) if name not in listed]
    counts = {name: names.count(name) for name in names}
    # The test named below wants a warning at tol=0. Rounding decides whether a gap of 1e-13 gets a warning.
    by_rounding = "test_sparse_input_convergence_warning"
    assert counts.pop(by_rounding, 0) <= listed.pop(by_rounding)
    assert counts == listed, news
    passed = sum(each["ours"] and each["outcome"] == "passed" for each in outcomes)
    print(f"{passed} of {passed + len(failed)} pass; {len(outcomes)} ran")
    assert passed >= 0.9 * (passed + len(failed))
