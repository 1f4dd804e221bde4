"""The forward-backward paper's experiments beyond the ℓ1 ball, and matrix completion."""

import numpy as np
import scipy.sparse

from tightgap import validate
from tightgap.atoms import Frequencies, Groups, RankOne
from tightgap.simulate.instance import Instance

SIGNALS = ("Piece-Polynomial", "Blocks", "HeaviSine", "Piece-Regular")


def sinusoids(
    n: int,
    k: int,
    horizon: float,
    noise: float = 0.0,
    radius: float = 1.0,
    seed: int = 0,
    *,
    phase: bool = True,
) -> Instance:
    """Section 5.2: n samples of k equally spaced frequencies. tau is `radius` times Σ |amplitudes|.

    The paper gives no times or amplitudes. Times are uniform on [0, horizon), not whole numbers;
    amplitudes have a modulus of U(1, 2) and a uniform phase; frequencies are (j + ½) / k. With
    `phase=False` the atoms are the paper's, and the amplitudes are the same draw's moduli.
    """
    rng = np.random.default_rng(seed)
    times, frequencies = np.sort(rng.uniform(0, horizon, n)), (np.arange(k) + 0.5) / k
    atoms, moduli, turns = Frequencies(times, phase=phase), rng.uniform(1, 2, k), rng.random(k)
    amplitudes = moduli * np.exp(2j * np.pi * turns) if phase else moduli
    truth = np.exp(2j * np.pi * np.outer(times, frequencies)) @ amplitudes
    y = truth + noise * rng.standard_normal(2 * n).view(np.complex128) / np.sqrt(2)
    options = {"tau": radius * float(np.abs(amplitudes).sum()), "atoms": atoms}
    return Instance(
        "atomic", None, y, options, truth, frequencies=(frequencies, np.abs(amplitudes))
    )


def wavelet_signal(
    signal: str, n: int, p: int, noise: float = 0.01, radius: float = 1.1, seed: int = 0
) -> Instance:
    """Section 5.3: n Gaussian measurements of a test signal, with parent-child Haar groups.

    The signal is scaled into [-1, 1], and X's entries are N(0, 1/n). Coefficient j has the parent
    j // 2; the scaling coefficient is a group alone. As in the paper, tau is `radius` times the sum
    of the truth's norms over all groups, which is well above its latent norm.
    """
    import pywt

    if p < 4 or p & (p - 1):
        raise ValueError(f"p must be a power of two, got {p}")
    validate.one_of("signal", signal, SIGNALS)
    rng = np.random.default_rng(seed)
    values = pywt.data.demo_signal(signal, p)
    analysis = np.concatenate(pywt.wavedec(np.eye(p), "haar", axis=0))
    truth = analysis @ (values / np.abs(values).max())
    groups = [[0]] + [[j // 2, j] for j in range(2, p)]
    X = rng.standard_normal((p, n)).T / np.sqrt(n)
    y = X @ truth + noise * rng.standard_normal(n)
    tau = radius * sum(float(np.linalg.norm(truth[group])) for group in groups)
    options = {"tau": tau, "atoms": Groups(groups)}
    return Instance("atomic", X, y, options, truth, basis=scipy.sparse.csr_array(analysis.T))


def matrix_completion(
    shape: tuple[int, int],
    rank: int,
    observed: float,
    noise: float = 0.1,
    radius: float = 0.9,
    seed: int = 0,
) -> Instance:
    """A fraction of a low-rank matrix's entries. tau is `radius` times its nuclear norm."""
    rng = np.random.default_rng(seed)
    matrix = rng.standard_normal((shape[0], rank)) @ rng.standard_normal((rank, shape[1]))
    seen = np.sort(rng.choice(matrix.size, round(observed * matrix.size), replace=False))
    X = scipy.sparse.eye_array(matrix.size, format="csr")[seen].tocsc()
    y = matrix.ravel()[seen] + noise * rng.standard_normal(seen.size)
    options = {"tau": radius * float(np.linalg.norm(matrix, "nuc")), "atoms": RankOne(shape)}
    return Instance("atomic", X, y, options, matrix.ravel())
