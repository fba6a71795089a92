"""What a backend is told to render. Each class has a struct of its name in kernels/params.h.

The classes that the shader reads are beside their formulas, in gpurt/physics/. All are immutable.
Lengths are in M = R_S / 2, except those of the picture, which are in R_S. physics/hole.py defines
u, which is 1/r in most metrics.
"""

from typing import Any, NamedTuple

import numpy as np

from gpurt.backends.hit_cache import ViewCache
from gpurt.physics import Array
from gpurt.physics.camera import Camera
from gpurt.physics.flow import Flow
from gpurt.physics.galaxy import Galaxy
from gpurt.physics.hole import Hole
from gpurt.physics.shader import Emitter
from gpurt.physics.table import Table
from gpurt.physics.tonemap import BACKGROUND, SKY


class PathId:
    """A ray's path id is a sum of these. It is -1 for a ray that is out of view.

    If two rays have different ids, an edge or an image of the disk lies between them, however thin.
    """

    PASSED_OUTSIDE = 1  # for each crossing beyond the outer edge
    HIT = 32  # for each hit, and again for each of the disk's features that lies outside it
    CAPTURED = 4096  # with two PASSED, however often the ray crossed
    PASSED = 16384  # for each crossing after which the ray went on


class SeriesFit(NamedTuple):
    """A function of s, which is w = length × u after `roots` square roots.

    It has an even number of terms, in scale × s + shift. Those of a rational fit are in
    x = scale × s, and alternate: x (t₀ + t₂x + …) / (t₁ + t₃x + …).

    One that is not smooth enough for that has a row of `values` for each of many pieces, and no
    roots. With z = w / (1 − w × inverse_end), the whole part of scale × ln z + shift picks the row.
    That is a polynomial in the rest, less ½. In double precision a term is the sum of two floats.
    """

    values: Array  # in the kernels' precision, but for pieces
    roots: int
    scale: float
    is_rational: bool = False
    shift: float = -1.0
    inverse_end: float = 0.0

    @property
    def terms(self) -> Array:
        """The values as integers, since a workspace refuses float64 arrays as likely mistakes."""
        return self.values.view(f"i{self.values.itemsize}")

    @property
    def term_count(self) -> int:
        """Of the whole series, or of one piece's floats."""
        return int(self.values.shape[-1])

    @property
    def piece_count(self) -> int:
        return len(self.values) if self.values.ndim == 2 else 0


class Passage(NamedTuple):
    """The angle that a ray sweeps from `w` to its turning point and back, so that the kernels need
    not step it there. A ray's speed is its w′ at infinity."""

    # Against |speed / critical_speed − 1|, on either side. With no second, those rays are captured.
    slower: SeriesFit
    faster: SeriesFit | None
    w: float
    potential: float  # w² f there
    force: float  # w″ there
    critical_speed: float  # of the ray that turns back at a photon sphere, or where one nearly is
    least_speed: float  # of the rays that are not stepped


class Core(NamedTuple):
    """Round a singularity or a centre, where steps must shorten (kernels/spacetime/core.h)."""

    w_start: float
    w_last: float  # at which a ray ends, or is turned back
    w_end: float  # of the singularity itself
    max_b: float  # of the rays that get there from outside
    step_scale: float  # of a step's change in w, over w or over its distance from w_end
    extrapolated_scale: float  # the same for a Bulirsch-Stoer step
    reflects: bool
    outer_scale: float = 1.0  # of an RK4 step well outside the core, where it may be longer
    passage: Passage | None = None  # only in single precision


class StaticMetric(NamedTuple):
    """The series of a `Metric`, for kernels/spacetime/metric_series.h. With spin, they are those
    of the static metric that is spun."""

    force_fit: SeriesFit | None  # a cheaper form of force_term, for stepping outside any core
    force_term: SeriesFit
    one_minus_f: SeriesFit
    plunge_velocity: SeriesFit
    length: float  # the ρ at which w = 1: usually that of the photon sphere
    safe_capture_b: float  # an impact parameter just under the critical one
    w_isco: float
    force_bound: tuple[float, ...]  # bounds force_term along a ray: terms in 1, w′(0) and w′(0)³
    high_degree: bool  # whether the force is of a higher degree than Schwarzschild's
    w_end: float  # of the horizon or the throat, or where a core starts
    min_step: float = 1.0  # the shortest extrapolated step, next to infinity
    has_throat: bool = False
    throat_width: float = 0.0  # in w, if the force changes so sharply there that steps must shorten
    core: Core | None = None
    # A metric with a conformal factor C has these too: C, r u, and the `Metric`'s orbit_speed2.
    conformal_factor: SeriesFit | None = None
    radius_ratio: SeriesFit | None = None
    orbit_speed2: SeriesFit | None = None


