"""Lines and spectra are smooth in every parameter, so that optimisers find their way."""

import numpy as np
import pytest
from scipy.optimize import least_squares

import gpurt

EDGES = np.linspace(0, 1.6, 81)
FREQUENCIES = np.geomspace(2e13, 2e15, 12)


def line(spin, inclination, r_out=50):
    scene = gpurt.Scene(disk="power-law", spin=spin, inclination=inclination, r_out=r_out)
    return gpurt.line_profile(scene, EDGES)


@pytest.mark.parametrize("start", [(0.5, 40), (0, 30), (0.9, 60)])
def test_a_line_fit_with_default_steps(start):
    seen = line(0.7, 50)
    fit = least_squares(lambda p: line(*p) - seen, start, bounds=([-0.998, 1], [0.998, 89]))
    assert fit.x == pytest.approx([0.7, 50], rel=0.005)


def test_a_line_fit_without_bounds():
    seen = line(0.7, 50)
    fit = least_squares(lambda p: line(*p) - seen, (0.5, 40))
    assert fit.x == pytest.approx([0.7, 50], rel=0.005)


@pytest.mark.parametrize("r_out", [7, 15])
def test_running_sums_lead_past_the_minima_of_a_sharp_horn(r_out):
    seen = line(0.7, 50, r_out)
    fit = least_squares(lambda p: np.cumsum(line(*p, r_out) - seen), (0.5, 40))
    assert fit.x == pytest.approx([0.7, 50], rel=0.005)


@pytest.mark.parametrize("name", ["spin", "inclination", "r_in", "r_out"])
@pytest.mark.parametrize("spin", [0, 0.6])
def test_the_least_step_gives_the_slope_of_a_larger_one(name, spin):
    at = {"spin": spin, "inclination": 55, "r_in": 4, "r_out": 30}

    def slopes(step):
        step *= max(at[name], 1)
        scenes = [gpurt.Scene(disk="page-thorne", **at | {name: at[name] + d}) for d in (0, step)]
        lines = [gpurt.line_profile(scene, EDGES) for scene in scenes]
        spectra = [np.log(gpurt.spectrum(scene, FREQUENCIES)) for scene in scenes]
        return (lines[1] - lines[0]) / step, (spectra[1] - spectra[0]) / step

    for least, larger in zip(slopes(1.5e-8), slopes(1e-4), strict=True):
        assert np.abs(least - larger).max() < 0.02 * np.abs(larger).max()
