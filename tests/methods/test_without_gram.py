"""The named methods on problems too large for a Gram matrix."""

import pytest
from large_cases import LARGE, independent_gap

import tightgap as tg


@pytest.mark.parametrize(
    "name", ["sparse-intercept", "sparse-tasks", "float32-tasks", "nearly-ridge"]
)
@pytest.mark.parametrize(("method", "options"), [("as-fista", {"strategy": "full"}), ("fista", {})])
def test_named_methods_without_a_gram_matrix(name, method, options):
    instance = LARGE[name]()
    assert (
        independent_gap(instance, tg.solve(instance.problem(), method, tol=1e-6, **options)) <= 0.1
    )
