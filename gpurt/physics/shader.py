"""The one shader, from hit records to light (kernels/emission/shader.h)."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gpurt.physics import Array
from gpurt.physics.hit_record import HitRecord
from gpurt.physics.polarization import PolarizedEmission
from gpurt.physics.spot import DiskBesideFlare, Spot
from gpurt.physics.stripes import Checkerboard
from gpurt.physics.table import Table
from gpurt.physics.thick_disk import ThickDisk
from gpurt.physics.turbulence import Turbulence

if TYPE_CHECKING:
    from gpurt.physics.volume import Volume

# The channels of light. Data may also have "intensity" with up to two orders, such as "n1",
# or with the other Stokes parameters of one order, such as "n1_q".
COLOUR, STOKES = ("red", "green", "blue"), ("intensity", "q", "u")
MAX_CHANNELS = 3
FULL_STOKES = (*STOKES, "v")  # of a volume. V takes the place of the background, as data has none.


class GasEffects(NamedTuple):
    """Turbulence, an opacity, or both."""

    radial: Table  # against r − r_in: the angular velocity, and the face-on optical depth
    turbulence: Turbulence | None
    profile_exponent: float  # the emitter's profile goes as this power of the temperature
    has_opacity: bool  # so the gas emits only 1 − exp(−depth) of a black body's light
    absorbs: bool  # so it also dims what lies behind it
    thick: ThickDisk | None = None


class Emitter(NamedTuple):
    """In channel c, a hit emits

        response_c(g × profile(r − r_in)) × order_weights[order, c] × limb(1 + emission cosine)

    A spot and turbulence multiply the profile. The pitch angle of polarised light, an opacity and a
    checkerboard multiply the result. A spot's `flare` adds its own light to the response.
    With a `volume`, each order's light comes from that instead,
    and only the `order_weights` apply.
    """

    channels: tuple[str, ...]
    r_in: float  # in R_S
    profile: Table
    response: Table  # a row for each channel, or one for all
    order_weights: Array  # with MAX_CHANNELS columns
    limb: Table | None = None
    spot: Spot | None = None
    gas: GasEffects | None = None
    polarization: PolarizedEmission | None = None
    volume: "Volume | None" = None
    doppler_removed: float = 0.0  # 1 − `doppler`. The records have it applied, before the shader.
    checkerboard: Checkerboard | None = None
    disk: DiskBesideFlare | None = None

    @property
    def is_stokes(self) -> bool:
        return is_stokes(self.channels)

    @property
    def turbulence(self) -> Turbulence | None:
        return self.gas.turbulence if self.gas else None

    @property
    def has_pattern(self) -> bool:
        """Whether the light of every hit depends on its azimuth and its footprints."""
        return bool(self.turbulence or self.checkerboard)

    def weights_at(self, hits: HitRecord, footprint: float) -> Array:
        """The factors of the order, the limb and any checkerboard, by channel and hit."""
        weights = self.order_weights.T[: len(self.channels)].take(hits.order, axis=1)
        if self.limb:
            weights = weights * self.limb.lookup(1 + hits.emission_cosine)
        if self.checkerboard:
            weights = weights * self.checkerboard.factor(hits, self.r_in, footprint)
        return weights


def is_stokes(channels: tuple[str, ...]) -> bool:
    return len(channels) > 1 and channels[1].endswith("q")


def order_of(channel: str) -> int:
    """Of a channel such as "n1" or "n1_q"."""
    return int(channel[1:].partition("_")[0])


def order_weights_of(channels: tuple[str, ...], max_order: int) -> Array:
    """For data: a Stokes parameter takes every order, and a channel such as "n1" takes its own."""
    weights = np.zeros((max_order + 1, MAX_CHANNELS))
    for column, name in enumerate(channels[:MAX_CHANNELS]):
        weights[slice(None) if name in STOKES else order_of(name), column] = 1
    return weights


def modulation(
    spot: Spot | None, gas: GasEffects | None, r_in: float, hits: HitRecord, footprint: float = 0
) -> list[tuple[Any, Any]]:
    """Samples of the factors on the profile and on the optical depth, at each hit.

    Noise that a footprint of that width does not resolve gives two samples, at ±1σ. It is
    lognormal, and normalised so that T⁴ and the optical depth keep their means. In a thick disk the
    second factor includes the density at the record's height.
    """
    boost, thick = spot.boost_at(hits) if spot else 1, gas and gas.thick
    if not (gas and (turbulence := gas.turbulence)):
        return [(boost, thick.density(hits.height) if thick else 1)]
    omega, sigma = gas.radial.lookup(hits.radius - r_in), turbulence.temperature_sigma
    value, variance = turbulence.resolved_noise(hits, r_in, omega, footprint)
    unresolved = np.sqrt(np.maximum(1 - variance, 0))
    noise = value + np.array([unresolved, -unresolved])
    log_t = sigma * (noise - 2 * sigma * variance) - np.log(np.cosh(4 * sigma * unresolved)) / 4
    denser = np.exp(turbulence.depth_sigma * (noise - turbulence.depth_sigma / 2))
    if thick:
        log_t += thick.log_temperature(hits.height)
        denser *= thick.density(hits.height, value)
    return list(zip(boost * np.exp(gas.profile_exponent * log_t), denser, strict=True))


def shade(emitter: Emitter, hits: HitRecord, footprint: float = 0) -> tuple[Array, Array | float]:
    """The light of some hits, by channel and hit; and the transmittance of the gas there."""
    gas, from_edge = emitter.gas, hits.radius - emitter.r_in
    argument = hits.redshift * emitter.profile.lookup(from_edge)
    samples = modulation(emitter.spot, gas, emitter.r_in, hits, footprint)
    light: Any = 0
    transmittance: Any = 0
    for hotter, denser in samples:
        tau: Any = np.float32(np.inf)
        if gas and gas.has_opacity:
            depth = gas.radial.lookup(from_edge, 1) / np.fmax(hits.emission_cosine, 1e-6)
            tau = np.minimum(depth * denser, 14)
        emitted = emitter.response.lookup(argument * hotter, slice(None))
        light = light + emitted * (-np.expm1(-tau) / len(samples))
        transmittance = transmittance + np.exp(-tau) / len(samples)

    transmittance = transmittance if gas and gas.absorbs else 1.0
    if disk := emitter.disk:
        on_disk = (from_edge >= 0) & (hits.radius <= disk.r_out)
        light = np.where(on_disk, light * disk.gain, 0)
        transmittance = np.where(on_disk & disk.is_opaque, 0, transmittance)
    if emitter.spot and emitter.spot.flare:
        light = light + emitter.spot.flare_at(hits)

    light = light * emitter.weights_at(hits, footprint)
    if emitter.polarization:
        factors = emitter.polarization.stokes_factors(hits.polarization)
        light *= factors if emitter.is_stokes else factors[0]
    return light, transmittance
