"""The five shadings, and calibrated intensity, as tables for the backends.

A colour table's argument is g times the temperature over its peak.
"""

import dataclasses
import functools
import math
from collections.abc import Sequence

import numpy as np

from gpurt.backends.params import NO_SPOT, NO_TABLE, Display, Geometry, Palette, Table
from gpurt.physics import Array, colour, disks
from gpurt.physics.constants import STEFAN_BOLTZMANN
from gpurt.pipeline.emission import beaming_power, emission_of, hottest_seen, wien_depth
from gpurt.pipeline.gas import gas_of
from gpurt.pipeline.polarizers import polarizer_of
from gpurt.pipeline.spots import spot_of
from gpurt.scene import Scene
from gpurt.scene.groups.disk import MAX_ORDER, limb_law_of

REDSHIFT_RANGE = (0.4, 1.6)
_DEFAULT_COLORMAPS = {"intensity": "afmhot", "redshift": "RdBu", "order": "tab10"}
_PRINT_SATURATION = 2.2
_HIGHLIGHT = 4.5  # the linear light that the hottest gas is given, before the tone curve
_INTENSITY_NODES = (-20, 12, 9)
_VISIBLE_NODES = (-16, 12, 7)
_WIEN = 40  # the hν/kT beyond which only the hottest gas shows, and needs closer nodes


def colormap_name(scene: Scene) -> str:
    return scene.colormap or _DEFAULT_COLORMAPS.get(scene.shading, "afmhot")


def white_point(scene: Scene, geometry: Geometry) -> float:
    """The argument of the colour table that the exposure is set for."""
    if scene.exposure_temperature:
        return scene.exposure_temperature / emission_of(scene).seen_peak
    return hottest_seen(scene, geometry)


def picture_palette(scene: Scene, geometry: Geometry, depth: int = 8, stops: float = 0) -> Palette:
    emission = emission_of(scene)
    tints = np.full((MAX_ORDER + 1, 3), 2.0 ** (scene.exposure + stops))
    profile, limb = emission.table, NO_TABLE
    if scene.shading in ("blackbody", "intensity"):
        white, limb = white_point(scene, geometry), _limb(limb_law_of(scene))
        if scene.transparent:  # leave room for the images that add up
            tints /= 2
        if scene.shading == "intensity":
            profile, table, _ = _intensity(scene, white)
        else:
            usual = 1 if depth == 32 else _PRINT_SATURATION
            saturation = usual if scene.saturation is None else scene.saturation
            table = _blackbody(emission.seen_peak * scene.color_correction, saturation, white)
    elif scene.shading == "paper":
        table = _helland()
        kelvins = np.minimum(profile.values, 1e6) * np.float32(
            emission.seen_peak * scene.color_correction
        )
        profile = dataclasses.replace(profile, values=kelvins)
    elif scene.shading == "redshift":
        profile, table = _constant(1), _redshift(colormap_name(scene))
    else:
        profile, table = _constant(1), _constant(3)
        tints *= colour.srgb_to_linear(order_colours(scene))
    palette = Palette(profile, table, limb, tints.astype(np.float32), curvature=0.15, floor=5e-3)
    _set_in_motion(palette, scene, scene.shading == "intensity")
    if scene.shading in ("blackbody", "intensity"):
        palette.polarizer = polarizer_of(scene, stokes=False)
    if scene.shading in ("redshift", "order"):  # which show no temperature
        palette.spot = NO_SPOT
        palette.gas = dataclasses.replace(palette.gas, power=0)
    return palette


def data_palette(scene: Scene, geometry: Geometry, orders: Sequence[int]) -> tuple[Palette, float]:
    """A palette whose channels are all the light, then that of up to two orders; and its unit.

    Polarised light with no orders has I, Q and U, before any position angle.
    The unit is in erg / (s cm² sr), per Hz with a frequency, or 1 if the disk is not thermal.
    Where it is too small for any float, there is no light.
    """
    profile, table, unit = _intensity(scene, hottest_seen(scene, geometry))
    tints = np.zeros((MAX_ORDER + 1, 3), np.float32)
    polarizer = polarizer_of(scene, stokes=not orders)
    tints[:, : 3 if polarizer.stokes else 1] = shines = unit > 0
    for channel, order in enumerate(orders, start=1):
        tints[order, channel] = shines
    palette = Palette(profile, table, _limb(limb_law_of(scene)), tints, curvature=0.03, floor=1e-4)
    palette.polarizer = polarizer
    _set_in_motion(palette, scene, for_intensity=True)
    return palette, unit


def _set_in_motion(palette: Palette, scene: Scene, for_intensity: bool) -> None:
    power = 1 / (beaming_power(scene) if for_intensity else 4)  # as `_intensity` has the profile
    palette.spot, palette.gas = spot_of(scene, power), gas_of(scene, power)


def display_of(scene: Scene, depth: int) -> Display:
    tone = colormap_name(scene) if scene.shading == "intensity" else scene.shading == "blackbody"
    return _display(tone, min(depth, 16), scene.transparent_background, scene.sky != "black")


