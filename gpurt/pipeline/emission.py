"""What a scene's disk emits, whichever model it has."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from gpurt.backends.numpy.redshift import redshift
from gpurt.backends.params import Geometry, Table
from gpurt.physics import Array, disks, orbits
from gpurt.profiles import Profile
from gpurt.scene import Scene

NOMINAL_TEMPERATURE = 5100.0  # the peak at which a profile with no temperature is coloured


@dataclass(frozen=True)
class Emission:
    """A profile with no temperature is given one that goes as the fourth root of its emissivity."""

    disk: str | Profile
    r_in: float
    r_out: float
    spin: float
    mass: float
    mdot: float
    alpha: float
    index: float
    ring_radius: float
    ring_width: float
    peak_temperature: float | None

    @property
    def _models_temperature(self) -> bool:
        if isinstance(self.disk, Profile):
            return self.disk.quantity == "temperature"
        return self.disk in ("shakura-sunyaev", "page-thorne")

    @property
    def thermal(self) -> bool:
        """Whether the temperature, and so the flux, is a physical one."""
        return self._models_temperature or self.peak_temperature is not None

    @property
    def peak(self) -> float:
        """In K."""
        own = self._model_peak if self._models_temperature else NOMINAL_TEMPERATURE
        return self.peak_temperature or own

    def relative(self, r: Array) -> Array:
        """The temperature over its peak."""
        return self._model(r) / self._model_peak

    @functools.cached_property
    def table(self) -> Table:
        """`relative` against r - r_in."""
        return Table.of(lambda x: self.relative(self.r_in + x), *self._nodes)

    @functools.cached_property
    def outline(self) -> tuple[Array, Array]:
        """A few radii that show the profile's shape, the peak among them, and `relative` there."""
        radii = np.append(self._radii[:: self._radii.size // 200], self._radii[self._top])
        return radii, self.relative(radii)

    def _model(self, r: Array) -> Array:
        if isinstance(self.disk, Profile):
            return self.disk(r) ** (1 if self._models_temperature else 0.25)
        if self.disk == "shakura-sunyaev":
            return disks.shakura_sunyaev(r, self.spin, self.mass, self.mdot, self.alpha)
        if self.disk == "page-thorne":
            return disks.page_thorne(r, self.spin, self.mass, self.mdot)
        if self.disk == "ring":
            return disks.gaussian_ring(r, self.ring_radius, self.ring_width) ** 0.25
        return disks.power_law(r, self.index) ** 0.25

    @property
    def _nodes(self) -> tuple[int, int, int]:
        last = math.ceil(math.log2(self.r_out - self.r_in))
        if self.disk == "ring":  # fine enough to put 16 nodes in a standard deviation
            wanted = math.ceil(
                math.log2(16 * max(self.ring_radius - self.r_in, 1) / self.ring_width)
            )
            return (
                min(math.floor(math.log2(self.ring_width)), last) - 12,
                last,
                min(max(wanted, 7), 15),
            )
        return min(last, 0) - 22, last, 10 if isinstance(self.disk, Profile) else 7

    @functools.cached_property
    def _radii(self) -> Array:
        radii = self.r_in + Table.nodes(*self._nodes)
        return np.append(radii[radii < self.r_out], self.r_out)

    @functools.cached_property
    def _top(self) -> int:
        return int(self._model(self._radii).argmax())

    @functools.cached_property
    def _model_peak(self) -> float:
        return float(self._model(self._radii[[self._top]])[0]) or 1.0


_cached = functools.lru_cache(maxsize=32)(Emission)


def emission_of(scene: Scene) -> Emission:
    """Scenes that share a disk share its tables."""
    return _cached(*(getattr(scene, name) for name in Emission.__dataclass_fields__))


def hottest_seen(scene: Scene, geometry: Geometry) -> float:
    """About the highest g T in the picture, over the disk's peak temperature.

    Exposure is set by this. It comes from the scene alone, so no band waits for another.
    """
    radii, relative = emission_of(scene).outline
    u, a, camera = 0.5 / radii, scene.spin, geometry.camera
    # The most blueshifted light leaves along the orbit, with all the angular momentum that light
    # from there can take to infinity.
    turning = np.minimum(u, 0.5 / orbits.photon_orbit_radius(a))
    most = a + 1 / (turning * (np.sqrt(1 - 2 * turning + (a * turning) ** 2) + a * turning))
    one = np.ones_like(u)
    with np.errstate(all="ignore"):
        shift = redshift(geometry, one, most * camera.sin_i - a, u, one)
    return max(float(np.nanmax(shift * relative)), 1e-3) / camera.lapse
