"""The motion of a radiatively inefficient accretion flow, as ipole has it.

Lengths are in M, and angles are those of Boyer-Lindquist coordinates.
"""

import numpy as np

from gpurt.physics import Array
from gpurt.physics.frames import Zamo
from gpurt.physics.hole import Hole


def velocity(hole: Hole, r: Array, theta: Array, keplerian: float, infall: float) -> Array:
    """What the non-rotating observers measure, as rows along r, θ and φ.

    The angular velocity is a mix of an orbit's and that of free fall from rest at infinity, with
    the weight `keplerian` on the orbit. dr/dτ is a mix too, with the weight `infall` on the fall.
    """
    here, isco = Zamo(hole.spin, r, theta), 2 * hole.isco
    orbit_speed = here.speed_of_rotation(hole.angular_velocity(r / 2) / 2)

    # Inside the last stable orbit, gas keeps the E and L that it had there at the same θ.
    there = Zamo(hole.spin, np.asarray(isco), theta)
    speed = there.speed_of_rotation(hole.angular_velocity(hole.isco) / 2)
    gamma = 1 / np.sqrt(1 - speed**2)
    l_z = gamma * speed * there.radius
    energy = gamma * there.lapse + there.dragging * l_z
    gamma, around = (energy - here.dragging * l_z) / here.lapse, l_z / here.radius
    orbit_speed = np.where(r < isco, around / gamma, orbit_speed)
    plunge = np.where(r < isco, np.sqrt(np.maximum(gamma**2 - around**2 - 1, 0)), 0)

    # Gas in free fall turns with those observers. These radial rates are γ times a speed.
    inward = plunge + infall * (np.sqrt(1 / here.lapse**2 - 1) - plunge)
    speed = keplerian * orbit_speed
    gamma = np.sqrt((1 + inward**2) / np.maximum(1 - speed**2, 1e-6))
    return np.array([-inward / gamma, np.zeros_like(speed), speed])
