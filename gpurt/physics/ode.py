"""Steps of size h for q″ = force(q). Each returns q, q′, and the integral of integrand(q, q′)."""

import functools
import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from gpurt.physics import Array

Force: TypeAlias = Callable[[Array], Array]
Integrand: TypeAlias = Callable[[Array, Array], Any]

_RICHARDSON_WEIGHTS = {
    n: math.prod(n * n / (n * n - m * m) for m in range(1, 7) if m != n) for n in range(1, 7)
}


def no_integrand(q: Array, dq: Array) -> float:
    return 0.0


def rk4(
    q: Array, dq: Array, h: Array, force: Force, integrand: Integrand = no_integrand
) -> tuple[Array, Array, Array]:
    """The classical fourth-order Runge-Kutta method."""
    stages = [(dq, force(q), integrand(q, dq))]
    for advance in (h / 2, h / 2, h):
        stage_q, stage_dq = q + advance * stages[-1][0], dq + advance * stages[-1][1]
        stages.append((stage_dq, force(stage_q), integrand(stage_q, stage_dq)))
    change, kick, integral = (
        h / 6 * (k1 + 2 * (k2 + k3) + k4) for k1, k2, k3, k4 in zip(*stages, strict=True)
    )
    return q + change, dq + kick, integral


def nystrom(q: Array, dq: Array, h: Array, force: Force) -> tuple[Array, Array]:
    """The Runge-Kutta-Nyström method of fourth order, with three stages and no integral."""
    f1 = force(q)
    f2 = force(q + h / 2 * (dq + h / 4 * f1))
    f3 = force(q + h * (dq + h / 2 * f2))
    return q + h * (dq + h / 6 * (f1 + 2 * f2)), dq + h / 6 * (f1 + 4 * f2 + f3)


def bulirsch_stoer(
    q: Array, dq: Array, h: Array, force: Force, integrand: Integrand = no_integrand
) -> tuple[Array, Array, Array]:
    """Twelfth order: Störmer-Verlet in 1 to 6 substeps, then Richardson extrapolation."""
    start_force, start_value = force(q), integrand(q, dq)
    end_q, end_dq, integral = q, dq, 0 * h
    for count, weight in _RICHARDSON_WEIGHTS.items():
        substep, half = h / count, h / (2 * count)
        sub_q, sub_dq, kick, total = q, dq, half * start_force, start_value / 2
        for _ in range(count):
            sub_dq = sub_dq + kick
            sub_q = sub_q + substep * sub_dq
            sub_dq = sub_dq + (kick := half * force(sub_q))
            total = total + (value := integrand(sub_q, sub_dq))
        end_q, end_dq = end_q + weight * (sub_q - q), end_dq + weight * (sub_dq - dq)
        integral = integral + weight * substep * (total - value / 2)
    return end_q, end_dq, integral


def graded_step(w: Array, slope: Array, shortest: Array | float, longest: Array | float) -> Array:
    """A step that shortens towards w = 0, where a fractional power of w is not smooth."""
    scale = 1 / np.maximum(np.abs(slope), 1)
    return np.asarray(np.fmin(np.fmax(w / (2 * np.abs(slope)), scale * shortest), scale * longest))


@functools.cache
def gauss_legendre(count: int) -> tuple[Array, Array]:
    """The nodes and weights of that quadrature, from 0 to 1."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2
