"""What a scene's disk emits, as tables: the shadings of a picture, and calibrated intensity.

The argument of a response table is g times the temperature over its peak, unless it says otherwise.
"""

import functools
import math
from typing import Any, cast

import numpy as np

from gpurt.backends.params import Geometry
from gpurt.compile import colours
from gpurt.compile.emission import beaming_power, emission_of, wien_depth
from gpurt.compile.gas import boost_of, checkerboard_of, gas_of, spot_of
from gpurt.compile.white_point import hottest_seen, white_point
from gpurt.physics import Array, colour, disks
from gpurt.physics.constants import STEFAN_BOLTZMANN
from gpurt.physics.polarization import PolarizedEmission
from gpurt.physics.shader import (
    COLOUR,
    FULL_STOKES,
    MAX_CHANNELS,
    STOKES,
    Emitter,
    order_weights_of,
)
from gpurt.physics.table import Table, Untabulated, read_only, table_of_ones
from gpurt.scene import Scene
from gpurt.scene.disks.model import limb_law_of
from gpurt.scene.groups.disk import MAX_ORDER, is_volume
from gpurt.scene.groups.polarization import is_polarized

_INTENSITY_NODES = (-20, 12, 9)
_WIEN = 40  # the hν/kT beyond which only the hottest gas shows, and needs closer nodes


def picture_emitter(scene: Scene, geometry: Geometry, depth: int = 8, stops: float = 0) -> Emitter:
    """An emitter of linear red, green and blue. `stops` adds to the scene's exposure."""
    emission, shading = emission_of(scene), scene.shading
    weights = np.full((MAX_ORDER + 1, MAX_CHANNELS), 2.0 ** (scene.exposure + stops))
    kelvins = emission.seen_peak * scene.color_correction
    profile, exponent = emission.table, 1 / 4
    if is_physical := shading in ("blackbody", "intensity"):
        white = white_point(scene, geometry)
        if scene.transparent:  # leave room for the images that add up
            weights /= 2
        if shading == "intensity":
            (profile, response, _), exponent = _intensity(scene, white), 1 / beaming_power(scene)
        else:
            response = colours.blackbody(kelvins, colours.saturation_of(scene, depth), white)
    elif shading == "paper":  # the argument is g T in kelvins
        profile = profile.with_values(np.minimum(profile.values, 1e6) * np.float32(kelvins))
        response = colours.helland()
    elif shading == "redshift":  # the argument is g alone
        profile, response, exponent = (
            table_of_ones(),
            colours.redshift_map(colours.colormap_name(scene)),
            0,
        )
    else:
        profile, response, exponent = table_of_ones(), table_of_ones(), 0
        weights *= colour.srgb_to_linear(colours.order_colours(scene))
    emitter = _emitter(scene, COLOUR, profile, response, weights, exponent)
    emitter = emitter._replace(doppler_removed=1 - scene.doppler)
    if shading == "checkerboard":
        emitter = emitter._replace(checkerboard=checkerboard_of(scene))
    return emitter if is_physical else emitter._replace(limb=None, polarization=None)


def flux_channels(scene: Scene) -> tuple[str, ...]:
    """The intensity, with Stokes Q and U if the light is polarised, and then V of hot gas."""
    if not is_polarized(scene):
        return STOKES[:1]
    return FULL_STOKES if is_volume(scene) else STOKES


def data_emitter(
    scene: Scene, geometry: Geometry, channels: tuple[str, ...]
) -> tuple[Emitter, float]:
    """Emission tables for calibrated output, and their intensity unit.

    `channels` are `flux_channels`, or "intensity" and up to two orders, such as "n1". Q and U are
    those before any position angle. The unit is in erg / (s cm² sr), and per Hz with a frequency.
    It is relative if the disk is not thermal, and 0 if it is too small for any float.
    """
    profile, response, unit = _intensity(scene, hottest_seen(scene, geometry))
    weights = order_weights_of(channels, MAX_ORDER) * (unit > 0)
    return _emitter(scene, channels, profile, response, weights, 1 / beaming_power(scene)), unit


def polarization_of(scene: Scene) -> PolarizedEmission | None:
    if not is_polarized(scene):
        return None
    return _polarization(scene.polarization, scene.spectral_index, scene.polarization_degree)


