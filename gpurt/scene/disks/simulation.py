"""The hot gas of a GRMHD simulation: its scale, and the temperature of its electrons."""

import math
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from gpurt.errors import InputError
from gpurt.physics.constants import ELECTRON_MASS, PROTON_MASS
from gpurt.physics.hole import Hole
from gpurt.scene.conditions import When
from gpurt.scene.disks.hot_gas import USUAL_R_OUT, HotGas
from gpurt.scene.options import Option
from gpurt.scene.sources import ConflictError, Source, source_of
from gpurt.scene.units import Number

if TYPE_CHECKING:
    from gpurt.physics.grmhd import Electrons

_FARTHEST = 50.0  # the default r_out of a larger grid, as in ipole
_FIRST_GUESS = 1e6  # electrons in a cm³ at a unit density, from which total_flux is searched for


class Simulation(HotGas):
    """Its `disk` is a `Snapshot`."""

    name = "snapshot"
    density_name = "mass_unit"
    chosen: ClassVar[When] = When(
        "a snapshot as disk", lambda use: isinstance(use.model, Simulation), is_heading=True
    )
    framed_radius = USUAL_R_OUT

    # fmt: off
    mass_unit = Option[float | None](None, Number(1e-20, 1e60, "g"),
        "The simulation's unit of mass, in place of total_flux.", "from total_flux")
    r_high = Option[float](20.0, Number(0, 1e6, usual=(1, 160)),
        "The protons' temperature over the electrons', where the field is weak.")
    r_low = Option[float](1.0, Number(0, 1e6, usual=(1, 10)),
        "The same ratio where the field is strong.")
    beta_crit = Option[float](1.0, Number(1e-6, 1e6, usual=(0.1, 10)),
        "The plasma β at which the ratio is midway.")
    sigma_cut = Option[float](1.0, Number(1e-6, 1e18, usual=(0.1, 25)),
        "Gas whose magnetisation b²/ρ is above this is left out.")
    # fmt: on

    @property
    def density(self) -> float:  # type: ignore[override]
        """The unit of mass, in grams."""
        return self.mass_unit or _FIRST_GUESS * (PROTON_MASS + ELECTRON_MASS) * self.length**3

    @property
    def density_unit(self) -> float:
        """In g/cm³."""
        return self.density / self.length**3

    @property
    def electrons(self) -> "Electrons":
        from gpurt.physics.grmhd import Electrons

        return Electrons(self.r_high, self.r_low, self.beta_crit, self.sigma_cut)

    @property
    def varies_with_azimuth(self) -> bool:
        return bool(self.disk.header.shape[2] > 1)

    @classmethod
    def defaults(cls, disk: Any) -> dict[str, Any]:
        first = {"time": disk.snapshots[0].time} if is_series(disk) else {}
        return cls.usual | {"spin": disk.spin} | first

    @classmethod
    def check_options(cls, scene: Any) -> None:
        super().check_options(scene)
        if scene.mass_unit and scene.total_flux:
            raise ConflictError("give mass_unit or total_flux, not both", "total_flux")
        if edges := [k for k in ("r_in", "r_out") if source_of(scene.given, k) is Source.PRESET]:
            raise ConflictError("a snapshot's edges take the place of a preset's", *edges)

    @classmethod
    def usual_edges(cls, disk: Any, hole: Hole, r_in: float | None) -> tuple[float, float]:
        low, high = _radii(disk)
        return max(low, hole.horizon), min(high, max(_FARTHEST, 2 * (r_in or low)))

    def check(self, isco: float) -> None:
        self.check_edges_within(np.array(_radii(self.disk)), "the snapshot's grid")


def _radii(snapshot: Any) -> tuple[float, float]:
    return math.exp(snapshot.header.x1_range[0]) / 2, snapshot.header.r_out / 2


def is_snapshot(disk: object) -> bool:
    """Or a series. Their module is not imported to tell, as a plain render has no use for it."""
    return hasattr(disk, "spin") and hasattr(disk, "file")


def is_series(disk: object) -> bool:
    return hasattr(disk, "snapshots")


def require_scale(scene: Any) -> None:
    if is_snapshot(scene.disk) and not (scene.mass_unit or scene.total_flux):
        raise InputError(
            "a snapshot has no scale of its own; give total_flux, as in total_flux = 0.5, or "
            "mass_unit"
        )
