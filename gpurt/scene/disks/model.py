"""What every model of the disk has. Lengths are in R_S."""

import math
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Protocol

import numpy as np

from gpurt.physics import Array
from gpurt.physics.hole import Hole
from gpurt.scene.conditions import DISK, PROFILE, When, option_is
from gpurt.scene.groups.hole import HoleOptions, hole_of
from gpurt.scene.options import declared
from gpurt.scene.sources import ConflictError
from gpurt.scene.units import LENGTH, is_below

USUAL_R_OUT = 7.0
_FARTHEST_ISCO = 4.5  # of Kerr. Beyond it, the usual disk grows with the hole.
MAX_LINES = 8  # as many as a ray's path id can tell apart


class Illumination(Protocol):
    """Traces the light that falls on a disk, for the models that depend on it."""

    def of_lamp(self, height: float) -> tuple[Array, Array, Array]:
        """For the rays that land from a source on the axis: their rising angles from straight
        down, 2u where they land, and their blueshifts for the gas there."""

    def of_disk(self, r_in: float, r_out: float, limb_law: str | None) -> Callable[[Array], Array]:
        """What a Page-Thorne disk's own returning light adds to its flux, against the radius."""


class DiskModel:
    """A model declares its own options as attributes, and they become options of `Scene`
    that apply with that model.

    Two models are equal if all that they read of their scenes is, and then they share tables.
    """

    name: ClassVar[str]
    shines: bool = True
    is_volume: ClassVar[bool] = False  # hot gas, which has no profile, in place of a thin disk
    usual: ClassVar[dict[str, Any]] = {}  # its own defaults, for options that other models share
    chosen: ClassVar[When | None] = None  # when its options apply, if not with disk = its name
    framed_radius: ClassVar[float] = math.inf  # the default field of view takes in no more
    # If accretion heats it, mass and mdot set its temperature, and it needs stable orbits.
    accretes: ClassVar[bool] = False
    flux_caveat: ClassVar[str] = ""  # why its own temperature gives no true flux

    disk: Any
    r_in: float
    r_out: float
    hole: Hole
    mass: float
    mdot: float

    _reads: ClassVar[tuple[str, ...]] = ("disk", "r_in", "r_out", "mass", "mdot")

    def __init_subclass__(cls) -> None:
        cls._reads = (*cls._reads, *declared(cls))
        for option in declared(cls).values():
            shown = DISK if cls.is_volume else PROFILE
            option.when = (cls.chosen or option_is("disk", cls.name), *option.when, shown)

    def __init__(self, scene: HoleOptions) -> None:
        values = {name: getattr(scene, name) for name in self._reads}
        is_clear = getattr(scene, "opacity") == 0  # noqa: B009
        vars(self).update(values, hole=hole_of(scene), shines=self.shines and not is_clear)

    def temperature(self, r: Array) -> Array:
        """In K if the model is `thermal`. Otherwise the fourth root of its emissivity."""
        raise NotImplementedError

    def profile(self, light: Illumination) -> Callable[[Array], Array]:
        """A model that needs rays to know its `temperature` overrides this instead."""
        return self.temperature

    @property
    def thermal(self) -> bool:
        return False

    @classmethod
    def defaults(cls, disk: Any) -> dict[str, Any]:
        """`usual`, and any defaults that come from this value of the option `disk`."""
        return cls.usual

    @classmethod
    def usual_edges(cls, disk: Any, hole: Hole, r_in: float | None) -> tuple[float, float]:
        """The default r_in and r_out, beside any given r_in."""
        inner = float(hole.areal_radius(hole.isco))
        outer = USUAL_R_OUT * (inner / 3 if inner > _FARTHEST_ISCO else 1)
        return hole.isco, hole.radius_of_area(outer)

    @classmethod
    def check_options(cls, scene: Any) -> None:
        """Raise ConflictError for an option that this kind of model cannot have."""

    def check(self, isco: float) -> None:
        """Raise ConflictError if the options do not go together."""
        if self.accretes and self.r_in < isco * (1 - 1e-5):
            raise ConflictError(
                f"r_in = {self.r_in:g}: a {self.name} disk must start at or outside the last "
                f"stable orbit, {isco:.7g} R_S; power-law and ring disks may reach inside it",
                "r_in",
            )

    def check_edges_within(self, radii: Array, owner: str) -> None:
        """Raise ConflictError if r_in or r_out lies beyond the rising radii of the user's data."""
        low, high = radii[[0, -1]].tolist()
        outside = {"r_in": is_below(self.r_in, low), "r_out": is_below(high, self.r_out)}
        if any(outside.values()):
            raise ConflictError(
                f"r_in, r_out = {self.r_in:g}, {self.r_out:g}: must lie within the radii of "
                f"{owner}, {low:.7g} to {high:.7g} R_S",
                *filter(outside.get, outside),
            )

    def bright_lines(self) -> Sequence[float]:
        """The radii of up to MAX_LINES narrow features, which sampling must not step over."""
        return ()

    def knots(self) -> Array:
        """Radii between which the profile is nearly straight, where it bends sharply."""
        return np.empty(0)

    def beyond_edge(self) -> float:
        """How far the model would go on, if the disk did not end."""
        return LENGTH.high

    def table_nodes(self) -> tuple[int, int, int]:
        """The first and last octave of r - r_in in its table, and the bits to an octave."""
        last = math.ceil(math.log2(self.r_out - self.r_in))
        return min(last, 0) - 22, last, 7

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash(tuple(vars(self).values()))


def limb_law_of(scene: Any) -> str | None:
    return scene.limb_law or ("chandrasekhar" if scene.limb_darkening else None)
