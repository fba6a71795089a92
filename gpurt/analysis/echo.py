"""Reverberation: how a disk's line answers a flash of its lamp post.

A delay is the time from the lamp to the disk and on to us, less that of the lamp's direct light.
The lamp is on our side of the disk.
"""

from __future__ import annotations

import functools
import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from gpurt.analysis.spectra import ANY_G, LineBins, line_bins, line_meshes
from gpurt.backends import get_backend
from gpurt.backends.base import Backend
from gpurt.compile.emission import emission_of
from gpurt.compile.lamp import landings, travel_times
from gpurt.errors import InputError
from gpurt.physics import Array
from gpurt.physics.flow import Flow
from gpurt.physics.hole import Hole
from gpurt.physics.lamp_post import direct_light
from gpurt.physics.travel_time import near_horizon_delay
from gpurt.rendering.transfer.cells import CellSpans
from gpurt.rendering.transfer.delay_bins import joint_fractions
from gpurt.rendering.transfer.line_bins import photons_of
from gpurt.scene import Scene
from gpurt.scene.arrays import checked_array, has_unit
from gpurt.scene.conditions import Output
from gpurt.scene.groups.disk import flow_of
from gpurt.scene.groups.hole import hole_of, in_own_units, seconds_per_rs
from gpurt.scene.groups.look import require_true_physics
from gpurt.scene.idle_options import warn_of_idle_options
from gpurt.scene.options import checked
from gpurt.scene.settings import Settings, configure
from gpurt.scene.units import Number

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

MAX_BINS = 50_000_000  # of delay and g together
_DELAY = Number(-math.inf, math.inf, "R_S/c")
_FREQUENCY = Number(0, 1e30, "Hz")
_TIMED_RAYS = 200  # of the lamp
_DELAY_BINS = 2000  # from which the lags come
_PAIRS = 1 << 21  # of a frequency and such a bin, at a time


class Echo(NamedTuple):
    """Times are in R_S/c, and frequencies in c/R_S. The arrays have the frequencies' shape, and a
    last axis for any bins of the line."""

    frequency: Array
    transfer: Array  # Σ exp(2πi frequency × delay) over the photons, as a fraction of them all
    lag: Array  # behind the direct light, of that light and the line together
    reflection_fraction: float  # to_disk over to_sky
    to_disk: float  # these three are fractions of the lamp's photons
    to_hole: float  # with the gap inside the disk
    to_sky: float
    line_over_direct: float  # in photons, if all that land at the line's energy come back in it
    first_delay: float
    mean_delay: float


def impulse_response(
    scene: Scene, delays: ArrayLike, edges: ArrayLike, *, rest_energy: Any = None, **options: Any
) -> Array:
    """The fraction of a line's photons in each bin of delay and of g, after a lamp post's flash.

    `delays` are rising edges, in R_S/c or with a unit. `edges` and `rest_energy` are as in
    `line_profile`, which is the sum over all delays. `options` choose the hardware.
    """
    scene, settings = _configured(scene, options, rest_energy, has_unit(delays))
    times = checked_array("delays", delays, _DELAY, functools.partial(in_own_units, scene))
    if times.ndim != 1 or times.size < 2 or not (np.diff(times) > 0).all():
        raise InputError("delays: must be two or more times, each above the last")
    bins = line_bins(scene, edges, rest_energy)
    fractions = Reflection(scene, settings, bins.edges).in_bins(times, bins.edges)
    bins.warn_if_missed(fractions.sum())
    return fractions[1:-1, bins.order]


def echo(
    scene: Scene,
    frequencies: ArrayLike = (),
    edges: ArrayLike | None = None,
    *,
    line_ratio: float = 1.0,
    rest_energy: Any = None,
    **options: Any,
) -> Echo:
    """A lamp post's reflection fraction, and its line's lags at Fourier frequencies.

    The frequencies are in c/R_S, or have a unit. With `edges`, as in `line_profile`, each bin has
    its own lags. `line_ratio` is the line's flux over the direct light's, in the line's fullest
    bin: the direct light has no lag, and so dilutes the line's. `options` choose the hardware.
    """
    in_hertz = has_unit(frequencies)
    scene, settings = _configured(scene, options, rest_energy, in_hertz)
    frequency = checked_array("frequencies", frequencies, _FREQUENCY)
    frequency = frequency * (seconds_per_rs(scene) if in_hertz else 1)
    if edges is None and rest_energy is not None:
        raise InputError("rest_energy: needs edges")
    bins = (
        LineBins(ANY_G, slice(None), "") if edges is None else line_bins(scene, edges, rest_energy)
    )
    found = Reflection(scene, settings, bins.edges).echo(
        np.append(0, frequency), bins.edges, line_ratio
    )
    bins.warn_if_missed(found.transfer[0].real.sum())
    shape = frequency.shape + (() if edges is None else (bins.edges.size - 1,))
    transfer, lag = (
        values[1:, bins.order].reshape(shape) for values in (found.transfer, found.lag)
    )
    return found._replace(frequency=frequency, transfer=transfer, lag=lag)


def _configured(
    scene: Scene, options: dict[str, Any], rest_energy: Any, in_seconds: bool
) -> tuple[Scene, Settings]:
    scene, settings = configure(scene, options)
    output = Output.LINE if rest_energy is None else Output.LINE | Output.ENERGIES
    warn_of_idle_options(
        scene, settings, output | Output.PHYSICAL_AXES if in_seconds else output, options
    )
    return scene, settings


