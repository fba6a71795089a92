"""What a backend is told. The names match the structs in kernels/params.h.

Lengths here are in M = R_S / 2 and u = 1/r, except those of the picture, which are in R_S.
None of these is changed once it is made. They are not frozen, since that slows every start.
"""

import enum
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from gpurt.backends.reels import Reel
from gpurt.physics import Array

if TYPE_CHECKING:
    from gpurt.physics.metrics import Metric

# The planes of linear light: the disk's red, green and blue; the share of each pixel that is open
# to the sky; and the sky's red, green and blue.
DISK, OPEN, SKY = slice(0, 3), 3, slice(4, 7)


@dataclass(eq=False, repr=False)
class Table:
    """A function of one positive number, with a row of `values` for each channel.

    The nodes are the float32 numbers from `low` to just past `high` whose last `shift` bits are
    zero: 2**(23 - shift) of them in each octave.
    """

    values: Array
    low: float
    high: float
    shift: int

    @staticmethod
    @functools.lru_cache(maxsize=32)
    def nodes(first_octave: int, last_octave: int, bits: int) -> Array:
        first, last = (127 + first_octave) << bits, (127 + last_octave) << bits
        return (np.arange(first, last + 2, dtype=np.int32) << 23 - bits).view("f4").astype(float)

    @classmethod
    def of(
        cls, function: Callable[[Array], Array], first_octave: int, last_octave: int, bits: int
    ) -> "Table":
        values = np.atleast_2d(function(cls.nodes(first_octave, last_octave, bits)))
        # Denormal numbers are slow on a CPU, and a GPU takes them for zero.
        values = np.where(values < 1e-24, 0, np.minimum(values, 1e18))
        stored = np.ascontiguousarray(values, dtype=np.float32)
        return cls(stored, 2.0**first_octave, 2.0**last_octave, 23 - bits)

    def arguments(self) -> Array:
        return self.nodes(round(math.log2(self.low)), round(math.log2(self.high)), 23 - self.shift)

    @property
    def size(self) -> int:
        return int(self.values.shape[1])


NO_TABLE = Table(np.zeros((1, 0), np.float32), 1, 1, 0)


@dataclass(eq=False, repr=False)
class Series:
    """An even number of terms in stretch × s − 1, where s is w under so many square roots.

    Those of a `quotient` are in x = stretch × s, and take turns: x (t₀ + t₂x …) / (t₁ + t₃x …).
    """

    values: Array | None = None  # in the kernels' precision
    roots: int = 0
    stretch: float = 0.0
    quotient: bool = False

    @property
    def terms(self) -> Array | None:
        """As bits, since a workspace takes no float64 array for granted."""
        return None if self.values is None else self.values.view(f"i{self.values.itemsize}")

    @property
    def count(self) -> int:
        return 0 if self.values is None else self.values.size


NO_SERIES = Series()


@dataclass(eq=False, repr=False)
class Formula:
    """A static metric, in w = photon_sphere × u. kernels/spacetimes/series.h reads its series."""

    metric: "Metric | None" = None
    quick: Series = NO_SERIES
    pull: Series = NO_SERIES
    depth: Series = NO_SERIES
    fall: Series = NO_SERIES
    tortoise: Table = NO_TABLE  # less r, against r - r_plus
    photon_sphere: float = 3.0
    critical: float = 0.0  # an impact parameter that is safely under the critical one
    last_orbit: float = 0.0  # the variable of `fall` there
    top: tuple[float, ...] = (
        1,
        0,
        0,
    )  # a bound on the pull: terms in 1, a ray's slope and its cube
    dear: bool = False  # whether its force is of a higher degree than Schwarzschild's
    least: float = 1.0  # the shortest leap
    care: float = 1.0  # the share of their usual length that steps have


NO_FORMULA = Formula()


@dataclass(eq=False, repr=False)
class Spacetime:
    spin: float
    r_plus: float  # the outer and inner horizons
    r_minus: float
    u_inner_orbit: float  # of light. No ray turns back inside the one, or outside the other
    u_outer_orbit: float
    step: float
    max_steps: int  # after which a ray that is still circling counts as captured
    halvings: int
    leap: float = 0.0  # if not 0, the way to the disk goes by extrapolated steps of this size
    formula: Formula = NO_FORMULA


class Projection(enum.IntEnum):
    DISTANT = 0
    PINHOLE = 1
    EQUIRECTANGULAR = 2
    FISHEYE = 3


