"""Gaussian blurs that work band by band, in bounded memory.

A wide blur needs no fine detail. So it is made on a grid only as fine as it calls for, with a
margin that lets light in from outside the picture, and is interpolated to the picture's pixels.
Where the picture's own light is at hand, that is averaged down to the coarse grid, and only the
margin is traced. Each wider Gaussian starts from the last one's grid, as in an image pyramid.
"""

import functools
import math
from collections.abc import Sequence

import numpy as np

from gpurt.backends.compositor import BandLight, Compositor, Planes
from gpurt.backends.params import Frame, Grid
from gpurt.physics import Array, taps
from gpurt.physics.taps import Taps
from gpurt.rendering.filters.kept_light import KeptLight, Part, Step, bands_of
from gpurt.rendering.filters.oblique import ObliqueGaussian
from gpurt.rendering.sampling import patterns
from gpurt.rendering.sampling.pixel_samplers import FrameLight, PixelSampler

_KEPT_PIXELS = 1 << 20  # a coarse picture up to this size is made once and kept
_MEAN_PIXELS = 1 << 18  # of the picture, which are averaged down in one pass
_MAX_RAYS = 25  # times those of `samples`. A wide beam's margin may need more; it then adapts.


class Blur:
    """A `BandLight`: a frame's light under a sum of Gaussians, each (sigma in pixels, weight),
    narrowest first.

    The coarse grid has at least `detail` pixels to a sigma. With `samples`, it gets the very rays
    that the picture's own pixels would. `own` is the frame's light, if that is kept. The result
    lacks `trim` columns on each side. An `ellipse` is the covariance in pixels² of one more
    Gaussian, by which a single term is convolved too.
    """

    def __init__(
        self,
        sampler: PixelSampler,
        frame: Frame,
        terms: Sequence[tuple[float, float]],
        detail: float,
        samples: int | None = None,
        own: BandLight | None = None,
        trim: int = 0,
        ellipse: Array | None = None,
    ) -> None:
        (sigma, weight), *others = terms
        fine, factor = frame.grid, max(int(sigma / detail), 1)
        if samples:  # an odd factor lets the two grids line up
            factor -= 1 - factor % 2
        elif own and sigma > 1.2 * detail:  # a convolution at full size would be the slowest step
            factor = max(factor, 2)
        # Coarse pixels and their interpolation spread the light too.
        spread = (factor**2 - 1) / 12 + factor**2 / 3 if factor > 1 else 0
        gaussian = taps.gaussian(math.sqrt(sigma**2 - spread) / factor)
        oblique = ObliqueGaussian(None if ellipse is None else ellipse / factor**2)
        radius = len(gaussian) // 2 + oblique.margin
        coarse = _coarse_frame(frame, factor, radius, samples)
        self.grid = grid = coarse.grid
        traced, rows = sampler(coarse, sigma / factor), range(grid.height)

        self.unblurred: KeptLight | None = None  # on `grid`
        self.margins: list[Step] = []  # they trace what lies round `own`, on each grid
        if own:
            means, strips = _inset(traced, own, fine, factor)
            self.unblurred = KeptLight(traced.depth, rows, grid.width, means + strips)
            self.margins = self.unblurred.steps()[len(means) :]
        elif grid.width * grid.height <= _KEPT_PIXELS:
            parts = bands_of(traced, rows, grid.width)
            self.unblurred = KeptLight(traced.depth, rows, grid.width, parts)
        wider = None
        if others:
            terms = [(sigma / factor, weight) for sigma, weight in others]
            wider = Blur(sampler, coarse, terms, detail, own=self.unblurred, trim=radius)
            self.margins += wider.margins
        source = self.unblurred or functools.partial(_in_bands, traced)
        narrower = grid._replace(width=grid.width - 2 * oblique.margin)
        self._blurred = _convolved(oblique.applied_to(source), narrower, gaussian, weight, wider)
        # Or each band would go down the whole pyramid, or through a wide margin.
        if self.unblurred and (wider or oblique.margin):
            inner, width = rows[radius:-radius], grid.width - 2 * radius
            parts = bands_of(self._blurred, inner, width)
            self._blurred = KeptLight(traced.depth, inner, width, parts)

        self._margin, self._splines = (grid.width - fine.width) // 2, None
        self._columns = _shifted(range(trim, fine.width - trim), self._margin - radius)
        if factor > 1:
            across = _spline(fine.width, grid.width, factor, trim, radius)
            self._splines = across, _spline(fine.height, grid.height, factor, 0, 0)

    def __call__(self, compositor: Compositor, rows: range) -> Planes:
        if not self._splines:
            blurred = self._blurred(compositor, _shifted(rows, self._margin))
            return compositor.crop(blurred, blurred.rows, self._columns)._replace(rows=rows)
        across, down = self._splines
        wide = compositor.filter_across(self._blurred(compositor, down.inputs(rows)), across)
        return compositor.filter_down(wide, down, rows)


