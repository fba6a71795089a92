"""A scene's camera, and the grid of its pixels."""

import math

import numpy as np

from gpurt.backends.params import Grid
from gpurt.physics import Array, travel_time
from gpurt.physics.camera import Camera, Projection, longitude_latitude
from gpurt.physics.kerr import Kerr
from gpurt.physics.observers import BoyerLindquistPoint, fall_azimuth, towards_hole
from gpurt.scene import Scene
from gpurt.scene.groups.camera_place import camera_boost, moves
from gpurt.scene.groups.disk import rotation_sign
from gpurt.scene.groups.hole import lens_of
from gpurt.scene.groups.look import field_of_view

_INGOING_WITHIN = 1.001  # horizon radii. Farther out, only a spin needs ingoing coordinates.


def camera_of(scene: Scene) -> Camera:
    cos_i, sin_i = cos_sin(scene.inclination)
    camera = Camera(sin_i, cos_i, rotation_sign(scene), math.radians(scene.camera_azimuth % 360))
    if scene.camera_distance is None:
        return camera
    hole, r, falls = lens_of(scene), 2 * scene.camera_distance, scene.camera_motion == "fall"
    place = place_of(scene)
    carrier = place.falling_tetrad() if falls else place.tetrad_at_rest()
    lorentz = camera_boost(scene)
    lorentz[:, 1:] = lorentz[:, 1:] @ axes_of(scene)
    camera = camera._replace(
        projection=Projection[scene.projection.upper()],
        u=place.u,
        radians_per_rs=2 / r,
        max_angle=min(scene.fov / r, math.pi) if scene.projection == "fisheye" else math.pi / 2,
        tetrad=tuple((carrier @ lorentz).ravel().tolist()),
        time_offset=travel_time.camera_offsets(hole, place.u, falls),
        towards_hole=towards_hole(lorentz),
    )
    # For light that the carrier sees at an angle from the hole, the mean factor of the boost is
    # gamma − cosine × along.
    gamma, along = lorentz[0, 0], lorentz[3, 0]
    blueshift, cosine = place.shadow_edge(falls)
    camera = camera._replace(
        blueshift=blueshift * float(gamma - cosine * along),
        max_blueshift=blueshift * float(gamma + np.linalg.norm(lorentz[1:, 0])),
    )
    if moves(scene):  # the observer at rest measures (E − dragging × L) / lapse
        scale = 1 if falls else 1 / place.lapse
        camera = camera._replace(doppler_terms=(scale, scale * place.dragging * sin_i))
    if not falls:
        return camera
    is_near = r < 2 * hole.horizon * _INGOING_WITHIN
    # The blueshift of some rays grows as 1/Δ towards the inner horizon.
    is_ingoing = isinstance(hole, Kerr) and bool(hole.spin or is_near)
    inner = 2 - 2 * hole.horizon if hole.spin and is_ingoing else 0
    return camera._replace(
        max_blueshift=camera.max_blueshift * 2 * r / (r - inner),
        azimuth=camera.azimuth + camera.rotation_sign * fall_azimuth(hole, r, is_ingoing),
        is_ingoing=is_ingoing,
    )


def place_of(scene: Scene) -> BoyerLindquistPoint:
    """Of a near camera."""
    assert scene.camera_distance
    cos_i, sin_i = cos_sin(scene.inclination)
    return BoyerLindquistPoint(lens_of(scene), 2 * scene.camera_distance, sin_i, cos_i)


def grid_of(scene: Scene, width: int, height: int) -> Grid:
    pixel = field_of_view(scene, width / height) / width
    # A panorama is turned by rolling its camera, so that it still covers the sphere.
    cos, sin = cos_sin(0 if scene.projection == "equirectangular" else scene.position_angle)
    return Grid(width, height, pixel, *scene.center, cos, sin, _hole_in_picture(scene))


def cos_sin(degrees: float) -> tuple[float, float]:
    """Exact at the right angles, where pictures have their symmetries."""
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    return (cos, sin) if degrees % 90 else (float(round(cos)), float(round(sin)))


def axes_of(scene: Scene) -> Array:
    """The rotation from the camera's right, up and ahead to those of one that faces the hole."""
    c, s = cos_sin(scene.camera_yaw)
    yaw = np.array([[c, 0, s], [0, 1, 0], [-s, 0, c]])
    c, s = cos_sin(scene.camera_pitch)
    pitch = np.array([[1, 0, 0], [0, c, s], [0, -s, c]])
    c, s = cos_sin(scene.position_angle if scene.projection == "equirectangular" else 0)
    return np.asarray(yaw @ pitch @ np.array([[c, s, 0], [-s, c, 0], [0, 0, 1]]))


def _hole_in_picture(scene: Scene) -> tuple[float, float]:
    distance = scene.camera_distance
    if not (distance and (scene.camera_yaw or scene.camera_pitch or moves(scene))):
        return 0.0, 0.0
    right, up, ahead = camera_of(scene).towards_hole
    sideways = math.hypot(right, up)
    if scene.projection == "equirectangular":
        longitude, latitude = longitude_latitude(right, up, ahead)
        return distance * longitude, distance * latitude
    if scene.projection == "fisheye":
        away = distance * math.atan2(sideways, ahead)
    else:  # a hole behind a pinhole camera is put far outside the picture
        away = distance * (sideways / ahead if ahead > 1e-4 else 1e4)
    return (away * right / sideways, away * up / sideways) if sideways else (away, 0.0)
