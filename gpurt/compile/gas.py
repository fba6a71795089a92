"""The gas effects: a hot spot, turbulence, an opacity and a checkerboard.

The emitter's profile goes as the emissivity to the power `exponent`: 1/4 for a temperature.
"""

import math
from collections.abc import Callable

import numpy as np

from gpurt.compile import noise
from gpurt.compile.emission import emission_of
from gpurt.compile.thick_disk import billowing, thick_disk_of
from gpurt.physics import Array, disks
from gpurt.physics.shader import GasEffects
from gpurt.physics.spot import Spot
from gpurt.physics.stripes import Checkerboard
from gpurt.physics.table import Table, read_only
from gpurt.physics.turbulence import Turbulence
from gpurt.scene import Scene
from gpurt.scene.groups.disk import flow_of, rotation_sign
from gpurt.scene.groups.hole import hole_of
from gpurt.scene.groups.motion import flare_cutoff, has_spot, spot_rate

_FAINTEST = 1e-4  # the rise in emissivity at which a spot ends

_TEMPERATURE_SIGMA, _DEPTH_SIGMA = 0.09, 1.2  # at a turbulence of 1
_WINDING, _AGE_GRADIENT = 2.5, 0.4
_ZONES_PER_EFOLD = 1.5 / math.log(3)  # from one zone to the next, an orbit is three times as long
_LIFETIME = 6.0  # of a pattern, in radians of the orbit at the inner edge of its zone
_SLOWEST = 1e-12  # an angular velocity, for a metric in which gas can rest
_MAX_CYCLES = 4096  # after which a zone's patterns repeat

_SECTORS = 36  # of a checkerboard

_AUX_STEP, _AUX_STEP_WITH_SPOT = 0.4, 0.1
_CLEAR = 0.005  # an optical depth
_COARSE_PIXEL = 0.004  # R_S


def aux_step(scene: Scene, pixel: float | None) -> float:
    """The step of the ray that finds delays and footprints; 0 if there is no gas effect.

    Its error goes as its fourth power, and must stay within a pixel of turbulent gas.
    """
    has_gas, has_edges = bool(scene.turbulence or scene.opacity), scene.shading == "checkerboard"
    step = _AUX_STEP_WITH_SPOT if has_spot(scene) or has_edges else _AUX_STEP * has_gas
    if scene.turbulence and pixel:
        return float(min(step, _AUX_STEP * max(pixel / _COARSE_PIXEL, 1e-3) ** 0.25))
    return step


def checkerboard_of(scene: Scene) -> Checkerboard:
    """It has a whole number of rings."""
    efolds = math.log(scene.r_out / scene.r_in)
    rings = max(round(efolds * _SECTORS / math.tau), 1)
    return Checkerboard(rings / 2 / efolds, _SECTORS / 2 / math.tau)


def spot_of(scene: Scene, exponent: float = 1 / 4) -> Spot | None:
    """Without any light of its own, which flare.py adds."""
    if not has_spot(scene):
        return None
    cutoff = scene.spot_width * math.sqrt(2 * math.log(max(scene.spot, 1) / _FAINTEST))
    return Spot(
        boost=Table.of(boost_of(scene, exponent), -16, 5, 8),
        radius=scene.spot_radius,
        azimuth=math.radians(scene.spot_azimuth),
        angular_velocity=spot_rate(scene),
        width=scene.spot_width,
        cutoff=max(cutoff, flare_cutoff(scene)) if scene.spot_flux else cutoff,
    ).after(scene.time)


def boost_of(scene: Scene, exponent: float) -> Callable[[Array], Array]:
    return lambda z: (1 + scene.spot * np.exp(-z)) ** exponent


def with_spot_peak(scene: Scene, radii: Array, relative: Array) -> tuple[Array, Array]:
    """Some radii and their temperatures over the disk's peak, and those of any spot's centre."""
    if not scene.spot:
        return radii, relative
    peak = emission_of(scene).relative(np.array([scene.spot_radius])) * (1 + scene.spot) ** 0.25
    return np.append(radii, scene.spot_radius), np.append(relative, peak)


def spot_features(scene: Scene, inner: float, outer: float) -> list[float]:
    """Radii that sampling treats as edges, so that it misses no pixel on the spot's orbit."""
    radii = (scene.spot_radius + step * scene.spot_width for step in range(-3, 4))
    return [r for r in radii if inner < r < outer] if has_spot(scene) else []


def needs_double(scene: Scene) -> bool:
    """In single precision a radius may be off by 2e-6 r², which would show in a very small spot."""
    return has_spot(scene) and scene.spot_width < 1e-3 * scene.spot_radius**2


