"""Table models, against the memo OGIP/92-009. tests/test_other_readers.py has an outside reader."""

import os
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits

import gpurt
from gpurt import Scene
from gpurt.batch.table_grid import ParameterGrid

from support import warnings_of

DISK = Scene(disk="power-law", r_out=50)
VARY = {"spin": [0.9, 0, 0.5], "inclination": {"start": 20, "stop": 60, "count": 2}}
EDGES = np.arange(2, 41) / 4


def test_the_file_is_as_the_memo_has_it(backend):
    result = gpurt.table_model(DISK, "a.fits", VARY, EDGES, backend=backend)
    assert (result.computed, result.skipped) == (6, 0)
    with fits.open("a.fits") as units:
        units.verify("exception")
        primary, parameters, energies, spectra = units
        header = primary.header
        assert len(header["MODLNAME"]) <= 12
        assert (header["MODLUNIT"], header["ADDMODEL"], header["REDSHIFT"]) == (
            "photons/cm^2/s",
            True,
            True,
        )
        kinds = {"PARAMETERS": "PARAMETERS", "ENERGIES": "ENERGIES", "SPECTRA": "MODEL SPECTRA"}
        assert {unit.name: unit.header["HDUCLAS2"] for unit in units[1:]} == kinds
        for unit in units:
            assert (unit.header["HDUCLASS"], unit.header["HDUCLAS1"]) == (
                "OGIP",
                "XSPEC TABLE MODEL",
            )

        assert (parameters.header["NINTPARM"], parameters.header["NADDPARM"]) == (2, 0)
        columns = "NAME METHOD INITIAL DELTA MINIMUM BOTTOM TOP MAXIMUM NUMBVALS VALUE"
        assert parameters.columns.names[:10] == columns.split()
        assert parameters.columns.formats[:10] == ["12A", "J", *"EEEEEE", "J", "3E"]
        spin, inclination = map(list, parameters.data)
        assert spin[:9] == pytest.approx(["spin", 0, 0.5, 0.004, 0, 0, 0.9, 0.9, 3])
        assert spin[9] == pytest.approx([0, 0.5, 0.9])
        assert (inclination[2], *inclination[9][:2], inclination[10]) == (40, 20, 60, "deg")

        assert (energies.data["ENERG_LO"] == EDGES[:-1]).all()
        assert (energies.data["ENERG_HI"] == EDGES[1:]).all()
        assert spectra.columns.formats == ["2E", "38E"]
        nodes = [(spin, inclination) for spin in (0, 0.5, 0.9) for inclination in (20, 60)]
        assert spectra.data["PARAMVAL"] == pytest.approx(np.array(nodes))
        for (spin, inclination), photons in zip(nodes, spectra.data["INTPSPEC"], strict=True):
            line = gpurt.line_profile(
                DISK, EDGES, rest_energy=6.4, spin=spin, inclination=inclination
            )
            assert photons == pytest.approx(line, abs=1e-6)
    assert gpurt.load_scene("a.fits").r_out == 50
    assert os.listdir() == ["a.fits"]


def test_a_continuum_has_the_photons_of_each_bin():
    scene = Scene(disk="page-thorne", mass=10, distance=2e3, r_out=1e3, returning_radiation=True)
    vary = {"mdot": {"start": "0.01 Edd", "stop": "1 Edd", "count": 3, "scale": "log"}}
    edges = np.array([0.125, 0.25, 1, 1.0625, 3, 8])
    gpurt.table_model(scene, "a.mod", vary, edges, model="spectrum")
    (mdot,) = fits.getdata("a.mod", "PARAMETERS")
    assert (mdot["METHOD"], mdot["UNITS"]) == (1, "Edd")
    assert mdot["VALUE"] == pytest.approx([0.01, 0.1, 1])
    logs = np.linspace(np.log(edges[:-1]), np.log(edges[1:]), 1001)
    kev = np.exp((logs[1:] + logs[:-1]) / 2)
    density = gpurt.spectrum(scene, kev * 2.417989242e17, unit="photons", mdot="0.1 Edd")
    expected = (density * kev * np.diff(logs, axis=0)).sum(axis=0)
    assert fits.getdata("a.mod", "SPECTRA")["INTPSPEC"][1] == pytest.approx(expected, rel=3e-4)


