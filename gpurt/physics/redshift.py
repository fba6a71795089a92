"""The ratio g of received to emitted frequency, for the disk's gas (kernels/emission/redshift.h).

The gas is on circular orbits down to the last stable one. Inside it, the gas plunges with that
orbit's energy and angular momentum. Lengths are in M, and u = 1/r.
"""

import numpy as np

from gpurt.physics import Array
from gpurt.physics.hole import Hole


def redshift(
    hole: Hole, is_static: bool, energy: Array, l_minus_ae: Array, u: Array, du: Array
) -> Array:
    """g for photons whose rays meet the gas at u, with the derivative du in Mino time."""
    with np.errstate(all="ignore"):
        if is_static:
            return np.asarray(np.sqrt(np.maximum(hole.delta(0.5 / u), 0)) / energy)
        kepler, norm = hole.orbit_factors(u)
        circular: Array = norm / (energy - l_minus_ae * kepler)
        if not (plunging := u > 0.5 / hole.isco).any():
            return circular

        # g = −1 / (p·u). The sign of du tells whether the photon left against the inflow.
        a, delta, (gas_energy, gas_l_z) = hole.spin, hole.delta(0.5 / u), hole.isco_orbit
        gas_l = gas_l_z - a * gas_energy
        time_part = (energy - a * l_minus_ae * u * u) * (gas_energy - a * gas_l * u * u)
        product = (time_part + du * hole.plunge_velocity(u)) / delta - u * u * l_minus_ae * gas_l
        return np.where(plunging, np.fmax(1 / product, 0), circular)


def with_less_doppler(
    hole: Hole, energy: Array, l_z: Array, u: Array, g: Array, removed: float
) -> Array:
    """g with that fraction of the gas's Doppler shift removed, for pictures. 1/g moves linearly to
    that of gas at rest beside the locally non-rotating observer: (E − dragging × L) / lapse."""
    if not removed:
        return g
    a = hole.spin
    big_a = 1 + (a * u) ** 2 * (1 + 2 * u)  # over r⁴
    lapse = np.sqrt(np.maximum(hole.delta(0.5 / u), 1e-30) / big_a)
    at_rest = (energy - 2 * a * u**3 / big_a * l_z) / lapse
    return np.asarray(1 / ((1 - removed) / np.fmax(g, 1e-30) + removed * at_rest))


def azimuthal_velocity(hole: Hole, u: Array) -> Array:
    """The proper velocity along φ of the orbiting or plunging gas, in Carter's frame."""
    (kepler, norm), (energy, l_z) = hole.orbit_factors(u), hole.isco_orbit
    orbiting, plunging = (kepler - hole.spin * u * u) / (u * norm), u * (l_z - hole.spin * energy)
    return np.where(u > 0.5 / hole.isco, plunging, orbiting)


def redshift_off_plane(
    hole: Hole, is_static: bool, energy: Array, l_z: Array, u: Array, du: Array, mu: Array
) -> Array:
    """g of gas at cos θ = mu, in Kerr's metric. In Carter's frame its proper velocity is that of
    the gas in the plane at this radius, with the part along φ times sin θ."""
    a, delta, sin2 = hole.spin, hole.delta(0.5 / u), 1 - mu**2
    along_phi = azimuthal_velocity(hole, u) * (not is_static)
    inflow = hole.plunge_velocity(u) * (not is_static)
    time_part = np.sqrt(delta * (1 + along_phi**2 * sin2) + inflow**2)
    p = energy - a * u * u * (l_z - a * energy)
    product = (time_part * p + du * inflow) / delta - along_phi * u * (l_z - a * energy * sin2)
    return np.asarray(np.fmax(np.hypot(1, a * u * mu) / product, 0))
