"""The temperature profile of a scene's disk, whichever model it has."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpurt.compile.lamp import landings
from gpurt.physics import Array
from gpurt.physics.constants import BOLTZMANN, PLANCK
from gpurt.physics.flow import Flow
from gpurt.physics.hole import Hole
from gpurt.physics.table import Table
from gpurt.scene import Scene
from gpurt.scene.disks import model_of
from gpurt.scene.disks.model import DiskModel
from gpurt.scene.groups.disk import flow_of

NOMINAL_TEMPERATURE = 5100.0  # the peak at which a profile with no temperature is coloured


class _Illumination(NamedTuple):
    hole: Hole
    flow: Flow

    def of_lamp(self, height: float) -> tuple[Array, Array, Array]:
        return landings(self.hole, self.flow, height)

    def of_disk(self, r_in: float, r_out: float, limb_law: str | None) -> Callable[[Array], Array]:
        from gpurt.compile.returning import returning_radiation

        return returning_radiation(self.hole, r_in, r_out, limb_law).added_flux


@dataclass(frozen=True)
class Emission:
    """A profile with no temperature is given one that goes as the fourth root of its emissivity."""

    model: DiskModel
    peak_temperature: float | None
    flow: Flow
    source_redshift: float

    @property
    def thermal(self) -> bool:
        """Whether the temperature, and so the flux, is a physical one."""
        return self.model.thermal or self.peak_temperature is not None

    @property
    def peak(self) -> float:
        """The highest temperature, in K."""
        own = self.model_peak if self.model.thermal else NOMINAL_TEMPERATURE
        return self.peak_temperature or own

    @property
    def seen_peak(self) -> float:
        """The peak temperature after the cosmological redshift."""
        return self.peak / (1 + self.source_redshift)

    @functools.cached_property
    def _profile(self) -> Callable[[Array], Array]:
        return self.model.profile(_Illumination(self.model.hole, self.flow))

    def relative(self, r: Array) -> Array:
        """The temperature over its peak."""
        return self._profile(r) / self.model_peak

    @functools.cached_property
    def table(self) -> Table:
        """`relative` against r - r_in."""
        return Table.of(
            lambda _: self._sampled[1][:-1] / self.model_peak, *self.model.table_nodes()
        )

    @functools.cached_property
    def fine_table(self) -> Table:
        """`table` with closer nodes, for light that magnifies an error in the temperature."""
        first, last, bits = self.model.table_nodes()
        return Table.of(
            lambda x: self.relative(self.model.r_in + x), first, last, min(bits + 3, 15)
        )

    @functools.cached_property
    def outline(self) -> tuple[Array, Array]:
        """A few radii that show the profile's shape, the peak last, and `relative` there."""
        chosen = np.append(self._on_disk[:: self._on_disk.size // 200], self._peak_index)
        return self._sampled[0][chosen], self._sampled[1][chosen] / self.model_peak

    @functools.cached_property
    def _sampled(self) -> tuple[Array, Array]:
        """The table's radii and then the outer edge, and the model's temperature at each."""
        model = self.model
        radii = np.append(model.r_in + Table.nodes(*model.table_nodes()), model.r_out)
        return radii, self._profile(radii)

    @functools.cached_property
    def _on_disk(self) -> Array:
        radii = self._sampled[0]
        return np.append(np.flatnonzero(radii < self.model.r_out), radii.size - 1)

    @functools.cached_property
    def _peak_index(self) -> int:
        return int(self._on_disk[self._sampled[1][self._on_disk].argmax()])

    @functools.cached_property
    def model_peak(self) -> float:
        """The highest value of the model's own profile."""
        return float(self._sampled[1][self._peak_index]) or 1.0


_cached = functools.lru_cache(maxsize=32)(Emission)


def emission_of(scene: Scene) -> Emission:
    """Scenes that share a disk share its tables."""
    return _cached(model_of(scene), scene.peak_temperature, flow_of(scene), scene.source_redshift)


def beaming_power(scene: Scene) -> float:
    """The power of g as which the light goes, unless it is a black body's at one frequency."""
    return 4 if emission_of(scene).thermal else power_law_beaming(scene)


def power_law_beaming(scene: Scene) -> float:
    """The same, for light with no temperature."""
    return 3 + scene.spectral_index if scene.frequency or scene.polarization == "synchrotron" else 4


def wien_depth(scene: Scene, seen: float) -> float:
    """hν/kT at the scene's frequency, for that g T over the disk's peak temperature."""
    kelvins = emission_of(scene).seen_peak * scene.color_correction * seen
    return PLANCK * (scene.frequency or 0) / (BOLTZMANN * kelvins)
