"""Every public name has a valid numpydoc docstring, and every example in one runs."""

import doctest
import inspect

import numpy as np
import pandas as pd
import pytest
from conftest import ROOT, run
from numpydoc.docscrape import NumpyDocString, get_doc_object
from numpydoc.validate import validate

import tightgap as tg
from tightgap import estimators, neuro
from tightgap.benchmark import criterion, plugins
from tightgap.simulate import instance

IGNORED = {
    "ES01": "A summary line and the parameters are enough for a simple function.",
    "SA01": "Not every name has a relative that is worth pointing to.",
}
IGNORED_IN_METHODS = {"EX01": "The example of the class shows its methods in use."}

# All that these modules export is public.
MODULES = tg, estimators, neuro, tg.atoms, tg.structure, tg.losses
PLUGIN_NAMES = {  # those of docs/extending.md
    plugins: ["ForeignSolver", "InstanceDataset", "IterativeSolver", "PeerSolver"],
    criterion: ["GapCriterion"],
    instance: ["Instance"],
}
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module, names in ({module: module.__all__ for module in MODULES} | PLUGIN_NAMES).items()
    for name in names
    if getattr(module, name) not in MODULES  # a submodule is covered through its own names
}
ESTIMATORS = [each for each in vars(estimators).values() if inspect.isclass(each)]
PROBLEMS = [tg.LassoProblem, tg.GroupLassoProblem, tg.AtomicProblem, tg.TVProblem]

# The methods that users call or override. Each is checked once, however many classes inherit it.
METHOD_NAMES = [
    (ESTIMATORS, ["fit", "predict"]),
    (
        [each for each in ESTIMATORS if hasattr(each, "predict_proba")],
        ["decision_function", "predict_proba", "predict_log_proba"],
    ),
    (PROBLEMS, ["certify"]),
    ([tg.atoms.AtomicSet], ["best_atom"]),
    ([plugins.InstanceDataset], ["build"]),
    ([plugins.IterativeSolver], ["iterate", "skip"]),
    ([plugins.PeerSolver], ["solve", "translate", "obstacle", "skip"]),
    ([plugins.ForeignSolver], ["interpreter", "arguments"]),
]
METHODS = {
    getattr(cls, name).__qualname__: getattr(cls, name)
    for classes, names in METHOD_NAMES
    for cls in classes
    for name in names
}
DOCUMENTED = PUBLIC | METHODS


def test_the_api_reference_lists_every_public_name():
    lines = (ROOT / "docs/api.rst").read_text().splitlines()
    assert {line.strip(" ~") for line in lines if line.startswith("   ~")} == PUBLIC.keys()


@pytest.mark.parametrize("module", MODULES, ids=lambda module: module.__name__)
def test_every_exported_name_is_covered(module):
    """A class or function that is left out of `__all__` would escape the other tests."""
    exposed = [name for name, each in vars(module).items() if callable(each) and name[0] != "_"]
    names = [name for name in [*module.__all__, *exposed] if getattr(module, name) not in MODULES]
    assert {f"{module.__name__}.{name}" for name in names} <= PUBLIC.keys()
    assert module.__doc__


@pytest.mark.parametrize("name", DOCUMENTED)
def test_docstring_is_valid(name):
    ignored = IGNORED | (IGNORED_IN_METHODS if name in METHODS else {})
    # Given the name "tightgap.solve", numpydoc would validate the module and not the function.
    errors = validate(get_doc_object(DOCUMENTED[name]))["errors"]
    assert [f"{code}: {message}" for code, message in errors if code not in ignored] == []


def examples(name):
    """Parse the examples of a docstring. They start with no names, as in a new interpreter."""
    text = inspect.cleandoc(DOCUMENTED[name].__doc__ or "")
    return doctest.DocTestParser().get_doctest(text, {"__name__": "__main__"}, name, None, None)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    "name", [name for name in DOCUMENTED if name in PUBLIC or examples(name).examples]
)
def test_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flags, report = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE, []
    runner = doctest.DocTestRunner(verbose=False, optionflags=flags)
    outcome = runner.run(examples(name), out=report.append)
    assert outcome.attempted, "the docstring has no example"
    assert not outcome.failed, "".join(report)


@pytest.mark.parametrize("cls", ESTIMATORS, ids=lambda cls: cls.__name__)
def test_the_documented_attributes_are_the_fitted_ones(cls):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.standard_normal((30, 3)), columns=["a", "b", "c"])
    y = rng.integers(2, size=(30, 2) if cls.__name__.startswith("MultiTask") else 30)
    model = cls(alphas=[0.1], cv=2, scoring="r2") if cls.__name__.endswith("CV") else cls(alpha=0.1)
    model.fit(X, y)
    fitted = {name for name in dir(model) if name.endswith("_") and not name.startswith("_")}
    fitted |= {"penalty"} & set(dir(model))
    assert {entry.name for entry in NumpyDocString(cls.__doc__)["Attributes"]} == fitted


@pytest.mark.slow
def test_estimators_import_when_docstrings_are_stripped():
    code = (
        "from tightgap.estimators import Lasso, enet_path; print(Lasso.__doc__, enet_path.__doc__)"
    )
    assert run("-OO", "-B", "-c", code).stdout.split()[-2:] == ["None", "None"]
