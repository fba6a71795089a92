"""Applies a beam and bloom to a frame's light: on the plane, or for wide cameras on the sphere."""

import dataclasses
import functools
import math
from typing import NamedTuple

import numpy as np

from gpurt.backends.compositor import BandLight, Compositor, Planes
from gpurt.backends.params import Frame, Grid, View
from gpurt.physics import Array
from gpurt.physics.camera import Projection
from gpurt.physics.tonemap import BACKGROUND
from gpurt.rendering.filters import sphere_blur
from gpurt.rendering.filters.blur import Blur
from gpurt.rendering.filters.kept_light import KeptLight, Part, Step
from gpurt.rendering.sampling import patterns
from gpurt.rendering.sampling.pixel_samplers import FrameLight, PixelSampler

_BLOOM = ((0.08, 0.4), (0.3, 0.35), (1, 0.25))  # Gaussians: σ over the widest one's, and weight


class Bloom(NamedTuple):
    """The options of those names."""

    strength: float
    radius: float
    threshold: float


def with_beam(
    sampler: PixelSampler, frame: Frame, sigma: float, samples: int | None, weighted: bool
) -> BandLight:
    """Under a Gaussian of that many pixels. `weighted` is as for `SphereBlur`."""
    if sigma > 1 and sphere_blur.suits(frame, sigma):
        return sphere_blur.SphereBlur(sampler, frame, [(sigma, 1)], weighted)
    return Blur(sampler, frame, [(sigma, 1)], detail=8, samples=samples)


def with_elliptical_beam(
    sampler: PixelSampler, frame: Frame, covariance: Array, samples: int | None
) -> BandLight:
    """The covariance is in pixels², along the picture's right and down. A round Gaussian takes
    half of the minor axis's variance, so what is left is a proper ellipse too."""
    variance = float(np.linalg.eigvalsh(covariance)[0]) / 2
    rest = covariance - variance * np.eye(2)
    return Blur(sampler, frame, [(math.sqrt(variance), 1)], 5, samples, ellipse=rest)


def kept_under(light: BandLight) -> tuple[Grid, BandLight] | None:
    """The grid and the unblurred light from which a beam's is made, if that is kept."""
    return (light.grid, light.unblurred) if isinstance(light, Blur) and light.unblurred else None


def with_bloom(
    sharp: BandLight,
    sampler: PixelSampler,
    frame: Frame,
    beam: float,
    bloom: Bloom,
    draft: bool,
    kept_bands: list[range] | None,
) -> tuple[BandLight, list[Step]]:
    """Bloom is light that a lens has scattered, so the sharp picture loses what the glow gains.

    With `kept_bands`, the whole picture is first made in those, and the glow comes from its light.
    The second result has the steps that make it, which threads may take in parallel.
    """

    def glow_sampler(coarse: Frame, sigma: float) -> FrameLight:
        if frame.emitter.gas or frame.emitter.volume:
            coarse = patterns.for_glow(coarse, draft)
        return dataclasses.replace(sampler(coarse, sigma), threshold=bloom.threshold)

    def highlights(compositor: Compositor, rows: range) -> Planes:
        return compositor.highlights(sharp(compositor, rows), bloom.threshold)

    grid, camera = frame.grid, frame.geometry.camera
    terms = [(math.hypot(size * bloom.radius * grid.width, beam), share) for size, share in _BLOOM]
    glow: BandLight
    steps: list[Step] = []
    if sphere_blur.suits(frame, terms[0][0]):
        glow = sphere_blur.SphereBlur(glow_sampler, frame, terms, weighted=False)
    elif kept_bands:
        parts = [Part(sharp, rows, rows, range(grid.width)) for rows in kept_bands]
        sharp = own = KeptLight(frame.planes, range(grid.height), grid.width, parts)
        glow = Blur(
            glow_sampler, frame, terms, detail=2, own=highlights if bloom.threshold else own
        )
        # The margins are small, so most of their time is Python's, under the GIL. As a single first
        # step, they run while the other threads are in long kernels.
        if len(parts) > 1:
            steps = [functools.partial(_take_all, glow.margins), *own.steps()]
    else:
        glow = Blur(glow_sampler, frame, terms, detail=2)
    fraction = bloom.strength / (1 + bloom.strength)
    scattered = [fraction * (plane != BACKGROUND) for plane in range(frame.planes)]
    left, lost = ([whole - part for part in scattered] for whole in (1, 0))
    # A dome master stays black outside its circle.
    circle = View(camera, grid) if camera.projection == Projection.FISHEYE else None

    def light(compositor: Compositor, rows: range) -> Planes:
        planes, weights = sharp(compositor, rows), left
        if bloom.threshold:
            bright, weights = compositor.highlights(planes, bloom.threshold), [1] * frame.planes
            planes = compositor.blend(planes, bright, weights, lost, circle)
        return compositor.blend(planes, glow(compositor, rows), weights, scattered, circle)

    return light, steps


def _take_all(steps: list[Step], compositor: Compositor) -> None:
    for step in steps:
        step(compositor)
