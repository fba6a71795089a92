"""An answer that shares nothing with gpurt: Hamilton's equations in Boyer-Lindquist coordinates.

The camera's frame comes from the metric itself. Lengths here are in M.
"""

import cmath
import functools
import math
import operator

import numpy as np
from scipy.integrate import solve_ivp


def _components(r, theta, a):
    """The inverse metric's tt, rr, θθ, φφ and tφ. Scalar arithmetic is faster than NumPy's."""
    sin2 = (cmath if isinstance(theta, complex) else math).sin(theta) ** 2
    sigma, delta = r * r + a * a * (1 - sin2), r * r - 2 * r + a * a
    tt, phi_phi = a * a * sin2 - (r * r + a * a) ** 2 / delta, 1 / sin2 - a * a / delta
    return tt / sigma, delta / sigma, 1 / sigma, phi_phi / sigma, -2 * a * r / delta / sigma


def inverse_metric(r, theta, a):
    """In the order t, r, theta, phi."""
    tt, rr, theta_theta, phi_phi, t_phi = _components(r, theta, a)
    return np.array(
        [[tt, 0, 0, t_phi], [0, rr, 0, 0], [0, 0, theta_theta, 0], [t_phi, 0, 0, phi_phi]]
    )


@functools.cache  # each backend asks for the same rays
def follow(a, r, theta, look, r_in=0, r_out=0):
    """The ray seen along `look` (right, up, ahead) by the locally non-rotating observer.

    Returns ("disk", order, r, phi, g, time), ("sky", unit vector) or ("hole",).
    """
    g = np.linalg.inv(upper := inverse_metric(r, theta, a))
    observer = -upper[0] / np.sqrt(-upper[0, 0])
    right, up, ahead = np.array(look) / np.linalg.norm(look)
    p = g @ (observer + np.array([0, ahead, up, -right]) / np.sqrt(np.abs(np.diag(g)) + 1e-300))

    p_t, *_, p_phi = p.tolist()

    def backwards(_, y):
        r, theta, _, p_r, p_theta, _ = y.tolist()
        tt, rr, theta_theta, phi_phi, t_phi = _components(r, theta, a)
        products = p_t**2, p_r**2, p_theta**2, p_phi**2, 2 * p_t * p_phi
        # The Hamiltonian's derivatives, by complex steps.
        nudged = _components(r + 1e-30j, theta, a), _components(r, theta + 1e-30j, a)
        return [
            -rr * p_r,
            -theta_theta * p_theta,
            -(phi_phi * p_phi + t_phi * p_t),
            *(sum(map(operator.mul, products, each)).imag / 2e-30 for each in nudged),
            tt * p_t + t_phi * p_phi,
        ]

    def plane(_, y):
        return np.cos(y[1])

    def ends(_, y):
        return (y[0] - (1 + np.sqrt(1 - a * a)) * 1.001) * (1e7 - y[0])

    ends.terminal = True
    path = solve_ivp(
        backwards,
        (0, 1e12),
        [r, theta, 0, p[1], p[2], 0],
        "DOP853",
        events=(plane, ends),
        rtol=1e-11,
        atol=1e-12,
    )
    for order, (radius, _, phi, *_, time) in enumerate(path.y_events[0]):
        if r_in <= radius <= r_out:
            gas = np.array([1, 0, 0, 1 / (radius**1.5 + a)])
            norm = -gas @ np.linalg.inv(inverse_metric(radius, np.pi / 2, a)) @ gas
            gas /= np.sqrt(norm if norm > 0 else np.nan)  # no orbits inside that of light
            return "disk", order, radius, phi, -1 / (p @ gas), time
    radius, theta, phi = path.y[:3, -1]
    if radius < 10:
        return ("hole",)
    return "sky", np.array(
        [np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)]
    )


@functools.cache
def carried(a, theta, x, y, order, r=1e7):
    """Parallel transport of the picture's up and left, from a far camera to crossing 0 or 1.

    Returns its radius, the metric there, and those two vectors after the photon's velocity.
    """

    def metric(r, theta):
        return np.linalg.inv(inverse_metric(r, theta, a))

    def backwards(_, state):
        (r, theta), vectors = state[:2], state[2:].reshape(3, 4)
        slopes = np.zeros((4, 4, 4))
        slopes[1] = metric(r + 1e-30j, theta).imag * 1e30
        slopes[2] = metric(r, theta + 1e-30j).imag * 1e30
        lowered = (slopes.transpose(1, 0, 2) + slopes.transpose(1, 2, 0) - slopes) / 2
        turning = np.einsum(
            "mn,nab,a,kb->km", inverse_metric(r, theta, a), lowered, vectors[0], vectors
        )
        return [*-vectors[0, 1:3], *turning.ravel()]

    def plane(_, state):
        return np.cos(state[1])

    plane.terminal, plane.direction = True, order * np.cos(theta)
    upper, lowered = inverse_metric(r, theta, a), np.array([-1, 0, y, -x * np.sin(theta)])
    lowered[1] = np.sqrt(-(lowered @ upper @ lowered) / upper[1, 1])
    up, left = np.array([[0, y, -1, 0], [0, -x, 0, -1 / np.sin(theta)]]) / r
    start = [r, theta, *upper @ lowered, *up, *left]
    path = solve_ivp(backwards, (0, 2 * r), start, "DOP853", events=plane, rtol=1e-11, atol=1e-20)
    end = path.y_events[0][0]
    return end[0], metric(end[0], np.pi / 2), end[2:].reshape(3, 4)