def _convolved(
    source: BandLight, grid: Grid, gaussian: Array, weight: float, added: BandLight | None
) -> BandLight:
    """It lacks the rows and columns that are within the Gaussian's radius of the grid's edge."""
    down = Taps.convolution(grid.height, gaussian, -(len(gaussian) // 2))
    across = Taps.convolution(grid.width - len(gaussian) + 1, gaussian * weight, 0)

    def light(compositor: Compositor, rows: range) -> Planes:
        tall = compositor.filter_down(source(compositor, down.inputs(rows)), down, rows)
        blurred, ones = compositor.filter_across(tall, across), [1.0] * tall.depth
        return compositor.blend(blurred, added(compositor, rows), ones, ones) if added else blurred

    return light


def _in_bands(traced: FrameLight, compositor: Compositor, rows: range) -> Planes:
    """Tracing takes several times the memory of its light, so a tall band is traced in parts."""
    planes = compositor.allocate(traced.depth, rows, width := traced.frame.grid.width)
    for part in bands_of(traced, rows, width):
        part.paste_into(compositor, planes)
    return planes


def _inset(traced: FrameLight, own: BandLight, fine: Grid, factor: int) -> tuple[list[Part], ...]:
    """The coarse pixels that lie wholly within the picture, and four traced strips round them."""
    grid = traced.frame.grid
    rows, down = _means_within(fine.height, grid.height, factor)
    columns, across = _means_within(fine.width, grid.width, factor)
    if not (rows and columns):
        return [], bands_of(traced, range(grid.height), grid.width)

    def means(compositor: Compositor, some: range) -> Planes:
        light = own(compositor, down.inputs(some))
        if factor == 1:
            return light
        return compositor.filter_across(compositor.filter_down(light, down, some), across)

    inside = [
        part._replace(rows=_shifted(part.rows, rows.start), columns=columns)
        for part in bands_of(means, range(len(rows)), len(columns), _MEAN_PIXELS // factor**2)
    ]
    strips = [
        Part(traced, outside, outside, range(grid.width))
        for outside in (range(rows.start), range(rows.stop, grid.height))
    ]
    for outside in (range(columns.start), range(columns.stop, grid.width)):
        strip = _turned_part(traced, rows, outside)
        strips.append(Part(strip, range(len(outside)), rows, outside, turned=True))
    return inside, strips


def _coarse_frame(frame: Frame, factor: int, radius: int, samples: int | None) -> Frame:
    sides = frame.grid.width, frame.grid.height
    width, height = (-(-side // factor) + 2 * radius + 6 for side in sides)
    if samples:
        width, height = width + (width - sides[0]) % 2, height + (height - sides[1]) % 2
        rays = width * height * (factor * samples) ** 2
        if rays >= max(_MAX_RAYS * math.prod(sides) * samples**2, 1e8):
            samples = None
    grid = frame.grid._replace(width=width, height=height, pixel=frame.grid.pixel * factor)
    pattern = patterns.for_pixels(samples and samples * factor, grid.pixel) if factor > 1 else {}
    return frame.on(grid)._replace(**pattern)


@functools.lru_cache(maxsize=32)
def _spline(fine: int, coarse: int, factor: int, trim: int, first_input: int) -> Taps:
    """From so many coarse pixels to so many fine ones, about the same centre."""
    positions = (np.arange(trim, fine - trim) - (fine - 1) / 2) / factor + (coarse - 1) / 2
    return taps.b_spline(positions - first_input)


def _means_within(fine: int, coarse: int, factor: int) -> tuple[range, Taps]:
    """Along one axis: the coarse pixels that lie within the fine ones, and their means."""
    first = math.ceil((coarse - fine / factor) / 2)
    inside = range(first, coarse - first)
    return inside, taps.box(len(inside), factor, (fine - len(inside) * factor) / 2)


def _turned_part(light: FrameLight, rows: range, columns: range) -> FrameLight:
    """A narrow strip, rotated anticlockwise so that its rows are long enough for SIMD."""
    grid = light.frame.grid
    x, y = grid.centres(*(np.array((run[0] + run[-1]) / 2) for run in (rows, columns)))
    roll = -grid.sin_roll, grid.cos_roll
    return light.on(Grid(len(rows), len(columns), grid.pixel, float(x), float(y), *roll, grid.hole))


def _shifted(rows: range, by: int) -> range:
    return range(rows.start + by, rows.stop + by)
