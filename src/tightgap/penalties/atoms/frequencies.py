"""Complex sinusoids of any frequency, sampled at arbitrary times."""

from fractions import Fraction
from typing import Any

import numpy as np

from tightgap import validate
from tightgap.kernels.jit import EPS, Array
from tightgap.kernels.products import inner
from tightgap.kernels.trigonometric import heights
from tightgap.limits import require_memory
from tightgap.linear import rounding
from tightgap.penalties.atoms.base import Atom, BuiltInSet, Decomposition

_BELOW_ONE = 1 - EPS / 2
_RUN = 32  # cells of the search's first round that are reached from one by rotation
_SPLIT = 8  # each later round cuts a cell into this many
_THRIFT = 1e-5  # the price of total weight in a non-negative fit, whose misfit is about its square


def _angle_at(time: float, frequency: float) -> float:
    """Return 2π · frequency · time less whole turns, which for a Unix time hold most of its digits."""
    return 2 * np.pi * float(Fraction(time) * Fraction(frequency) % 1)


def _free_fit(waves: Array, w: Array) -> Array:
    """Minimise ‖c · waves - w‖ over complex c."""
    return np.linalg.lstsq(waves.T, w, rcond=1e-10)[0]


def _non_negative_fit(waves: Array, w: Array, thrift: float = 0.0) -> Array:
    """Minimise ‖c · waves - w‖² + (thrift · Σ c)² over c ≥ 0."""
    from scipy.optimize import nnls

    matrix = np.vstack([waves.view(np.float64).T, np.full(len(waves), thrift)])
    return nnls(matrix, np.append(w.view(np.float64), 0.0), maxiter=100 * max(matrix.shape))[0]


class FrequencyAtom(Atom):
    """exp(i · phase) · exp(2πi · frequency · times)."""

    __slots__ = ("frequency", "phase")

    def __init__(self, times: Array, frequency: float, phase: float) -> None:
        self.frequency, self.phase, first = float(frequency), float(phase), float(times.min())
        at_first = self.phase + _angle_at(first, self.frequency)
        super().__init__(np.exp(1j * (at_first + 2 * np.pi * frequency * (times - first))))

    def __repr__(self) -> str:
        return f"FrequencyAtom(frequency={self.frequency!r}, phase={self.phase!r})"


