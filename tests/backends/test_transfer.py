"""Radiative transfer against the closed form for a uniform slab, and the flow against its metric.

The slab is the chord of a uniform sphere so large that the hole in its middle has no effect.
The formulas here are typed anew from their papers, and share nothing with gpurt's.
"""

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.special import kv

from gpurt import Gas, Scene
from gpurt.physics import riaf
from gpurt.physics.kerr import Kerr
from gpurt.rendering.plan import Plan
from gpurt.scene.settings import configure

E, M_E, C, H, K = 4.80320471e-10, 9.1093837e-28, 2.99792458e10, 6.62607015e-27, 1.380649e-16
RADIUS, IMPACT, MASS, HERTZ, PITCH = 1e6, 6e5, 1.0, 230e9, np.radians(50)
LENGTH = 2 * np.sqrt(RADIUS**2 - IMPACT**2) * 2.95325008e5 * MASS  # cm
AXES = {"r": [2, RADIUS], "theta": np.linspace(0, np.pi, 4097)}


def stokes_through(gas, backend, frequencies, factors, **options):
    """In cgs, by frequency and Stokes parameter."""
    scene = Scene(disk=gas, mass=MASS, inclination=np.degrees(PITCH), **options)
    meter = Plan(*configure(scene, {"backend": backend})).prepass.meter
    frame = meter.frame(frequencies, factors, meter.step)
    light = meter.backend.spectra(frame, np.array([IMPACT]), np.zeros(1))[..., 0]
    return light * np.array([[seen.unit] for seen in frame.emitter.volume.observations])


def plasma(density, kelvins, gauss):
    """With a uniform field along the axis."""
    field = (lambda r, t, p: gauss * np.cos(t), lambda r, t, p: -gauss * np.sin(t), 0)
    return Gas(density=density, temperature=kelvins, field=field, **AXES)


def planck(kelvins):
    return 2 * H * HERTZ**3 / C**2 / np.expm1(H * HERTZ / (K * kelvins))


def polarized_coefficients(n, kelvins, gauss):
    """The emissivities and the Faraday terms, with Q across the field."""
    theta, cyclotron = K * kelvins / (M_E * C**2), E * gauss / (2 * np.pi * M_E * C)
    sin, cos = np.sin(PITCH), np.cos(PITCH)
    w = (HERTZ / (1.5 * cyclotron * theta**2 * sin)) ** (-1 / 3)
    a = n * E**2 * HERTZ * np.exp(-1.8899 / w) / (2 * np.sqrt(3) * C * theta**2)
    j_i, j_q = (
        2.5651 * a * (1 + b * w + c * w**2) for b, c in [(1.92, 0.9977), (0.93193, 0.499873)]
    )
    j_v = 1.81384 * w**3 + 3.42319 * w**2 + 0.0292545 * w**1.5 + 2.03773 * w
    j_v *= a * 4 * cos / (3 * sin * theta)
    assert np.hypot(j_q, j_v) < 0.99 * j_i

    x = theta * np.sqrt(1000 * np.sqrt(2) * sin * cyclotron / HERTZ)
    k0, k1, k2 = kv([0, 1, 2], 1 / theta)
    rho_v = 2 * n * E**2 * cyclotron * cos / (M_E * C * HERTZ**2) * k0 / k2
    rho_v *= 1 - 0.11 * np.log(1 + 0.035 * x)
    d = 0.011 * np.exp(-x / 47.2)
    f = 2.011 * np.exp(-(x**1.035) / 4.7) - np.cos(x / 2) * np.exp(-(x**1.2) / 2.73) - d
    f += (
        (1 + np.tanh(10 * np.log(x / 120)))
        / 2
        * (d - 2 ** (-1 / 3) * 3 ** (-23 / 6) * 1e4 * np.pi * x ** (-8 / 3))
    )
    rho_q = n * E**2 * (cyclotron * sin) ** 2 / (M_E * C * HERTZ**3) * f * (k1 / k2 + 6 * theta)
    return np.array([j_i, j_q, 0, j_v]), rho_q, rho_v


def test_plain_gas_emits_and_absorbs_as_a_slab(backend):
    depths = 10.0 ** np.arange(-8, 5)
    gas = Gas(
        emissivity=1e-20, absorptivity=1 / LENGTH, emission_index=1, absorption_index=3, **AXES
    )
    found = stokes_through(gas, backend, [2 * HERTZ] * depths.size, (8 * depths).tolist())
    assert found[:, 0] == pytest.approx(4e-20 * LENGTH * -np.expm1(-depths), rel=3e-4, abs=0)