@dataclass(eq=False, repr=False)
class Camera:
    sin_i: float
    cos_i: float  # exactly 0 in the disk's plane
    sense: float  # -1 mirrors the scene, for a clockwise disk
    projection: int = Projection.DISTANT
    u: float = 0.0
    x_scale: float = 0.0  # from a direction in the camera's frame to a photon's x, y and du
    y_scale: float = 0.0
    du_scale: float = 0.0
    lapse: float = 1.0
    drag: float = 0.0  # the angular velocity of the locally non-rotating frame
    rim: float = 0.0  # the angle at which a fisheye's circle, or a panorama's latitude, ends
    turn: tuple[float, ...] = (1, 0, 0, 0, 1, 0, 0, 0, 1)
    lead: tuple[float, ...] = (0, 0)  # its part in a static metric's delay: looking in, and out


@dataclass(eq=False, repr=False)
class Disk:
    u_in: float
    u_out: float
    delta_out: float  # Δ u², or f, there
    marks: Array | None  # u of narrow bright features, which sampling treats as edges
    u_isco: float
    isco_energy: float
    isco_momentum: float
    is_static: bool
    transparent: bool
    max_order: int
    field: tuple[float, ...] = (0, 0, 1)  # a unit vector: outwards, along the flow, along the axis

    @property
    def mark_count(self) -> int:
        return 0 if self.marks is None else self.marks.size


@dataclass(eq=False, repr=False)
class Geometry:
    spacetime: Spacetime
    camera: Camera
    disk: Disk
    double: bool
    timed: bool = False  # whether the disk has a spot, turbulence or an opacity
    polarized: bool = False
    bending: float = 2.0  # a ray to the disk comes at most so many R_S within its impact parameter

    @property
    def dtype(self) -> type[np.floating]:
        return np.float64 if self.double else np.float32


@dataclass(eq=False, repr=False)
class Grid:
    width: int
    height: int
    pixel: float
    center_x: float
    center_y: float
    cos_turn: float
    sin_turn: float
    hole: tuple[float, float] = (
        0.0,
        0.0,
    )  # its x and y, which are not 0 for a camera that is turned

    def point(self, right: Array, up: Array) -> tuple[Array, Array]:
        """x and y of places that are counted in pixels from the picture's middle."""
        if self.sin_turn == 0 and np.shape(right) == np.shape(up):
            scale = self.pixel * self.cos_turn
            return right * scale + self.center_x, up * scale + self.center_y
        x = (right * self.cos_turn + up * self.sin_turn) * self.pixel + self.center_x
        y = (up * self.cos_turn - right * self.sin_turn) * self.pixel + self.center_y
        return x, y

    def place(self, x: Array | float, y: Array | float) -> tuple[Array, Array]:
        """The inverse of `point`."""
        dx, dy = (np.asarray(x) - self.center_x) / self.pixel, (y - self.center_y) / self.pixel
        return dx * self.cos_turn - dy * self.sin_turn, dx * self.sin_turn + dy * self.cos_turn

    def centres(self, rows: Array, columns: Array) -> tuple[Array, Array]:
        return self.point(columns + (1 - self.width) / 2, (self.height - 1) / 2 - rows)

    def band(self, rows: range) -> tuple[Array, Array]:
        """x and y of every pixel in some rows."""
        return self.centres(np.array(rows)[:, None], np.arange(self.width))

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """The left, right, bottom and top edges, from the hole and along the picture's own axes."""
        left, top = -(self.hole_column + 0.5) * self.pixel, (self.hole_row + 0.5) * self.pixel
        return left, left + self.width * self.pixel, top - self.height * self.pixel, top

    @property
    def hole_column(self) -> float:
        return float(self.place(*self.hole)[0]) + (self.width - 1) / 2

    @property
    def hole_row(self) -> float:
        return (self.height - 1) / 2 - float(self.place(*self.hole)[1])


@dataclass(eq=False, repr=False)
class Spot:
    """It multiplies the profile by boost(falloff * d²), with d the distance from its middle."""

    boost: Table
    radius: float = 0.0  # in R_S
    azimuth: float = 0.0  # at a delay of 0
    rate: float = 0.0  # of the azimuth, in time
    falloff: float = 0.0
    reach: float = 0.0  # from its orbit


NO_SPOT = Spot(NO_TABLE)


