"""The sky of a scene: the grid, stars, a galaxy, or the user's picture."""

import functools
import math
import threading
from pathlib import Path

import numpy as np

from gpurt.backends.params import Grid, Sky
from gpurt.compile import stars
from gpurt.compile.sky_shift import WHITE_KELVINS, sky_shift_of
from gpurt.formats.files import cached_by_file
from gpurt.physics import colour
from gpurt.physics.camera import Camera
from gpurt.physics.table import read_only
from gpurt.scene import Scene
from gpurt.scene.groups.hole import lens_of
from gpurt.scene.groups.look import shifts_sky

# South-west, south-east, north-west, north-east, and the lines.
_GRID_COLOURS = ((28, 84, 100), (112, 52, 72), (40, 60, 128), (128, 96, 40), (190, 196, 208))

_building = threading.Lock()


def sky_of(scene: Scene, camera: Camera, grid: Grid) -> Sky | None:
    if scene.sky == "black":
        return None
    is_shifted, population = shifts_sky(scene), stars.POPULATIONS.get(scene.sky)
    with _building:
        if scene.sky == "grid":
            sky = _grid()
        elif population:
            build = stars.starry_sky_with_temperatures if is_shifted else stars.starry_sky
            sky = build(scene.sky, scene.sky_seed)
        else:
            sky = _picture(scene.sky)
        if is_shifted:
            kelvins = tuple(population.kelvins[::3]) if population else (WHITE_KELVINS,)
            sky = sky._replace(shift=sky_shift_of(lens_of(scene), camera, kelvins))
    rotation = map_rotation(scene, camera)
    gain = sky.gain * 2.0 ** (scene.exposure + scene.sky_exposure)
    sky = sky._replace(gain=gain, cos_rotation=math.cos(rotation), sin_rotation=math.sin(rotation))
    return stars.sized_for(sky, scene, grid) if population else sky


def map_rotation(scene: Scene, camera: Camera) -> float:
    """The angle about the axis from the azimuth at which rays are traced to the map's own."""
    return math.radians(scene.sky_rotation) - camera.azimuth


@cached_by_file(2)
def _picture(path: Path) -> Sky:
    from gpurt.compile.sky_map import picture_sky

    return picture_sky(path)


@functools.cache
def _grid() -> Sky:
    colours = colour.srgb_to_linear(np.array(_GRID_COLOURS) / 255).astype(np.float32)
    clear = 0.95**2
    mean = clear * colours[:4].mean(axis=0) + (1 - clear) * colours[4]
    return Sky("grid", tuple(mean.tolist()), colours=read_only(colours))
