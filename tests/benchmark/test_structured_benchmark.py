"""The benchmark on trends, meshes, any linear structure, smoothness, channels, images and MRI."""

import json

import numpy as np
import pytest
from harness import peer
from scipy.sparse.linalg import aslinearoperator

import tightgap as tg
from tightgap.benchmark import template
from tightgap.benchmark.community.interfaces import INTERFACES
from tightgap.benchmark.features import features, refusal
from tightgap.benchmark.pictures import picture
from tightgap.benchmark.plugins import IterativeSolver
from tightgap.benchmark.scoring import Scorer
from tightgap.simulate.denoising import left_hemisphere, surface_map, trend
from tightgap.simulate.instance import Instance
from tightgap.simulate.mri import mri
from tightgap.structure import Grid, Linear, Mesh

pytestmark = pytest.mark.slow

NOISE = np.random.default_rng(0).standard_normal((4, 5, 6))
Y, BOX, ROWS = NOISE[..., 0].ravel(), np.ones((4, 5), dtype=bool), NOISE.reshape(6, 20)
MASK = NOISE[..., 1] > -0.5


def denoising(y=Y, **options):
    return Instance("tv", None, y, {"l1": 0.0, "l2": 0.0, "tv": 0.3} | options, 0.5 * y)


# Each instance, after the features that it must be known by.
FOR_CVXPY = {
    "trend": ({"Trend structure"}, trend(40, 3, 2.0, 0.3, seed=0)),
    "linear": ({"Linear structure"}, denoising(structure=Linear(ROWS, [0, 1, 0, 2, 2, 2]))),
    "spaced-chain": ({"spacing"}, denoising(structure=Grid(np.ones(20), spacing=2.0))),
    "spaced-grid": ({"spacing", "Grid structure"}, denoising(structure=Grid(BOX, spacing=(1, 3)))),
    "spaced-lattice": (
        {"spacing", "Graph structure"},
        denoising(structure=Grid(BOX, isotropic=False, spacing=(1, 3))),
    ),
    "smooth": ({"smoothness"}, denoising(smoothness=0.7)),
    "graph-net": ({"smoothness"}, denoising(l1=0.2, tv=0.0, smoothness=0.7)),
}
FOR_NO_PEER = {
    "implicit": (
        {"Linear structure", "operator structure"},
        denoising(structure=Linear(aslinearoperator(ROWS))),
    ),
    "channels": ({"channels"}, denoising(NOISE.reshape(20, 6))),
    "complex": ({"complex"}, denoising(Y + 1j * Y[::-1])),
    "image": ({"image y", "Grid structure"}, denoising(NOISE[..., 0], structure=Grid(BOX))),
    "masked-signal": ({"image y", "Grid structure"}, denoising(structure=Grid(MASK.ravel()))),
    "masked-complex-colour": (
        {"image y", "Grid structure", "channels", "complex"},
        denoising(NOISE.view(complex), structure=Grid(MASK)),
    ),
    "volume": ({"image y", "Grid structure"}, denoising(NOISE, structure=Grid(NOISE > -1))),
}
EVERY = FOR_CVXPY | FOR_NO_PEER


def assert_same_minimum(library, instance):
    solver = peer(library)
    assert not solver.skip(instance, 0)[0]
    value = Scorer(instance).metrics(solver.solve(instance.for_solver(), 1e-8))["value"]
    assert value == pytest.approx(instance.proved_bound(1e-8), rel=1e-6)


@pytest.mark.parametrize("name", EVERY)
def test_only_a_plugin_that_asks_for_a_feature_is_handed_it(name):
    expected, instance = EVERY[name]
    assert features(instance) == {"tv", "sparse X"} | expected
    peers = {library: template.peer(library).get_instance() for library in template.peer_files()}
    takers = [library for library, solver in peers.items() if not solver.skip(instance, 0)[0]]
    assert takers == ["cvxpy"] * (name in FOR_CVXPY)
    assert all(refusal(instance, interface.handles)[0] for interface in INTERFACES.values())

    class ByKind(IterativeSolver):
        name, kinds = "by-kind", ("tv",)

    class Asking(ByKind):
        also = expected

    assert [cls.get_instance().skip(instance, 0)[0] for cls in (ByKind, Asking)] == [True, False]


