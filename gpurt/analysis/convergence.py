"""How the integrator's error falls with its step, and where the weak field holds."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from gpurt.analysis.rays import deflection
from gpurt.physics import Array
from gpurt.physics.orbits import CRITICAL_IMPACT_PARAMETER


@dataclass(frozen=True)
class Convergence:
    b: float
    steps: Array
    errors: Array
    fitted: Array  # which points the line goes through
    slope: float
    intercept: float

    def line(self, steps: Array) -> Array:
        return steps**self.slope * math.exp(self.intercept)


def convergence(b: float, backend: str | None = None) -> Convergence:
    """The error against the elliptic integral, with a line fitted where truncation rules."""
    steps = np.geomspace(0.2, 4e-4, 19)
    found = np.array([deflection(b, step=step, backend=backend) for step in steps])
    errors = np.abs(found - deflection(b, "exact"))
    # The deflection goes as -ln(b - b_c), which magnifies rounding in b by b / (b - b_c). At the
    # coarse end, an error is no longer in proportion to its cause once it nears a radian.
    floor = 1e-15 * b / (b - CRITICAL_IMPACT_PARAMETER)
    fitted = (steps < 0.06) & (errors < 0.05) & (errors > 30 * floor)
    slope, intercept = np.polyfit(np.log(steps[fitted]), np.log(errors[fitted]), 1)
    return Convergence(b, steps, errors, fitted, float(slope), float(intercept))


def weak_field_errors(degrees: float) -> tuple[float, float, float]:
    """The b that is bent by that angle, and the relative errors there of the two approximations."""
    angle = math.radians(degrees)
    b = optimize.brentq(lambda b: deflection(b, "exact") - angle, 2.6, 1e6, xtol=1e-13)
    weak, perturbed = (1 - float(deflection(b, method)) / angle for method in ("weak", "perturbed"))
    return b, weak, perturbed
