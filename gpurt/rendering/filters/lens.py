"""Applies a beam and bloom to a frame's light: on the plane, or for wide cameras on the sphere."""

import functools
import math

from gpurt.backends.compositor import BandLight, Compositor, Planes
from gpurt.backends.params import Frame, Grid, View
from gpurt.physics.camera import Projection
from gpurt.physics.tonemap import BACKGROUND
from gpurt.rendering.filters import sphere_blur
from gpurt.rendering.filters.blur import Blur
from gpurt.rendering.filters.kept_light import KeptLight, Part, Step
from gpurt.rendering.sampling import patterns
from gpurt.rendering.sampling.pixel_samplers import FrameLight, PixelSampler

_BLOOM = ((0.004, 0.4), (0.015, 0.35), (0.05, 0.25))  # Gaussians: σ over the width, and weight


def with_beam(
    sampler: PixelSampler, frame: Frame, sigma: float, samples: int | None, weighted: bool
) -> BandLight:
    """Under a Gaussian of that many pixels. `weighted` is as for `SphereBlur`."""
    if sigma > 1 and sphere_blur.suits(frame, sigma):
        return sphere_blur.SphereBlur(sampler, frame, [(sigma, 1)], weighted)
    return Blur(sampler, frame, [(sigma, 1)], detail=8, samples=samples)


def kept_under(light: BandLight) -> tuple[Grid, BandLight] | None:
    """The grid and the unblurred light from which a beam's is made, if that is kept."""
    return (light.grid, light.unblurred) if isinstance(light, Blur) and light.unblurred else None


def with_bloom(
    sharp: BandLight,
    sampler: PixelSampler,
    frame: Frame,
    beam: float,
    bloom: float,
    draft: bool,
    kept_bands: list[range] | None,
) -> tuple[BandLight, list[Step]]:
    """Bloom is light that a lens has scattered, so the sharp picture loses what the glow gains.

    With `kept_bands`, the whole picture is first made in those, and the glow comes from its light.
    The second result has the steps that make it, which threads may take in parallel.
    """

    def sparse(coarse: Frame, sigma: float) -> FrameLight:
        """Rays through gas are costly, and a glow needs few. A draft's has one a pixel."""
        few = (5, 13, 34) if coarse.refinements and not draft else ()
        refinements = tuple(map(patterns.fibonacci, few))
        return sampler(
            coarse._replace(refinements=refinements, max_curvature=1, footprint=1), sigma
        )

    grid, camera = frame.grid, frame.geometry.camera
    terms = [(math.hypot(size * grid.width, beam), weight) for size, weight in _BLOOM]
    glow_sampler = sparse if frame.emitter.gas or frame.emitter.volume else sampler
    glow: BandLight
    steps: list[Step] = []
    if sphere_blur.suits(frame, terms[0][0]):
        glow = sphere_blur.SphereBlur(glow_sampler, frame, terms, weighted=False)
    elif kept_bands:
        parts = [Part(sharp, rows, rows, range(grid.width)) for rows in kept_bands]
        sharp = own = KeptLight(frame.planes, range(grid.height), grid.width, parts)
        glow = Blur(glow_sampler, frame, terms, detail=2, own=own)
        # The margins are small, so most of their time is Python's, under the GIL. As a single first
        # step, they run while the other threads are in long kernels.
        if len(parts) > 1:
            steps = [functools.partial(_take_all, glow.margins), *own.steps()]
    else:
        glow = Blur(glow_sampler, frame, terms, detail=2)
    scattered = [bloom / (1 + bloom) * (plane != BACKGROUND) for plane in range(frame.planes)]
    left = [1 - fraction for fraction in scattered]
    # A dome master stays black outside its circle.
    circle = View(camera, grid) if camera.projection == Projection.FISHEYE else None

    def light(compositor: Compositor, rows: range) -> Planes:
        planes = sharp(compositor, rows), glow(compositor, rows)
        return compositor.blend(*planes, left, scattered, circle)

    return light, steps


def _take_all(steps: list[Step], compositor: Compositor) -> None:
    for step in steps:
        step(compositor)
