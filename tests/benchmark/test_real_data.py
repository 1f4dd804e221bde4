"""The real datasets. LIBSVM's are tested on a small local file, never on the real ones."""

import bz2
import functools
import http.server
import runpy
import socket
import threading

import numpy as np
import pytest
from conftest import ROOT, run
from harness import new_benchmark
from reference import data
from sklearn.datasets import dump_svmlight_file

import tightgap as tg
from tightgap.benchmark import real_data


@pytest.mark.parametrize(
    ("build", "shape", "y_shape"),
    [
        (lambda: real_data.gene_expression("NCI60", "lasso", 0.1), (64, 6830), (64,)),
        (lambda: real_data.gene_expression("NCI60", "atomic", 0.1), (64, 6830), (64,)),
        (lambda: real_data.gene_expression("tissue", "group", 0.1), (189, 500), (189, 7)),
        (lambda: real_data.spectra("fermentation", 0.1, 1, 1), (21, 1047), (21,)),
        (lambda: real_data.spectra("coffee", 0.1, 0, 1), (60, 1841), (60,)),
        (lambda: real_data.photograph("chelsea", 9, "chain", 0.1, 0.05, 0), (81, 81), (81,)),
    ],
)
def test_shapes_and_a_solution_that_is_not_trivial(build, shape, y_shape):
    instance = build()
    assert ((len(instance.y), instance.coef_shape[0]), instance.y.shape) == (shape, y_shape)
    assert tg.solve(instance.problem()).value < 0.7 * (0.5 * np.sum(instance.y**2))


def test_an_unknown_source_is_named():
    with pytest.raises(ValueError, match="source must be one of NCI60, tissue, got 'nci'"):
        real_data.gene_expression("nci", "lasso", 0.1)


@pytest.fixture
def server(tmp_path, monkeypatch):
    """The address of a local server for the files in `tmp_path`."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as running:
        threading.Thread(target=running.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{running.server_port}"
        running.shutdown()


@pytest.mark.parametrize("source", ["leukemia", "rcv1", "news20", "finance"])
def test_libsvm_loads_what_it_downloads(source, server, tmp_path, monkeypatch):
    import libsvmdata

    X, y = data(8, 12, sparse=True)
    dump_svmlight_file(X.toarray(), y, str(tmp_path / "text"), zero_based=False)
    (tmp_path / "remote").write_bytes(bz2.compress((tmp_path / "text").read_bytes()))
    for dataset in libsvmdata.ALL_DATASETS.values():
        monkeypatch.setattr(dataset, "dataset_url", f"{server}/remote")
        monkeypatch.setattr(dataset, "dataset_dir", tmp_path / "store")
    for _ in range(2):  # the second time from its store
        instance = real_data.libsvm(source, 0.1, False)
        np.testing.assert_allclose(instance.X[:, :12].toarray(), X.toarray())
        assert instance.options["l1"] == pytest.approx(0.1 * np.abs(X.T @ y).max())
        (tmp_path / "remote").unlink(missing_ok=True)


@pytest.mark.slow
def test_offline_a_run_gives_one_clear_message(tmp_path, monkeypatch):
    folder = new_benchmark(tmp_path / "benchmark")
    with socket.socket() as closed:  # every request goes to this local port, which refuses it
        closed.bind(("127.0.0.1", 0))
        for name in ("https_proxy", "HTTPS_PROXY"):
            monkeypatch.setenv(name, f"http://127.0.0.1:{closed.getsockname()[1]}")
        for name in ("no_proxy", "NO_PROXY"):
            monkeypatch.delenv(name, raising=False)
        monkeypatch.setenv("LIBSVMDATA_HOME", str(tmp_path))
        done = run(
            "-m", "benchopt", "run", ".", "--config", "configs/libsvm.yml", cwd=folder, ok=False
        )
    assert done.returncode == 1
    assert done.stdout.count("could not be downloaded") == 1
    assert "Traceback" not in done.stdout


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"table": "diabetes", "n": 50}, "n does not apply to table='diabetes'"),
        ({"table": "text", "correlation": 0.9}, "correlation does not apply to table='text'"),
        ({"task": "cv", "reg": 0.5}, "reg does not apply to task='cv'"),
        ({"table": "iris"}, "table must be one of"),
    ],
)
def test_everyday_refuses_what_it_would_ignore(parameters, message):
    dataset = runpy.run_path(ROOT / "datasets" / "everyday.py")["Dataset"]
    with pytest.raises(ValueError, match=message):
        dataset.get_instance(**parameters).build(seed=0)
