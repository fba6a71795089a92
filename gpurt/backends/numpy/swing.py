"""When a ray round a spinning hole crosses the disk's plane (kernels/spacetimes/swing.h)."""

import numpy as np

from gpurt.physics import Array

NEVER = 1e9


def _carlson(x: Array, y: Array) -> Array:
    """R_F(x, y, 1), by Carlson's duplication and series. SciPy's would take long to import."""
    close = 0.004 if x.dtype == np.float64 else 0.07
    three = np.array([x, y, np.ones_like(x)])
    for _ in range(16):
        mean = three.mean(axis=0)
        if not (wide := np.abs(three - mean).max(axis=0) > close * mean).any():
            break
        a, b, c = np.sqrt(three)
        three = np.where(wide, (three + (a * (b + c) + b * c)) / 4, three)
    dx, dy, dz = 1 - three / mean
    e2, e3 = dx * dy - dz * dz, dx * dy * dz
    integral: Array = (1 + e2 * (e2 / 24 - 3 / 44 * e3 - 0.1) + e3 / 14) / np.sqrt(mean)
    return integral


def _gauss_mean(a: Array, b: Array) -> Array:
    close = 3e-8 if a.dtype == np.float64 else 1e-3
    for _ in range(12):
        if not (wide := a - b > close * a).any():
            break
        a, b = np.where(wide, (a + b) / 2, a), np.where(wide, np.sqrt(a * b), b)
    mean: Array = (a + b) / 2
    return mean


def swing(
    carter: Array, linear: Array, spin2: Array, mu: float, rate: Array
) -> tuple[Array, Array]:
    """The Mino time to the first crossing, and that between two."""
    crosses, carter = carter > 0, np.where(carter > 0, carter, 1)
    gap = np.sqrt(linear**2 + 4 * spin2 * carter)
    large = (gap + np.abs(linear)) / 2
    stiffness = np.fmax(np.where(linear < 0, large, spin2 * carter / large), 1e-30)
    first = between = np.pi / _gauss_mean(np.sqrt(gap), np.sqrt(stiffness))
    if mu:
        y = 1 + spin2 / stiffness * mu**2
        back = _carlson(rate**2 / carter / y, y) * abs(mu) / np.sqrt(carter)
        first = np.where(rate * mu < 0, back, between - back)
    return np.where(crosses, first, NEVER), np.where(crosses, between, NEVER)
