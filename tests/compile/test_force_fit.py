"""The force that rays are stepped with, against the derivative of f itself."""

import numpy as np
import pytest

import gpurt
from gpurt.compile.static_metric import static_metric_of
from gpurt.scene.groups.hole import hole_of

FAMILIES = {
    "a halo": (lambda r, q: 1 - 2 / r - 0.2 * np.exp(-r / q) / r, (5, 37, 800)),
    "a slow fall": (lambda r, q: 1 - 2 / r - 0.1 / r**q, (0.3, 0.55, 0.91)),
    "a logarithm": (lambda r, q: 1 - 2 / r + q * np.log(r) / r, (-0.2, 0.01, 0.1)),
}


def force_of(metric, w):
    """As kernels/spacetime/metric_series.h evaluates it."""
    series = metric.force_fit or metric.force_term
    s, terms = w**0.5**series.roots, series.values
    if series.is_rational:
        x = s * series.scale
        return w * (x * np.polyval(terms[-2::-2], x) / np.polyval(terms[::-2], x) - 1)
    evaluate = (
        np.polynomial.polynomial.polyval if metric.force_fit else np.polynomial.chebyshev.chebval
    )
    return w * (s * evaluate(s * series.scale - 1, terms) - 1)


@pytest.mark.parametrize(("double", "allowed"), [(False, 3e-6), (True, 1e-10)])
@pytest.mark.parametrize("family", FAMILIES)
def test_between_its_nodes_and_as_a_rational_function(family, double, allowed):
    (f, values), rational = FAMILIES[family], []
    for q in values:
        metric = hole_of(gpurt.Scene(metric=f, metric_parameter=q, disk="none"))
        fits, w_horizon = static_metric_of(metric, double), metric.photon_sphere / metric.horizon
        w = np.append(np.geomspace(1e-12, w_horizon, 20_000), np.linspace(0, w_horizon, 5000)[1:])
        # w″ = −½ d(w²f)/dw, by a step along the imaginary axis, which loses no digits.
        moved = w * (1 + 1e-30j)
        exact = -0.5 * (moved**2 * f(fits.length / moved, q)).imag / moved.imag
        assert np.abs(force_of(fits, w) - exact).max() < allowed
        rational.append(bool(fits.force_fit and fits.force_fit.is_rational))
    assert any(rational)
