"""The structures whose rows may combine any number of columns."""

from typing import Any

import numpy as np
import scipy.sparse

from tightgap import validate
from tightgap.kernels.jit import Array
from tightgap.linear.checked import CheckedOperator, declares_complex, is_operator
from tightgap.linear.spectrum import largest_eigenvalue
from tightgap.structures.base import NO_BOUNDS, StructureOperator, group_bounds
from tightgap.structures.definitions import Structure, chains, no_edges
from tightgap.structures.differences import UNSCALED, graph
from tightgap.structures.general import ImplicitOperator, SparseOperator

_HIGHEST_ORDER = 20


def _require_columns(what: str, count: int, p: int) -> None:
    if count != p:
        raise ValueError(f"structure has {count} {what}, but X has {p} penalised columns")


def _from_matrix(
    matrix: scipy.sparse.csr_array, bounds: Array, null_basis: scipy.sparse.csc_array | None = None
) -> StructureOperator:
    """Return the operator of a matrix, with a measured norm. A matrix of differences becomes a graph."""
    p = matrix.shape[1]
    if (np.diff(matrix.indptr) == 2).all() and (matrix.data[::2] == -matrix.data[1::2]).all():
        scales, edges = np.abs(matrix.data[::2]), matrix.indices.reshape(-1, 2)
        edges = np.where(matrix.data[::2, None] > 0, edges, edges[:, ::-1])
        return graph(edges, scales if (scales != 1).any() else UNSCALED, p, bounds)
    A = SparseOperator(matrix, bounds, null_basis)
    measured = 1.02 * largest_eigenvalue(lambda w: A.adjoint(A.apply(w)), p)
    A.norm_squared = min(A.norm_squared, measured or 1.0)
    return A


class Linear(Structure):
    """The penalty Σ_G ‖(Aw)_G‖, for any real matrix or operator A.

    Parameters
    ----------
    A : sparse matrix, array or operator, of shape (m, p)
        The analysis operator, over the p penalised columns. A matrix is copied. An operator needs
        `shape`, `matvec` and `rmatvec`, and is never formed unless it is small.
    groups : array-like of shape (m,), default=None
        A label for each row. Rows with the same label form a group. None makes each row a group,
        so that the penalty is ‖Aw‖₁: the generalised Lasso.

    See Also
    --------
    Trend : Differences of any order.
    Graph : Total variation on any weighted graph.

    Examples
    --------
    The penalty asks the middle coefficient to be the mean of the other two.

    >>> import tightgap as tg
    >>> structure = tg.structure.Linear([[1.0, -2.0, 1.0]])
    >>> problem = tg.TVProblem(None, [0.0, 4.0, 2.0], l1=0.0, l2=0.0, tv=5.0, structure=structure)
    >>> tg.solve(problem).coef.round(2).tolist()
    [1.0, 2.0, 3.0]
    """

    def __init__(self, A: Any, groups: Any = None) -> None:
        if is_operator(A):
            if declares_complex(A, "A"):
                raise ValueError("A must be real. It acts on each part of complex coefficients")
            self.A, self._checked = A, CheckedOperator(A, np.float64, "A")
        else:
            A = A if scipy.sparse.issparse(A) else scipy.sparse.coo_array(_matrix("A", A))
            self.A = validate.sparse_matrix(A, allow_complex=False, name="A").tocsr(copy=True)
            self.A.eliminate_zeros()
        self.groups = _labels(groups, self.A.shape[0])

    def bind(self, p: int) -> StructureOperator:
        _require_columns("columns in A", self.A.shape[1], p)
        if is_operator(self.A):
            checked = self._checked
            return ImplicitOperator(checked, self.groups, checked.error * checked.size)
        rows = np.argsort(self.groups, kind="stable")
        rows = rows[np.diff(self.A.indptr)[rows] > 0]
        return _from_matrix(self.A[rows], group_bounds(self.groups[rows]))


def _matrix(name: str, value: Any) -> Array:
    if (matrix := validate.finite(name, value)).ndim != 2:
        raise ValueError(f"{name} must have two dimensions, got shape {matrix.shape}")
    return matrix


def _labels(groups: Any, count: int) -> Array:
    """Number the groups of `count` rows."""
    if groups is None:
        return np.arange(count)
    if (groups := np.asarray(groups)).shape != (count,):
        raise ValueError(
            f"groups must have a label for each of A's {count} rows, got {groups.shape}"
        )
    if groups.dtype.kind == "f":
        validate.require_finite("groups", groups)
    try:
        return np.unique(groups, return_inverse=True)[1]
    except TypeError:
        raise ValueError("groups must hold labels of one type, none of them missing") from None


