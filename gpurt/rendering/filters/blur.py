"""Gaussian blurs that work band by band, in bounded memory.

A wide blur needs no fine detail. So it is made on a grid only as fine as it calls for, with a
margin that lets light in from outside the picture, and is interpolated to the picture's pixels.
Where the picture's own light is at hand, that is averaged down to the coarse grid, and only the
margin is traced. Each wider Gaussian starts from the last one's grid, as in an image pyramid.
"""

import functools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from gpurt.backends.compositor import BandLight, Compositor, Planes
from gpurt.backends.params import Frame, Grid
from gpurt.physics import taps
from gpurt.physics.taps import Taps
from gpurt.rendering.filters.kept_light import KeptLight, Part, bands_of
from gpurt.rendering.sampling import patterns
from gpurt.rendering.sampling.pixel_samplers import FrameLight, PixelSampler

_KEPT_PIXELS = 1 << 20  # a coarse picture up to this size is made once and kept
_MAX_RAYS = 25  # times those of `samples`. A wide beam's margin may need more; it then adapts.


class Blur:
    """A `BandLight`: a frame's light under a sum of Gaussians, each (sigma in pixels, weight),
    narrowest first.

    The coarse grid has at least `detail` pixels to a sigma. With `samples`, it gets the very rays
    that the picture's own pixels would. `own` is the frame's light, if that is kept. The result
    lacks `trim` columns on each side.
    """

    def __init__(
        self,
        sampler: PixelSampler,
        frame: Frame,
        terms: Sequence[tuple[float, float]],
        detail: float,
        samples: int | None = None,
        own: KeptLight | None = None,
        trim: int = 0,
    ) -> None:
        (sigma, weight), *wider = terms
        fine, factor = (
            frame.grid,
            max(int(sigma / detail), 2 if own and sigma > 1.2 * detail else 1),
        )
        if samples:  # an odd factor lets the two grids line up
            factor -= 1 - factor % 2
        # Coarse pixels and their interpolation spread the light too.
        spread = (factor**2 - 1) / 12 + factor**2 / 3 if factor > 1 else 0
        gaussian = taps.gaussian(math.sqrt(sigma**2 - spread) / factor)
        radius = len(gaussian) // 2
        coarse = _coarse_frame(frame, factor, radius, samples)
        self.grid = grid = coarse.grid
        self._factor, self._traced = factor, sampler(coarse, sigma / factor)
        self._down = Taps.convolution(grid.height, gaussian, -radius)
        self._across = Taps.convolution(grid.width - 2 * radius, gaussian * weight, 0)
        self._spline_down = _spline(fine.height, grid.height, factor, 0, 0)
        self._spline_across = _spline(fine.width, grid.width, factor, trim, radius)
        self._margin = (grid.width - fine.width) // 2
        self._columns = range(
            self._margin - radius + trim, self._margin - radius + fine.width - trim
        )

        self.unblurred: KeptLight | None = None  # on `grid`
        if grid.width * grid.height <= _KEPT_PIXELS or own:
            rows = range(grid.height)
            parts = self._inset(own, fine) if own else bands_of(self._traced, rows, grid.width)
            self.unblurred = KeptLight(self._traced.depth, rows, grid.width, parts)
        self._wider: BandLight | None = None
        if wider:
            terms = [(sigma / factor, weight) for sigma, weight in wider]
            self._wider = Blur(sampler, coarse, terms, detail, own=self.unblurred, trim=radius)

    def __call__(self, compositor: Compositor, rows: range) -> Planes:
        if self._factor == 1:
            blurred = self._blurred(compositor, _shifted(rows, self._margin))
            return compositor.crop(blurred, blurred.rows, self._columns)._replace(rows=rows)
        blurred = self._blurred(compositor, self._spline_down.inputs(rows))
        wide = compositor.filter_across(blurred, self._spline_across)
        return compositor.filter_down(wide, self._spline_down, rows)

    def _blurred(self, compositor: Compositor, rows: range) -> Planes:
        """Rows of the coarse grid, without the columns that are too near its sides."""
        needed, width = self._down.inputs(rows), self.grid.width
        if self.unblurred:
            light = self.unblurred(compositor, needed)
        else:
            light = compositor.allocate(self._traced.depth, needed, width)
            for part in bands_of(self._traced, needed, width):
                part.paste_into(compositor, light)
        light = compositor.filter_down(light, self._down, rows)
        light, ones = compositor.filter_across(light, self._across), [1.0] * light.depth
        if self._wider:
            return compositor.blend(light, self._wider(compositor, rows), ones, ones)
        return light

    def _inset(self, own: KeptLight, fine: Grid) -> Iterator[Part]:
        """The coarse pixels that lie wholly within the picture, and four strips round them."""
        grid, factor = self.grid, self._factor
        rows, down = _means_within(fine.height, grid.height, factor)
        columns, across = _means_within(fine.width, grid.width, factor)
        if not (rows and columns):
            yield from bands_of(self._traced, range(grid.height), grid.width)
            return

        def means(compositor: Compositor, some: range) -> Planes:
            light = own(compositor, down.inputs(some))
            if factor == 1:
                return light
            return compositor.filter_across(compositor.filter_down(light, down, some), across)

        for part in bands_of(means, range(len(rows)), len(columns), (1 << 20) // factor**2):
            yield part._replace(rows=_shifted(part.rows, rows.start), columns=columns)
        for outside in (range(rows.start), range(rows.stop, grid.height)):
            yield Part(self._traced, outside, outside, range(grid.width))
        for outside in (range(columns.start), range(columns.stop, grid.width)):
            strip = _turned_part(self._traced, rows, outside)
            yield Part(strip, range(len(outside)), rows, outside, turned=True)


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
