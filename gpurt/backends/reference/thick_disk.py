"""The light of a thick disk (kernels/integrators/thick_disk.h and thick_disk_radiance.h)."""

import numpy as np

from gpurt.backends.params import Frame
from gpurt.backends.reference import geodesics
from gpurt.backends.reference.geodesics import MU, Geodesics
from gpurt.backends.reference.volume import VolumeGas, for_each_step, per_radian, weight
from gpurt.physics import Array
from gpurt.physics.camera import Projection
from gpurt.physics.hit_record import HitRecord
from gpurt.physics.redshift import redshift_at_height, with_less_doppler
from gpurt.physics.shader import modulation

_NEAREST, _GOLDEN_RATIO = 0.03, (1 + 5**0.5) / 2
_LEAST_FILTER, _FULL_FILTER = 0.16, 0.6
_HIDDEN = 1e-3


def light_of(frame: Frame, x: Array, y: Array) -> tuple[Array, Array]:
    """The light by channel and ray, and each ray's transmittance."""
    for_each_step(frame.geometry, x, y, gas := _ThickGas(frame, x, y))
    return gas.light, gas.passed.mean(axis=0)


def _motion(rays: Geodesics) -> Array:
    """Rows of the height z / R; and of the rates of that, of ln r and of the azimuth."""
    sin = np.sqrt(np.maximum(1 - rays.state[MU] ** 2, 1e-4))
    rates = rays.derivative(MU) / sin**3, rays.du / rays.u, rays.l_z / sin
    return np.array([rays.state[MU] / sin, *rates])


class _ThickGas(VolumeGas):
    """Its arrays have a column for each ray. Two kinds of gas stand for unresolved noise."""

    def __init__(self, frame: Frame, x: Array, y: Array) -> None:
        assert frame.emitter.gas and frame.emitter.gas.thick
        self._frame, self._gas, self._disk = frame, frame.emitter.gas, frame.emitter.gas.thick
        self.size, camera = frame.geometry.spacetime.step, frame.geometry.camera
        self.light = np.zeros((len(frame.emitter.channels), x.size))
        self.passed = np.ones((2, x.size))
        self._steady_depth, self._stagger, self._order = np.zeros((3, x.size))
        self._footprint = frame.footprint * frame.grid.pixel
        is_pinhole = camera.projection == Projection.PINHOLE  # whose outer pixels subtend less
        self._scale = np.sqrt(camera.solid_angle(x, y)) if is_pinhole else np.ones(x.size)

    def first_step(self, rays: Geodesics) -> Array:
        self._stagger[rays.index] = 0.5
        return self.step_for(rays, self.steps_needed(rays))

    def steps_needed(self, rays: Geodesics) -> Array:
        disk, (height, *rates), depth = self._disk, _motion(rays), self._steady_depth[rays.index]
        needs = np.array([[disk.vertical_steps], [disk.radial_steps], [disk.azimuthal_steps]])
        near = 1 / (rays.elapsed + _NEAREST * per_radian(rays))
        longer = 1 + 0.05 * (height / disk.thickness) ** 2 + 1.5 * depth / (depth + 4)
        longer *= self._stagger[rays.index] + 0.5
        return np.asarray(np.linalg.norm([*(needs * rates), near], axis=0) / longer)

    def visit(self, rays: Geodesics, h: Array, order: Array) -> tuple[Array, Array]:
        emitter, index = self._frame.emitter, rays.index
        hits = self._record(rays, h, order)
        from_edge, length = hits.radius - emitter.r_in, weight(rays, h) / (rays.u * hits.redshift)
        column = np.fmax(self._gas.radial.lookup(from_edge, 1) * length, 0)
        samples = modulation(emitter.spot, self._gas, emitter.r_in, hits, self._footprint)
        hotter, denser = np.array([np.broadcast_arrays(*each) for each in samples]).swapaxes(0, 1)

        self._mix(index, order != self._order[index])
        passed = self.passed[:, index]
        absorbed = np.fmin(-np.expm1(-column * denser) * (passed + _HIDDEN), passed)
        argument = hits.redshift * emitter.profile.lookup(from_edge) * hotter
        light = (emitter.response.lookup(argument, slice(None)) * absorbed).mean(axis=1)
        self.light[:, index] += light * emitter.weights_at(hits, self._footprint)
        self.passed[:, index] -= absorbed
        self._mix(index, self._disk.billowing)

        self._steady_depth[index] += column * self._disk.density(hits.height)
        self._stagger[index], self._order[index] = (self._stagger[index] + _GOLDEN_RATIO) % 1, order
        return np.zeros(h.size), self.passed[:, index].max(axis=0) <= 0

    def _mix(self, index: Array, fraction: Array | float) -> None:
        passed = self.passed[:, index]
        self.passed[:, index] = passed + fraction * (passed.mean(axis=0) - passed)

    def _record(self, rays: Geodesics, h: Array, order: Array) -> HitRecord:
        geometry, (height, vertical, radial, azimuthal) = rays.geometry, _motion(rays)
        hole, u, mu = geometry.spacetime.hole, rays.u, rays.state[MU]
        g = redshift_at_height(hole, geometry.disk.flow, rays.energy, rays.l_z, u, rays.du, mu)
        g = with_less_doppler(
            hole, rays.energy, rays.l_z, u, g, self._frame.emitter.doppler_removed
        )
        azimuth = np.arctan2(rays.state[geodesics.NY], rays.state[geodesics.NX])
        azimuth += rays.state[geodesics.DRAGGED] - rays.azimuth_shift()

        width = 2 * abs(rays.deviation) * self._scale[rays.index] * self._footprint
        width *= 1 + height**2
        horizontal, thickness = abs(radial) + abs(azimuthal) + 1e-30, self._disk.thickness
        passing = width**2 / (
            abs(vertical) * np.hypot(width, thickness) + 0.05 * horizontal * thickness
        )
        offset = width / np.hypot(vertical, 0.1 * horizontal)
        least = _LEAST_FILTER * (1 + 0.1 * (height / thickness) ** 2)
        along = np.maximum(np.clip(offset, least * h, _FULL_FILTER * h), passing)
        return HitRecord(
            order,
            radius=0.5 / u,
            azimuth=geometry.camera.azimuth + geometry.camera.rotation_sign * azimuth,
            redshift=g,
            emission_cosine=np.minimum(g * u * abs(vertical) * (1 - mu**2), 1),
            delay=rays.delay,
            radial_footprint=np.hypot(
                width, along * np.hypot(radial, vertical * self._disk.billowing)
            )
            / self._footprint,
            azimuthal_footprint=np.hypot(width, along * azimuthal) / self._footprint,
            height=height,
        )
