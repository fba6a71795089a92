import io
from pathlib import Path

import astropy.units as units
import numpy as np
import pandas as pd
import pytest

import gpurt
from gpurt import InputError, Scene
from gpurt.scene.spectrum_files import read_spectrum

DISK = Scene(disk="power-law", spin=0.9, inclination=50, r_out=100)
FLAGS = "--disk power-law --spin 0.9 --inclination 50 --r-out 100"


def test_a_narrow_line_becomes_the_disks(backend):
    """The line may lie 1e-4 off in ln(energy), and its blue horn has 10 photons for each unit."""
    edges = np.union1d(np.linspace(0.05, 10, 100), [6.3999, 6.4001])
    photons = 3.0 * (np.diff(edges) < 1e-3)
    expected = 3 * gpurt.line_profile(DISK, edges, rest_energy=6.4)
    assert gpurt.convolve(DISK, edges, photons, backend=backend) == pytest.approx(
        expected, abs=1e-3
    )


@pytest.mark.parametrize("index", [0, 2, 9])
def test_a_power_law_keeps_its_slope(index):
    """It is scaled by the mean of g^(Γ−1), even where it is 1e-24 of its peak."""
    edges, g = np.geomspace(1e-3, 1e4, 3001), np.linspace(0, 2, 2001)
    photons = abs(np.diff(edges ** (1.0 - index)))
    factor = gpurt.line_profile(DISK, g) @ (g[1:] - 5e-4) ** (index - 1.0)
    ratio = gpurt.convolve(DISK, edges, photons) / photons
    assert ratio[200:1800] == pytest.approx(factor, rel=1e-3)


def test_wavelengths_and_a_far_source():
    edges = np.geomspace(1, 20, 301)
    photons = np.exp(-((np.log(edges[1:] / 8) / 0.05) ** 2))
    near = gpurt.convolve(DISK, edges, photons)
    angstroms = (edges * units.keV).to("Angstrom", units.spectral())[::-1]
    assert gpurt.convolve(DISK, angstroms, photons[::-1] / units.s) == pytest.approx(near[::-1])
    far = gpurt.convolve(DISK, edges, photons, source_redshift=edges[30] - 1)
    assert far[:-30] == pytest.approx(near[30:], abs=1e-3 * near.max())


@pytest.mark.parametrize(
    ("edges", "photons", "message"),
    [
        ([1, 2, 3], [1, 2, 3], "each of the 2 bins"),
        ([0, 1], [1], "edges = 0"),
        ([1, 3, 2], [1, 1], "rise or fall throughout"),
        ([1, 2], [np.nan], "photons = nan"),
    ],
)
def test_refusals(edges, photons, message):
    with pytest.raises(InputError, match=message):
        gpurt.convolve(DISK, edges, photons)


@pytest.mark.parametrize(
    "text",
    [
        "energy_low,energy_high,photons\n1,2,5\n2,4,7.5\n",
        "Energy low (eV);Energy high (eV);Photons (1/cm2/s);by\n2000;4000;7,5;a\n1000;2000;5;a",
        "# ENERG_LO ENERG_HI photons\n1.0 2.0000001 5\n2.0 4.0 7.5e0\n",
    ],
)
def test_a_file_of_bins(text):
    Path("a.csv").write_text(text)
    edges, photons, _ = read_spectrum(Path("a.csv"))
    assert (edges.tolist(), photons.tolist()) == ([1, 2, 4], [5, 7.5])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("energy,flux\n1,2\n2,3", "needs the columns"),
        ("energy,photons\n1,2\n2,3", "needs the columns"),
        ("e_lo,e_hi,photons (1/keV)\n1,2,1\n2,3,1", "photons_per_kev"),
        ("energy,photons_per_kev (1/eV)\n1,2\n2,3", "must be for each keV"),
        ("e_lo,e_hi,photons\n1,2,1\n3,4,1", "neither overlap nor leave gaps"),
        ("e_lo,e_hi,photons\n1,2,1\n2,3,", "row 3: photons"),
        ("energy,photons_per_kev\n1,2\n1,3", "comes twice"),
        ("energy,photons_per_kev\n1,2", "at least two rows"),
    ],
)
def test_a_file_that_is_not_understood(text, message):
    Path("a.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_spectrum(Path("a.csv"))


def test_the_command_reads_our_own_spectra(cli):
    thermal = "--disk page-thorne --mass 10 --mdot 1e-8 --distance 1e3 --r-out 100 --unit photons"
    assert cli(f"spectrum {thermal} --from 0.01keV --to 30keV -o rest.csv")[0] == 0
    status, out, _ = cli(f"convolve rest.csv {FLAGS}")
    rest, found = pd.read_csv("rest.csv"), pd.read_csv(io.StringIO(out))
    assert status == 0
    assert found.energy_kev.to_numpy() == pytest.approx(rest.energy_kev.to_numpy())
    assert found.photons_per_kev @ found.energy_kev == pytest.approx(
        rest.photons_cm2_s_kev @ rest.energy_kev, rel=0.01
    )
    assert cli(f"convolve rest.csv {FLAGS} -o a.png")[0] == 0
    assert "input" in cli(f"convolve rest.csv {FLAGS} -o rest.csv")[2]