class Frequencies(BuiltInSet):
    """The complex sinusoids exp(iφ) exp(2πi f t), for any frequency f in [0, 1).

    The frequencies are not restricted to a grid. The coefficients are the complex signal at the
    sample times t. Each atom of a result has a `frequency` f in cycles per unit of time, a
    `phase` φ in radians, and its samples as `vector`.

    Parameters
    ----------
    times : array-like of shape (n_features,)
        The sample times, one for each coefficient. They need not be sorted or evenly spaced.
        The cost of the search for a frequency grows with the span of the times.
    phase : bool, default=True
        Whether the phase φ is free. If False, φ is zero, so the amplitudes are real and
        non-negative. The set then depends on where time starts, and the cost grows with the
        largest absolute time.

    Examples
    --------
    Recover the frequency of a sinusoid from 16 samples.

    >>> import numpy as np
    >>> import tightgap as tg
    >>> times = np.arange(16)
    >>> y = 2 * np.exp(2j * np.pi * 0.123 * times)
    >>> result = tg.solve(tg.AtomicProblem(None, y, tau=1.5, atoms=tg.atoms.Frequencies(times)))
    >>> round(result.atoms[result.weights.argmax()].frequency, 3)
    0.123
    """

    is_complex = True
    phase = True  # for a set that was pickled without one

    def __init__(self, times: Any, *, phase: bool = True) -> None:
        self.phase = validate.flag("phase", phase)
        self.times = validate.finite("times", times)
        if self.times.ndim != 1 or self.times.size == 0:
            raise ValueError(f"times must be a non-empty vector, got shape {self.times.shape}")
        # The times lie in a window of width `span`, and `waves` have zero phase at its middle.
        if self.phase:
            # Shifting time only changes phases. About the middle, derivatives in f are smallest.
            self.span, fault = float(np.ptp(self.times)), "span so much"
            centred = self.times - self.times.min() - self.span / 2
            steps = self.times - self.times[0]
        else:
            self.span = 2 * float(np.abs(self.times).max())
            fault = "are so far from 0, at phase=False,"
            centred = steps = self.times
        require_memory(1000 * self.span, f"the frequency grid for times that {fault}")
        self.rates, self.periodic = 2 * np.pi * centred, not (steps % 1).any()

    def check_size(self, p: int) -> None:
        if self.times.size != p:
            raise ValueError(f"atoms has {self.times.size} times, but w has {p} entries")

    def waves(self, frequencies: Array) -> Array:
        """Return one sinusoid per row, with zero phase at the window's middle."""
        return np.exp(1j * np.outer(frequencies, self.rates))

    def best_phases(self, correlations: Array) -> Array:
        """Return the phases, of those allowed, that make the most of correlations with `waves`."""
        return np.angle(correlations) if self.phase else np.zeros(correlations.shape)

    def confine(self, frequencies: Array) -> Array:
        """Bring frequencies into [0, 1): around the circle if f and f + 1 give the same atoms."""
        return np.clip(frequencies % 1 if self.periodic else frequencies, 0.0, _BELOW_ONE)

    def from_amplitudes(self, frequencies: Array, amplitudes: Array) -> Decomposition:
        """Return the atoms of amplitudes · waves(frequencies)."""
        pairs = zip(frequencies.tolist(), amplitudes, strict=True)
        return Decomposition(np.abs(amplitudes), [self._atom(*pair) for pair in pairs])

    def _atom(self, frequency: float, amplitude: complex) -> Atom:
        """Return the atom whose phase at the middle time is that of `amplitude`, if it is free."""
        if not self.phase:
            return FrequencyAtom(self.times, frequency, 0.0)
        turn = np.pi * frequency * self.span + _angle_at(float(self.times.min()), frequency)
        return FrequencyAtom(self.times, frequency, np.angle(amplitude * np.exp(-1j * turn)))

    def best_among(self, direction: Array, frequencies: Array) -> Atom:
        """Return the best atom with one of the given frequencies."""
        g = heights(self.rates, direction, frequencies, 0.0, 1, self.phase)[0]
        return self._aligned(direction, frequencies[g.argmax()])

    def _aligned(self, direction: Array, frequency: float) -> Atom:
        return self._atom(
            float(frequency), complex(np.vdot(self.waves(np.array([frequency])), direction))
        )

    def _third_derivative(self, c: Array) -> float:
        """Bound |g'''| for the g of `search`, where Σ |c| = 1."""
        if self.phase:
            m1, m2, m3 = (float(np.abs(c) @ np.abs(self.rates) ** k) for k in (1, 2, 3))
            return 2 * (m3 + 3 * m2 * m1)
        # At a minimum inside the ball, the terms of a repeated time cancel, and g is flat.
        rates, place = np.unique(self.rates, return_inverse=True)
        sums = np.hypot(np.bincount(place, c.real), np.bincount(place, c.imag))
        return float(sums @ np.abs(rates) ** 3)

    def search(self, direction: Array) -> tuple[float, float]:
        """Return the best frequency, and a proved bound on the correlation over all of [0, 1].

        Branch and bound on g = |correlation|², or without a phase on its real part: within a cell,
        g is at most the maximum of its quadratic Taylor polynomial plus a bound on the cubic
        remainder. The bound is never negative, since the ball holds the origin.
        """
        size = float(np.abs(direction).sum())
        if size == 0:
            return 0.0, 0.0
        c = direction / size
        third = self._third_derivative(c)
        count = _RUN
        n_runs = 1 + int(6 * self.span / count)
        edges, width = np.arange(n_runs) / n_runs, 1 / (n_runs * count)
        best, frequency, settled = -np.inf, 0.0, 0.0
        while True:
            g, slope, curve = heights(self.rates, c, edges + width / 2, width, count, self.phase)
            edges = (edges[:, None] + width * np.arange(count)).ravel()
            half = width / 2
            interior = np.abs(slope) < -curve * half
            shift = np.where(
                interior, -slope / np.where(interior, curve, 1), np.copysign(half, slope)
            )
            model = g + shift * (slope + 0.5 * curve * shift)
            remainder = third * half**3 / 6
            top = int(model.argmax())
            if model[top] - remainder > best:
                best, frequency = model[top] - remainder, edges[top] + half + shift[top]
            upper = np.minimum(model + remainder, 1.0)
            resolution = EPS * best if self.phase else EPS  # a real part may peak at or below zero
            open_ = upper > best + 4 * resolution
            settled = max(settled, float(upper[~open_].max(initial=0.0)))
            if remainder <= resolution or not 0 < open_.sum() <= 20_000 + 64 * n_runs:
                peak = max(settled, float(upper.max()))
                error = rounding.of_waves(c.size, _RUN, float(np.abs(c) @ np.abs(self.rates)))
                bound = (peak**0.5 if self.phase else peak) + error
                return float(np.clip(frequency, 0.0, _BELOW_ONE)), size * bound
            edges, width, count = edges[open_], width / _SPLIT, _SPLIT

    def oracle(self, direction: Array) -> Atom:
        return self._aligned(direction, self.search(direction.astype(np.complex128))[0])

    def support(self, direction: Array) -> float:
        return self.search(direction)[1]

    def genuine(self, atom: Atom) -> Atom | None:
        if not isinstance(atom, FrequencyAtom) or not 0 <= atom.frequency < 1:
            return None
        if atom.phase and not self.phase:
            raise ValueError(
                f"decomposition holds an atom with a phase, which phase=False rules out: {atom!r}"
            )
        return FrequencyAtom(self.times, atom.frequency, atom.phase)

    def decompose(self, w: Array, hint: Array) -> tuple[Decomposition, float]:
        """Take the lighter of two decompositions: into few sinusoids, and over a fine grid."""
        size = float(np.linalg.norm(w))
        frequencies, amplitudes = self._fit_few(w / size)
        grid = self.confine(np.linspace(0, 1, min(int(16 * self.span) + 16, 20_000)))
        options = [(frequencies, amplitudes), self._spread(w / size, np.append(frequencies, grid))]

        def cost(option: tuple[Array, Array]) -> float:
            missed = np.linalg.norm(option[1] @ self.waves(option[0]) - w / size)
            return float(np.abs(option[1]).sum() + 1e3 * missed)

        frequencies, amplitudes = min(options, key=cost)
        lower = max(inner(u, w) / self.support(u) for u in (w, hint) if u.any())
        return self.from_amplitudes(frequencies, size * amplitudes), lower

    def _fit_few(self, w: Array) -> tuple[Array, Array]:
        """Add the best sinusoid and refit all by Gauss-Newton, until they explain w."""
        frequencies, residual = np.empty(0), w

        def fit(trial: Array) -> tuple[Array, Array, Array]:
            waves = self.waves(trial)
            found = (_free_fit if self.phase else _non_negative_fit)(waves, w)
            return waves, found, w - found @ waves

        n_identifiable = w.size // 2 if self.phase else w.size
        for _ in range(min(n_identifiable + 1, 100)):
            frequencies = np.append(frequencies, self.search(residual)[0])
            waves, amplitudes, residual = fit(frequencies)
            for _ in range(10):
                slopes = 1j * amplitudes[:, None] * waves * self.rates
                moves = (
                    [slopes, waves, 1j * waves] if self.phase else [slopes, waves[amplitudes > 0]]
                )
                jacobian = np.vstack(moves).view(np.float64).T
                step = np.linalg.lstsq(jacobian, residual.view(np.float64))[0][: frequencies.size]
                trial = self.confine(frequencies + step)
                better = fit(trial)
                if np.linalg.norm(better[2]) > 0.999 * np.linalg.norm(residual):
                    break
                frequencies, (waves, amplitudes, residual) = trial, better
            if np.linalg.norm(residual) < 1e-12:
                break
        return frequencies, amplitudes

    def _spread(self, w: Array, frequencies: Array) -> tuple[Array, Array]:
        """Approach the least ℓ1 norm over fixed frequencies by reweighted least squares.

        Without a phase that norm is the plain sum, and one non-negative fit does.
        """
        waves, shares = self.waves(frequencies), np.ones(frequencies.size)
        if not self.phase:
            amplitudes = _non_negative_fit(waves, w, _THRIFT)
            return frequencies[amplitudes > 0], amplitudes[amplitudes > 0]
        for _ in range(int(np.clip(2e9 / (waves.size * w.size), 1, 100))):
            kernel = (waves.T * shares) @ waves.conj()
            kernel.flat[:: w.size + 1] *= 1 + 1e-13
            amplitudes = shares * (waves.conj() @ np.linalg.solve(kernel, w))
            shares = np.abs(amplitudes) + 1e-9 * np.abs(amplitudes).max()
        return frequencies, amplitudes
