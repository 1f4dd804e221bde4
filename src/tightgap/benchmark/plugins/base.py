"""What solvers and datasets share: their labels, and what they need installed."""

import functools
import importlib
from typing import Any, ClassVar

from benchopt import BaseDataset

from tightgap.benchmark.names import label
from tightgap.simulate.instance import Instance


class Labelled:
    """Names a plugin by its parameters that differ from the defaults, safely for benchopt's pages."""

    def __repr__(self: Any) -> str:
        return label(self.name, self._parameters, self.parameters)


class Installable:
    """A plugin that is skipped, with its `install_line`, unless the modules that it `needs` import.

    benchopt would print a traceback for an import at the top of the file, and would spend its
    seconds on every run, whether or not the plugin is used.
    """

    needs: ClassVar[tuple[str, ...]] = ()
    install_line: ClassVar[str] = ""

    @classmethod
    def _probe(cls) -> None:
        """Raise an ImportError if something is missing."""
        for module in cls.needs:
            importlib.import_module(module)

    @classmethod
    def is_installed(
        cls: Any,
        env_name: str | None = None,
        raise_on_not_installed: bool = False,
        quiet: bool = False,
        reload: bool = False,
    ) -> bool:
        if env_name is not None:
            return super().is_installed(env_name, raise_on_not_installed, quiet, reload)  # type: ignore[misc]
        if reload:
            importlib.invalidate_caches()
            _problem_with.cache_clear()
        if (problem := _problem_with(cls)) is None:
            return True
        advice = cls.install_line or f"pip install {' '.join(cls.needs)}"
        message = f"{cls.name} is skipped ({problem}). To install it: {advice}"
        if raise_on_not_installed:
            raise ImportError(message)
        if not quiet:
            print(message)
        return False


@functools.cache
def _problem_with(plugin: Any) -> str | None:
    try:
        plugin._probe()
    except ImportError as error:
        return str(error)
    return None


class InstanceDataset(Labelled, Installable, BaseDataset):
    """The base class of a benchmark dataset.

    Subclass it as `Dataset` in a file of the benchmark's `datasets/` folder. Set `name`, and
    implement `build`.

    Parameters
    ----------
    **parameters : dict
        One value for each key of the class's `parameters`. benchopt creates the dataset, and
        sets each value as an attribute.

    Attributes
    ----------
    name : str
        The name by which benchopt selects and labels the dataset.
    parameters : dict of str to list, default={}
        The values of each parameter that benchopt runs by default.
    needs : tuple of str, default=()
        The modules to import first. If one is missing, the plugin is skipped.
    install_line : str, default=""
        The command to print when the plugin is skipped for a missing module. If the string is
        empty, the advice is `pip install` followed by `needs`.

    Examples
    --------
    >>> import numpy as np
    >>> from tightgap.benchmark.plugins import InstanceDataset
    >>> from tightgap.simulate.instance import Instance
    >>> class Dataset(InstanceDataset):
    ...     name = "my-data"
    ...     parameters = {"n": [100]}
    ...
    ...     def build(self, seed):
    ...         X = np.random.default_rng(seed).standard_normal((self.n, 200))
    ...         return Instance("lasso", X, X[:, :5].sum(axis=1), {"l1": 10.0})
    >>> Dataset.get_instance(n=30).build(seed=0).X.shape
    (30, 200)
    """

    def build(self, seed: int) -> Instance | None:
        """Create the problem for one repetition of the benchmark.

        Parameters
        ----------
        seed : int
            The seed for any random data. It follows from benchopt's `--seed`, and differs between
            repetitions.

        Returns
        -------
        Instance or None
            The problem and what is known about its solution, or None to skip the dataset.
        """
        raise NotImplementedError

    def get_data(self) -> dict[str, Any]:
        return {"instance": self.build(self.get_seed(use_repetition=True))}
