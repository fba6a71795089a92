"""Returning radiation: a disk absorbs its own light where the hole bends it back, and re-emits it.

The model is kerrbb's. In the gas's frame, each face receives

    F_in = ∫ g⁴ F_out(source) cos θ dΩ/π,    and emits    F_out = F_PT + F_in + F_S.

That light also drags on the gas. With S the same integral weighted by the light's direction cosine
along the flow, F_S = −Ω′ / (r (E − ΩL)²) ∫ S √Δ r dr, from the inner edge. The equations are
linear, and are solved at the Chebyshev nodes of ln(r − origin) all together.

From each node, rays go back along meridians that start at the direction of the hole. Bisection
finds where they cross the edges of the disk's images, and Gauss-Legendre quadrature runs between
those. So the result is smooth in the spin. Radii are in R_S, and fluxes in Ṁc² / (GM/c²)².
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from gpurt.backends import backend_for_small_job, get_backend, requested_backend
from gpurt.backends.base import Backend
from gpurt.backends.params import Geometry
from gpurt.compile.spacetime import spacetime_of, whole_plane
from gpurt.physics import Array
from gpurt.physics.camera import Camera, RayState
from gpurt.physics.disks import LIMB_LAWS
from gpurt.physics.flow import Flow
from gpurt.physics.hit_record import HitRecord
from gpurt.physics.hole import Hole
from gpurt.physics.observers import BoyerLindquistPoint
from gpurt.physics.ode import gauss_legendre

_ORDERS = 3  # of the disk's images. A fourth would add about 1e-3 of the returning light.
_MERIDIANS, _NODES = 20, 10  # of the quadratures: across the meridians, and between two edges
_CIRCLES = np.array([0.6, 0.2, 0.04, 0.005])  # in 1/r, from the outer edge at 0 to the inner at 1
_HALVINGS = 30
_STEP = 0.02  # of the rays, whose error is then far below the quadrature's


class RadialAxis(NamedTuple):
    """It runs from −1 at the inner edge to 1 at the outer one, linearly in ln(r − origin)."""

    inner: float
    outer: float
    origin: float

    @property
    def span(self) -> float:
        return math.log((self.outer - self.origin) / (self.inner - self.origin))

    def positions(self, r: Array) -> Array:
        ratio = (np.clip(r, self.inner, self.outer) - self.origin) / (self.inner - self.origin)
        return np.asarray(2 * np.log(ratio) / self.span - 1)

    def radii(self, positions: Array) -> Array:
        ratio = np.exp((positions + 1) / 2 * self.span)
        return np.asarray(self.origin + (self.inner - self.origin) * ratio)


class ReturningRadiation(NamedTuple):
    axis: RadialAxis
    series: Array  # Chebyshev's, of r³ (F_in + F_S)

    def added_flux(self, r: Array) -> Array:
        return np.asarray(
            np.maximum(chebyshev.chebval(self.axis.positions(r), self.series), 0) / r**3
        )


@functools.lru_cache(maxsize=32)
def returning_radiation(
    hole: Hole, r_in: float, r_out: float, limb_law: str | None, backend: str | None = None
) -> ReturningRadiation:
    """The rays are traced on the CPU, so that the profile is the same for every backend."""
    name = requested_backend(backend or backend_for_small_job(None, None))
    axis = RadialAxis(r_in, r_out, hole.log_origin(0.9))
    count = 8 + math.ceil(1.5 * axis.span)
    nodes = chebyshev.chebpts1(count)
    radius, at_nodes = axis.radii(nodes), chebyshev.chebvander(nodes, count - 1)
    sky = _Sky(get_backend("numpy" if name == "auto" else name), hole, radius)
    source, weights = sky.quadrature(r_in, r_out, limb_law)

    # F_in and S at the nodes: from F_PT, and then from each term of the series.
    terms = chebyshev.chebvander(axis.positions(source), count - 1) / source[..., None] ** 3
    emitted = np.concatenate([hole.page_thorne_flux(source)[..., None], terms], axis=-1)
    flux_in, stress = np.einsum("knr,nrt->knt", weights, emitted)
    added = (flux_in + _drag_matrix(hole, axis, nodes) @ stress) * radius[:, None] ** 3
    return ReturningRadiation(axis, np.linalg.solve(at_nodes - added[:, 1:], added[:, 0]))


def _drag_matrix(hole: Hole, axis: RadialAxis, nodes: Array) -> Array:
    """From S at the nodes to F_S there. E − ΩL is 1/u^t."""
    radius = axis.radii(nodes)
    u = hole.u_at(radius)
    to_series = np.linalg.inv(chebyshev.chebvander(nodes, nodes.size - 1))
    integral = chebyshev.chebvander(nodes, nodes.size) @ chebyshev.chebint(to_series, lbnd=-1)

    def slope(values: Array) -> Array:
        """Against the axis."""
        log_slope = chebyshev.chebval(nodes, chebyshev.chebder(to_series @ np.log(values)))
        return np.asarray(values * log_slope)

    # With the areal radius R, √−g dr is R³ du in the plane, and √Δ is R √−g_tt without spin.
    (kepler, norm), conformal = hole.orbit_factors(u), hole.conformal_factor(u)
    area = -((conformal / u) ** 3) * slope(u)
    factor = -slope(hole.angular_velocity(radius) / 2) / area
    factor *= ((1 + hole.spin * kepler) / (conformal * norm)) ** 2
    return np.asarray(
        factor[:, None] * integral * (conformal**2 * np.sqrt(hole.delta(u)) / u * area)
    )


class _Sky:
    """The sky above some radii of the disk, as the locally non-rotating observers there see it.

    Arrays are by radius, meridian and ray. A ray is at the angle ψ from the hole, and its meridian
    at the angle χ from the disk's plane, so cos θ dΩ = sin²ψ dψ d(cos χ).
    """

    def __init__(self, backend: Backend, hole: Hole, radius: Array) -> None:
        places = [BoyerLindquistPoint(hole, 2 * r, sin=1, cos=0) for r in radius.tolist()]
        self._backend, self._u = backend, hole.u_at(radius)[:, None, None]
        self._tetrads = np.stack([place.tetrad_at_rest() for place in places], axis=-1)[
            ..., None, None
        ]
        self._speed = np.array([place.orbit_speed for place in places])[:, None, None]
        nodes, weights = gauss_legendre(_MERIDIANS)
        self._cos_chi, self._chi_weights = (2 * nodes - 1)[:, None], 2 * weights[:, None]
        spacetime = spacetime_of(hole, "double", _STEP, extrapolate=True)
        plane = whole_plane(hole, Flow(), _ORDERS)
        self._geometry = Geometry(spacetime, Camera(sin_i=1, cos_i=0), plane, double=True)

    def quadrature(self, r_in: float, r_out: float, limb_law: str | None) -> tuple[Array, Array]:
        """By radius and ray: the radii of the sources; and the weights of their F_out, in F_in and
        in S."""
        edges, (nodes, weights) = np.sort(self._edges(r_in, r_out)), gauss_legendre(_NODES)
        widths = np.diff(edges)[..., None]
        psi, dpsi = (
            np.reshape(each, (*edges.shape[:2], -1))
            for each in (edges[..., :-1, None] + widths * nodes, widths * weights)
        )
        u_in, u_out = self._geometry.spacetime.hole.u_at(np.array([r_in, r_out])).tolist()
        disk = self._geometry.disk._replace(u_in=u_in, u_out=u_out)
        hits = self._trace(
            self._geometry._replace(disk=disk), psi, ("radius", "redshift", "emission_cosine")
        )

        limb = LIMB_LAWS[limb_law](hits.emission_cosine) if limb_law else 1
        light = (
            np.nan_to_num(hits.redshift**4 * limb)
            * np.sin(psi) ** 2
            * dpsi
            * self._chi_weights
            / np.pi
        )
        # The boost to the gas's frame. The light travels against the direction of its ray.
        speed, along = self._speed, -np.sin(psi) * self._cos_chi
        boosted = np.array([1 - speed * along, along - speed]) / np.sqrt(1 - speed**2)
        count = len(psi)
        return np.nan_to_num(hits.radius, nan=r_in).reshape(count, -1), (light * boosted).reshape(
            2, count, -1
        )

    def _edges(self, r_in: float, r_out: float) -> Array:
        """ψ at each image's edges, and at some circles within the first, whose light is steep.
        Along a meridian, the radius of each crossing rises with ψ."""
        orders = np.append(np.arange(1, _ORDERS + 1).repeat(2), np.ones(_CIRCLES.size, int))
        wanted = np.append(
            np.tile([r_in, r_out], _ORDERS), 1 / (_CIRCLES / r_in + (1 - _CIRCLES) / r_out)
        )
        shape = (len(self._u), _MERIDIANS, orders.size)
        low = np.broadcast_to(np.log(self._u / 20), shape)  # of tan(ψ/2)
        width = 4 - low
        for _ in range(_HALVINGS):
            width = width / 2
            psi = 2 * np.arctan(np.exp(low + width))
            hits = self._trace(
                self._geometry, psi, ("radius", "escaped"), np.broadcast_to(orders, shape).ravel()
            )
            low = np.where((hits.escaped > 0) | (hits.radius > wanted), low, low + width)
        return np.asarray(2 * np.arctan(np.exp(low)))

    def _trace(
        self, geometry: Geometry, psi: Array, fields: tuple[str, ...], order: Array | int = 0
    ) -> HitRecord:
        sin = np.sin(psi)
        look = (
            np.ones_like(psi),
            sin * self._cos_chi,
            sin * np.sqrt(1 - self._cos_chi**2),
            np.cos(psi),
        )
        energy, alpha, beta, du = np.sum([self._tetrads[:, k] * look[k] for k in range(4)], axis=0)
        u = np.broadcast_to(self._u, psi.shape)
        rays = RayState(*(values.ravel() for values in (alpha, beta, energy, u, du)))
        return self._backend.trace(geometry, rays, fields, order).reshape(psi.shape)