def test_neutral_options_are_no_features():
    instance = denoising(structure=Grid(BOX, spacing=1.0), smoothness=0.0)
    assert features(instance) == {"tv", "sparse X", "Grid structure"}


@pytest.mark.parametrize("name", EVERY)
def test_answers_are_scored_and_drawn(name):
    instance = EVERY[name][1]
    scorer, result = Scorer(instance), tg.solve(instance.problem(), tol=1e-6)
    assert result.coef.shape == instance.coef_shape
    metrics = scorer.metrics(result.coef, dual=result.dual)
    assert not metrics["failed"] and metrics["relative_gap"] < 1e-5
    assert scorer.metrics(np.zeros(instance.coef_shape))["error"] == pytest.approx(1)
    assert scorer.metrics(np.zeros(3))["failed"]
    summary = json.loads(scorer.summary(result.coef))
    assert summary["failure"] is None and summary["picture"]["truth"]
    assert ("smoothness" in summary["formula"]) == ("smoothness" in features(instance))
    if (mask := instance.image_mask) is not None:
        assert summary["shape"] == [mask.sum()] * 2 and metrics["support_size"] == mask.sum()


@pytest.mark.parametrize("name", FOR_CVXPY)
def test_cvxpy_reaches_our_minimum(name):
    assert_same_minimum("cvxpy", FOR_CVXPY[name][1])


def test_cvxpy_reaches_our_minimum_on_the_cortex():
    assert_same_minimum("cvxpy", surface_map(left_hemisphere(1), 0.02, 0.5, seed=0))


@pytest.mark.parametrize("prior", ["tv", "wavelets"])
def test_sigpy_reaches_our_minimum_and_the_picture_is_the_modulus(prior):
    instance = mri(24, 4, 2, prior, 0.01, 0.005, seed=0)
    assert_same_minimum("sigpy", instance)
    modulus = np.abs(mri(24, 4, 2, "tv", 0.01, 0.005, seed=0).truth).reshape(24, 24)
    drawn = picture(instance, instance.truth, None)["solution"]
    np.testing.assert_allclose(drawn, modulus, atol=1e-4)


def test_sigpys_own_mri_app_has_our_minimiser():
    import sigpy.mri

    instance = mri(16, 4, 2, "tv", 0.01, 0.005, seed=0)
    maps, spectra = instance.X.maps, np.zeros((4, 16, 16), complex)
    spectra.ravel()[instance.X.kept] = instance.y
    centred = sigpy.fft(np.fft.ifft2(spectra, norm="ortho"), axes=(1, 2))
    is_kept = 1.0 * np.fft.fftshift(spectra[0] != 0)
    app = sigpy.mri.app.TotalVariationRecon(
        centred, maps, 0.005, is_kept, max_iter=1500, show_pbar=False
    )
    value = Scorer(instance).metrics(app.run().ravel())["value"]
    assert value == pytest.approx(instance.proved_bound(1e-8), rel=1e-6)


def test_sigpy_skips_a_tv_that_does_not_wrap_round():
    instance = mri(8, 2, 2, "tv", 0.01, 0.005, seed=0)
    instance.options["structure"] = Grid(np.ones((8, 8)), isotropic=False)
    assert peer("sigpy").skip(instance, 0)[0]


def test_a_mesh_is_drawn_without_holes_or_its_hidden_side():
    square = np.array([[0, 0], [0, 3], [4, 0], [4, 3]])
    vertices = np.vstack([np.insert(square, 0, depth, axis=1) for depth in (1, 0)])
    mesh = Mesh(vertices, [[0, 1, 2], [1, 2, 3], [4, 5, 6], [5, 6, 7]])
    w = np.repeat([1.0, 2.0], 4)
    assert set(np.ravel(picture(denoising(w, structure=mesh), w, None)["solution"])) == {2.0}
