"""The cache of compiled kernels."""

import os
import shutil
from pathlib import Path

import pytest
from conftest import run

import tightgap as tg


def _copy_of_package(folder):
    ignore = shutil.ignore_patterns("__pycache__")
    return Path(shutil.copytree(Path(tg.__file__).parent, folder / "tightgap", ignore=ignore))


def test_editing_a_kernels_callee_recompiles_its_callers(tmp_path):
    package = _copy_of_package(tmp_path)
    script = (
        "import numpy as np; from tightgap.kernels.simplex import projected_gradient as f;"
        "c = np.zeros(1); f(np.eye(1), np.array([5.0]), c, 2.0, -1, 1); print(c[0])"
    )
    assert run("-c", script, cwd=tmp_path).stdout == "2.0\n"
    callee = package / "kernels" / "proximal.py"
    callee.write_text(callee.read_text().replace("(total - radius)", "(total - 2 * radius)"))
    assert run("-c", script, cwd=tmp_path).stdout == "4.0\n"


@pytest.mark.slow
def test_works_where_no_folder_can_be_written(tmp_path):
    package = _copy_of_package(tmp_path)
    (package / "kernels" / "__pycache__").touch()  # a file in the way stops even root
    (tmp_path / "home").touch()
    blocked = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(tmp_path / "home"))
    script = (
        "import tightgap as tg; print(tg.__file__, tg.solve(tg.LassoProblem([[1]], [3], 1)).coef)"
    )
    output = run("-c", script, cwd=tmp_path, env=os.environ | blocked).stdout
    assert output == f"{package / '__init__.py'} [2.]\n"