def order_colours(scene: Scene) -> Array:
    """sRGB by order: a short map's colours in turn, or a smooth one's from end to end."""
    from matplotlib import colormaps

    colours, order = colormaps[colormap_name(scene)], np.arange(MAX_ORDER + 1)
    places = order % colours.N if colours.N <= 20 else (order + 1) / (scene.max_order + 1)
    return np.asarray(colours(places))[:, :3]


def _intensity(scene: Scene, white: float) -> tuple[Table, Table, float]:
    """Profile and colour tables whose value is 1 at `white`, and the intensity of that."""
    emission, frequency = emission_of(scene), scene.frequency
    profile, hardened = emission.table, emission.seen_peak * scene.color_correction
    if frequency and emission.thermal:
        reference = float(colour.log_planck(frequency, hardened * white))
        steep = wien_depth(scene, white) > _WIEN
        octave = math.floor(math.log2(white))
        planck = Table.of(
            lambda x: _fading(colour.log_planck(frequency, hardened * x) - reference),
            *((octave - 2, octave + 3, 12) if steep else _INTENSITY_NODES),
        )
        profile = emission.fine_table if steep else profile
        return profile, _grey(planck), math.exp(reference) / scene.color_correction**4

    # A power needs no table of its own: the profile is scaled instead.
    values, power = profile.values, beaming_power(scene)
    if power != 4:  # g³ F is (g F^(1/3))³
        values = values ** np.float32(4 / power)
    scale = STEFAN_BOLTZMANN * emission.seen_peak**4 / math.pi if emission.thermal else 1
    scaled = dataclasses.replace(profile, values=values / np.float32(white))
    return scaled, _power(power), scale * white**power


def _grey(table: Table) -> Table:
    return dataclasses.replace(table, values=table.values.repeat(3, 0))


@functools.lru_cache(maxsize=16)
def _power(exponent: float) -> Table:
    return _grey(Table.of(lambda x: _fading(exponent * np.log(x)), *_INTENSITY_NODES))


def _fading(log: Array) -> Array:
    """The exponential, ending in a true zero, so that gas at 0 K is dark."""
    values: Array = np.exp(np.clip(log, -60, 45))
    values[0] = 0
    return values


@functools.cache
def _blackbody_curves() -> tuple[Array, Array, Array]:
    log_kelvins = np.arange(math.log(10), math.log(1e9), 0.02)
    return log_kelvins, *colour.blackbody(np.exp(log_kelvins))


def _log_luminance(log_kelvins: Array) -> Array:
    known, _, curve = _blackbody_curves()
    hotter, colder = np.maximum(log_kelvins - known[-1], 0), np.maximum(known[0] - log_kelvins, 0)
    log: Array = np.interp(log_kelvins, known, curve) + hotter + curve[0] * colder
    return log


@functools.lru_cache(maxsize=8)
def _saturated(saturation: float) -> Array:
    return colour.saturated(_blackbody_curves()[1], saturation)


@functools.lru_cache(maxsize=8)
def _blackbody_nodes(peak: float, saturation: float) -> tuple[Array, Array]:
    known, channels = _blackbody_curves()[0], _saturated(saturation)
    at = np.log(Table.nodes(*_VISIBLE_NODES) * peak)
    return np.array([np.interp(at, known, channel) for channel in channels]), _log_luminance(at)


def _blackbody(peak: float, saturation: float, white: float) -> Table:
    rgb, log = _blackbody_nodes(peak, saturation)
    luminance = _HIGHLIGHT * _fading(log - _log_luminance(np.log(peak * white)))
    return Table.of(lambda _: rgb * luminance, *_VISIBLE_NODES)


@functools.cache
def _helland() -> Table:
    return Table.of(lambda kelvins: colour.srgb_to_linear(colour.helland(kelvins)), 9, 16, 10)


def _colours(name: str, share: Array) -> Array:
    """A colour map in linear light, interpolated so that 16-bit pictures have no steps."""
    from matplotlib import colormaps

    places = np.linspace(0, 1, 256)
    codes = [np.interp(share, places, channel) for channel in colormaps[name](places).T[:3]]
    return colour.srgb_to_linear(np.array(codes))


@functools.cache
def _redshift(name: str) -> Table:
    low, high = REDSHIFT_RANGE
    return Table.of(lambda g: _colours(name, (g - low) / (high - low)), -2, 1, 8)


@functools.cache
def _constant(channels: int) -> Table:
    return Table.of(lambda x: np.ones((channels, x.size)), 0, 1, 0)


@functools.cache
def _limb(law: str | None) -> Table:
    return Table.of(lambda x: disks.LIMB_LAWS[law](x - 1), 0, 1, 8) if law else NO_TABLE


@functools.cache
def _display(tone: str | bool, depth: int, alpha: bool, sky: bool) -> Display:
    """`tone` is a colour map's name, or whether highlights are rolled off."""

    def curve(light: Array) -> Array:
        light = np.where(light > light[0], light, 0)
        if isinstance(tone, str):
            return _colours(tone, light)
        return np.tile(colour.filmic(light) if tone else np.minimum(light, 1), (3, 1))

    encoding = Table.of(colour.linear_to_srgb, -26, 0, 7)
    return Display(Table.of(curve, -26, 14, 7), encoding, depth, alpha, sky)