class Trend(Structure):
    """Trend filtering: the sum of the absolute differences of some order.

    The answer is piecewise polynomial, of degree `order` - 1.

    Parameters
    ----------
    order : int
        The order of the differences, from 1 to 20. Order 1 is the chain, 2 gives a piecewise
        linear answer, and 3 a piecewise quadratic one.
    positions : array-like of shape (p,), default=None
        The strictly increasing position of each penalised column. None means 0, 1, 2 and so on.

    Notes
    -----
    With positions x, the differences of order k + 1 are the first differences of
    k (D_k w)_i / (x_{i+k} - x_i), where D_k takes those of order k (Tibshirani, 2014). For order 2,
    the penalty is thus the sum of the changes in slope.

    Examples
    --------
    A strong penalty of order 2 leaves the least-squares line.

    >>> import tightgap as tg
    >>> trend = tg.structure.Trend(2)
    >>> problem = tg.TVProblem(None, [1.0, 3.0, 2.0, 4.0], l1=0.0, l2=0.0, tv=5.0, structure=trend)
    >>> tg.solve(problem).coef.round(2).tolist()
    [1.3, 2.1, 2.9, 3.7]
    """

    def __init__(self, order: int, positions: Any = None) -> None:
        self.order = validate.integer("order", order, 1)
        if self.order > _HIGHEST_ORDER:
            raise ValueError(f"order must be at most {_HIGHEST_ORDER}, got {order}")
        self.positions = None if positions is None else validate.finite("positions", positions)
        if self.positions is not None:
            if self.positions.ndim != 1:
                raise ValueError(f"positions must have one dimension, got {self.positions.shape}")
            if (is_out_of_order := np.diff(self.positions) <= 0).any():
                raise ValueError(
                    f"positions must be strictly increasing, but entry {is_out_of_order.argmax() + 1} "
                    "is not. Sort the samples, and merge any that share a position"
                )

    def bind(self, p: int) -> StructureOperator:
        x = np.arange(float(p)) if self.positions is None else self.positions
        _require_columns("positions", x.size, p)
        if p <= self.order:
            return no_edges(p)
        if self.order == 1:
            return chains(p)
        band = np.tile([-1.0, 1.0], (p - 1, 1))  # row i begins at column i
        for k in range(1, self.order):
            band *= (k / (x[k:] - x[:-k]))[:, None]
            band = np.pad(band[1:], [(0, 0), (1, 0)]) - np.pad(band[:-1], [(0, 0), (0, 1)])
        validate.require_finite("The differences at these positions", band)
        m, width = band.shape
        columns = np.arange(m)[:, None] + np.arange(width)
        parts = band.ravel(), columns.ravel(), width * np.arange(m + 1)
        powers = np.polynomial.legendre.legvander(np.interp(x, x[[0, -1]], [-1, 1]), self.order - 1)
        polynomials = scipy.sparse.csc_array(np.linalg.qr(powers)[0])
        return SparseOperator(scipy.sparse.csr_array(parts, (m, p)), NO_BOUNDS, polynomials)


class Mesh(Structure):
    """Total variation on a triangulated surface, such as the cortex.

    Each vertex has a coefficient, and w is linear on each triangle. The penalty is the integral of
    the gradient's norm over the surface: the sum of each triangle's area times that norm.

    Parameters
    ----------
    vertices : array-like of shape (p, 3) or (p, 2)
        The coordinates of each vertex, in the order of the penalised columns.
    faces : array-like of int, of shape (n_faces, 3)
        The three vertices of each triangle. Indices start at 0.

    See Also
    --------
    Graph : Total variation along a mesh's edges, which depends on their directions.

    Examples
    --------
    A unit square of two triangles. The step between its sides shrinks.

    >>> import tightgap as tg
    >>> square = tg.structure.Mesh([[0, 0], [0, 1], [1, 0], [1, 1]], [[0, 1, 2], [1, 2, 3]])
    >>> problem = tg.TVProblem(None, [0.0, 0.0, 3.0, 3.0], l1=0.0, l2=0.0, tv=1.0, structure=square)
    >>> tg.solve(problem).coef.round(2).tolist()
    [0.5, 0.5, 2.5, 2.5]
    """

    def __init__(self, vertices: Any, faces: Any) -> None:
        self.vertices = _matrix("vertices", vertices)
        if self.vertices.shape[1] not in (2, 3):
            raise ValueError(
                f"vertices must have shape (p, 3) or (p, 2), got {self.vertices.shape}"
            )
        self.faces = validate.indices("faces", faces)
        if self.faces.ndim != 2 or self.faces.shape[1] != 3:
            raise ValueError(f"faces must have shape (n_faces, 3), got {self.faces.shape}")
        if self.faces.size and (last := self.faces.max()) >= len(self.vertices):
            raise ValueError(
                f"faces holds index {last}, out of range for {len(self.vertices)} vertices"
            )

    def bind(self, p: int) -> StructureOperator:
        """The gradient times the area is half of Σ w_i · (the edge opposite vertex i), turned by 90°.

        The two rows of a triangle are that sum's coordinates in the triangle's plane.
        """
        _require_columns("vertices", len(self.vertices), p)
        first, second, third = self.vertices[self.faces.T]
        # Vertex 0 is opposite minus the sum of these two edges.
        plane = np.asarray(np.linalg.qr(np.stack([first - third, second - first], axis=2), "r")) / 2
        entries = np.concatenate([-plane.sum(axis=2, keepdims=True), plane], axis=2)
        m = 2 * len(self.faces)
        places = np.arange(m).repeat(3), self.faces.repeat(2, axis=0).ravel()
        matrix = scipy.sparse.csr_array((entries.ravel(), places), (m, p))
        matrix.eliminate_zeros()
        edges = np.vstack([self.faces[:, :2], self.faces[:, 1:]])
        pieces = graph(edges, UNSCALED, p).null_space.basis
        # A triangle of no area may leave a vertex free, and then the null space is searched for.
        is_regular = np.abs(plane[:, 1, 1] * plane[:, 0, 0]) > 1e-12 * (plane**2).sum(axis=(1, 2))
        return _from_matrix(matrix, np.arange(0, m + 1, 2), pieces if is_regular.all() else None)
