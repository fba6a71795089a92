"""The ratio g of received to emitted frequency, for the disk's gas (kernels/light/redshift.h)."""

import numpy as np

from gpurt.backends.params import Geometry
from gpurt.physics import Array


def redshift(geometry: Geometry, energy: Array, lag: Array, u: Array, du: Array) -> Array:
    """For photons with energy E and lag L - aE, which meet the gas at u with that derivative."""
    disk, spacetime = geometry.disk, geometry.spacetime
    if disk.is_static:
        static: Array = np.sqrt(np.maximum(1 - 2 * u, 0)) / energy
        return static

    a, kepler = spacetime.spin, u * np.sqrt(u)
    circular: Array = np.sqrt(1 - 3 * u + 2 * a * kepler) / (energy - lag * kepler)
    plunging = u > disk.u_isco
    if not plunging.any():
        return circular

    # The gas falls with the last stable orbit's energy and angular momentum. The sign of du tells
    # whether the photon left outwards, against the flow, or inwards.
    gas_lag = disk.isco_momentum - a * disk.isco_energy
    fall = (2 * disk.u_isco / 3) ** 0.5 * np.maximum(u / disk.u_isco - 1, 0) ** 1.5
    delta = (1 - spacetime.r_plus * u) * (1 - spacetime.r_minus * u)
    radial = (energy - a * lag * u * u) * (disk.isco_energy - a * gas_lag * u * u)
    shift = delta / (radial + du * fall - delta * u * u * lag * gas_lag)
    return np.where(plunging, np.fmax(shift, 0), circular)
