"""The structures that a TVProblem can penalise."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from tightgap import validate
from tightgap.kernels.jit import Array
from tightgap.kernels.variation import Stencil
from tightgap.structures.base import Lines, StructureOperator
from tightgap.structures.differences import UNSCALED, Differences, as_rows, graph

_ALL = slice(None)


class Structure(ABC):
    """Groups of linear combinations of the penalised columns."""

    @abstractmethod
    def bind(self, p: int) -> StructureOperator:
        """Return the operator on p columns."""


def chains(p: int, linked: Array | None = None, scale: float = 1.0) -> Differences:
    """Return the differences between columns i and i + 1, for all i or where `linked[i]`."""
    if linked is None:
        cells: Array = np.arange(p, dtype=np.uint32)
        right, left, pieces = cells[1:], cells[:-1], np.array([0, p])
    else:
        left = linked.nonzero()[0]
        right, pieces = left + 1, _pieces(linked)
    scales = UNSCALED if scale == 1 else np.full(left.size, scale)
    A = Differences(as_rows(right, left, scales=scales), p, 4 * scale**2)
    A.lines = [Lines(_ALL, _ALL, pieces, _ALL, scale)]
    return A


def no_edges(p: int) -> Differences:
    """Return the operator that has no rows, as p chains of one cell each."""
    return chains(p, np.zeros(max(p - 1, 0), dtype=bool))


def _pieces(linked: Array) -> Array:
    return np.concatenate([[0], (~linked).nonzero()[0] + 1, [linked.size + 1]])


def _along_axes(mask: Array, scales: Array) -> Differences:
    """Return the differences of neighbours, one axis after another, and line by line."""
    p, ends, lines, n_rows = int(mask.sum()), [], [], 0
    numbers = np.full(mask.shape, -1)
    numbers[mask] = np.arange(p)
    for axis in range(mask.ndim):
        # A cell outside the mask ends each line.
        padded = np.insert(np.moveaxis(numbers, axis, -1), mask.shape[axis], -1, axis=-1).ravel()
        places = (padded >= 0).nonzero()[0]
        cells, linked = padded[places], np.diff(places) == 1
        ends.append((cells[1:][linked], cells[:-1][linked]))
        rows, n_rows = slice(n_rows, n_rows + len(ends[-1][0])), n_rows + len(ends[-1][0])
        inverse = np.empty(p, dtype=np.int64)
        inverse[cells] = np.arange(p)
        order, back = (_ALL, _ALL) if axis == mask.ndim - 1 else (cells, inverse)
        lines.append(Lines(order, back, _pieces(linked), rows, float(scales[axis])))
    each = scales.repeat([len(plus) for plus, _ in ends]) if (scales != 1).any() else UNSCALED
    plus, minus = np.hstack(ends)
    A = Differences(as_rows(plus, minus, scales=each), p, float(4 * scales @ scales))
    A.lines = lines
    return A


class Grid(Structure):
    """Total variation on the cells of a mask, in one, two or three dimensions.

    The penalised columns of X are the mask's true cells in C order, which is the order of
    `image[mask]`. A forward difference exists only where both of its cells are in the mask.

    Parameters
    ----------
    mask : array-like of bool with 1, 2 or 3 dimensions, or NIfTI image
        The cells that have a coefficient. The values 0 and 1 are accepted too. The number of
        true cells must equal the number of penalised columns.
    isotropic : bool, default=True
        If True, the penalty sums the Euclidean norm of each cell's forward differences. If
        False, the penalty sums the absolute values of all the differences.
    spacing : float or array-like of shape (mask.ndim,), default=None
        The distance between neighbouring cells along each axis. Each difference is divided by
        its axis's spacing. None means 1, even for a NIfTI image, whose voxel sizes are
        `image.header.get_zooms()`.

    Attributes
    ----------
    mask : ndarray of bool
        A copy of the mask.

    See Also
    --------
    Graph : Total variation on any weighted graph.

    Notes
    -----
    MATLAB's `V(mask)` and NIfTI files list the voxels in Fortran order. Columns in that order
    give a wrong penalty, which no check can detect. Pass `mask.T` for such columns.

    Examples
    --------
    Denoise an image of 2 × 3 pixels. The noise goes, and the edge stays.

    >>> import numpy as np
    >>> import tightgap as tg
    >>> image = np.array([[0.1, -0.1, 3.0], [-0.1, 0.1, 3.0]])
    >>> grid = tg.structure.Grid(np.ones((2, 3), dtype=bool), isotropic=False)
    >>> problem = tg.TVProblem(None, image, l1=0.0, l2=0.0, tv=0.4, structure=grid)
    >>> tg.solve(problem).coef.round(2)
    array([[0.2, 0.2, 2.6],
           [0.2, 0.2, 2.6]])
    """

    # For a grid that was pickled without them.
    isotropic = True
    spacing: Array | None = None

    def __init__(self, mask: Any, *, isotropic: bool = True, spacing: Any = None) -> None:
        self.isotropic = validate.flag("isotropic", isotropic)
        # A NIfTI image keeps its voxels in `dataobj`.
        mask = validate.numeric("mask", getattr(mask, "dataobj", mask))
        if not 1 <= mask.ndim <= 3:
            raise ValueError(f"mask must have 1, 2 or 3 dimensions, got shape {mask.shape}")
        self.mask = mask.astype(bool)
        if mask.dtype != bool and (mask != self.mask).any():
            raise ValueError("mask must be boolean, or hold only 0 and 1")
        if not self.mask.any():
            raise ValueError("mask is empty: it has no true cell")
        if spacing is not None:
            each = [spacing] * mask.ndim if np.ndim(spacing) == 0 else spacing
            self.spacing = validate.finite("spacing", each, (mask.ndim,))
            if not (self.spacing > 0).all():
                raise ValueError(f"spacing must be above zero, got {spacing!r}")

    def bind(self, p: int) -> Differences:
        if (count := int(self.mask.sum())) != p:
            raise ValueError(f"structure's mask has {count} cells, but X has {p} penalised columns")
        mask = np.atleast_1d(self.mask.squeeze())
        scales = np.ones(mask.ndim)
        if self.spacing is not None and self.mask.size > 1:
            scales = 1 / self.spacing[np.array(self.mask.shape) > 1]
        if mask.ndim == 1:
            return chains(p, np.diff(mask.nonzero()[0]) == 1, float(scales[0]))
        if not self.isotropic:
            return _along_axes(mask, scales)
        cells = np.arange(p, dtype=np.uint32)
        index = np.zeros(mask.shape, dtype=np.uint32)
        index[mask] = cells
        after, before = np.tile(cells, (mask.ndim, 1)), np.full((mask.ndim, p), p - 1, np.uint32)
        for axis in range(mask.ndim):
            inside, numbers = np.moveaxis(mask, axis, 0), np.moveaxis(index, axis, 0)
            both = inside[:-1] & inside[1:]
            lower, upper = numbers[:-1][both], numbers[1:][both]
            after[axis, lower], before[axis, upper] = upper, lower
        return Differences(Stencil(after, before, scales), p, float(4 * scales @ scales))


class Graph(Structure):
    """Total variation on a weighted graph, also known as the graph-guided fused Lasso.

    The penalty is Σ_k weights[k] |w_i - w_j|, where (i, j) is row k of `edges`.

    Parameters
    ----------
    edges : array-like of int, of shape (n_edges, 2)
        The two ends of each edge. Indices start at 0, and count only the penalised columns.
    weights : array-like of shape (n_edges,) or None, default=None
        A finite, non-negative factor on each edge. None means 1 for every edge.

    See Also
    --------
    Grid : Total variation on an image or a volume.

    Examples
    --------
    The edge fuses the first and last coefficients, and leaves the middle one alone.

    >>> import numpy as np
    >>> import tightgap as tg
    >>> graph = tg.structure.Graph([[0, 2]])
    >>> problem = tg.TVProblem(None, [1.0, 5.0, 2.0], l1=0.0, l2=0.0, tv=1.0, structure=graph)
    >>> tg.solve(problem).coef.round(2).tolist()
    [1.5, 5.0, 1.5]
    """

    weights: Array | None = None  # in one that was pickled without them

    def __init__(self, edges: Any, weights: Any = None) -> None:
        self.edges = validate.indices("edges", edges)
        if self.edges.size == 0:
            self.edges = self.edges.reshape(0, 2)
        if self.edges.ndim != 2 or self.edges.shape[1] != 2:
            raise ValueError(f"edges must have shape (m, 2), got {self.edges.shape}")
        if weights is not None:
            self.weights = validate.non_negative("weights", weights, len(self.edges))

    def bind(self, p: int) -> Differences:
        validate.require_below("structure (edges)", self.edges, p)
        if self.weights is None:
            return graph(self.edges, UNSCALED, p)
        return graph(self.edges[self.weights > 0], self.weights[self.weights > 0], p)


class Groups(Structure):
    """The overlapping group Lasso penalty, Σ_G ‖w_G‖.

    The penalty sets whole groups to zero, so a coefficient is zero if any of its groups is.

    Parameters
    ----------
    index_lists : iterable of array-like of int
        The distinct indices of each group's columns. Groups may overlap, but must not be empty.
        Indices start at 0, and count only the penalised columns. A column that is in no group
        is left out of this term of the penalty.

    See Also
    --------
    tightgap.atoms.Groups : The latent group norm, whose support is a union of groups.

    Examples
    --------
    The second group is set to zero, including the column that it shares with the first.

    >>> import numpy as np
    >>> import tightgap as tg
    >>> groups = tg.structure.Groups([[0, 1], [1, 2]])
    >>> problem = tg.TVProblem(None, [3.0, 0.4, 0.3], l1=0.0, l2=0.0, tv=1.0, structure=groups)
    >>> np.abs(tg.solve(problem).coef).round(2).tolist()
    [2.0, 0.0, 0.0]
    """

    def __init__(self, index_lists: Any) -> None:
        self.members, self.bounds = validate.index_lists(index_lists)

    def bind(self, p: int) -> Differences:
        validate.require_below("structure (index_lists)", self.members, p)
        op = as_rows(self.members, self.members, 0.0, self.bounds)
        return Differences(op, p, np.bincount(self.members).max())
