import json

import numpy as np
import pytest
from astropy import constants, units
from scipy import integrate

import gpurt
from gpurt import Scene

from support import DATA

CASES = json.loads((DATA / "flux.json").read_text())


def bolometric(scene):
    """The spectrum's integral, in units of Ṁc² / D²."""
    hertz = np.geomspace(1e9, 1e17, 400)
    flux = (
        integrate.trapezoid(gpurt.spectrum(scene, hertz) * hertz, np.log(hertz))
        * units.Jy
        * units.Hz
    )
    return (
        flux
        * (scene.distance * units.pc) ** 2
        / (scene.mdot * units.Msun / units.yr * constants.c**2)
    ).to_value("")


@pytest.mark.parametrize("case", CASES, ids=lambda case: str(case["inclination"]))
def test_line_profile(backend, case):
    scene = Scene(disk="power-law", inclination=case["inclination"])
    assert gpurt.line_profile(scene, case["line_edges"], backend=backend) == pytest.approx(
        case["line"], abs=0.002
    )


@pytest.mark.parametrize("case", CASES, ids=lambda case: str(case["inclination"]))
def test_the_spectrum_integrates_to_the_bolometric_flux(case):
    scene = Scene(disk="page-thorne", inclination=case["inclination"], color_correction=1.7)
    assert bolometric(scene) == pytest.approx(sum(case["flux_by_order"]), rel=0.005)


@pytest.mark.parametrize("inclination", [30, 87])
def test_a_wide_cool_disk_has_its_flat_space_flux(inclination):
    """A uniform disk out to 500 R_S is a tilted circle, plus the far side's Einstein ring."""
    scene = Scene(
        disk=lambda r: (1e4 + 0 * r) * units.K,
        r_out=500,
        inclination=inclination,
        rotation="static",
        max_order=0,
    )
    radius = (
        500
        * 2
        * constants.G
        * scene.mass
        * units.Msun
        / constants.c**2
        / (scene.distance * units.pc)
    ).to_value("")
    rayleigh_jeans = (
        2 * constants.k_B * 1e4 * units.K * (1e9 * units.Hz / constants.c) ** 2
    ).to_value("Jy")
    flat = rayleigh_jeans * np.pi * radius**2 * np.cos(np.radians(inclination))
    assert 1 < gpurt.spectrum(scene, 1e9) / flat < (1.01 if inclination == 30 else 1.2)


@pytest.mark.filterwarnings("ignore:the picture is nearly black")
def test_the_spectrum_is_the_sum_of_the_picture():
    scene = Scene(
        spin=0.9, disk="page-thorne", transparent=True, limb_darkening=True, frequency="500 nm"
    )
    assert gpurt.spectrum(scene, [500] * units.nm)[0] == pytest.approx(
        gpurt.render(scene, res=200).intensity.sum(), rel=2e-3
    )
    assert gpurt.spectrum(scene.replace(total_flux=2), scene.frequency) == pytest.approx(2)


def test_commands(cli, tmp_path):
    status, text, _ = cli("line --disk power-law --bins 18")
    assert (status, text.splitlines()[0]) == (0, "g_low,g_high,share")
    assert np.loadtxt(text.splitlines()[1:], delimiter=",")[:, 2].sum() == pytest.approx(1)
    assert cli("spectrum --from 1THz --to 1eV --points 3 -o s.json")[0] == 0
    table = json.loads((tmp_path / "s.json").read_text())
    assert table["flux_jy"] == pytest.approx(gpurt.spectrum(Scene(), table["frequency_hz"]))
    assert table["frequency_hz"][-1] == pytest.approx(2.417989e14)
    assert [cli(f"{name} -o {name}.png")[0] for name in ("line", "spectrum")] == [0, 0]
    assert "peak_temperature" in cli("spectrum --disk ring")[2]
    with pytest.raises(gpurt.InputError, match="edges"):
        gpurt.line_profile(Scene(), [1, 0.5])


@pytest.mark.parametrize("inclination", [30, 75])
def test_the_line_of_a_thin_annulus(backend, inclination):
    """The reference traces a ring: its edges at each angle by bisection, and the area between."""
    scene = Scene(disk="power-law", r_in=5, r_out=5.01, inclination=inclination, max_order=0)
    angle, wide = (np.arange(20_000) + 0.5) * np.pi / 10_000, scene.replace(r_in=3, r_out=99)
    sides = []
    for radius in (5, 5.01):
        low, high = np.zeros_like(angle), np.full_like(angle, 7)
        for _ in range(30):
            b = (low + high) / 2
            hits = gpurt.trace(wide, b * np.cos(angle), b * np.sin(angle), step=0.1)
            far = (hits.radius > radius) | (np.isnan(hits.radius) & (b > 5))
            low, high = np.where(far, low, b), np.where(far, b, high)
        sides.append((b**2, hits.redshift))
    g, edges = (sides[0][1] + sides[1][1]) / 2, np.linspace(0, 1.8, 181)
    expected = np.histogram(g, edges, weights=(sides[1][0] - sides[0][0]) * g**3)[0]
    expected /= expected.sum()
    found = gpurt.line_profile(scene, edges, backend=backend)
    assert np.abs(found - expected).max() < 0.02 * expected.max()


def test_a_face_on_line_has_its_closed_form():
    """Every ring has one g, so far out the photons below a g are those inside a radius."""
    scene = Scene(disk="power-law", r_in=1e3, r_out=1e4, inclination=0)
    radii = np.geomspace(1e3, 1e4, 30)
    fractions = gpurt.line_profile(scene, np.sqrt(1 - 1.5 / radii))
    assert fractions == pytest.approx(-np.diff(1 / radii) / 9e-4, rel=0.01)


def test_an_edge_that_was_not_given_is_named_when_it_decides(cli):
    disk = "spectrum --disk page-thorne --mass 10 --mdot 1e-8 --distance 2kpc --to 20keV"
    assert "ends at 7 R_S by default" in cli(f"{disk} --from 0.1keV")[2]
    assert cli(f"{disk} --from 0.1keV --r-out 1e4")[2] == cli(f"{disk} --from 15keV")[2] == ""
    assert "decides this line" in cli("line --disk power-law")[2]
    assert cli("line --disk ring")[2] == ""
    assert "page-thorne" in cli("spectrum --r-out 100")[2]


@pytest.mark.parametrize("inclination", [20, 50])
def test_the_horns_stand_where_the_rays_put_them(inclination):
    """By the fraction of photons below each edge, against a Fibonacci lattice of rays."""
    scene = Scene(
        disk="power-law", index=0, r_in=5, r_out=6.1, inclination=inclination, max_order=0
    )
    count, edges = 832040, np.linspace(0.4, 1.4, 74)
    ray = np.arange(count)
    hits = gpurt.trace(scene, 15 * ray / count - 7.5, 15 * (ray * 514229 % count) / count - 7.5)
    g = hits.redshift[hits.order == 0]
    expected = np.histogram(g, edges, weights=g**3)[0] / (g**3).sum()
    assert np.abs(np.cumsum(gpurt.line_profile(scene, edges) - expected)).max() < 5e-4
