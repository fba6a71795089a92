"""An answer that shares nothing with gpurt: Hamilton's equations in ingoing Kerr coordinates
(v, r, θ, φ̃), which are regular at the horizon. Lengths here are in M."""

import cmath
import functools
import math

import numpy as np
from scipy.integrate import solve_ivp


def _hamiltonian(a, r, theta, p_v, p_r, p_theta, p_phi):
    """Times Σ, so that its parameter is Mino time. It is 0 for light."""
    sin, delta = cmath.sin(theta), r * r - 2 * r + a * a
    radial = delta * p_r**2 + 2 * p_r * ((r * r + a * a) * p_v + a * p_phi)
    return (radial + p_theta**2 + (p_phi / sin + a * sin * p_v) ** 2) / 2


def _rates(a, r, theta, *momenta):
    """The derivatives of v, r, θ, φ̃, p_r and p_θ, by complex steps."""
    state = np.array([r, theta, *momenta], complex)
    d = [_hamiltonian(a, *(state + 1e-30j * unit)).imag * 1e30 for unit in np.eye(6)]
    return np.array([*d[2:], -d[0], -d[1]])


def to_boyer_lindquist(a, r, v, phi):
    outer, inner = 1 + math.sqrt(1 - a * a), 1 - math.sqrt(1 - a * a)
    above, below = math.log(r - outer), math.log(r - inner)
    tortoise = r + 2 * (outer * above - inner * below) / (outer - inner)
    return v - tortoise, phi - a * (above - below) / (outer - inner)


@functools.cache
def fall(a, theta, start, end):
    """The proper time, and the gains in v and φ̃, of a fall with E = 1, L = 0 and a constant θ."""

    def rates(r, _):
        rho2 = r * r + a * a
        p_r = rho2 / (rho2 + math.sqrt(2 * r * rho2))
        v, inflow, _, phi, *_ = _rates(a, r, theta, -1, p_r, 0, 0)
        return np.array([r * r + (a * math.cos(theta)) ** 2, v, phi]) / inflow

    return solve_ivp(rates, (start, end), [0, 0, 0], "DOP853", rtol=1e-12, atol=1e-12).y[:, -1]


@functools.cache
def first_hit(a, r, theta, look, r_in, r_out):
    """Of the ray that a falling observer sees along `look`: the radius, and Boyer-Lindquist's t and
    φ if the observer is at v = φ̃ = 0. None for a miss."""
    right, up, ahead = np.array(look) / np.linalg.norm(look)
    rho2, sigma = r * r + a * a, r * r + (a * math.cos(theta)) ** 2
    big_a = rho2**2 - (rho2 - 2 * r) * (a * math.sin(theta)) ** 2
    speed, l_z = (
        math.sqrt(2 * r * rho2 / big_a),
        -right * math.sqrt(big_a / sigma) * math.sin(theta),
    )
    energy, p_theta = 1 - speed * ahead + 2 * a * r / big_a * l_z, up * math.sqrt(sigma)
    carter = p_theta**2 + (l_z / math.sin(theta) - a * energy * math.sin(theta)) ** 2
    p_r = carter / (rho2 * energy - a * l_z - math.sqrt(big_a) * (ahead - speed))
    horizon = 1 + math.sqrt(1 - a * a)
    if 2 * horizon * energy < a * l_z and r < horizon:
        return None

    def backwards(_, y):
        return -_rates(a, y[1], y[2], -energy, y[4], y[5], l_z)

    def ends(_, y):
        return (2 * r_out - y[1]) * (1e4 - abs(y[4]))

    ends.terminal = True
    events = (lambda _, y: math.cos(y[2]), ends)
    start = [0, r, theta, 0, p_r, p_theta]
    path = solve_ivp(backwards, (0, 1e3), start, "DOP853", events=events, rtol=1e-11, atol=1e-12)
    for v, radius, _, phi, *_ in path.y_events[0]:
        if r_in <= radius <= r_out:
            return radius, *to_boyer_lindquist(a, radius, v, phi)
    return None
