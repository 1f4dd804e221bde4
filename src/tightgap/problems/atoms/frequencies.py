"""Complex sinusoids of any frequency, sampled at arbitrary times."""

from fractions import Fraction
from typing import Any

import numpy as np

from tightgap import validate
from tightgap.kernels.jit import EPS, Array
from tightgap.kernels.products import inner
from tightgap.kernels.trigonometric import squared_modulus
from tightgap.limits import require_memory
from tightgap.problems.atoms.base import Atom, BuiltInSet, Decomposition

_BELOW_ONE = 1 - EPS / 2
_SPLIT = 8  # each round of the search cuts a cell into this many


def _angle_at(time: float, frequency: float) -> float:
    """Return 2π · frequency · time less whole turns, which for a Unix time hold most of its digits."""
    return 2 * np.pi * float(Fraction(time) * Fraction(frequency) % 1)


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
    """The atoms exp(iφ) exp(2πi f t) at the sample `times` t, for any phase and any f in [0, 1)."""

    is_complex = True

    def __init__(self, times: Any) -> None:
        self.times = validate.finite("times", times)
        if self.times.ndim != 1 or self.times.size == 0:
            raise ValueError(f"times must be a non-empty vector, got shape {self.times.shape}")
        self.span = float(np.ptp(self.times))
        require_memory(1000 * self.span, "the frequency grid for times that span so much")
        # Shifting time only changes phases. About the middle, derivatives in f are smallest.
        self.rates = 2 * np.pi * (self.times - self.times.min() - self.span / 2)
        self.periodic = not ((self.times - self.times[0]) % 1).any()

    def check_size(self, p: int) -> None:
        if self.times.size != p:
            raise ValueError(f"atoms has {self.times.size} times, but w has {p} entries")

    def waves(self, frequencies: Array) -> Array:
        """Return one sinusoid per row, with zero phase at the middle time."""
        return np.exp(1j * np.outer(frequencies, self.rates))

    def confine(self, frequencies: Array) -> Array:
        """Bring frequencies into [0, 1): around the circle if times are whole steps apart."""
        return np.clip(frequencies % 1 if self.periodic else frequencies, 0.0, _BELOW_ONE)

    def from_amplitudes(self, frequencies: Array, amplitudes: Array) -> Decomposition:
        """Return the atoms of amplitudes · waves(frequencies)."""
        pairs = zip(frequencies.tolist(), amplitudes, strict=True)
        return Decomposition(np.abs(amplitudes), [self._atom(*pair) for pair in pairs])

    def _atom(self, frequency: float, amplitude: complex) -> Atom:
        """Return the atom whose phase at the middle time is that of `amplitude`."""
        turn = np.pi * frequency * self.span + _angle_at(float(self.times.min()), frequency)
        return FrequencyAtom(self.times, frequency, np.angle(amplitude * np.exp(-1j * turn)))

    def best_among(self, direction: Array, frequencies: Array) -> Atom:
        """Return the best atom with one of the given frequencies."""
        heights = squared_modulus(self.rates, direction, frequencies, 0.0, 1)[0]
        return self._aligned(direction, frequencies[heights.argmax()])

    def _aligned(self, direction: Array, frequency: float) -> Atom:
        return self._atom(
            float(frequency), complex(np.vdot(self.waves(np.array([frequency])), direction))
        )

    def search(self, direction: Array) -> tuple[float, float]:
        """Return the best frequency, and a proved bound on the correlation over all of [0, 1].

        Branch and bound on g = |correlation|²: within a cell, g is at most the maximum of its
        quadratic Taylor polynomial plus a bound on the cubic remainder.
        """
        size = float(np.abs(direction).sum())
        if size == 0:
            return 0.0, 0.0
        c = direction / size
        m1, m2, m3 = (float(np.abs(c) @ np.abs(self.rates) ** k) for k in (1, 2, 3))
        third = 2 * (m3 + 3 * m2 * m1)  # at least |g'''|
        count = 32
        n_runs = 1 + int(6 * self.span / count)
        edges, width = np.arange(n_runs) / n_runs, 1 / (n_runs * count)
        best, frequency, settled = -1.0, 0.0, 0.0
        while True:
            g, slope, curve = squared_modulus(self.rates, c, edges + width / 2, width, count)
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
            open_ = upper > best * (1 + 4 * EPS)
            settled = max(settled, float(upper[~open_].max(initial=0.0)))
            if remainder <= EPS * best or not 0 < open_.sum() <= 20_000 + 64 * n_runs:
                bound = max(settled, float(upper.max())) ** 0.5 * (1 + 4 * EPS)
                return float(np.clip(frequency, 0.0, _BELOW_ONE)), size * bound
            edges, width, count = edges[open_], width / _SPLIT, _SPLIT

    def oracle(self, direction: Array) -> Atom:
        return self._aligned(direction, self.search(direction.astype(np.complex128))[0])

    def support(self, direction: Array) -> float:
        return self.search(direction)[1]

    def genuine(self, atom: Atom) -> Atom | None:
        if not isinstance(atom, FrequencyAtom) or not 0 <= atom.frequency < 1:
            return None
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
            found = np.linalg.lstsq(waves.T, w, rcond=1e-10)[0]
            return waves, found, w - found @ waves

        for _ in range(min(w.size // 2 + 1, 100)):
            frequencies = np.append(frequencies, self.search(residual)[0])
            waves, amplitudes, residual = fit(frequencies)
            for _ in range(10):
                slopes = 1j * amplitudes[:, None] * waves * self.rates
                jacobian = np.vstack([slopes, waves, 1j * waves]).view(np.float64).T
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
        """Approach the least ℓ1 norm over fixed frequencies by reweighted least squares."""
        waves, shares = self.waves(frequencies), np.ones(frequencies.size)
        for _ in range(int(np.clip(2e9 / (waves.size * w.size), 1, 100))):
            kernel = (waves.T * shares) @ waves.conj()
            kernel.flat[:: w.size + 1] *= 1 + 1e-13
            amplitudes = shares * (waves.conj() @ np.linalg.solve(kernel, w))
            shares = np.abs(amplitudes) + 1e-9 * np.abs(amplitudes).max()
        return frequencies, amplitudes
