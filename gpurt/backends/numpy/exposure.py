"""The light of rays' crossings, added up from the nearest (kernels/light/exposure.h)."""

from typing import NamedTuple

import numpy as np

from gpurt.backends.crossing import Crossing
from gpurt.backends.numpy.shading import look_up, shade
from gpurt.backends.numpy.spot import boost
from gpurt.backends.numpy.turbulence import swirl
from gpurt.backends.params import Frame, Gas
from gpurt.physics import Array


class Glimpse(NamedTuple):
    """What some rays saw at one crossing, which is the same at every time."""

    number: Array  # of the rays
    hits: Crossing
    departure: Array | None  # as `departures` gives it, if the disk changes
    shares: Array  # a factor on each channel


def stirred(gas: Gas, r_in: float, radius: Array, departure: Array, pixel: float) -> Array:
    """Factors on the profile and on the optical depth, for the two halves of what is unresolved."""
    rate = look_up(gas.flow, radius - r_in)
    value, variance = swirl(gas, radius / r_in, rate, departure, gas.footprint * pixel)
    rest = np.sqrt(np.maximum(1 - variance, 0))
    sides = value + np.array([rest, -rest])
    warmth = gas.heat * (sides - 2 * gas.heat * variance) - np.log(np.cosh(4 * gas.heat * rest)) / 4
    return np.exp([gas.power * warmth, gas.clumping * (sides - gas.clumping / 2)])


def expose(frame: Frame, glimpses: list[Glimpse], count: int) -> tuple[Array, Array, Array]:
    """For that many rays: their light, the share that gets through, and the steady disk's red."""
    palette, gas, r_in = frame.palette, frame.palette.gas, 0.5 / frame.geometry.disk.u_in
    light, steady = np.zeros((3, count), np.float32), np.zeros(count, np.float32)
    through = np.ones(count, np.float32)
    for number, hits, departure, shares in glimpses:
        still = shade(palette, hits, r_in) * shares
        steady[number] += still[0]
        if not frame.geometry.timed:
            light[:, number] += still
            continue
        hotter, denser = np.ones((2, 1, number.size))
        if departure is not None:
            if gas.octave_count:
                hotter, denser = stirred(gas, r_in, hits.radius, departure, frame.grid.pixel)
            if palette.spot.reach:
                azimuth = departure[0] * frame.geometry.camera.sense
                hotter = hotter * boost(palette.spot, hits.radius, azimuth, departure[1])
        passed = np.zeros_like(denser)
        if gas.thin:
            depth = look_up(gas.flow, hits.radius - r_in, 1) / np.fmax(hits.emission_cosine, 1e-6)
            passed = np.exp(-np.minimum(depth * denser, 14))
        sides = [
            shade(palette, hits, r_in, h) * (1 - p) for h, p in zip(hotter, passed, strict=True)
        ]
        light[:, number] += np.mean(sides, axis=0) * shares * through[number]
        if gas.absorbs:
            through[number] = np.maximum(through[number] * passed.mean(axis=0), 1e-9)
    return light, through, steady