class Spacetime(NamedTuple):
    """A hole, and the steps of its rays in radians."""

    hole: Hole
    spin: float
    r_plus: (
        float  # the outer and inner horizons. With none, the first is the ρ of the metric's end.
    )
    r_minus: float
    u_inner_orbit: float  # of light. No ray turns back inside the one, or outside the other.
    u_outer_orbit: float
    step: float  # of RK4
    extrapolated_step: float  # if not 0, Bulirsch-Stoer steps of this size lead to the disk
    aux_step: float  # of the auxiliary ray that gives a moving disk its delays and footprints
    max_steps: int  # after which a ray that is still circling counts as captured
    halvings: int  # of the step, as a ray nears infinity
    metric: StaticMetric | None  # None for Kerr
    tortoise: Table | None  # r* − r against r − r_plus, for the auxiliary ray


class Disk(NamedTuple):
    u_in: float
    u_out: float
    delta_out: float  # Δ / r², or f, at the outer edge
    u_isco: float
    isco_energy: float
    isco_l_z: float
    flow: Flow
    max_order: int
    transparent: bool = False  # whether rays go on after a hit
    feature_u: Array | None = None  # narrow bright rings, which sampling treats as edges
    field: tuple[float, ...] = (0, 0, 1)  # a unit vector: outwards, along the flow, along the axis
    mu_max: float = 0.0  # the most |cos θ| at which a thick disk has gas; 0 for any other
    r_in: float = 0.0  # the edges again, in R_S
    r_out: float = 5e29

    @property
    def feature_count(self) -> int:
        return 0 if self.feature_u is None else self.feature_u.size


class Geometry(NamedTuple):
    """All that decides where rays go. The flags choose the variant of the kernels."""

    spacetime: Spacetime
    camera: Camera
    disk: Disk
    double: bool
    gas_effects: bool = False  # whether the disk has a spot, turbulence or an opacity
    polarized: bool = False
    max_bending: float = 2.0  # in R_S: how far within its impact parameter a ray can hit the disk
    volume: bool = False  # whether hot gas fills the space between the disk's two radii
    snapshot: bool = False  # whether that gas is a GRMHD snapshot's
    checkerboard: bool = False
    flare: bool = False  # whether the disk's edges take in the orbit of a spot with its own light

    @property
    def dtype(self) -> type[np.floating]:
        return np.float64 if self.double else np.float32


class Grid(NamedTuple):
    """The pixels of a picture. Row 0 is the top."""

    width: int
    height: int
    pixel: float
    center_x: float = 0.0
    center_y: float = 0.0
    cos_roll: float = 1.0
    sin_roll: float = 0.0
    hole: tuple[float, float] = (0.0, 0.0)  # its x and y, which are not 0 if the camera looks aside

    def point(self, right: Array, up: Array) -> tuple[Array, Array]:
        """x and y of positions that are counted in pixels from the picture's middle."""
        if self.sin_roll == 0 and np.shape(right) == np.shape(up):
            scale = self.pixel * self.cos_roll
            return right * scale + self.center_x, up * scale + self.center_y
        x = (right * self.cos_roll + up * self.sin_roll) * self.pixel + self.center_x
        y = (up * self.cos_roll - right * self.sin_roll) * self.pixel + self.center_y
        return x, y

    def position(self, x: Any, y: Any) -> tuple[Any, Any]:
        """The inverse of `point`, for arrays or numbers."""
        dx, dy = (x - self.center_x) / self.pixel, (y - self.center_y) / self.pixel
        return dx * self.cos_roll - dy * self.sin_roll, dx * self.sin_roll + dy * self.cos_roll

    def contains(self, x: Array, y: Array) -> Array:
        right, up = self.position(x, y)
        return np.asarray((abs(right) <= self.width / 2) & (abs(up) <= self.height / 2))

    def from_middle(self, rows: Array, columns: Array) -> tuple[Array, Array]:
        """Right and up of those pixels' centres, in pixels from the picture's middle."""
        return columns + (1 - self.width) / 2, (self.height - 1) / 2 - rows

    def centres(self, rows: Array, columns: Array) -> tuple[Array, Array]:
        return self.point(*self.from_middle(rows, columns))

    def band(self, rows: range) -> tuple[Array, Array]:
        """x and y of every pixel in some rows."""
        return self.centres(np.array(rows)[:, None], np.arange(self.width))

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """The left, right, bottom and top edges, from the hole and along the picture's own axes."""
        left, top = -(self.hole_column + 0.5) * self.pixel, (self.hole_row + 0.5) * self.pixel
        return left, left + self.width * self.pixel, top - self.height * self.pixel, top

    @property
    def margin(self) -> float:
        """From the hole to the nearest edge. It is negative if the hole lies outside."""
        return min(edge * side for edge, side in zip(self.extent, (-1, 1) * 2, strict=True))

    @property
    def hole_column(self) -> float:
        return float(self.position(*self.hole)[0]) + (self.width - 1) / 2

    @property
    def hole_row(self) -> float:
        return (self.height - 1) / 2 - float(self.position(*self.hole)[1])


