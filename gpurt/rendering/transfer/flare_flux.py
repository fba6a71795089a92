"""Finds the intensity that gives a spot its `spot_flux`."""

import functools
import math
from typing import Any

from gpurt.compile.emitter import data_emitter
from gpurt.compile.flare import flare_alone
from gpurt.compile.geometry import geometry_of
from gpurt.errors import InputError
from gpurt.rendering.flux_scale import flux_scale
from gpurt.rendering.transfer.mesh import meshes_of
from gpurt.rendering.transfer.quadrature import FLUX, steady_moments
from gpurt.rendering.transfer.spot_mesh import SpotMesh
from gpurt.scene import Scene
from gpurt.scene.groups.motion import STEADY
from gpurt.scene.settings import Settings

# A flux is that which a distant observer measures. So the frames of a film share one intensity,
# whatever these options do.
_UNSEEN: dict[str, Any] = dict.fromkeys(
    name
    for name, option in Scene.OPTIONS.items()
    if option.group in ("Camera", "Sky", "Look", "View") and name not in ("inclination", "tilt")
) | dict.fromkeys(("gravity", "time", "spot_azimuth", "spot", "turbulence"))


def flare_intensity(scene: Scene, settings: Settings) -> float:
    """As gpurt/compile/flare.py takes it."""
    distant, hardware = scene.replace(**_UNSEEN), (settings.backend, settings.devices)
    scale = flux_scale(scene, 1, lambda: _of_disk(distant, *hardware))
    return (scene.spot_flux or 0) / scale / _of_flare(distant, *hardware)


@functools.lru_cache(maxsize=16)
def _of_flare(scene: Scene, backend: str | None, devices: tuple[int, ...] | None) -> float:
    """At an intensity of 1: its mean light, summed over the picture's area in R_S²."""
    emitter = data_emitter(scene, geometry_of(scene, "double", None), ("intensity",))[0]
    settings = Settings(backend=backend, devices=devices)
    return SpotMesh(scene, settings, flare_alone(scene, emitter)).mean_flux()


@functools.lru_cache(maxsize=16)
def _of_disk(scene: Scene, backend: str | None, devices: tuple[int, ...] | None) -> float:
    """The steady disk's intensity, summed in the same way."""
    steady = scene.replace(**STEADY)
    emitter, unit = data_emitter(steady, geometry_of(steady, "double", None), ("intensity",))
    meshes = meshes_of(steady, Settings(backend=backend, devices=devices), 2, continuum=True)
    light = unit * float(steady_moments(emitter, meshes)[FLUX])
    if not 0 < light < math.inf:
        raise InputError(
            "spot_flux: is measured against the disk's flux, and the disk gives no light"
        )
    return light
