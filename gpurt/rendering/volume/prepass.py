"""A scene's hot gas, measured with a few rays before it is rendered."""

import math
import os
from typing import Any, NamedTuple

import numpy as np

from gpurt.backends.base import Backend
from gpurt.backends.params import Geometry, Grid
from gpurt.compile.volume import GasSource, volume_emitter
from gpurt.errors import warn
from gpurt.physics import Array
from gpurt.physics.camera import Camera
from gpurt.physics.constants import BOLTZMANN, JANSKY, MICROARCSECOND, SOLAR_MASS, YEAR, C
from gpurt.physics.shader import COLOUR, MAX_CHANNELS, Emitter, order_weights_of
from gpurt.rendering.volume.density import density_factor
from gpurt.rendering.volume.photometry import RAYS, ConvergedStep, Photometer
from gpurt.rendering.volume.quadrature import Nodes
from gpurt.scene import Scene
from gpurt.scene.disks import model_of
from gpurt.scene.disks.hot_gas import HotGas
from gpurt.scene.disks.simulation import Simulation
from gpurt.scene.groups.camera import image_radius
from gpurt.scene.groups.disk import MAX_ORDER
from gpurt.scene.groups.hole import uas_per_rs
from gpurt.scene.groups.polarization import is_polarized

# White is the headroom times a mean of the intensity, weighted by this power of it.
_EXPOSURE_POWER, _HEADROOM = 8, 1.1


class Prepass(NamedTuple):
    meter: Photometer
    frequency: float  # at the source
    dimming: float  # of the intensity, by the cosmological redshift
    density_factor: float  # on the model's density, which gives the scene its total_flux
    solved: tuple[float, float] | None  # any such flux in Jy, and its relative error

    @classmethod
    def of(
        cls,
        scene: Scene,
        geometry: Geometry,
        grid: Grid | None,
        backend: Backend,
        step: float,
        workers: int,
    ) -> "Prepass":
        """`grid` has the pixels of data, whose sum total_flux is. Else it is the whole flux."""
        model, camera, stretch = model_of(scene), geometry.camera, 1 + scene.source_redshift
        assert isinstance(model, HotGas) and scene.frequency
        window = None if camera.u or not grid or grid.margin > image_radius(scene) else grid
        distant = geometry._replace(camera=Camera(*camera[:4]))
        janskys = (uas_per_rs(scene) * MICROARCSECOND) ** 2 / JANSKY / stretch**3
        source = GasSource(model, is_polarized(scene))
        meter = Photometer(source, distant, window, janskys, backend, step, workers)
        if count := source.medium.summary.bad_cells:
            warn(
                f"{scene.disk}: {count:,} of its cells have a value that is negative, not a number "
                "or far too large, and are taken as empty"
            )
        frequency = scene.frequency * stretch
        if not scene.total_flux:
            return cls(meter, frequency, stretch**-3, 1.0, None)
        factor, error = density_factor(meter, frequency, scene.total_flux)  # type: ignore[arg-type]
        return cls(meter, frequency, stretch**-3, factor, (scene.total_flux, error))

    @property
    def density(self) -> dict[str, float]:
        """By the name under which a file records it."""
        model = self.meter.source.model
        return {model.density_name: model.density * self.density_factor}

    def derived(self, janskys: float | None) -> dict[str, Any]:
        """What a file records of the gas. `janskys` is its flux, if that is known."""
        model = self.meter.source.model
        if not isinstance(model, Simulation):
            return self.density
        if janskys is None:
            janskys = self.meter.converged_flux(*self.seen, self.step.size).janskys[0, 0]
        summary, snapshot = self.meter.source.medium.summary, model.disk
        grams_a_second = summary.accretion_rate * self.density["mass_unit"] * C / model.length
        return self.density | {
            "total_flux": float(janskys),
            "accretion_rate": grams_a_second * YEAR / SOLAR_MASS,
            "snapshot": os.path.basename(snapshot.file),
            "snapshot_time": snapshot.time,
            "snapshot_sha256": snapshot.digest,
            "bad_cells": summary.bad_cells,
        }

    @property
    def seen(self) -> tuple[list[float], list[float]]:
        """The frequency and the factor on the density, as a `Photometer` takes them."""
        return [self.frequency], [self.density_factor]

    @property
    def step(self) -> ConvergedStep:
        return self.meter.converged_step(*self.seen)

    def data_emitter(self, channels: tuple[str, ...]) -> tuple[Emitter, float]:
        """The emitter of those channels, and its unit of intensity as we receive it."""
        step = self.step
        volume = self.meter.source.volume(*self.seen, step.size)
        volume = volume._replace(is_scrambled=bool(step.is_scrambled[0]))
        emitter = volume_emitter(volume, channels, order_weights_of(channels, MAX_ORDER))
        return emitter, volume.observations[0].unit * self.dimming

    def picture_emitter(self, kelvins: float, stops: float, doppler: float) -> Emitter:
        """Its channels are 1 at that brightness temperature, before those stops of exposure."""
        volume = self.meter.source.volume(*self.seen, self.meter.step)
        volume = volume._replace(doppler_removed=1 - doppler)
        white = kelvins / self._kelvins_of_unit_intensity
        gain = min(volume.observations[0].unit / white * 2.0**stops, 1e25) if white else 0
        return volume_emitter(volume, COLOUR, np.full((MAX_ORDER + 1, MAX_CHANNELS), gain))

    @property
    def _kelvins_of_unit_intensity(self) -> float:
        """The Rayleigh-Jeans temperature, as we see it, of a unit of intensity at the source."""
        return float(C**2 / (2 * BOLTZMANN * self.frequency**2) * self.dimming ** (1 / 3))

    def sampled_light(self) -> tuple[Nodes, Array]:
        """A small lattice of rays, and their intensities."""
        light = self.meter.intensities(*self.seen, self.meter.step, RAYS[0])[0, 0]
        return self.meter.nodes(RAYS[0]), light

    def brightest(self) -> tuple[float, float]:
        """The brightness temperature that exposure is set for, and the radius that has it.

        Unlike the highest intensity, which lies on a ring of no width, these means change smoothly
        with the scene, so a film does not flicker.
        """
        (x, y, area), light = self.sampled_light()
        if not (peak := light.max()):
            return 0.0, 0.0
        weights = area * (light / peak) ** _EXPOSURE_POWER
        intensity, radius = np.average([light, np.hypot(x, y)], axis=1, weights=weights).tolist()
        return _HEADROOM * intensity * self._kelvins_of_unit_intensity, radius

    def radius_holding(self, fraction: float) -> float:
        """Of the circle round the hole that holds that fraction of the flux, roughly."""
        (x, y, area), light = self.sampled_light()
        order = np.argsort(radius := np.hypot(x, y))
        sums = np.cumsum((light * area)[order])
        return float(radius[order][np.searchsorted(sums, fraction * sums[-1])])

    def of_whole_sky(self) -> "Prepass":
        return self._replace(meter=self.meter._replace(window=None), solved=None)

    def fraction_outside(self, window: Grid) -> float:
        """Of the flux, roughly."""
        (x, y, area), light = self.sampled_light()
        return float(light * ~window.contains(x, y) @ area / (light @ area or math.inf))
