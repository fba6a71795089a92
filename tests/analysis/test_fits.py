"""Lines and spectra are smooth in every parameter, so that optimisers find their way."""

import numpy as np
import pytest
from scipy.optimize import least_squares

import gpurt

EDGES = np.linspace(0, 1.6, 81)
BOUNDS, FREE = ([-0.998, 1], [0.998, 89]), (-np.inf, np.inf)
FREQUENCIES = np.geomspace(2e13, 2e15, 12)


def line(spin, inclination, r_out=50):
    scene = gpurt.Scene(disk="power-law", spin=spin, inclination=inclination, r_out=r_out)
    return gpurt.line_profile(scene, EDGES)


def test_the_slope_does_not_ripple_as_the_blue_edge_enters_a_bin():
    """Near its maximum g is quadratic in both coordinates of the disk, so the area above a level
    grows linearly with the maximum, and a bin's fraction grows at a steady rate."""
    inclinations = np.linspace(55.85, 56.1, 16)
    fractions = [line(0.957, inclination)[EDGES[:-1] > 1.17].sum() for inclination in inclinations]
    rates = np.diff(fractions)
    assert np.abs(rates / rates.mean() - 1).max() < 0.02


@pytest.mark.parametrize(
    ("start", "bounds"),
    [
        *((start, BOUNDS) for start in [(0.6, 48), (0.85, 51.5), (0.5, 40), (0, 30)]),
        *((start, FREE) for start in [(0.6, 48), (0.85, 51.5), (0.5, 40)]),
    ],
)
def test_a_line_fit_with_default_steps(start, bounds):
    """From near the answer, or from a lower inclination. Far higher ones need the next test."""
    seen = line(0.7, 50)
    fit = least_squares(lambda p: line(*p) - seen, start, bounds=bounds)
    assert fit.x == pytest.approx([0.7, 50], rel=0.005)


@pytest.mark.parametrize(
    ("r_out", "start", "bounds"),
    [
        (7, (0.5, 40), FREE),
        (15, (0.5, 40), FREE),
        (50, (0, 30), BOUNDS),
        (50, (0.9, 60), BOUNDS),
        (50, (0.957, 58.5), BOUNDS),
    ],
)
def test_running_sums_lead_past_the_minima_of_a_sharp_edge(r_out, start, bounds):
    """The plain sum of squares has a plateau or a shallow minimum for each bin that the blue edge
    has to cross, as at the last of these starts. Whether a fit steps over them is luck."""
    seen = line(0.7, 50, r_out)
    fit = least_squares(lambda p: np.cumsum(line(*p, r_out) - seen), start, bounds=bounds)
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
