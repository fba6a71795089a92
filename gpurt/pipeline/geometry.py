"""A scene's geometry, in the terms that the backends take."""

import dataclasses
import functools
import math

import numpy as np

from gpurt.backends.params import NO_FORMULA, Camera, Disk, Geometry, Grid, Projection, Spacetime
from gpurt.errors import warn
from gpurt.physics import Array, orbits
from gpurt.physics.kerr import Kerr
from gpurt.pipeline.spots import orbit_lines
from gpurt.scene import Scene
from gpurt.scene.disks import model_of
from gpurt.scene.disks.model import DiskModel
from gpurt.scene.groups.hole import hole_of
from gpurt.scene.groups.look import field_of_view
from gpurt.scene.groups.polarization import is_polarized
from gpurt.scene.metrics import Hole
from gpurt.scene.settings import Settings

# The longest steps that keep to the table in docs/accuracy.md with room to spare.
DEFAULT_STEP = {"single": 0.131, "double": 0.005}
_LEAP = 0.68
LONGEST_STEP = 1.0  # RK4 goes unstable not far above this
_LONGEST_PATH = 200  # radians

# Pixel sizes, as a share of the distance from the hole, below which the default step's error, and
# then the rounding of single and double precision, come to about a tenth of a pixel.
_SHORTER_STEPS_BELOW = 1.2e-4
_RESOLVED_ABOVE = {"single": 1e-5, "double": 2e-14}


def geometry_of(
    scene: Scene,
    precision: str,
    step: float | None,
    *,
    leaps: bool = False,
    for_sky: bool = False,
    bare: bool = False,
) -> Geometry:
    """A sky needs directions only to a share of a pixel, which takes few halvings.

    With `leaps`, or with no step, double precision extrapolates on the way to the disk, about as
    exactly as RK4 would with that step. With `bare`, the disk fills its whole plane.
    """
    halvings = (50 if precision == "double" else 22) // (5 if for_sky else 1)
    leaps = precision == "double" and (leaps or not step)
    step = min(step or DEFAULT_STEP[precision], LONGEST_STEP)
    leap = _LEAP * min(step / DEFAULT_STEP["double"], 1) ** (1 / 3) if leaps else 0
    hole, double = hole_of(scene), precision == "double"
    timed = bool(scene.spot or scene.turbulence or scene.opacity)
    spacetime = _spacetime(hole, step, halvings, leap, double, timed)
    disk = _disk(scene, spacetime)
    if bare:
        u_in = 1 / spacetime.r_plus
        disk = dataclasses.replace(disk, u_in=u_in, u_out=1e-30, delta_out=1, marks=None)
    r, f = hole.outline(scene.r_out)
    bending = max(2, 2 * hole.size, r / math.sqrt(f) - r + 0.9)
    return Geometry(spacetime, _camera(scene), disk, double, timed, is_polarized(scene), bending)


def grid_of(scene: Scene, width: int, height: int) -> Grid:
    pixel = field_of_view(scene, width / height) / width
    # A panorama is turned by rolling its camera, so that it still covers the sphere.
    cos, sin = _cos_sin(0 if scene.projection == "equirectangular" else scene.position_angle)
    return Grid(width, height, pixel, *scene.center, cos, sin, _place_of_hole(scene))


def _place_of_hole(scene: Scene) -> tuple[float, float]:
    distance = scene.camera_distance
    if not (distance and (scene.camera_yaw or scene.camera_pitch)):
        return 0.0, 0.0
    right, up, ahead = _turn(scene)[6:]
    sideways = math.hypot(right, up)
    if scene.projection == "equirectangular":
        longitude, latitude = place_on_map(right, up, ahead)
        return distance * longitude, distance * latitude
    if scene.projection == "fisheye":
        away = distance * math.atan2(sideways, ahead)
    else:  # behind a pinhole it has no place, so it is put far outside the picture
        away = distance * (sideways / ahead if ahead > 1e-4 else 1e4)
    return (away * right / sideways, away * up / sideways) if sideways else (away, 0.0)


def place_on_map(right: float, up: float, ahead: float) -> tuple[float, float]:
    """The longitude and latitude of a direction."""
    return math.atan2(right, ahead), math.atan2(up, math.hypot(right, ahead))


def grazing_angle(scene: Scene) -> float:
    """About the least at which rays meet a part of the disk that counts for its flux.

    A wide disk seen nearly edge-on magnifies a ray's error by the inverse of this.
    """
    tilt, bending = abs(_cos_sin(scene.inclination)[0]), 2 / scene.r_out
    flat_image_counts = tilt > 0.01 * bending
    return max(tilt, bending) if flat_image_counts else math.sqrt(bending)


def step_for_fluxes(scene: Scene, step: float) -> float:
    longest = DEFAULT_STEP["single"] * (grazing_angle(scene) / 0.02) ** 0.25
    return float(min(step, longest))


def arithmetic_for(scene: Scene, settings: Settings, grid: Grid) -> tuple[str, float]:
    """The precision and step of a picture."""
    reach = max(math.hypot(*scene.center) + grid.pixel * grid.width / 2, 3)
    if scene.camera_distance and (scene.camera_yaw or scene.camera_pitch):
        reach = max(reach, scene.camera_distance)
    fineness = grid.pixel / reach
    precision = settings.precision or (
        "double" if fineness < _RESOLVED_ABOVE["single"] else "single"
    )
    if fineness < _RESOLVED_ABOVE[precision]:
        advice = "; this zoom needs double precision" if precision == "single" else ""
        warn(
            f"pixels of {grid.pixel:.2g} R_S are finer than {precision} precision resolves{advice}"
        )
    for_zoom = DEFAULT_STEP["single"] * (fineness / _SHORTER_STEPS_BELOW) ** 0.25
    if precision == "double":
        for_zoom /= 2
    return precision, settings.step or min(DEFAULT_STEP[settings.precision or "single"], for_zoom)


