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
    """Of the spectrum, in units of Ṁc² / D²."""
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
