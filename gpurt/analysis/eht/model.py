"""A scene's visibilities and ring, and their fit to an observation."""

import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage, optimize, signal

from gpurt.analysis.eht.observation import Observation, read_observation
from gpurt.errors import InputError
from gpurt.physics import Array
from gpurt.physics.constants import FWHM, MICROARCSECOND
from gpurt.physics.fourier import PixelTransform
from gpurt.rendering.flux import measure
from gpurt.rendering.plan import Plan
from gpurt.scene import Scene
from gpurt.scene.disks import model_of
from gpurt.scene.groups.camera import image_radius
from gpurt.scene.groups.disk import is_volume
from gpurt.scene.groups.hole import uas_per_rs
from gpurt.scene.scene import with_lengths_in_rs
from gpurt.scene.settings import configure

BEAM = 20.0  # µas
_SIDE = 256
_LEAST_FOV = 16  # R_S
_VERDICTS = ((2, "good"), (5, "fair"), (math.inf, "poor"))  # by the larger reduced χ²
_MASS_RANGE = (0.4, 2.5)  # that --fit searches, as factors on the given mass


class Model:
    """A scene's whole disk on the sky, in janskys a pixel, with north up and east to the left."""

    def __init__(self, scene: Scene, options: dict[str, Any]) -> None:
        whole = {"fov": None, "center": None, "blur": None, "res": _SIDE}
        plan = Plan(*configure(scene, options, whole))
        if is_volume(scene):  # whose light may fill only a small part of its r_out
            widest = max(plan.scene.fov, 2 * image_radius(scene))
            fov = min(2.4 * plan.prepass.radius_holding(0.9995), widest)
            plan = plan.varied(fov=max(fov, _LEAST_FOV))
        self.flux = measure(plan, ["intensity"])["intensity"]
        self.pixel = plan.grid.pixel * uas_per_rs(scene)
        # One transform, interpolated, makes a fit's thousands of trials cheap.
        self._transform = PixelTransform(self.flux, limit=0.5)

    def visibility(self, u: Array, v: Array, scale: float = 1, rotation: float = 0) -> Array:
        """The visibility of the picture enlarged by `scale`, and rotated east of north."""
        cos, sin = math.cos(math.radians(rotation)), math.sin(math.radians(rotation))
        pixel = scale * self.pixel * MICROARCSECOND
        return self._transform((u * cos - v * sin) * pixel, (v * cos + u * sin) * pixel)

    def blurred(self) -> Array:
        """The picture convolved with the beam, on a larger canvas with the same pixels."""
        sigma = min(BEAM / FWHM / self.pixel, _SIDE)
        taps = signal.windows.gaussian(2 * int(4 * sigma) + 1, sigma)
        smooth: Array = signal.fftconvolve(self.flux, np.outer(taps, taps) / taps.sum() ** 2)
        return smooth

    def ring(self) -> tuple[float, float]:
        """After the beam: twice the radius at which the mean brightness peaks, in µas, and the
        position angle of the bright side."""
        picture = self.blurred()
        middle = (len(picture) - 1) / 2
        radius, angle = np.arange(0, middle, 0.1)[:, None], np.radians(np.arange(0, 360, 2))
        places = [middle - radius * np.cos(angle), middle - radius * np.sin(angle)]
        polar = ndimage.map_coordinates(picture, places)
        peak = polar.mean(axis=1).argmax()
        bright = math.degrees(np.angle((polar[peak] * np.exp(1j * angle)).sum())) % 360
        return 2 * float(radius[peak, 0]) * self.pixel, bright

    def amplitudes(self, baselines: Array) -> Array:
        """The visibility's amplitude, by baseline length and direction."""
        angle = np.radians(np.arange(0, 180, 3))
        return np.abs(
            self.visibility(np.outer(baselines, np.sin(angle)), np.outer(baselines, np.cos(angle)))
        )

    def first_null(self) -> float:
        """The first minimum of the amplitude, averaged over direction, in Gλ."""
        baselines = np.linspace(0, 12 / (_SIDE * self.pixel * MICROARCSECOND), 3000)
        minima = signal.argrelmin(self.amplitudes(baselines).mean(axis=1))[0]
        return float(baselines[minima[0]]) / 1e9 if minima.size else math.nan


class Comparison(NamedTuple):
    model: Model
    observation: Observation
    results: dict[str, Any]


def compare(data: Path, scene: Scene, fit: bool, options: dict[str, Any]) -> Comparison:
    scene, _ = configure(scene, options)
    if scene.camera_distance or not model_of(scene).shines:
        raise InputError("a comparison needs a disk, and no camera_distance")
    observation = read_observation(data)
    flux = scene.total_flux if scene.frequency else None
    # A fit scales the picture with the mass.
    scene = with_lengths_in_rs(scene).replace(frequency=observation.frequency, total_flux=flux)
    options = {name: value for name, value in options.items() if name not in Scene.OPTIONS}
    model = Model(scene, options)
    if fit:
        scale, rotation = _best_fit(model, observation)
        scene = scene.replace(
            mass=scene.mass * scale, position_angle=(scene.position_angle + rotation) % 360
        )
        model = Model(scene, options)

    chi2 = observation.chi2(model.visibility)
    diameter, bright_side = model.ring()
    results = {
        "mass": scene.mass,
        "position_angle": scene.position_angle,
        "ring_diameter_uas": diameter,
        "brightest_position_angle": bright_side,
        "first_null_glambda": model.first_null(),
        "chi2_closure_phase": chi2[0],
        "chi2_log_closure_amplitude": chi2[1],
        "closure_phases": observation.phases.values.size,
        "closure_amplitudes": observation.log_amplitudes.values.size,
        "verdict": next((word for most, word in _VERDICTS if max(chi2) <= most), "poor"),
    }
    return Comparison(model, observation, results)


def _best_fit(model: Model, observation: Observation) -> tuple[float, float]:
    """The factor on the mass, and the rotation in degrees. Neither needs a new render."""

    def chi2_sum(point: Any) -> float:
        return sum(observation.chi2(lambda u, v: model.visibility(u, v, *point)))

    # χ² has many minima, so a grid comes first.
    grid = [(s, t) for s in np.geomspace(*_MASS_RANGE, 61) for t in range(0, 360, 10)]
    starts = sorted([(1.0, 0), *grid], key=chi2_sum)[:5]
    bounds = [_MASS_RANGE, (-360, 720)]
    simplex = np.array([[0, 0], [0.02, 0], [0, 5]])
    fits = [
        optimize.minimize(
            chi2_sum,
            start,
            method="Nelder-Mead",
            bounds=bounds,
            options={"initial_simplex": start + simplex},
        )
        for start in starts
    ]
    scale, rotation = min(fits, key=lambda found: found.fun).x
    return float(scale), float(rotation)
