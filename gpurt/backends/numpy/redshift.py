"""The ratio g of received to emitted frequency, for the disk's gas (kernels/light/redshift.h)."""

import numpy as np

from gpurt.backends.numpy.series import total, variable, whole
from gpurt.backends.params import Geometry, Spacetime
from gpurt.physics import Array


def delta(spacetime: Spacetime, u: Array) -> Array:
    """Kerr's Δ times u², or a static metric's f."""
    if (m := spacetime.formula).metric:
        return 1 - whole(m.depth, u * m.photon_sphere)
    product: Array = (1 - spacetime.r_plus * u) * (1 - spacetime.r_minus * u)
    return product


def circle(spacetime: Spacetime, u: Array) -> tuple[Array, Array]:
    """Of gas on a circular orbit. Without spin, these are its angular velocity and 1 / u^t."""
    if (m := spacetime.formula).metric:
        pull, depth = (whole(series, u * m.photon_sphere) for series in (m.pull, m.depth))
        return u * np.sqrt(np.maximum(pull - depth, 0)), np.sqrt(1 - pull)
    kepler = u * np.sqrt(u)
    return kepler, np.sqrt(1 - 3 * u + 2 * spacetime.spin * kepler)


def fall(geometry: Geometry, u: Array) -> Array:
    """How fast r shrinks for gas with the last stable orbit's energy and angular momentum."""
    if (m := geometry.spacetime.formula).metric:
        s = variable(m.fall, u * m.photon_sphere)
        return np.asarray(
            np.sqrt(np.maximum(np.maximum(s - m.last_orbit, 0) ** 3 * total(m.fall, s), 0))
        )
    u_isco = geometry.disk.u_isco
    speed: Array = (2 * u_isco / 3) ** 0.5 * np.maximum(u / u_isco - 1, 0) ** 1.5
    return speed


def redshift(geometry: Geometry, energy: Array, lag: Array, u: Array, du: Array) -> Array:
    """For photons with energy E and lag L - aE, which meet the gas at u with that derivative."""
    disk, spacetime = geometry.disk, geometry.spacetime
    if disk.is_static:
        static: Array = np.sqrt(np.maximum(delta(spacetime, u), 0)) / energy
        return static

    a, (kepler, norm) = spacetime.spin, circle(spacetime, u)
    circular: Array = norm / (energy - lag * kepler)
    plunging = u > disk.u_isco
    if not plunging.any():
        return circular

    # The sign of du tells whether the photon left outwards, against the flow, or inwards.
    gas_lag, there = disk.isco_momentum - a * disk.isco_energy, delta(spacetime, u)
    radial = (energy - a * lag * u * u) * (disk.isco_energy - a * gas_lag * u * u)
    shift = there / (radial + du * fall(geometry, u) - there * u * u * lag * gas_lag)
    return np.where(plunging, np.fmax(shift, 0), circular)
