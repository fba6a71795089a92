"""Ready-made scenes. docs/calibration.md says which values are measured and which are chosen."""

import math
from typing import Any

from gpurt.physics.orbits import horizon_and_isco
from gpurt.scene.options import Option
from gpurt.scene.units import Choice

EHT_FREQUENCY = 230e9  # at which the presets' fluxes are measured

_M87 = {
    "mass": 6.5e9,
    "distance": "16.8 Mpc",
    "ra": 187.7059307575226,
    "dec": 12.39112323919932,
    "frequency": EHT_FREQUENCY,
    "total_flux": 0.6,
    "position_angle": 108,
}
_SGRA = {
    "mass": 4.0e6,
    "distance": "8.1 kpc",
    "ra": 266.4168371,
    "dec": -29.0078106,
    "frequency": EHT_FREQUENCY,
    "total_flux": 2.4,
    "inclination": 150,
}
_GLOWING_RING = {
    "disk": "ring",
    "transparent": True,
    "shading": "intensity",
    "colormap": "afmhot",
    "r_in": 1.05,
    "r_out": 5,
}
_CINEMATIC = {"tone_curve": "reinhard", "dither": True, "saturation": 2}

PRESETS: dict[str, dict[str, Any]] = {
    "m87": _M87 | _GLOWING_RING | {
        "inclination": 163, "ring_radius": 2.35, "ring_width": 0.4, "fov": "128 uas",
    },
    "m87-paper": _M87 | {
        "inclination": 20, "rotation": "cw", "r_out": 5, "shading": "paper", "fov": "128 uas",
        "position_angle": 288,
    },
    "sgra": _SGRA | _GLOWING_RING | {
        "ring_radius": 2.2, "ring_width": 0.4, "fov": "160 uas",
    },
    "m87-riaf": _M87 | {
        "disk": "riaf", "r_out": 20, "thickness": 0.3, "density_index": 0.9, "spin": -0.9,
        "electron_temperature": 3e11, "inclination": 163, "fov": "128 uas",
    },
    "sgra-riaf": _SGRA | {"disk": "riaf", "r_out": 20, "thickness": 0.3, "fov": "160 uas"},
    "luminet": {
        "inclination": 80, "disk": "page-thorne", "r_out": 15,
        "shading": "intensity", "colormap": "gray", "exposure": 0.5,
    },
    "cinema": {
        "spin": 0.6, "r_out": 17, "peak_temperature": 5200, "turbulence": 1, "opacity": 2,
        "inclination": 82.5, "position_angle": -9, "camera_distance": 32, "view_angle": 51,
        "center": (-0.8, 0), "exposure": 1.2, "bloom": 0.12, "sky": "stars", "sky_exposure": -3.5,
    },
    "blaze": _CINEMATIC | {
        "spin": 0.6, "r_out": 14, "peak_temperature": 3500, "turbulence": 2, "opacity": 8,
        "thickness": 0.024, "doppler": 0.75, "inclination": 81, "position_angle": -11,
        "camera_distance": 24, "view_angle": 58, "center": (-0.4, 0), "exposure": 1.2,
        "bloom": 0.18, "bloom_radius": 0.02, "bloom_threshold": 1,
        "sky": "milky-way", "sky_exposure": -2.5, "sky_rotation": -11,
    },
    "interstellar": _CINEMATIC | {
        "spin": 0.6, "disk": "power-law", "index": 2, "r_in": 3, "r_out": 15,
        "peak_temperature": 4500, "turbulence": 1.3, "opacity": 2.5, "thickness": 0.012,
        "doppler": 0, "inclination": 86, "position_angle": 7, "camera_distance": 37,
        "view_angle": 42, "exposure": 0.9, "saturation": 1.3,
        "bloom": 0.2, "bloom_radius": 0.025, "bloom_threshold": 0.4,
        "sky": "milky-way", "sky_exposure": -4, "sky_rotation": 25,
    },
    "nasa": _CINEMATIC | {
        "disk": "power-law", "index": 0.6, "r_in": 2.7, "r_out": 15, "peak_temperature": 1550,
        "turbulence": 0.8, "opacity": 1.2, "doppler": 0.3, "inclination": 84, "fov": 27,
        "exposure": -0.9, "saturation": 1.25,
    },
    "fall": {
        "spin": 0.5, "r_out": 10, "peak_temperature": 2900, "turbulence": 1, "opacity": 4,
        "inclination": 76, "position_angle": -9, "camera_motion": "fall", "camera_distance": 8,
        "view_angle": 112, "exposure": 0.5, "bloom": 0.12, "sky": "stars", "sky_exposure": -2.5,
    },
}  # fmt: skip


class StoredPreset(str):
    """A preset's name as a scene file or a job gives it. Its values do not follow the spin.

    They did not in gpurt 1.1, and a file does not say which release it was written for.
    """


def look_at_spin(preset: str, spin: float) -> dict[str, float]:
    """Those of a preset's values that follow the spin, if its disk begins at the last stable orbit.

    More spin brings the hottest gas inwards, which would leave the rest of the disk cold and dark.
    So the peak rises until the middle of the disk has about its usual temperature, and exposure
    rises until it has about its usual brightness. Less spin spreads the heat, which only `blaze`
    is thick and bright enough to need dimming for.
    """
    if "r_in" in (usual := PRESETS[preset]):
        return {}
    nearer = horizon_and_isco(usual["spin"])[1] / horizon_and_isco(spin)[1]
    if preset != "blaze":
        nearer = max(nearer, 1)
    hotter, stops = nearer ** (0.6 if nearer > 1 else 0.2), round(1.56 * math.log2(nearer), 3)
    return {
        "peak_temperature": round(usual["peak_temperature"] * hotter),
        "exposure": usual["exposure"] + stops,
        "sky_exposure": usual["sky_exposure"] - stops,
    }


PRESET = Option[str](
    None,
    Choice(tuple(PRESETS)),
    "A scene to start from.",
    common=True,
    name="preset",
    group="Scene",
)
