"""The integrators, on q'' = 2 q³, which q = 1 / (2 - t) solves."""

import numpy as np
import pytest

from gpurt.physics import ode


def errors(method, count, *integrand):
    """The errors of q, of q', and of any integral, at t = 1."""
    q, dq, total = np.array([0.5]), np.array([0.25]), np.zeros(1)
    for _ in range(count):
        q, dq, *integral = method(q, dq, np.array([1 / count]), lambda q: 2 * q**3, *integrand)
        total += sum(integral)
    return np.abs([q - 1, dq - 1, total - 3 / 8]).ravel()[: 2 + len(integrand)]


def q_dq(q, dq):
    return q * dq


@pytest.mark.parametrize("method", [(ode.rk4, q_dq), (ode.nystrom,)], ids=["rk4", "nystrom"])
def test_runge_kutta_is_of_fourth_order(method):
    coarse, fine = (errors(method[0], count, *method[1:]) for count in (60, 120))
    assert np.log2(coarse / fine) == pytest.approx(4, abs=0.15)


def test_bulirsch_stoer_reaches_double_precision_in_a_few_steps():
    assert errors(ode.bulirsch_stoer, 1, q_dq).min() > 1e-9
    assert errors(ode.bulirsch_stoer, 6, q_dq).max() < 1e-13