def test_unpolarized_plasma_has_leungs_emissivity_and_plancks_limit(backend):
    factors, kelvins, theta = 10.0 ** np.arange(-3, 7), 1e11, K * 1e11 / (M_E * C**2)
    found = stokes_through(plasma(1e5, kelvins, 3), backend, [HERTZ] * 10, factors.tolist())
    peak = 2 / 9 * E * 3 * np.sqrt(factors) / (2 * np.pi * M_E * C) * theta**2 * np.sin(PITCH)
    y = HERTZ / peak
    j = np.sqrt(2) * np.pi * E**2 * 1e5 * factors * peak / (3 * C * kv(2, 1 / theta))
    j *= (y**0.5 + 2 ** (11 / 12) * y ** (1 / 6)) ** 2 * np.exp(-(y ** (1 / 3)))
    depths = j * LENGTH / planck(kelvins)
    assert depths[0] < 1e-8 and depths[-1] > 1e4
    assert found[:, 0] == pytest.approx(planck(kelvins) * -np.expm1(-depths), rel=5e-4, abs=0)


@pytest.mark.parametrize(
    ("density", "kelvins", "gauss", "deepest"),
    [(1e6, 2e11, 1, "absorption"), (1e9, 2e10, 0.3, "conversion"), (1e8, 4e9, 10, "rotation")],
)
def test_polarized_plasma_as_a_slab(backend, density, kelvins, gauss, deepest):
    factors = 10 ** np.linspace(-2, 5, 15)
    gas, reached = plasma(density, kelvins, gauss), []
    found = stokes_through(gas, backend, [HERTZ] * 15, factors.tolist(), polarization="synchrotron")
    for factor, stokes in zip(factors, found, strict=True):
        j, rho_q, rho_v = polarized_coefficients(density * factor, kelvins, gauss * np.sqrt(factor))
        a_i, a_q, _, a_v = j / planck(kelvins)
        matrix = [
            [a_i, a_q, 0, a_v],
            [a_q, a_i, rho_v, 0],
            [0, -rho_v, a_i, rho_q],
            [a_v, 0, -rho_q, a_i],
        ]
        # The solution of dS/ds = j − K S, from the exponential of one larger matrix.
        system = np.zeros((5, 5))
        system[:4, :4], system[:4, 4] = -LENGTH * np.array(matrix), j / j[0]
        expected = expm(system)[:4, 4] * j[0] * LENGTH * [1, -1, -1, 1]  # the field points up
        depths = {
            "absorption": a_i * LENGTH,
            "conversion": abs(rho_q) * LENGTH,
            "rotation": rho_v * LENGTH,
        }
        reached.append(depths[deepest])
        assert stokes[0] == pytest.approx(expected[0], rel=5e-4, abs=0)
        # The part of Q, U and V that oscillates is about I over the Faraday depth, and a relative
        # error of 2e-4 in that depth shifts its phase.
        assert stokes[1:] == pytest.approx(expected[1:], rel=1e-3, abs=2e-4 * expected[0])
    assert reached[0] < 0.1 and reached[-1] > 1e4


@pytest.mark.parametrize("spin", [-0.998, -0.5, 0, 0.9])
@pytest.mark.parametrize(("keplerian", "infall"), [(1, 0), (0, 1), (0.3, 0.8)])
def test_the_flows_velocity_in_boyer_lindquist_coordinates(spin, keplerian, infall):
    def metric(r):
        sigma, sin2 = r * r + (spin * np.cos(theta)) ** 2, np.sin(theta) ** 2
        g = np.diag([2 * r / sigma - 1, sigma / (r * r - 2 * r + spin**2), 0])  # t, r and φ
        g[0, 2] = g[2, 0] = -2 * spin * r * sin2 / sigma
        g[2, 2] = sin2 * (r * r + spin**2 + 2 * spin**2 * r * sin2 / sigma)
        return g

    hole = Kerr(spin)
    isco = 2 * hole.isco
    for r, theta in [(2 * hole.horizon + 0.1, 1.5), (0.9 * isco, 1.0), (0.7 * isco, 0.2), (30, 2)]:
        g, inverse = metric(r), np.linalg.inv(metric(r))
        omega, radial = 1 / (r**1.5 + spin), 0
        if r < isco:
            orbit = np.array([1, 0, 1 / (isco**1.5 + spin)])
            lowered = metric(isco) @ orbit / np.sqrt(-orbit @ metric(isco) @ orbit)
            radial = -np.sqrt(max(-1 - lowered @ inverse @ lowered, 0) * inverse[1, 1])
            omega = (inverse @ lowered)[2] / (inverse @ lowered)[0]
        dragging = inverse[0, 2] / inverse[0, 0]
        omega += (1 - keplerian) * (dragging - omega)
        radial += infall * (-np.sqrt(-(1 + inverse[0, 0]) * inverse[1, 1]) - radial)
        circling = np.array([1, 0, omega])
        gamma = np.sqrt((1 + g[1, 1] * radial**2) / -(circling @ g @ circling) / -inverse[0, 0])
        around = (omega - dragging) * np.sqrt(-g[2, 2] * inverse[0, 0])
        found = riaf.velocity(hole, np.array(r), np.array(theta), keplerian, infall)
        assert found == pytest.approx([radial * np.sqrt(g[1, 1]) / gamma, 0, around], abs=1e-9)