def _cos_sin(degrees: float) -> tuple[float, float]:
    """Exact at the right angles, where pictures have their symmetries."""
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    return (cos, sin) if degrees % 90 else (float(round(cos)), float(round(sin)))


@functools.lru_cache(maxsize=64)
def _spacetime(
    hole: Hole, step: float, halvings: int, leap: float, double: bool, timed: bool
) -> Spacetime:
    r_plus, spin, formula = 2 * hole.horizon, hole.spin, NO_FORMULA
    if isinstance(hole, Kerr):
        inner, outer = (0.5 / orbits.photon_orbit_radius(a) for a in (abs(spin), -abs(spin)))
    else:
        from gpurt.pipeline import formulas

        inner = outer = 0.5 / hole.photon_sphere
        formula = dataclasses.replace(formulas.formula_for(hole, double))
        formula.care = formulas.share_of_step(hole, DEFAULT_STEP["single"])
        step *= formula.care if step == DEFAULT_STEP["single"] else min(formula.care, 1)
        if leap:
            share, least = formulas.leaps_for(hole, _LEAP)
            leap, formula.least = leap * share, least * leap / _LEAP
        if timed:
            formula.tortoise = formulas.tortoise_table(hole)
    most = int(_LONGEST_PATH / step)
    return Spacetime(spin, r_plus, 2 - r_plus, inner, outer, step, most, halvings, leap, formula)


@functools.lru_cache(maxsize=32)
def _marks(model: DiskModel, *others: float) -> Array | None:
    lines = [*model.bright_lines(), *others]
    return np.float32(0.5) / np.array(lines, np.float32) if lines else None


def _disk(scene: Scene, spacetime: Spacetime) -> Disk:
    u_isco, energy, momentum = _last_stable_orbit(hole := hole_of(scene))
    model = model_of(scene)
    if model.shines:
        u_in, u_out = 0.5 / scene.r_in, 0.5 / scene.r_out
    else:
        u_in = u_out = spacetime.u_inner_orbit
    field = (0, 0, 1) if scene.polarization == "scattering" else scene.field
    return Disk(
        u_in=u_in,
        u_out=u_out,
        delta_out=float(hole.delta(0.5 / u_out)),
        marks=_marks(model, *orbit_lines(scene)),
        u_isco=u_isco,
        isco_energy=energy,
        isco_momentum=momentum,
        is_static=scene.rotation == "static",
        transparent=scene.transparent or bool(scene.opacity),
        max_order=scene.max_order if model.shines else -1,
        field=tuple(part / math.hypot(*field) for part in field),
    )


@functools.lru_cache(maxsize=64)
def _last_stable_orbit(hole: Hole) -> tuple[float, float, float]:
    return 0.5 / hole.isco, *hole.circular_orbit(hole.isco)


def _camera(scene: Scene) -> Camera:
    cos_i, sin_i = _cos_sin(scene.inclination)
    sense = -1.0 if scene.rotation == "cw" else 1.0
    if scene.camera_distance is None:
        return Camera(sin_i, cos_i, sense)

    # The frame of the locally non-rotating observer, in Boyer-Lindquist coordinates.
    r, a, hole = 2 * scene.camera_distance, scene.spin, hole_of(scene)
    sigma, delta = r * r + (a * cos_i) ** 2, r * r * max(float(hole.delta(r / 2)), 1e-15)
    big_a = (r * r + a * a) ** 2 - delta * (a * sin_i) ** 2
    rim = min(scene.fov / r, math.pi) if scene.projection == "fisheye" else math.pi / 2
    tortoise = 0 if isinstance(hole, Kerr) else float(hole.tortoise(np.array([1 / r]))[0])
    return Camera(
        sin_i,
        cos_i,
        sense,
        projection=Projection[scene.projection.upper()],
        u=1 / r,
        x_scale=math.sqrt(big_a / sigma),
        y_scale=math.sqrt(sigma),
        du_scale=math.sqrt(sigma * delta) / (r * r),
        lapse=math.sqrt(sigma * delta / big_a),
        drag=2 * a * r / big_a,
        rim=rim,
        turn=_turn(scene),
        lead=tuple(way * tortoise - r - 2 * math.log(r) for way in (1, -1)),
    )


def _turn(scene: Scene) -> tuple[float, ...]:
    """From the camera's right, up and ahead to those of one that faces the hole."""
    c, s = _cos_sin(scene.camera_yaw)
    yaw = np.array([[c, 0, s], [0, 1, 0], [-s, 0, c]])
    c, s = _cos_sin(scene.camera_pitch)
    pitch = np.array([[1, 0, 0], [0, c, s], [0, -s, c]])
    c, s = _cos_sin(scene.position_angle if scene.projection == "equirectangular" else 0)
    roll = np.array([[c, s, 0], [-s, c, 0], [0, 0, 1]])
    return tuple((yaw @ pitch @ roll).ravel().tolist())
