"""Motion blur: the mean of a picture's light over the time in which the shutter is open.

This is distribution ray tracing (Cook, Porter and Carpenter 1984). The instants share out the rays
that one sharp picture would have in each pixel, so each costs about one ray a pixel. The sky is
drawn once, with each star as a streak and each map filtered along its motion.
"""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from gpurt.backends.compositor import BandLight, Compositor, Planes
from gpurt.backends.hit_cache import view_cache
from gpurt.backends.params import Frame, Grid
from gpurt.physics import Array
from gpurt.physics.constants import FWHM
from gpurt.physics.table import read_only
from gpurt.rendering.sampling import patterns
from gpurt.rendering.sampling.pixel_samplers import FrameLight
from gpurt.scene import Scene
from gpurt.scene.groups.camera_place import lorentz_factor
from gpurt.scene.groups.motion import changes as has_moving_gas
from gpurt.scene.motion_blur import at_instant, changes_of
from gpurt.scene.record import fingerprint
from gpurt.scene.settings import Settings

_COUNTS = (3, 5, 8, 13, 21)  # of instants: Fibonacci numbers, as the lattices of rays have
_SPACING = 1.0  # pixels, by which the gas may move from one instant to the next
# Only some instants find a moving edge in any one pixel, so each has an eighth of its rays or more.
_MOST_SHARES = 8
_GAS_SPEED = 0.5  # in c


def with_motion_blur(
    scene: Scene,
    settings: Settings,
    middle: Frame,
    frame_of: Callable[[Scene], Frame],
    whole: Callable[[Frame], BandLight] | None,
) -> BandLight:
    """`middle` is the scene's own frame. A picture that has a beam or is subdivided cannot share
    out its rays, so `whole` makes each of its instants. It needs few."""
    changes, width = changes_of(settings.motion_blur), middle.grid.width
    count = _instant_count(scene, middle.grid, changes)
    if not whole:  # so many cost no more rays than a sharp picture has
        count = max([count, *(each for each in _COUNTS if each <= _rays_a_pixel(middle))])
    frames = [frame_of(at_instant(scene, changes, (k + 0.5) / count - 0.5)) for k in range(count)]
    if whole:
        return _mean_of(list(map(whole, frames)), middle.planes, width)
    frames = [_with_share_of_rays(frame, k, count) for k, frame in enumerate(frames)]
    if changes.keys() - {"time", "spot_azimuth"}:
        middle = middle._replace(later=frame_of(at_instant(scene, changes, 0.5)))
    elif middle.geometry.gas_effects:  # then each instant's rays serve a film's later frames too
        key = fingerprint(scene.replace(time=None), settings)
        caches = [view_cache((key, k), scene.time) for k in range(count + 1)]
        middle, *frames = (
            f._replace(cache=c) for f, c in zip([middle, *frames], caches, strict=True)
        )
    disk = _mean_of([FrameLight(frame, is_data=False) for frame in frames], frames[0].planes, width)
    if not middle.sky:
        return disk
    return lambda compositor, rows: compositor.render(middle, rows, disk(compositor, rows))


def _instant_count(scene: Scene, grid: Grid, changes: Mapping[str, list[float]]) -> int:
    """From a rough bound on how far the disk's image moves. A beam allows longer steps."""
    half, degree = grid.pixel * math.hypot(grid.width, grid.height) / 2, math.pi / 180
    distance, nearness, stretch = scene.camera_distance or 0, 1.0, 1.0
    if 0 < distance < 1.5 * scene.r_out:  # the gas below the camera is nearer than the hole
        nearness = 1 / max(abs(math.cos(scene.inclination * degree)), 0.1)
    if distance and scene.projection == "pinhole":  # which stretches the picture's edges
        stretch += (half / distance) ** 2 / 2
    reach, turn = min(scene.r_out, half) * nearness, distance * stretch * degree
    varies_with_azimuth = has_moving_gas(scene) or not isinstance(scene.disk, str)
    in_picture = {  # in R_S, for each unit of the option
        "time": _GAS_SPEED * nearness * has_moving_gas(scene),
        "spot_azimuth": scene.spot_radius * nearness * degree,
        "inclination": reach * degree,
        "camera_azimuth": reach * degree * varies_with_azimuth,
        "fov": 0.5,
        "center": 1,
        "position_angle": half * degree,
        "camera_distance": reach / (distance or 1),
        "camera_velocity": distance * lorentz_factor(scene) ** 2,
        "view_angle": turn / 2,
        "camera_yaw": turn,
        "camera_pitch": turn,
        "sky_rotation": 0,
    }
    moved = sum(in_picture[name] * math.hypot(*change) for name, change in changes.items())
    wanted = moved / (_SPACING * grid.pixel + scene.blur / FWHM)
    return next((count for count in _COUNTS if count >= wanted), _COUNTS[-1])


def _rays_a_pixel(frame: Frame) -> int:
    """The least that a sharp picture gives to each pixel of the disk."""
    refines_all = frame.refinements and not frame.max_curvature
    return len(frame.refinements[0] if refines_all else frame.offsets)


def _with_share_of_rays(frame: Frame, index: int, count: int) -> Frame:
    """The frame of that instant, with its part of each pattern of rays, and with no sky.

    Each instant shifts its lattices by another point of one more lattice (Cranley-Patterson
    rotation). Those points are shuffled, since they are sorted by x, which must not go with time.
    """
    shift = patterns.fibonacci(count)[np.argsort(np.arange(count) * math.sqrt(2) % 1)[index]]

    def part_of(offsets: Array, parts: int) -> Array:
        lattice = patterns.golden(-(-len(offsets) // parts))
        return read_only(((lattice + shift + 0.5) % 1 - 0.5).astype(np.float32))

    # Otherwise the first ray keeps to the pixel's centre: it decides which pixels are refined, and
    # shifting it would bias the others.
    if _rays_a_pixel(frame) > 1:
        frame = frame._replace(offsets=part_of(frame.offsets, count), max_curvature=1e30)
    lattices = tuple(part_of(each, min(count, _MOST_SHARES)) for each in frame.refinements)
    return frame._replace(refinements=lattices, sky=None)


def _mean_of(lights: Sequence[BandLight], depth: int, width: int) -> BandLight:
    def light(compositor: Compositor, rows: range) -> Planes:
        total = compositor.allocate(depth, rows, width)
        for index, instant in enumerate(lights):
            with compositor.scope():
                planes = instant(compositor, rows)
                if index:
                    weights = [1 / (index + 1)] * depth, [index / (index + 1)] * depth
                    planes = compositor.blend(planes, total, *weights)
                if planes is not total:
                    compositor.paste(total, planes)
        return total

    return light
