"""The colours of a picture, as tables: the responses of its shadings, and its tone curve."""

import functools
import math

import numpy as np

from gpurt.physics import Array, colour
from gpurt.physics.table import Table
from gpurt.physics.tonemap import TONE_CURVES, Display
from gpurt.scene import Scene
from gpurt.scene.groups.disk import MAX_ORDER

REDSHIFT_RANGE = (0.4, 1.6)
_DEFAULT_COLORMAPS = {"redshift": "RdBu", "order": "tab10", "checkerboard": "tab10"}
_HIGHLIGHT = 4.5  # the linear light that the hottest gas is given, before the tone curve
_PRINT_SATURATION = 2.2
_VISIBLE_NODES = (-16, 12, 7)


def colormap_name(scene: Scene) -> str:
    return scene.colormap or _DEFAULT_COLORMAPS.get(scene.shading, "afmhot")


def saturation_of(scene: Scene, depth: int = 8) -> float:
    usual = 1 if depth == 32 else _PRINT_SATURATION
    return usual if scene.saturation is None else scene.saturation


def log_decades(scene: Scene) -> float:
    """Those that a logarithmic colour scale spans; 0 for any other."""
    return scene.color_decades * (scene.color_scale == "log" and scene.shading == "intensity")


def display_of(scene: Scene, depth: int) -> Display:
    tones = {"intensity": colormap_name(scene), "blackbody": scene.tone_curve}
    tables = _tone_table(tones.get(scene.shading), log_decades(scene)), _encoding()
    has_sky = scene.sky != "black"
    return Display(*tables, min(depth, 16), scene.transparent_background, has_sky, scene.dither)


def order_colours(scene: Scene) -> Array:
    """sRGB by order: a qualitative map's colours in turn, or a smooth one's from end to end."""
    from matplotlib import colormaps

    colours, order = colormaps[colormap_name(scene)], np.arange(MAX_ORDER + 1)
    positions = order % colours.N if colours.N <= 20 else (order + 1) / (scene.max_order + 1)
    return np.asarray(colours(positions))[:, :3]


def blackbody(peak: float, saturation: float, white: float) -> Table:
    """A black body's linear sRGB against its temperature over `peak`, exposed for `white`."""
    rgb, log = _blackbody_at_nodes(peak, saturation)
    luminance = _HIGHLIGHT * exp_from_zero(log - _log_luminance(np.log(peak * white)))
    return Table.of(lambda _: rgb * luminance, *_VISIBLE_NODES)


def radiance(kelvins: Array, reference: float) -> Array:
    """The linear sRGB of black bodies, over the luminance of one at the reference temperature."""
    (known, rgb, _), at = _blackbody_curves(), np.log(kelvins)
    luminance = np.exp(np.clip(_log_luminance(at) - _log_luminance(np.log(reference)), -80, 80))
    return np.asarray([np.interp(at, known, channel) for channel in rgb] * luminance)


@functools.cache
def helland() -> Table:
    return Table.of(lambda kelvins: colour.srgb_to_linear(colour.helland(kelvins)), 9, 16, 10)


@functools.cache
def redshift_map(name: str) -> Table:
    low, high = REDSHIFT_RANGE
    return Table.of(lambda g: _colormap(name, (g - low) / (high - low)), -2, 1, 8)


def exp_from_zero(log: Array) -> Array:
    """The exponential at a table's nodes, with a true zero at the first: gas at 0 K is dark."""
    values: Array = np.exp(np.clip(log, -60, 45))
    values[0] = 0
    return values


@functools.cache
def _blackbody_curves() -> tuple[Array, Array, Array]:
    """ln T, and there the colour at a luminance of 1 and the logarithm of the luminance."""
    log_kelvins = np.arange(math.log(10), math.log(1e9), 0.02)
    return log_kelvins, *colour.blackbody(np.exp(log_kelvins))


def _log_luminance(log_kelvins: Array) -> Array:
    """Beyond the curve's ends, by the laws of Rayleigh-Jeans and of Wien."""
    known, _, curve = _blackbody_curves()
    hotter, colder = np.maximum(log_kelvins - known[-1], 0), np.maximum(known[0] - log_kelvins, 0)
    return np.asarray(np.interp(log_kelvins, known, curve) + hotter + curve[0] * colder)


@functools.lru_cache(maxsize=8)
def _saturated(saturation: float) -> Array:
    return colour.saturated(_blackbody_curves()[1], saturation)


@functools.lru_cache(maxsize=8)
def _blackbody_at_nodes(peak: float, saturation: float) -> tuple[Array, Array]:
    known, channels = _blackbody_curves()[0], _saturated(saturation)
    at = np.log(Table.nodes(*_VISIBLE_NODES) * peak)
    return np.array([np.interp(at, known, channel) for channel in channels]), _log_luminance(at)


def _colormap(name: str, position: Array) -> Array:
    """A colour map in linear light, interpolated so that 16-bit pictures have no steps."""
    from matplotlib import colormaps

    nodes = np.linspace(0, 1, 256)
    codes = [np.interp(position, nodes, channel) for channel in colormaps[name](nodes).T[:3]]
    return colour.srgb_to_linear(np.array(codes))


@functools.lru_cache(maxsize=32)
def _tone_table(name: str | None, decades: float) -> Table:
    """Of a tone curve or a colour map. With neither, light is only clipped."""

    def curve(light: Array) -> Array:
        light = np.where(light > light[0], light, 0)
        if name and name not in TONE_CURVES:
            return _colormap(name, 1 + np.log10(light + 1e-30) / decades if decades else light)
        return np.tile(TONE_CURVES[name](light) if name else np.minimum(light, 1), (3, 1))

    return Table.of(curve, -26, 14, 7)


@functools.cache
def _encoding() -> Table:
    return Table.of(colour.linear_to_srgb, -26, 0, 7)
