"""Each recipe in docs/architecture.md runs, and passes its own check."""

import os
import re

import pytest
from conftest import ROOT, run

TEXT = (ROOT / "docs" / "architecture.md").read_text()
RECIPES = dict(re.findall(r"^### (.+?)\n.*?^```python\n(.*?)^```", TEXT, re.DOTALL | re.MULTILINE))


def test_every_recipe_has_code_that_asserts():
    assert len(RECIPES) == TEXT.count("\n### ") == 6
    assert all("\nassert " in code for code in RECIPES.values())


@pytest.mark.slow
@pytest.mark.parametrize("title", RECIPES)
def test_a_recipe(title, tmp_path):
    # A script's NamedTuples are kept out of the package's compile cache.
    cache = {"NUMBA_CACHE_DIR": str(tmp_path)} if "NamedTuple" in RECIPES[title] else {}
    run("-W", "error::UserWarning", "-c", RECIPES[title], cwd=tmp_path, env=os.environ | cache)


def test_the_files_that_the_page_names_exist():
    package = ROOT / "src" / "tightgap"
    named = re.findall(r"`([\w/]+\.py)`", TEXT)
    assert len(named) > 20
    assert [name for name in named if not any(package.rglob(name))] == []
