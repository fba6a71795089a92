"""The ratio g of received to emitted frequency, for the disk's gas (kernels/emission/redshift.h).

Lengths are in M, and hole.py defines u and the conformal factor.
"""

import numpy as np

from gpurt.physics import Array
from gpurt.physics.flow import Flow, dragging
from gpurt.physics.hole import Hole


def redshift(
    hole: Hole, flow: Flow, energy: Array, l_minus_ae: Array, u: Array, du: Array
) -> Array:
    """g for photons whose rays meet the gas at u, with the derivative du in Mino time."""
    with np.errstate(all="ignore"):
        if flow.is_mixed:
            l_z = l_minus_ae + hole.spin * energy
            return redshift_at_height(hole, flow, energy, l_z, u, du, np.zeros(()))
        factor = hole.conformal_factor(u)
        if flow.is_static:
            return np.asarray(factor * np.sqrt(np.maximum(hole.delta(u), 0)) / energy)
        kepler, norm = hole.orbit_factors(u)
        circular: Array = factor * norm / (energy - l_minus_ae * kepler)
        if not (plunging := u > hole.u_isco).any():
            return circular

        # g = −1 / (p·u). The sign of du tells whether the photon left against the inflow.
        a, delta = hole.spin, hole.delta(u)
        gas_energy, gas_l_z = (constant / factor for constant in hole.isco_orbit)
        gas_l = gas_l_z - a * gas_energy
        time_part = (energy - a * l_minus_ae * u * u) * (gas_energy - a * gas_l * u * u)
        product = (time_part + du * hole.plunge_velocity(u)) / delta - u * u * l_minus_ae * gas_l
        return np.where(plunging, np.fmax(factor / product, 0), circular)


def with_less_doppler(
    hole: Hole, energy: Array, l_z: Array, u: Array, g: Array, removed: float
) -> Array:
    """g with that fraction of the gas's Doppler shift removed, for pictures. 1/g moves linearly to
    that of gas at rest beside the locally non-rotating observer: (E − dragging × L) / lapse."""
    if not removed:
        return g
    rate, lapse = dragging(hole, u)
    at_rest = (energy - rate * l_z) / lapse
    return np.asarray(1 / ((1 - removed) / np.fmax(g, 1e-30) + removed * at_rest))


def redshift_at_height(
    hole: Hole, flow: Flow, energy: Array, l_z: Array, u: Array, du: Array, mu: Array
) -> Array:
    """g of gas at cos θ = mu. In Carter's frame its proper velocity is that of
    the gas in the plane at this radius, with the part along φ times sin θ."""
    a, delta, sin2 = hole.spin, hole.delta(u), 1 - mu**2
    along_phi, inflow = flow.motion(hole, u)
    time_part = np.sqrt(delta * (1 + along_phi**2 * sin2) + inflow**2)
    p = energy - a * u * u * (l_z - a * energy)
    product = (time_part * p + du * inflow) / delta - along_phi * u * (l_z - a * energy * sin2)
    return np.asarray(np.fmax(hole.conformal_factor(u) * np.hypot(1, a * u * mu) / product, 0))
