"""The force that rays are stepped with, against the derivative of f itself."""

import numpy as np
import pytest
from gpurt.backends.numpy.formula import force_of
from gpurt.pipeline.formulas import formula_for

import gpurt
from gpurt.scene.groups.hole import hole_of

FAMILIES = {
    "a halo": (lambda r, q: 1 - 2 / r - 0.2 * np.exp(-r / q) / r, (5, 37, 800)),
    "a slow fall": (lambda r, q: 1 - 2 / r - 0.1 / r**q, (0.3, 0.55, 0.91)),
    "a logarithm": (lambda r, q: 1 - 2 / r + q * np.log(r) / r, (-0.2, 0.01, 0.1)),
}


@pytest.mark.parametrize(("double", "allowed"), [(False, 3e-6), (True, 1e-10)])
@pytest.mark.parametrize("family", FAMILIES)
def test_between_its_nodes_and_as_a_quotient(family, double, allowed):
    (f, values), quotients = FAMILIES[family], []
    for q in values:
        metric = hole_of(gpurt.Scene(metric=f, metric_parameter=q, disk="none"))
        formula, top = formula_for(metric, double), metric.photon_sphere / metric.horizon
        w = np.append(np.geomspace(1e-12, top, 20_000), np.linspace(0, top, 5000)[1:])
        # w″ = −½ d(w²f)/dw, by a step along the imaginary axis, which loses no digits.
        moved = w * (1 + 1e-30j)
        exact = -0.5 * (moved**2 * f(formula.photon_sphere / moved, q)).imag / moved.imag
        assert np.abs(force_of(formula, w) - exact).max() < allowed
        quotients.append(formula.quick.quotient)
    assert any(quotients)
