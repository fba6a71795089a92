"""Operations on a picture's linear light, which stays in the memory where it was made."""

from __future__ import annotations

import abc
import contextlib
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from gpurt.backends.params import Frame, View
from gpurt.physics import Array
from gpurt.physics.tonemap import Display

if TYPE_CHECKING:
    from gpurt.backends.subdivision import Leaves, Subdivision
    from gpurt.physics.taps import Taps

SPHERE_MARGIN = 2  # texels, round a map of the sphere


class Planes(NamedTuple):
    """Some rows of a picture's light. Only a compositor with the same memory can read `values`."""

    values: Any
    depth: int  # the number of planes
    rows: range
    width: int


class Compositor(abc.ABC):
    """For one thread, and for the length of one call of `Backend.compose`."""

    memory_owner: object = None  # the same for compositors that can read each other's planes

    @abc.abstractmethod
    def render(self, frame: Frame, rows: range, disk: Planes | None = None) -> Planes:
        """The planes that the frame names, from its own patterns of samples. Given a `disk`, which
        has the channels and the background, it adds only the sky."""

    @abc.abstractmethod
    def subdivide(self, frame: Frame, rules: Subdivision, rows: range) -> Planes:
        """The emitter's channels, and the first one's estimated error wherever a limit was met."""

    @abc.abstractmethod
    def leaves(self, frame: Frame, rules: Subdivision, rows: range) -> Leaves:
        """The cells of that subdivision, on the host."""

    @abc.abstractmethod
    def allocate(self, depth: int, rows: range, width: int, lasting: bool = False) -> Planes:
        """Planes to paste into. `lasting` ones outlive this compositor."""

    @abc.abstractmethod
    def constant(self, light: Array) -> Planes:
        """An array that never changes, for `filter_across` or `read_sphere`."""

    @abc.abstractmethod
    def crop(self, planes: Planes, rows: range, columns: range | None = None) -> Planes:
        """A part of the planes, which shares their memory."""

    @abc.abstractmethod
    def paste(self, target: Planes, source: Planes, turned: bool = False) -> None:
        """Overwrite the target's first planes. A `turned` source is first rotated clockwise."""

    @abc.abstractmethod
    def filter_across(self, source: Planes, taps: Taps) -> Planes: ...

    @abc.abstractmethod
    def filter_down(self, source: Planes, taps: Taps, rows: range) -> Planes:
        """Those rows of the result. The source must have the rows that they need."""

    @abc.abstractmethod
    def blend(
        self,
        source: Planes,
        other: Planes,
        source_weights: Sequence[float],
        other_weights: Sequence[float],
        view: View | None = None,
    ) -> Planes:
        """The sum, with a weight for each plane. Pixels that are out of a `view` stay as the
        source has them. If `other` is the last operation's result, the sum may overwrite it."""

    @abc.abstractmethod
    def highlights(self, source: Planes, threshold: float) -> Planes:
        """The disk's light and the sky's, each scaled so that its brightest channel loses a
        positive `threshold`, or all that it has."""

    @abc.abstractmethod
    def times_solid_angle(self, source: Planes, view: View) -> Planes:
        """The solid angle is each pixel's, over that of one on the camera's axis."""

    @abc.abstractmethod
    def read_sphere(self, sphere: Planes, view: View, rows: range) -> Planes:
        """A map of longitude and latitude with a SPHERE_MARGIN, read bilinearly in the direction of
        each pixel. Pixels that are out of view are 0."""

    @abc.abstractmethod
    def download(self, planes: Planes) -> Array:
        """Linear light as float32, by plane, row and column."""

    @abc.abstractmethod
    def tonemap(self, display: Display, planes: Planes) -> Array:
        """The pixels, on the host, by row, column and channel."""

    def synchronize(self) -> None:  # noqa: B027
        """Wait for the work so far, so that other compositors may read what it wrote."""

    def scope(self) -> contextlib.AbstractContextManager[None]:
        """Planes that are made within this context are not used after it, unless `lasting`."""
        return contextlib.nullcontext()


# Makes some rows of a picture's light.
BandLight: TypeAlias = Callable[[Compositor, range], Planes]
