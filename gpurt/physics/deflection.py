"""The deflection of light, in radians, by formula. Each takes b above the critical value."""

import numpy as np

from gpurt.physics import Array
from gpurt.physics.orbits import closest_approach

_SERIES = (255255 * np.pi / 16384, 112 / 5, 3465 * np.pi / 1024, 16 / 3, 15 * np.pi / 16, 2, 0)


def exact(b: Array) -> Array:
    """Darwin's elliptic integral.

    The paper prints r - 2 for r - 1 under the root, and squares the parameter m.
    """
    from scipy.special import ellipkinc

    u = 1 / closest_approach(b)
    s = np.sqrt((1 - u) * (1 + 3 * u))
    m = (s - 1 + 3 * u) / (2 * s)
    amplitude = np.arcsin(np.sqrt(2 * s / (3 - 3 * u + s)))
    angle: Array = 4 / np.sqrt(s) * ellipkinc(amplitude, m) - np.pi
    # Far away, taking π off would cancel the digits that matter.
    return np.where(b > 1e3, np.polyval(_SERIES, 1 / b), angle)


def weak(b: Array) -> Array:
    """Einstein's 2 R_S / b."""
    return 2 / b


def perturbed(b: Array) -> Array:
    """The root of the first-order solution, sin φ + ε (1 - cos φ)² / 3 with ε = 1.5 / b.

    With φ = π + δ and t = tan(δ/2), that root is the real one of t³ + t = 1 / b.
    """
    t = 2 / np.sqrt(3) * np.sinh(np.arcsinh(1.5 * np.sqrt(3) / b) / 3)
    angle: Array = 2 * np.arctan(t)
    return angle