def test_a_typed_metric_and_a_spectrum_to_blur(cli):
    edges, photons = np.arange(8, 81) / 8, np.arange(72.0) % 7
    rows = np.column_stack([edges[:-1], edges[1:], photons])
    np.savetxt("rest.txt", rows, header="energy_low energy_high photons")
    flags = "--disk power-law --r-out 50 --metric 1-2*M/r+q^2/r^2 --convolve rest.txt"
    status, _, said = cli(f"table {flags} --vary metric-parameter=0:0.8:3 -o a.fits")
    assert status == 0
    assert "3 nodes computed" in said
    assert "% in metric_parameter" in said
    assert fits.getdata("a.fits", "PARAMETERS")["NAME"].tolist() == ["metric_q"]
    expected = gpurt.convolve(
        DISK, edges, photons, metric="reissner-nordstrom", metric_parameter=0.8
    )
    assert fits.getdata("a.fits", "SPECTRA")["INTPSPEC"][2] == pytest.approx(expected, rel=1e-4)


def test_every_option_has_a_name_of_its_own():
    names = []
    for name, option in Scene.OPTIONS.items():
        if option.is_number and not getattr(option.parse, "whole", False):
            low, high = getattr(option.parse, "low", 1), getattr(option.parse, "high", 2)
            names.append(ParameterGrid({name: [low, min(high, 1e30)]}).axes[0].parameter.name)
    assert len(set(names)) == len(names) > 50
    assert max(map(len, names)) <= 12


def test_a_run_goes_on_where_it_stopped():
    def stop(done, total):
        if done == 4:
            raise KeyboardInterrupt

    Path("a.fits").write_text("an earlier file")
    with pytest.raises(KeyboardInterrupt):
        gpurt.table_model(DISK, "a.fits", VARY, EDGES, progress=stop)
    assert Path("a.fits").read_text() == "an earlier file"
    (log,) = Path().glob(".a.fits*")
    log.write_bytes(log.read_bytes()[:-30])  # as a kill would leave it

    runs = [gpurt.table_model(DISK, "a.fits", VARY, EDGES) for _ in range(2)]
    assert [(run.computed, run.skipped) for run in runs] == [(3, 3), (0, 6)]
    assert runs[0].interpolation_errors == runs[1].interpolation_errors
    gpurt.table_model(DISK, "b.fits", VARY, EDGES)
    assert Path("a.fits").read_bytes() == Path("b.fits").read_bytes()
    assert sorted(os.listdir()) == ["a.fits", "b.fits"]
    for change in ({"index": 4}, {"rest_energy": 6.7}):
        assert gpurt.table_model(DISK, "a.fits", VARY, EDGES, **change).computed == 6


def test_the_error_of_interpolation_is_not_understated():
    vary, edges = {"inclination": np.arange(30, 41, 2.5)}, np.arange(10, 161) / 16
    (told,) = gpurt.table_model(DISK, "a.fits", vary, edges).interpolation_errors.values()
    spectra = fits.getdata("a.fits", "SPECTRA")["INTPSPEC"]
    between = gpurt.line_profile(DISK, edges, rest_energy=6.4, inclination=31.25)
    assert 0.4 < abs(spectra[:2].mean(axis=0) - between).sum() / told < 1


def test_warnings_come_once():
    said = warnings_of(gpurt.table_model, Scene(disk="power-law"), "a.fits", {"mass": [1, 2]})
    assert [text[:20] for text in said] == ["mass does nothing wi", "the disk ends at 7 R"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "at least one option"),
        ("--vary spin=0.5", "NAME=FROM:TO:COUNT"),
        ("--vary spin=0:0.5:0.9", "count = '0.9'"),
        ("--vary spin=0:1:5", "spin = '1'"),
        ("--vary spin=0:0.9:5:log", "ends above 0"),
        ("--vary spin=0.1,0.1", "distinct"),
        ("--vary spn=0:0.9", "did you mean spin"),
        ("--vary max_order=0:3", "any number in a range"),
        ("--vary spin=0:0.9 --spin 0.5", "cannot be set too"),
        ("--vary spin=0:0.9 --r-in 1.2 --disk page-thorne", "at spin = 0.45: r_in"),
        ("--vary spin=0:0.9:2000 --vary inclination=1:80:2000", "the most is a million"),
        ("--vary spin=0:0.9 --model spectrum --rest-energy 6", "for a single line"),
        ("--vary spin=0:0.9 --disk riaf", "needs a thin disk"),
    ],
)
def test_refusals(cli, flags, message):
    status, _, said = cli(f"table -o a.fits {flags}")
    assert status == 2
    assert message in said
    assert not os.listdir()
