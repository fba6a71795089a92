"""Adds a spot's own light to an emitter.

`intensity` is that of the spot's centre at its peak, where g is 1, and is measured as the unit of
`data_emitter` is. The brighter of the disk and the spot sets the unit of data, and the exposure.
"""

import numpy as np

from gpurt.backends.params import Geometry
from gpurt.compile.emission import emission_of, power_law_beaming
from gpurt.compile.emitter import intensity_at, power_table
from gpurt.compile.white_point import highest_redshift, hottest_seen, white_point
from gpurt.physics.shader import Emitter, order_weights_of
from gpurt.physics.spot import DiskBesideFlare, Flare
from gpurt.physics.table import Table, read_only
from gpurt.scene import Scene
from gpurt.scene.disks import model_of
from gpurt.scene.groups.disk import MAX_ORDER, is_translucent

_MAX_GAIN = 1e12  # which keeps the light within float32


def flare_of(scene: Scene, gain: float, response: Table | None = None) -> Flare:
    """Unless a response is given, its light is a power of g."""
    return Flare(
        response or power_table(power_law_beaming(scene)),
        gain,
        arc_radius=scene.spot_radius,
        since_peak=scene.time - scene.spot_peak,
        rise_falloff=0.5 / scene.spot_rise**2 if scene.spot_rise else 0,
        decay_rate=1 / scene.spot_decay if scene.spot_decay else 0,
    )


def data_with_flare(
    scene: Scene, geometry: Geometry, emitter: Emitter, intensity: float
) -> tuple[Emitter, float]:
    """From a `data_emitter`; and the new unit."""
    of_disk, of_flare, _ = _brightest(scene, geometry, intensity)
    unit = max(of_disk, of_flare)
    flare = flare_of(scene, intensity / unit)
    return _joined(scene, _of_every_order(emitter), of_disk / unit, flare), unit


def picture_with_flare(
    scene: Scene, geometry: Geometry, emitter: Emitter, intensity: float
) -> Emitter:
    """From a `picture_emitter`. The spot has the colours of the hottest gas, and is as much
    brighter or fainter than that as it is in data."""
    of_disk, of_flare, g = _brightest(scene, geometry, intensity)
    unit, hottest = max(of_disk, of_flare), hottest_seen(scene, geometry)
    gain = of_flare / unit
    if scene.shading == "intensity":
        white = intensity_at(scene, white_point(scene, geometry))
        level = of_disk / white if of_disk and white else 1  # of the disk's hottest gas
        flare = flare_of(scene, min(gain * level / g ** power_law_beaming(scene), _MAX_GAIN))
    else:
        kelvins = emission_of(scene).seen_peak * scene.color_correction
        scale = hottest / g * (kelvins if scene.shading == "paper" else 1)
        colours = Table.of(lambda x: emitter.response.lookup(x * scale, slice(None)), -10, 8, 7)
        flare = flare_of(scene, gain, colours)
    return _joined(scene, emitter, of_disk / unit, flare)


def flare_alone(scene: Scene, emitter: Emitter) -> Emitter:
    """From a `data_emitter`: the spot's own light at an intensity of 1, and none of the disk's."""
    return _joined(scene, _of_every_order(emitter), 0, flare_of(scene, 1))


def _of_every_order(emitter: Emitter) -> Emitter:
    """A disk that is too cold for any float has left its data emitter's weights at 0."""
    weights = order_weights_of(emitter.channels, MAX_ORDER).astype(np.float32)
    return emitter._replace(order_weights=read_only(weights))


def _brightest(scene: Scene, geometry: Geometry, intensity: float) -> tuple[float, float, float]:
    """About the highest intensities of the disk and of the spot, and the g of the spot's."""
    g = float(np.fmax(highest_redshift(scene, geometry, np.array([scene.spot_radius]))[0], 1e-3))
    g *= geometry.camera.blueshift
    of_disk = intensity_at(scene, hottest_seen(scene, geometry)) * model_of(scene).shines
    return of_disk, intensity * g ** power_law_beaming(scene), g


def _joined(scene: Scene, emitter: Emitter, disk_gain: float, flare: Flare) -> Emitter:
    assert emitter.spot
    is_opaque = model_of(scene).shines and not is_translucent(scene)
    disk = DiskBesideFlare(scene.r_out, disk_gain * (disk_gain > 1e-24), is_opaque)
    return emitter._replace(spot=emitter.spot._replace(flare=flare), disk=disk)