def _emitter(
    scene: Scene,
    channels: tuple[str, ...],
    profile: Table,
    response: Table,
    weights: Array,
    exponent: float,
) -> Emitter:
    """The profile goes as that power of the emissivity. At 0 it shows no spot."""
    tables = profile, response, read_only(weights.astype(np.float32)), _limb(limb_law_of(scene))
    spot, gas = spot_of(scene, exponent) if exponent else None, gas_of(scene, exponent)
    return Emitter(channels, scene.r_in, *tables, spot, gas, polarization_of(scene))


def _intensity(scene: Scene, white: float) -> tuple[Table, Table, float]:
    """A profile and a response that give 1 at the argument `white`, and the intensity there."""
    emission, frequency = emission_of(scene), scene.frequency
    profile = emission.table
    if frequency and emission.thermal:
        reference = float(_log_planck(scene, np.array(white)))
        steep, octave = wien_depth(scene, white) > _WIEN, math.floor(math.log2(white))
        planck = Table.of(
            lambda x: colours.exp_from_zero(_log_planck(scene, x) - reference),
            *((octave - 2, octave + 3, 12) if steep else _INTENSITY_NODES),
        )
        unit = math.exp(reference) / scene.color_correction**4
        return emission.fine_table if steep else profile, planck, unit

    # A power law needs no table for each scene: the profile is scaled instead.
    values, power = profile.values, beaming_power(scene)
    if power != 4:  # g³ F is (g F^(1/3))³
        values = values ** np.float32(4 / power)
    scale = STEFAN_BOLTZMANN * emission.seen_peak**4 / math.pi if emission.thermal else 1
    return profile.with_values(values / np.float32(white)), power_table(power), scale * white**power


def _log_planck(scene: Scene, seen: Array) -> Array:
    """At the scene's frequency, for that g T over the disk's peak temperature."""
    kelvins = emission_of(scene).seen_peak * scene.color_correction
    return colour.log_planck(scene.frequency or 0, kelvins * seen)


def intensity_at(scene: Scene, seen: float) -> float:
    """Of gas with that g T over the disk's peak temperature, as for `data_emitter`'s unit."""
    return _intensity(scene, seen)[2]


def untabulated(scene: Scene, geometry: Geometry, emitter: Emitter) -> Emitter:
    """A `data_emitter` for the shader on arrays, with functions for the tables that depend on the
    scene. Their float32 values would move in steps, which a fit's finite differences see."""
    emission, white, power = emission_of(scene), hottest_seen(scene, geometry), beaming_power(scene)
    reference = _log_planck(scene, np.array(white)) if scene.frequency else 0

    def response(seen: Array) -> Array:
        if scene.frequency and emission.thermal:
            return np.exp(np.minimum(_log_planck(scene, seen + 1e-30) - reference, 700))
        return np.asarray((seen / white) ** power)

    profile: Any = Untabulated(lambda x: emission.relative(scene.r_in + x) ** (4 / power))
    boost: Any = Untabulated(boost_of(scene, 1 / power))
    spot = emitter.spot and emitter.spot._replace(boost=boost)
    return emitter._replace(profile=profile, response=cast(Table, Untabulated(response)), spot=spot)


@functools.lru_cache(maxsize=16)
def power_table(exponent: float) -> Table:
    return Table.of(lambda x: colours.exp_from_zero(exponent * np.log(x)), *_INTENSITY_NODES)


@functools.cache
def _limb(law: str | None) -> Table | None:
    return Table.of(lambda x: disks.LIMB_LAWS[law](x - 1), 0, 1, 8) if law else None


@functools.lru_cache(maxsize=16)
def _polarization(kind: str, spectral_index: float, degree: float) -> PolarizedEmission:
    if kind == "scattering":
        return PolarizedEmission(None, Table.of(lambda x: disks.scattering_degree(x - 1), 0, 1, 10))
    pitch_factor = Table.of(lambda sin2: sin2 ** ((1 + spectral_index) / 2), -40, 0, 7)
    return PolarizedEmission(
        pitch_factor, table_of_ones().with_values(table_of_ones().values * degree)
    )
