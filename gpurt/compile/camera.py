"""A scene's camera, and the grid of its pixels."""

import math

import numpy as np

from gpurt.backends.params import Grid
from gpurt.physics import Array, travel_time
from gpurt.physics.camera import Camera, Projection, longitude_latitude, tetrad
from gpurt.physics.hole import Hole
from gpurt.scene import Scene
from gpurt.scene.groups.disk import rotation_sign
from gpurt.scene.groups.hole import hole_of
from gpurt.scene.groups.look import field_of_view


def camera_of(scene: Scene) -> Camera:
    cos_i, sin_i = cos_sin(scene.inclination)
    camera = Camera(sin_i, cos_i, rotation_sign(scene), math.radians(scene.camera_azimuth % 360))
    if scene.camera_distance is None:
        return camera
    r, is_fisheye = 2 * scene.camera_distance, scene.projection == "fisheye"
    return at_rest(camera, hole_of(scene), r, axes_of(scene))._replace(
        projection=Projection[scene.projection.upper()],
        max_angle=min(scene.fov / r, math.pi) if is_fisheye else math.pi / 2,
        time_offset=travel_time.camera_offsets(hole_of(scene), r),
    )


def at_rest(camera: Camera, hole: Hole, r: float, axes: Array) -> Camera:
    """A distant camera, brought in to the radius r in M. `axes` are as `tetrad` takes them."""
    delta = r * r * max(float(hole.delta(r / 2)), 1e-15)
    mirrored = axes * [[camera.rotation_sign], [1], [1]]
    legs = tetrad(r, hole.spin, delta, camera.sin_i, camera.cos_i, mirrored)
    return camera._replace(u=1 / r, tetrad=tuple(legs.ravel().tolist()))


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
    if not (distance and (scene.camera_yaw or scene.camera_pitch)):
        return 0.0, 0.0
    right, up, ahead = axes_of(scene)[2].tolist()
    sideways = math.hypot(right, up)
    if scene.projection == "equirectangular":
        longitude, latitude = longitude_latitude(right, up, ahead)
        return distance * longitude, distance * latitude
    if scene.projection == "fisheye":
        away = distance * math.atan2(sideways, ahead)
    else:  # a hole behind a pinhole camera is put far outside the picture
        away = distance * (sideways / ahead if ahead > 1e-4 else 1e4)
    return (away * right / sideways, away * up / sideways) if sideways else (away, 0.0)
