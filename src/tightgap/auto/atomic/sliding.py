"""Frequencies by adaptive refinement: add the best atom, then let all atoms slide.

After each exact correction of the weights, damped Newton steps move the frequencies, phases and
weights together, and atoms that meet are merged. So a true frequency ends up with one atom rather
than a cluster. This is the sliding Frank-Wolfe method of Denoyelle, Duval, Peyré and Soubies (2019).
Where the atoms have no phase, the same steps hold every phase at zero.
"""

from typing import NamedTuple

import numpy as np

from tightgap.kernels.jit import Array
from tightgap.kernels.products import inner
from tightgap.kernels.programs import cholesky_solve, minimise_quadratic
from tightgap.methods.options import Iterates
from tightgap.penalties.atoms.frequencies import Frequencies
from tightgap.points import Point
from tightgap.problems.atomic import AtomicProblem


class _Mixture(NamedTuple):
    frequencies: Array
    phases: Array  # at the middle time
    weights: Array
    atoms: Array
    images: Array
    residual: Array
    loss: float


class _Slider:
    def __init__(self, problem: AtomicProblem, atoms: Frequencies) -> None:
        self.design, self.tau, self.atoms = problem.design, problem.tau, atoms

    def images(self, rows: Array) -> Array:
        return np.ascontiguousarray(self.design.matvec(rows.T).T)

    def fit(self, frequencies: Array, phases: Array, weights: Array) -> _Mixture:
        """Return the mixture with the best weights, less the atoms that it does not use."""
        confined = self.atoms.confine(frequencies)
        if self.atoms.periodic and self.atoms.phase:
            # Whole turns change the sign if the middle time is a half step.
            phases = phases + np.round(frequencies - confined) * self.atoms.rates[0]
        atoms = np.exp(1j * phases)[:, None] * self.atoms.waves(confined)
        images, weights = self.images(atoms), weights.copy()
        real = images.view(np.float64)
        linear = real @ self.design.y.view(np.float64)
        minimise_quadratic(real @ real.T, linear, weights, positive=True, radius=self.tau)
        used, residual = weights > 0, self.design.y - weights @ images
        parts = (part[used] for part in (confined, phases, weights, atoms, images))
        return _Mixture(*parts, residual, 0.5 * inner(residual, residual))  # type: ignore[call-arg, arg-type]

    def _model(self, m: _Mixture) -> tuple[Array, Array, Array]:
        """Return the negative gradient, Hessian and its Gauss-Newton diagonal in (f, φ, c)."""
        k, rates, c = m.weights.size, self.atoms.rates, m.weights
        sloped = 1j * self.images(m.atoms * rates)
        rows = np.vstack([c[:, None] * sloped, 1j * c[:, None] * m.images, m.images])
        real = rows.view(np.float64)
        hessian = real @ real.T
        diagonal = hessian.diagonal().copy()
        weighted = m.atoms * self.design.rmatvec(m.residual).conj()
        q0, q1, q2 = weighted.sum(axis=1), weighted @ rates, weighted @ rates**2
        f, phi, weight = np.arange(3 * k).reshape(3, k)
        hessian[f, f] += c * q2.real
        hessian[phi, phi] += c * q0.real
        for a, b, term in ((f, phi, c * q1.real), (f, weight, q1.imag), (phi, weight, q0.imag)):
            hessian[a, b] += term
            hessian[b, a] += term
        descent = real @ m.residual.view(np.float64)
        held = phi[:0] if self.atoms.phase else phi
        if not self.atoms.periodic:  # hold a frequency that presses against an end of [0, 1)
            low, high = m.frequencies <= 0, m.frequencies >= 1 - 1e-15
            held = np.append(held, f[(low & (descent[f] < 0)) | (high & (descent[f] > 0))])
        hessian[held], hessian[:, held], descent[held] = 0.0, 0.0, 0.0
        hessian[held, held] = diagonal[held]
        return descent, hessian, np.where(diagonal > 0, diagonal, 1.0)

    def _step(self, m: _Mixture, descent: Array, hessian: Array) -> _Mixture | None:
        """Take the Newton step, with the weights kept feasible. None if the model is not convex."""
        k = m.weights.size
        try:
            factor = np.linalg.cholesky(hessian).T
        except np.linalg.LinAlgError:
            return None
        free, weights = np.ascontiguousarray(factor[: 2 * k, : 2 * k]), m.weights.copy()
        coupling, tail = hessian[: 2 * k, 2 * k :], factor[2 * k :, 2 * k :]
        alone, reduced = cholesky_solve(free, descent[: 2 * k]), tail.T @ tail
        linear = descent[2 * k :] - alone @ coupling + reduced @ weights
        minimise_quadratic(reduced, linear, weights, positive=True, radius=self.tau)
        move = alone - cholesky_solve(free, coupling @ (weights - m.weights))
        return self.fit(m.frequencies + move[:k], m.phases + move[k:], weights)

    def slide(self, m: _Mixture, n_steps: int) -> _Mixture:
        """Run damped Newton steps until they no longer help."""
        damping, noise = 1e-6, 1e-15 * (2 * m.loss * self.design.y_squared) ** 0.5
        for _ in range(n_steps):
            if m.weights.size == 0:
                break
            descent, hessian, diagonal = self._model(m)
            while damping < 1e6:
                new = self._step(m, descent, hessian + np.diag(damping * diagonal))
                if new is not None and new.loss <= m.loss + noise:
                    break
                damping *= 8
            else:
                break
            gain, m, damping = m.loss - new.loss, new, max(damping / 8, 1e-14)
            if gain <= noise:
                break
        return m

    def merged(self, m: _Mixture) -> _Mixture:
        """Merge the closest atoms, or drop the lightest, for as long as that costs nothing."""
        while m.weights.size > 1:
            products = m.atoms @ m.atoms.conj().T
            overlap = (np.abs(products) if self.atoms.phase else products.real) / m.atoms.shape[1]
            np.fill_diagonal(overlap, 0.0)
            light = int(m.weights.argmin())
            if overlap.max() > 0.9:
                pair = np.unravel_index(overlap.argmax(), overlap.shape)
                light, heavy = sorted(map(int, pair), key=m.weights.__getitem__)
            elif m.weights[light] < 1e-7 * m.weights.max():
                heavy = int(m.weights.argmax())
            else:
                break
            weights = m.weights.copy()
            weights[heavy] += weights[light]
            parts = (np.delete(part, light) for part in (m.frequencies, m.phases, weights))
            new = self.slide(self.fit(*parts), 30)
            if new.loss > m.loss + 0.01 * self.design.resolution:
                break
            m = new
        return m


def sliding(problem: AtomicProblem, atoms: Frequencies, point: Point) -> Iterates:
    """An iteration adds one atom and refines all."""
    slider, (weights, known) = _Slider(problem, atoms), problem.decomposition(point)
    frequencies = np.array([getattr(atom, "frequency") for atom in known])  # noqa: B009
    vectors = np.array([atom.vector for atom in known]).reshape(-1, problem.design.p)
    phases = atoms.best_phases((vectors * atoms.waves(frequencies).conj()).sum(axis=1))
    while True:
        correlation = point.residual.correlation
        best = np.array([atoms.search(correlation)[0]])
        phase = atoms.best_phases(atoms.waves(best).conj() @ correlation)
        m = slider.fit(
            np.append(frequencies, best), np.append(phases, phase), np.append(weights, 0)
        )
        # While atoms are clearly missing, a rough refinement is enough.
        fresh = m.weights.size > weights.size and m.weights[-1] > 0.02 * m.weights.max()
        m = slider.merged(slider.slide(m, 4 if fresh else 50))
        frequencies, phases, weights = m[:3]
        amplitudes = weights * np.exp(1j * phases)
        point = problem.combination(*atoms.from_amplitudes(frequencies, amplitudes))
        yield point
