"""The flux and centroid of a picture as a weighted sum over fixed nodes, shaded for each time.

The steady disk's cells, the mesh on a spot's orbit and a stratified sample are such quadratures.
"""

from collections.abc import Callable, Iterable

import numpy as np

from gpurt.physics import Array
from gpurt.physics.hit_record import HitRecord
from gpurt.physics.shader import Emitter, shade
from gpurt.rendering.transfer.mesh import Mesh

# The moments are the integrals over the picture of I x, I y and I, and then of any Q and U.
X, Y, FLUX = range(3)


class Quadrature:
    """Nodes at (x, y), each for an area of the picture.

    `shade(time)` gives the indices of the nodes that shine then, and their light by channel.
    """

    def __init__(
        self, x: Array, y: Array, area: Array, shade: Callable[[float], tuple[Array | slice, Array]]
    ) -> None:
        self._weights, self._shade = np.reshape([area * x, area * y, area], (3, -1)), shade

    def moments(self, time: float) -> Array:
        nodes, light = self._shade(time)
        weights = self._weights[:, nodes]
        # einsum, since a matrix product would start the threads of BLAS beside ours.
        first = np.einsum("kn,n->k", weights[:FLUX], light[0])
        return np.concatenate([first, np.einsum("n,kn->k", weights[FLUX], light)])


def moments(quadratures: Iterable[Quadrature], time: float) -> Array:
    return np.asarray(sum(quadrature.moments(time) for quadrature in quadratures))


def steady_moments(emitter: Emitter, meshes: Iterable[Mesh]) -> Array:
    return moments((_steady_quadrature(emitter, mesh) for mesh in meshes), 0)


def _steady_quadrature(emitter: Emitter, mesh: Mesh) -> Quadrature:
    """The mesh has limb darkening and any opacity in its areas already, and the factors of
    polarised light."""
    radius = np.broadcast_to(mesh.radius, mesh.area.shape).ravel()
    hits = HitRecord(np.full(radius.size, mesh.order), radius, redshift=mesh.redshift.ravel())
    light = shade(emitter._replace(limb=None, spot=None, gas=None, polarization=None), hits)[0]
    if mesh.stokes is not None:
        light = light * mesh.stokes.reshape(3, -1)[: len(light)]
    return Quadrature(*mesh.centres(), mesh.area, lambda _: (slice(None), light))
