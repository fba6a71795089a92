"""A scene's hot gas, measured with a few rays before it is rendered."""

import math
from typing import NamedTuple

import numpy as np

from gpurt.backends.base import Backend
from gpurt.backends.params import Geometry, Grid
from gpurt.compile.volume import GasSource, volume_emitter
from gpurt.physics import Array
from gpurt.physics.camera import Camera
from gpurt.physics.constants import BOLTZMANN, JANSKY, MICROARCSECOND, C
from gpurt.physics.shader import COLOUR, MAX_CHANNELS, Emitter, order_weights_of
from gpurt.rendering.volume.density import density_factor
from gpurt.rendering.volume.photometry import RAYS, ConvergedStep, Photometer
from gpurt.rendering.volume.quadrature import Nodes
from gpurt.scene import Scene
from gpurt.scene.disks import model_of
from gpurt.scene.disks.hot_gas import HotGas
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

    @classmethod
    def of(
        cls, scene: Scene, geometry: Geometry, grid: Grid | None, backend: Backend, step: float
    ) -> "Prepass":
        """`grid` has the pixels of data, whose sum total_flux is. Else it is the whole flux."""
        model, camera, stretch = model_of(scene), geometry.camera, 1 + scene.source_redshift
        assert isinstance(model, HotGas) and scene.frequency
        window = None if camera.u or not grid or grid.margin > image_radius(scene) else grid
        distant = geometry._replace(camera=Camera(*camera[:4]))
        janskys = (uas_per_rs(scene) * MICROARCSECOND) ** 2 / JANSKY / stretch**3
        source = GasSource(model, is_polarized(scene))
        meter = Photometer(source, distant, window, janskys, backend, step)
        frequency = scene.frequency * stretch
        factor = 1.0
        if scene.total_flux:
            factor = density_factor(meter, frequency, scene.total_flux)  # type: ignore[arg-type]
        return cls(meter, frequency, stretch**-3, factor)

    @property
    def density(self) -> dict[str, float]:
        """By the name under which a file records it."""
        model = self.meter.source.model
        return {model.density_name: model.density * self.density_factor}

    @property
    def seen(self) -> tuple[list[float], list[float]]:
        """The frequency and the factor on the density, as a `Photometer` takes them."""
        return [self.frequency], [self.density_factor]

    @property
    def step(self) -> ConvergedStep:
        return self.meter.converged_step(*self.seen)

    def data_emitter(self, channels: tuple[str, ...]) -> tuple[Emitter, float]:
        """The emitter of those channels, and its unit of intensity as we receive it."""
        volume = self.meter.source.volume(*self.seen, self.step.size)
        emitter = volume_emitter(volume, channels, order_weights_of(channels, MAX_ORDER))
        return emitter, volume.observations[0].unit * self.dimming

    def picture_emitter(self, kelvins: float, stops: float) -> Emitter:
        """Its channels are 1 at that brightness temperature, before those stops of exposure."""
        volume = self.meter.source.volume(*self.seen, self.meter.step)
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
        return self._replace(meter=self.meter._replace(window=None))

    def fraction_outside(self, window: Grid) -> float:
        """Of the flux, roughly."""
        (x, y, area), light = self.sampled_light()
        return float(light * ~window.contains(x, y) @ area / (light @ area or math.inf))
