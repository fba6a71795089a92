"""One ray at a time round a hole with no spin, as in section 4 of the paper. Lengths are in R_S."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from gpurt.analysis.closed_forms import IMPACT_PARAMETER
from gpurt.analysis.hits import escaping_rays
from gpurt.backends.reference import ReferenceBackend
from gpurt.compile.geometry import geometry_of
from gpurt.errors import InputError, warn
from gpurt.physics import Array
from gpurt.physics import deflection as formulas
from gpurt.scene import Scene
from gpurt.scene.arrays import checked_array
from gpurt.scene.bare_hole import bare_hole
from gpurt.scene.groups.hole import hole_of
from gpurt.scene.settings import Settings

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_APPROXIMATIONS = {"weak": formulas.weak, "perturbed": formulas.perturbed}  # for Schwarzschild
METHODS = ("rk4", "exact", *_APPROXIMATIONS)

_STRAIGHT = 1e30  # beyond it, no deflection shows in double precision


def _impact(b: ArrayLike) -> Array:
    return np.minimum(checked_array("b", b, IMPACT_PARAMETER), _STRAIGHT)


def methods_for(scene: Scene) -> tuple[str, ...]:
    return METHODS if scene.metric == "kerr" else METHODS[:2]


def deflection(
    b: ArrayLike,
    method: str = "rk4",
    step: float = 1e-3,
    *,
    backend: str | None = None,
    metric: Any = "kerr",
    metric_parameter: float | None = None,
    **more: Any,
) -> Array:
    """The angle in radians by which a ray of impact parameter b is bent; NaN if it does not return.

    `rk4` integrates with that step and finds the escape by step halving, `exact` is the elliptic
    integral, `weak` is 2 / b, and `perturbed` is the root of the first-order solution. Another
    `metric` has `rk4`, and `exact` by quadrature. `more` has that metric's other options.
    """
    impact, settings = _impact(b), Settings(precision="double", step=step, backend=backend)
    scene = bare_hole(metric=metric, metric_parameter=metric_parameter, **more)
    if method not in (known := methods_for(scene)):
        where = " for this metric" * (method in METHODS)
        raise InputError(f"method = {method!r}: must be one of {', '.join(known)}{where}")
    if method == "rk4":
        if ((impact > 1e10) & (impact < _STRAIGHT)).any():
            warn("beyond b = 1e10 rounding swamps the deflection that rk4 finds; use exact")
        swept, *_, beyond_throat = escaping_rays(scene, settings, impact, np.zeros_like(impact))
        return np.where(beyond_throat, np.nan, swept - np.pi)[()]
    hole = hole_of(scene)
    formula, escapes = (
        _APPROXIMATIONS.get(method, hole.deflection),
        (impact > hole.critical_b) | hole.reflects,
    )
    found = formula(np.where(escapes, impact, 4 * hole.critical_b + 1))
    return np.where(escapes, found, np.nan)[()]


def critical_impact_parameter(step: float = 1e-3, *, backend: str | None = None) -> float:
    """The b below which the integrator's rays are captured, by bisection.

    Each pass makes seven bisections at once, since 127 rays cost little more than one.
    """
    captured, escapes = 1.0, 4.0
    while np.nextafter(captured, escapes) < escapes:
        b = np.unique(np.linspace(captured, escapes, 129))
        first = 1 + int(np.isnan(deflection(b[1:-1], step=step, backend=backend)).sum())
        captured, escapes = float(b[first - 1]), float(b[first])
    return escapes


@dataclass(frozen=True, eq=False)
class Trajectory:
    """A ray's path. It comes from x = +∞ along y = b, at φ = 0.

    The points are those of the RK4 steps at which the radius is finite. A ray that does not
    escape ends on the horizon, at the singularity or just before the throat.
    """

    b: float
    phi: Array
    r: Array
    escapes: bool
    escape_angle: float  # NaN if captured

    @property
    def x(self) -> Array:
        return self.r * np.cos(self.phi)

    @property
    def y(self) -> Array:
        return self.r * np.sin(self.phi)

    @property
    def loops(self) -> int:
        """Whole turns round the hole."""
        turned = self.escape_angle - np.pi if self.escapes else self.phi[-1]
        return int(max(turned, 0) // (2 * np.pi))


def trajectory(
    b: ArrayLike,
    step: float = 2e-3,
    *,
    metric: Any = "kerr",
    metric_parameter: float | None = None,
    **more: Any,
) -> Any:
    """The `Trajectory` of a ray, or a list of them (nested as the array is) for an array of b."""
    impact = _impact(b)
    flat, found = impact.ravel(), np.empty(impact.size, object)
    geometry = geometry_of(
        bare_hole(metric=metric, metric_parameter=metric_parameter, **more),
        "double",
        Settings(step=step).step,
    )
    for start in range(0, flat.size, 256):
        some = flat[start : start + 256]
        paths = ReferenceBackend().paths(geometry, (some, np.zeros_like(some)))
        for index, (swept, u, _, escapes, _) in enumerate(paths, start):
            angle, finite = float(swept[-1]) if escapes else np.nan, u > 0
            found[index] = Trajectory(
                float(flat[index]),
                swept[finite],
                geometry.spacetime.hole.radius_at(u[finite]),
                escapes,
                angle,
            )
    return found.reshape(impact.shape).tolist()
