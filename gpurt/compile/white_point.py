"""The brightest light that a scene's disk can show, for which exposure and units are set.

It comes from the scene alone, so no band waits for another.
"""

import numpy as np

from gpurt.backends.params import Geometry
from gpurt.compile.emission import emission_of
from gpurt.compile.gas import with_spot_peak
from gpurt.physics import Array
from gpurt.physics.redshift import redshift, with_less_doppler
from gpurt.scene import Scene
from gpurt.scene.groups.motion import is_lone_flare

_AZIMUTHS = np.linspace(0, np.pi, 17)[:, None]


def white_point(scene: Scene, geometry: Geometry) -> float:
    """The argument of the response that the exposure is set for."""
    if scene.exposure_temperature:
        return scene.exposure_temperature / emission_of(scene).seen_peak
    return hottest_seen(scene, geometry)


def hottest_seen(scene: Scene, geometry: Geometry) -> float:
    """About the highest g T in the picture, over the disk's peak temperature.

    A spot counts wherever it is on its orbit, so that a film does not flicker.
    """
    if is_lone_flare(scene):
        radii, relative = np.array([scene.spot_radius]), np.ones(1)
    else:
        radii, relative = with_spot_peak(scene, *emission_of(scene).outline)
    seen = highest_redshift(scene, geometry, radii) * relative
    return max(float(np.fmax.reduce(seen)), 1e-3) * geometry.camera.blueshift


def highest_redshift(scene: Scene, geometry: Geometry, radii: Array) -> Array:
    """About the highest g of the gas at each radius, for a distant observer."""
    a, hole, flow = scene.spin, geometry.spacetime.hole, geometry.disk.flow
    u = hole.u_at(radii)

    def shift(l_z: Array, du: Array) -> Array:
        one = np.ones_like(l_z)
        g = redshift(hole, flow, one, l_z - a, u, du)
        return with_less_doppler(hole, one, l_z, u, g, 1 - scene.doppler)

    # The most blueshifted light leaves along the orbit, with the greatest angular momentum that
    # light from there can take to infinity.
    turning, sin_i = np.minimum(u, hole.u_at(hole.photon_sphere)), geometry.camera.sin_i
    l_z = sin_i * (a + 1 / (turning * (hole.delta(turning) ** 0.5 + a * turning)))
    along_orbit = shift(l_z, np.ones_like(u))
    if not flow.is_mixed:
        return along_orbit

    # Gas that falls in comes towards us on the far side. The direct rays from each azimuth follow
    # from Beloborodov's (2002) approximation: du is the cosine of their angle to the radius.
    cosine = sin_i * np.cos(_AZIMUTHS)
    du = np.clip(1 - (1 - cosine) * hole.delta(u), -1, 1)
    sideways = np.sqrt((1 - du**2) / (1 - cosine**2 + 1e-9)).clip(0, 1) * np.sin(_AZIMUTHS)
    round_circle = np.fmax.reduce(shift(l_z * sideways, du))
    # The one estimate goes over into the other, so that exposure does not jump in a film.
    return np.asarray(
        along_orbit + min(5 * (1 - flow.keplerian + flow.infall), 1) * (round_circle - along_orbit)
    )
