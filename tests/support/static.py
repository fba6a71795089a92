"""An answer for static metrics that shares nothing with gpurt. Lengths here are in M.

Each f takes complex radii, so its slope is exact.
"""

import numpy as np
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq

# Of 1/radius by order, as with spin.
TOLERANCE = {"single": [2.5e-5, 2.5e-4, 5e-3], "double": [5e-9, 5e-9, 5e-7]}


def slope(f, r):
    return f(r + 1e-30j).imag * 1e30


def orbit(f, r):
    """Angular velocity, energy and angular momentum."""
    omega, rate = np.sqrt(slope(f, r) / (2 * r)), (f(r) - r * slope(f, r) / 2) ** -0.5
    return omega, f(r) * rate, r * r * omega * rate


def change(f, r, which):
    near = [orbit(f, r * (1 + k * 1e-3))[which] for k in (-2, -1, 1, 2)]
    return np.dot(near, [1, -8, 8, -1]) / (12e-3 * r)


def isco(f, guess):
    return brentq(lambda r: change(f, r, 2), 0.9 * guess, 1.1 * guess, xtol=1e-13)


def page_thorne(f, r, inner):
    def binding(r):
        omega, energy, momentum = orbit(f, r)
        return energy - omega * momentum

    torque = quad(lambda r: binding(r) * change(f, r, 2), inner, r)[0]
    return -change(f, r, 0) * torque / (4 * np.pi * r * binding(r) ** 2)


def follow(f, horizon, b, angle, camera=np.inf, inwards=True):
    """After that angle: r, dr/dφ's sign, and the time; None if the ray has ended by then."""

    def rates(_, state):
        u = max(state[0], 1e-30)
        return state[1], slope(f, 1 / u) / 2 - u * f(1 / u), (camera < 1e9) / (b * u * u * f(1 / u))

    def ends(_, state):
        return (state[0] + 1e-9) * (0.9999 / horizon - state[0])

    ends.terminal, u = True, 1 / camera
    speed = np.sqrt(b**-2 - (u * u * f(camera) if u else 0)) * (1 if inwards else -1)
    path = solve_ivp(
        rates, (0, angle), [u, speed, 0], "DOP853", events=ends, rtol=1e-13, atol=1e-15
    )
    u, du, time = path.y[:, -1]
    return None if path.status else (1 / u, np.sign(-du), time)


def redshift(f, r, way, b, momentum, last):
    """For a distant observer. `way` is what `follow` gives."""
    _, energy, own = orbit(f, max(r, last))
    fall = np.sqrt(max(energy**2 - f(r) * (1 + (own / r) ** 2), 0)) * (r < last)
    radial = -way * np.sqrt(max(1 - f(r) * (b / r) ** 2, 0))
    return 1 / ((energy + fall * radial) / f(r) - own * momentum / r**2)


def angle_to_disk(x, y, inclination, order):
    theta = np.radians(inclination)
    return np.arctan2(np.hypot(x, y) * np.cos(theta), -y * np.sin(theta)) % np.pi + order * np.pi


def follow_in_general(metric, b, angle, end, camera=np.inf, inwards=True):
    """The same for A, B and R, by Hamilton's equations in the metric's own r.

    Returns r, the radial momentum and the time; or a fate, and the angle at which it came.
    """
    time, radial, areal = metric

    def momentum(r):
        return np.sqrt((1 / time(r) - (b / areal(r)) ** 2) / radial(r))

    def sweep_beyond(r):
        def rate(y):
            return b / (y * y * areal(1 / y) ** 2 * radial(1 / y) * momentum(1 / y))

        return quad(rate, 0, 1 / r, epsabs=1e-14, epsrel=1e-13)[0]

    def rates(_, state):
        r, p = state[:2]
        force = slope(lambda r: 1 / time(r) - radial(r) * p * p - (b / areal(r)) ** 2, r) / 2
        return np.array([radial(r) * p, force, 1 / time(r)]) * areal(r) ** 2 / b

    def leaves(_, state):
        return 2 * far - abs(state[0])

    def ends(_, state):
        return state[0] - end

    leaves.terminal = ends.terminal = True
    far, start = 3e3, min(camera, 3e3)
    swept = sweep_beyond(far) if camera > far else 0
    first = [start, momentum(start) * (-1 if inwards else 1), 0]
    with np.errstate(all="ignore"):
        path = solve_ivp(
            rates, (swept, angle), first, "DOP853", events=(leaves, ends), rtol=1e-13, atol=1e-14
        )
    assert path.success and swept < angle
    if path.t_events[0].size:
        return "sky" if path.y[0, -1] > 0 else "throat", path.t[-1] + sweep_beyond(2 * far)
    return ("end", path.t[-1]) if path.status else tuple(path.y[:, -1])


def orbit_in_general(metric, r):
    """Angular velocity, energy and angular momentum."""
    time, _, areal = metric
    omega = np.sqrt(slope(time, r) / slope(lambda r: areal(r) ** 2, r))
    rate = (time(r) - (omega * areal(r)) ** 2) ** -0.5
    return omega, time(r) * rate, areal(r) ** 2 * omega * rate


def page_thorne_in_general(metric, r, inner):
    def change(r, which):
        near = [orbit_in_general(metric, r * (1 + k * 1e-4))[which] for k in (-2, -1, 1, 2)]
        return np.dot(near, [1, -8, 8, -1]) / (12e-4 * r)

    def binding(r):
        omega, energy, momentum = orbit_in_general(metric, r)
        return energy - omega * momentum

    torque = quad(lambda r: binding(r) * change(r, 2), inner, r)[0]
    area = np.sqrt(metric[0](r) / metric[1](r)) * metric[2](r)
    return -change(r, 0) * torque / (4 * np.pi * area * binding(r) ** 2)


def simpson_visser(q):
    def f(r):
        return 1 - 2 / np.sqrt(r * r + q * q)

    return f, f, lambda r: np.sqrt(r * r + q * q)


def jnw(q):
    def f(r):
        return (1 - 2 / (q * r)) ** q

    return f, f, lambda r: r * (1 - 2 / (q * r)) ** ((1 - q) / 2)


def with_one_function(f):
    return f, f, lambda r: r


def named(metric, q):
    return {"metric": metric, "metric_parameter": q}
