"""Applies a beam and bloom to a frame's light: on the plane, or for wide cameras on the sphere."""

import math
from typing import Any

import numpy as np

from gpurt.backends.params import Frame
from gpurt.physics import Array
from gpurt.physics.camera import Projection
from gpurt.physics.tonemap import RGB, SKY
from gpurt.rendering.filters import sphere_blur
from gpurt.rendering.filters.blur import Blur
from gpurt.rendering.sampling import patterns
from gpurt.rendering.sampling.pixel_samplers import BandLight, PixelSampler

_BLOOM = ((0.004, 0.4), (0.015, 0.35), (0.05, 0.25))  # Gaussians: σ over the width, and weight


def with_beam(
    sampler: PixelSampler, frame: Frame, sigma: float, samples: int | None, weighted: bool
) -> BandLight:
    """Under a Gaussian of that many pixels. `weighted` is as for `SphereBlur`."""
    if not sigma:
        return sampler(frame)
    if sigma > 1 and sphere_blur.suits(frame, sigma):
        return sphere_blur.SphereBlur(sampler, frame, [(sigma, 1)], weighted).light
    return Blur(sampler, frame, [(sigma, 1)], detail=8, samples=samples).light


def with_bloom(
    sharp: BandLight, sampler: PixelSampler, frame: Frame, beam: float, bloom: float, draft: bool
) -> BandLight:
    """Bloom is light that a lens has scattered, so the sharp picture loses what the glow gains."""

    def sparse(coarse: Frame) -> BandLight:
        """Rays through gas are costly, and a glow needs few. A draft's has one a pixel."""
        few = (5, 13, 34) if coarse.refinements and not draft else ()
        refinements = tuple(map(patterns.fibonacci, few))
        return sampler(coarse._replace(refinements=refinements, max_curvature=1, footprint=1))

    terms = [(math.hypot(size * frame.grid.width, beam), weight) for size, weight in _BLOOM]
    glow_sampler, camera = (
        sparse if frame.emitter.gas or frame.emitter.volume else sampler,
        frame.geometry.camera,
    )
    if sphere_blur.suits(frame, terms[0][0]):
        glow = sphere_blur.SphereBlur(glow_sampler, frame, terms, weighted=False).light
    else:
        glow = Blur(glow_sampler, frame, terms, detail=2).light

    def light(rows: range) -> Array:
        planes, scattered = sharp(rows), glow(rows)
        fraction: Any = np.float32(bloom / (1 + bloom))
        if camera.projection == Projection.FISHEYE:  # a dome master stays black outside its circle
            off_axis = np.hypot(*frame.grid.band(rows)) * 2 * camera.u
            fraction = fraction * (off_axis <= camera.max_angle)
        for colours in (RGB, SKY):
            planes[colours] += fraction * (scattered[colours] - planes[colours])
        return planes

    return light
