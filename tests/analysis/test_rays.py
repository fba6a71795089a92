import numpy as np
import pytest
from scipy import integrate, optimize

import gpurt

from support import B_CRITICAL, DATA, slow_on_numpy

REFERENCE = np.genfromtxt(DATA / "deflection.csv", delimiter=",", names=True)


def test_exact_formula():
    error = np.abs(gpurt.deflection(REFERENCE["b"], "exact") - REFERENCE["deflection"])
    assert error[:-2].max() < 1e-11
    assert error[-2:].max() < 1e-6
    assert gpurt.closest_approach(REFERENCE["b"]) == pytest.approx(
        REFERENCE["closest_approach"], rel=1e-11
    )
    assert gpurt.effective_potential(REFERENCE["closest_approach"]) == pytest.approx(
        REFERENCE["b"] ** -2
    )


def test_rk4(backend):
    error = np.abs(gpurt.deflection(REFERENCE["b"], backend=backend) - REFERENCE["deflection"])
    assert error[REFERENCE["b"] >= 3].max() < 1e-12
    assert error.max() < 1e-5


@slow_on_numpy
def test_critical_impact_parameter(backend):
    assert abs(gpurt.critical_impact_parameter(backend=backend) - B_CRITICAL) < 3e-14


@pytest.mark.parametrize("b", [2.7, 10, 1e4])
def test_weak_field_forms(b):
    def papers_solution(phi):
        return np.sin(phi) + 1.5 / b * (1 / 2 - 2 / 3 * np.cos(phi) + np.cos(2 * phi) / 6)

    assert gpurt.deflection(b, "weak") == 2 / b
    assert gpurt.deflection(b, "perturbed") == pytest.approx(
        optimize.brentq(papers_solution, 3, 5) - np.pi
    )


@pytest.mark.parametrize("method", ["rk4", "exact", "weak", "perturbed"])
def test_edges_of_the_domain(method):
    angles = gpurt.deflection([[0, 2.5], [np.inf, 4]], method)
    assert np.isnan(angles[0]).all()
    assert angles[1, 0] == pytest.approx(0, abs=1e-12)
    assert isinstance(gpurt.deflection(4, method), float)
    assert gpurt.deflection([], method).shape == (0,)
    for wrong in (-1, np.nan, [3, -2], "three"):
        with pytest.raises(gpurt.InputError, match="b = "):
            gpurt.deflection(wrong, method)


def test_trajectories():
    bent, looping, falling, radial = gpurt.trajectory([4, 2.59808, 2.58, 0])
    assert [path.escapes for path in (bent, looping, falling, radial)] == [True, True, False, False]
    assert (bent.loops, looping.loops, radial.loops) == (0, 2, 0)
    assert bent.r.min() == pytest.approx(3.35026174, abs=1e-5)
    assert bent.y[0] == pytest.approx(4, abs=1e-4)
    assert bent.escape_angle - np.pi == pytest.approx(0.858730018079, abs=1e-10)
    assert falling.r[-1] == 1
    assert (np.diff(falling.r) < 0).all()
    assert radial.r[-1] == 1
    assert np.abs(radial.y).max() < 1e-9
    assert gpurt.trajectory(5).escapes is True


@pytest.mark.parametrize("b", [30, 999, 1001, 1e5, 1e8, 1e20])
def test_the_exact_deflection_keeps_its_digits_far_away(b):
    """Against quadrature, with the straight line's π taken out by hand."""
    u = 1 / gpurt.closest_approach(b)

    def excess(angle):
        return np.expm1(-0.5 * np.log1p(-u * (np.sin(angle) + 1 / (1 + np.sin(angle)))))

    assert gpurt.deflection(b, "exact") == pytest.approx(
        2 * integrate.quad(excess, 0, np.pi / 2, epsabs=0, epsrel=1e-13)[0], rel=1e-11, abs=0
    )