def gas_of(scene: Scene, exponent: float = 1 / 4) -> GasEffects | None:
    if not (scene.turbulence or scene.opacity):
        return None

    def radial(from_edge: Array) -> Array:
        r = scene.r_in + from_edge
        rate = flow_of(scene).pattern_rate(hole_of(scene), _stable_radius(scene, r))
        return np.array([rate, _depth(scene, r)])

    last, has_opacity = math.ceil(math.log2(scene.r_out - scene.r_in)), bool(scene.opacity)
    # If the gas grows hotter where it thins out, its light is sensitive to the depth there.
    hot_rim = has_opacity and _rises_at_rim(scene)
    nodes = min(last, 0) - 12, last, 12 if hot_rim else 7
    values = radial(Table.nodes(*nodes))
    table = Table.of(lambda _: abs(values), *nodes)
    table = table.with_values(np.copysign(table.values, values))  # as dragging can turn gas back
    turbulence = _turbulence(scene) if scene.turbulence else None
    absorbs = has_opacity and not scene.transparent
    return GasEffects(table, turbulence, 4 * exponent, has_opacity, absorbs, thick_disk_of(scene))


def _rises_at_rim(scene: Scene) -> bool:
    inner = scene.r_out - 0.1 * (scene.r_out - scene.r_in)
    nearer, at_rim = emission_of(scene).relative(np.array([inner, scene.r_out]))
    return bool(at_rim > nearer or emission_of(scene).outline[0][-1] > 0.9 * scene.r_out)


def has_soft_rim(scene: Scene, pixel: float) -> bool:
    """Whether the gas is still clear two such pixels within its outer edge, where the direct image
    is most foreshortened."""
    if not scene.opacity:
        return False
    cosine = max(abs(math.cos(math.radians(scene.inclination))), 1e-6)
    farther = 1 + scene.r_out / (scene.camera_distance or math.inf)  # than the hole
    inside = 2 * pixel * farther**2 / cosine
    depth = _depth(scene, np.array(scene.r_out - inside)) / cosine
    return bool(inside < 0.2 * (scene.r_out - scene.r_in) and depth < _CLEAR)


def transmittance_of(scene: Scene) -> Callable[[Array, Array], Array] | None:
    """For a disk with an opacity: exp(−depth), as a function of radius and emission cosine."""
    if not scene.opacity:
        return None
    return lambda radius, cosine: np.exp(-_depth(scene, radius) / np.fmax(cosine, 1e-6))


def _depth(scene: Scene, r: Array) -> Array:
    return (scene.opacity or 0) * disks.depth_taper(r, scene.r_in, scene.r_out)


def _stable_radius(scene: Scene, r: Array) -> Array:
    """Inside the last stable orbit, the pattern turns at that orbit's rate."""
    return np.clip(r, hole_of(scene).isco, hole_of(scene).outermost_orbit)


def _turbulence(scene: Scene) -> Turbulence:
    """The scene's time enters only through the table of zones, made in double precision."""
    count = int(math.log(scene.r_out / scene.r_in) * _ZONES_PER_EFOLD) + 1
    inner_edges = scene.r_in * np.exp(np.arange(count) / _ZONES_PER_EFOLD)
    orbital_rate = hole_of(scene).angular_velocity(_stable_radius(scene, inner_edges))
    lifetime, time = _LIFETIME / np.maximum(orbital_rate, _SLOWEST), scene.time
    cycles = np.full(count, _MAX_CYCLES)
    if period := scene.turbulence_period:  # a whole number of patterns must fit in it
        patterns = np.maximum(np.round(period / lifetime), 1)
        cycles = np.minimum(patterns, _MAX_CYCLES)
        lifetime, time = period / (np.round(patterns / cycles) * cycles), time % period
    passed, phase = np.divmod(time / lifetime + 0.3 * np.arange(count), 1)
    return Turbulence(
        noise=noise.tiles(scene.turbulence_seed),
        octaves=noise.octaves(billowing(scene)),
        zones=read_only(np.column_stack([lifetime, phase, passed % cycles, cycles]).astype("f4")),
        temperature_sigma=_TEMPERATURE_SIGMA * scene.turbulence,
        depth_sigma=_DEPTH_SIGMA * min(scene.turbulence, 1.5),
        winding=_WINDING,
        age_gradient=_AGE_GRADIENT,
        zones_per_efold=_ZONES_PER_EFOLD,
        rotation_sign=rotation_sign(scene),
    )