class View(NamedTuple):
    """Where a picture's pixels look."""

    camera: Camera
    grid: Grid


class StarCatalog(NamedTuple):
    # Sorted by block of cells and by cell. The rows are x, y, z, red, green and blue; and, for a
    # `SkyShift`, the temperature and the factor from its `blackbody` to the star's light.
    stars: Array
    cells: Array  # the first star of each cell of latitude and longitude
    cell_angles: Array  # rows of the cosine and the sine of the longitude, at every half cell
    mean: tuple[float, ...]  # radiance, over the whole sky
    max_flux: float  # of any star, in any channel
    star_count: int
    cell_rows: int
    max_search: float  # radians: the mean radius of a footprint whose stars are too many to visit
    max_radius: float = 1.0  # of a star's image, in pixels
    star_peak: float = 1.5  # the light at which a star begins to grow
    # A star's light is shared among so many profiles, each with a quarter of the last one's area.
    profile_count: int = 1


class SkyShift(NamedTuple):
    factors: Table  # against g: on red, green and blue; and the most on any channel of any star
    blackbody: Table  # red, green and blue against the temperature
    max_impact: float  # in M, of any ray that reaches the sky from the camera


class Sky(NamedTuple):
    kind: str  # picture, grid, stars or galaxy
    mean: tuple[float, ...]
    gain: float = 1.0
    cos_rotation: float = 1.0
    sin_rotation: float = 0.0
    texels: Array | None = None  # a picture's mip levels, as physics/texels.py packs them
    levels: Array | None = None  # each level's start, width and height
    level_count: int = 0
    texel_angle: float = 1e-7  # the finest detail, in radians
    colours: Array | None = None  # of the grid's four quadrants and its lines
    faint: StarCatalog | None = None
    bright: StarCatalog | None = None
    star_radius: float = 0.0  # of the smallest image of a star, in pixels
    galaxy: Galaxy | None = None
    shift: SkyShift | None = None
    band_fraction: float = 0.0  # of the stars, which crowd about a great circle
    band_width: float = 1.0
    band_pole: tuple[float, ...] = (0, 0, 1)
    # `Frame.sky_in_view` fills in these: the picture, and the rotation in the frame `later`.
    view: View | None = None
    cos_later: float = 1.0
    sin_later: float = 0.0

    @property
    def is_hdr(self) -> bool:
        return self.texels is not None and self.texels.dtype == np.int64


class Frame(NamedTuple):
    """All that decides the linear light of a picture, or of data."""

    geometry: Geometry
    grid: Grid
    emitter: Emitter
    offsets: Array  # where every pixel is sampled, in pixels from its centre
    refinements: tuple[Array, ...] = ()  # the same for pixels of refinement level 1, 2 and 3
    # A pixel is refined if its second differences exceed max_curvature × (its light + dark_level).
    # Its mean differs from its centre by a 24th of them.
    max_curvature: float = 0.15
    dark_level: float = 5e-3
    footprint: float = 1.0  # in pixels, for turbulence. One serves all rays, or edges would show.
    has_background: bool = False  # whether the plane BACKGROUND is wanted
    clear_outside: bool = True  # whether BACKGROUND shows beyond a fisheye's circle; a sky does not
    has_soft_rim: bool = False  # whether the gas fades so slowly that its outer edge is no edge
    sky: Sky | None = None
    cache: ViewCache | None = None  # shared by the frames that differ only in time
    later: "Frame | None" = None  # as the shutter closes, if the sky moves while it is open

    def on(self, grid: Grid) -> "Frame":
        """The same scene on other pixels, at one instant."""
        is_soft = self.has_soft_rim and grid.pixel <= self.grid.pixel
        return self._replace(grid=grid, has_soft_rim=is_soft, later=None)

    @property
    def sky_in_view(self) -> Sky:
        assert self.sky
        later = (self.later and self.later.sky) or self.sky
        view = View(self.geometry.camera, self.grid)
        return self.sky._replace(
            view=view, cos_later=later.cos_rotation, sin_later=later.sin_rotation
        )

    @property
    def planes(self) -> int:
        """The number of planes of its light: the emitter's channels, and any background and sky."""
        if self.has_background:
            return SKY.stop if self.sky else BACKGROUND + 1
        return len(self.emitter.channels)