class _LampToDisk:
    """The lamp's rays that land, interpolated in −1/r between a few of them."""

    def __init__(self, backend: Backend, hole: Hole, flow: Flow, height: float) -> None:
        self._hole, angle = hole, landings(hole, flow, height)[0]
        angle = angle[np.linspace(0, angle.size - 1, _TIMED_RAYS).astype(int)]
        radius, time = travel_times(backend, hole, flow, height, angle)
        angle, radius, time = (values[np.isfinite(time)] for values in (angle, radius, time))
        self._angle = CubicSpline(-1 / radius, angle)
        self._smooth_time = CubicSpline(-1 / radius, time - self._divergent_time(radius))

    def _divergent_time(self, radius: Array) -> Array:
        """The part of the time that diverges, far away and at the horizon."""
        return np.asarray(radius + np.log(radius) + near_horizon_delay(self._hole, radius))

    def time_to(self, radius: Array) -> Array:
        return np.asarray(self._smooth_time(-1 / radius) + self._divergent_time(radius))

    def fates(self, r_in: float, r_out: float) -> tuple[float, float, float, float]:
        """The reflection fraction, and the fractions that it comes from, as `Echo` has them."""
        to_hole, inside = (np.sin(self._angle(-1 / np.array([r_in, r_out])) / 2) ** 2).tolist()
        return (inside - to_hole) / (1 - inside), inside - to_hole, to_hole, 1 - inside


class Reflection:
    """The line's photons, their g and their delays, in each cell of the transfer functions.

    The cells are fine enough for bins with those `edges` in g.
    """

    def __init__(self, scene: Scene, settings: Settings, edges: Array) -> None:
        if scene.disk != "lamp-post":
            raise InputError("disk: an echo needs a lamp to flash; give disk = lamp-post")
        require_true_physics(scene, "an echo")
        self._scene = scene
        hole, flow, height = hole_of(scene), flow_of(scene), scene.source_height
        meshes = line_meshes(scene, settings, edges, delays=True)
        inclination = math.radians(min(scene.inclination, 180 - scene.inclination))
        self._direct = direct_light(hole, height, inclination)

        lamp = _LampToDisk(get_backend(settings.backend, settings.devices), hole, flow, height)
        self._fates = lamp.fates(scene.r_in, scene.r_out)
        delays = [mesh.corner_delay + lamp.time_to(mesh.corner_radius) for mesh in meshes]
        delays = [each - self._direct.delay for each in delays]
        shifts = [CellSpans.of(mesh.corner_redshift) for mesh in meshes]
        self._photons = np.concatenate(list(map(photons_of, meshes, shifts)))
        self._g, self._delay = (
            CellSpans(*map(np.concatenate, zip(*parts, strict=True)))
            for parts in (shifts, list(map(CellSpans.of, delays)))
        )
        self.first_delay = float(min(each.min() for each in delays))
        self.mean_delay = float(np.average(self._delay.mean, weights=self._photons))
        self._last_delay = float(max(each.max() for each in delays))

    def in_bins(self, delays: Array, edges: Array) -> Array:
        """The impulse response. Two more rows have the light before and after those delays."""
        if delays.size * edges.size > MAX_BINS:
            raise InputError(f"delays, edges: must make at most {MAX_BINS:,} bins together")
        return joint_fractions(self._photons, self._delay, delays, self._g, edges)[:, 1:-1]

    def delay_holding(self, fraction: float) -> float:
        """By which that fraction of the photons has arrived, roughly."""
        order = np.argsort(self._delay.mean)
        arrived = self._photons[order].cumsum() / self._photons.sum()
        return float(np.interp(fraction, arrived, self._delay.mean[order]))

    def echo(self, frequency: Array, edges: Array, line_ratio: float) -> Echo:
        """With arrays by frequency and bin. The lag is arg(1 + R × transfer) / (2π frequency),
        where R gives the fullest bin the `line_ratio`."""
        line_ratio = checked("line_ratio", line_ratio, Number(1e-12, 1e12))
        if frequency.size * edges.size > MAX_BINS:
            raise InputError(f"frequencies, edges: must make at most {MAX_BINS:,} lags together")
        # The bins of delay widen in proportion to the time since just before the first light.
        soon = self._scene.r_in
        span = math.log1p((self._last_delay - self.first_delay) / soon + 1)
        delays = self.first_delay + soon * (np.expm1(np.linspace(0, span, _DELAY_BINS + 1)) - 0.5)
        response = self.in_bins(delays, edges)[1:-1]
        middle, width = (delays[1:] + delays[:-1]) / 2, np.diff(delays)
        parts = np.array_split(frequency[:, None], frequency.size * _DELAY_BINS // _PAIRS + 1)
        transfer = np.vstack(
            [(np.exp(2j * np.pi * f * middle) * np.sinc(f * width)) @ response for f in parts]
        )

        fractions = response.sum(axis=0)
        weight = line_ratio / (fractions.max() or 1)
        at_zero = weight * (middle @ response) / (1 + weight * fractions)
        angular = 2 * np.pi * frequency[:, None]
        lag = np.where(
            angular > 0, np.angle(1 + weight * transfer) / np.maximum(angular, 1e-300), at_zero
        )
        numbers = *self._fates, self._line_over_direct(), self.first_delay, self.mean_delay
        return Echo(frequency, transfer, lag, *numbers)

    def _line_over_direct(self) -> float:
        """The emissivity is redshift / 4π times the model's, and shines into π for each area. The
        direct light is redshift^Γ × lensing / 4π."""
        redshift, lensing, _ = self._direct
        line = self._photons.sum() * emission_of(self._scene).model_peak ** 4 * redshift / math.pi
        return float(line / (redshift**self._scene.photon_index * lensing))