@dataclass(eq=False, repr=False)
class Gas:
    """Turbulence and opacity, as kernels/light/turbulence.h and exposure.h use them."""

    flow: Table = NO_TABLE  # against r - r_in: the angular velocity, and the optical depth
    noise: Array | None = None
    octaves: Array | None = None
    zones: Array | None = None
    power: float = 1.0  # of the temperature, as which the profile goes
    heat: float = 0.0  # the deviations of the logarithms of the temperature and the optical depth
    clumping: float = 0.0
    spiral: float = 0.0  # the pattern trails by so many radians in a factor e of the radius,
    stagger: float = 0.0  # and by so many lives
    zone_scale: float = 0.0  # zones to a factor of e
    footprint: float = 0.0  # of a ray, in pixels; one for all rays, or edges would show as seams
    pace: float = 0.0  # the step with which the azimuth and the delay are found
    thin: bool = False
    absorbs: bool = False

    @property
    def octave_count(self) -> int:
        return 0 if self.octaves is None else len(self.octaves)

    @property
    def zone_count(self) -> int:
        return 0 if self.zones is None else len(self.zones)


NO_GAS = Gas()


@dataclass(eq=False, repr=False)
class Polarizer:
    """The light is multiplied by pitch(sin² of the pitch angle), if there is that table."""

    pitch: Table = NO_TABLE
    degree: Table = NO_TABLE  # against 1 + the emission cosine
    stokes: bool = False  # whether the channels are I, Q and U


NO_POLARIZER = Polarizer()


@dataclass(eq=False, repr=False)
class Palette:
    """A hit's light is colour(g * profile(r - r_in)) * tints[order] * limb(1 + cosine)."""

    profile: Table
    colour: Table
    limb: Table
    tints: Array
    curvature: float  # that calls for more samples; a pixel's mean is off its centre by a 24th
    floor: float  # light below this is too faint to be worth more samples
    spot: Spot = NO_SPOT
    gas: Gas = NO_GAS
    polarizer: Polarizer = NO_POLARIZER


@dataclass(eq=False, repr=False)
class Display:
    """From linear light to pixels: encoding(tone(light) + sky)."""

    tone: Table
    encoding: Table
    depth: int
    alpha: bool
    sky: bool

    @property
    def channels(self) -> int:
        return 4 if self.alpha else 3


@dataclass(eq=False, repr=False)
class Stars:
    """A list of them, as kernels/sky/stars.h says."""

    stars: Array | None = None
    cells: Array | None = None
    mean: tuple[float, ...] = (0, 0, 0)
    count: int = 0
    cell_rows: int = 0
    radius: float = 1.0  # of the largest, in pixels
    reach: float = 1.0  # the widest search, in radians


@dataclass(eq=False, repr=False)
class Sky:
    kind: str  # picture, grid or stars
    mean: tuple[float, ...]
    gain: float = 1.0
    cos_turn: float = 1.0
    sin_turn: float = 0.0
    texels: Array | None = None  # a picture's pyramid, packed as kernels/sky/map.h says
    levels: Array | None = None
    level_count: int = 0
    texel: float = 1e-7  # the finest detail, in radians
    colours: Array | None = None  # of the grid
    faint: Stars = Stars()  # noqa: RUF009, as it is frozen
    bright: Stars = Stars()  # noqa: RUF009
    star_radius: float = 0.0  # of the smallest, in pixels
    star_peak: float = 1.5  # the light at which a star begins to grow

    @property
    def deep(self) -> bool:
        return self.texels is not None and self.texels.dtype == np.int64


@dataclass(eq=False, repr=False)
class Frame:
    """All that decides a picture's linear light."""

    geometry: Geometry
    grid: Grid
    palette: Palette
    offsets: Array  # where every pixel is sampled, in pixels from its centre
    refinements: tuple[Array, ...]  # the same for pixels that are curved, on an edge, on a ring
    backdrop: bool = False  # whether the share of each pixel that sees the sky is wanted
    sky: Sky | None = None
    reel: Reel | None = None  # shared by the frames that differ only in time

    @property
    def clear_outside(self) -> bool:
        """Beyond a fisheye's circle there is no sky, but a transparent background goes on."""
        return self.sky is None

    @property
    def sampling(self) -> tuple[object, ...]:
        """Tells a render's frames apart: the picture's, and the coarser ones of its blurs."""
        return (*vars(self.grid).values(), self.geometry.camera.projection, len(self.offsets))

    @property
    def planes(self) -> int:
        return SKY.stop if self.sky else OPEN + 1 if self.backdrop else DISK.stop
