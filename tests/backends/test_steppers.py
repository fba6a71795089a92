"""The steps, on q'' = 2 q³, which 1 / (2 - t) solves."""

import numpy as np
import pytest
from gpurt.backends.numpy.steppers import FIRST_STRIDE, first_stride, rk4, stride

START = np.array([0.5]), np.array([0.25])


def force(q):
    return 2 * q**3


def by_strides(count):
    h = np.array([1 / (count + 1 / FIRST_STRIDE)])
    state = first_stride(*START, h, force)
    for _ in range(count):
        state = stride(state, h, force)
    return state[:2], h


def by_rk4(count, dear=False):
    state, h = START, np.array([1 / count])
    for _ in range(count):
        state = rk4(*state, h, force, dear)
    return state, h


@pytest.mark.parametrize("walk", [by_strides, by_rk4, lambda count: by_rk4(count, dear=True)])
def test_steps_are_of_fourth_order(walk):
    (coarse, long), (fine, short) = walk(60), walk(120)
    gain = np.abs(np.subtract(coarse, 1)).sum() / np.abs(np.subtract(fine, 1)).sum()
    assert np.log(gain) / np.log(long / short) == pytest.approx([4], abs=0.15)
