"""Numbers as astropy, pandas and NumPy hold them, in options and in every public function."""

import datetime
import json
import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from astropy import constants, units
from astropy.table import Column, MaskedColumn, QTable, Table
from astropy.time import Time, TimeDelta
from astropy.utils.masked import Masked

import gpurt
from gpurt import InputError, Scene
from gpurt.batch.jobs import read_job
from gpurt.batch.keyframes import interpolated

from support import warnings_of

FLARE = Scene(preset="sgra", spot=100)
TEN_MINUTES = 15.2269  # in R_S/c, for 4e6 solar masses


def rs(mass):
    return 2 * constants.G * mass * units.Msun / constants.c**2


@pytest.mark.parametrize(
    "times",
    [
        Table({"t": [0, 10] * units.min})["t"],
        MaskedColumn([0, 600], unit="s"),
        Masked([0, 10] * units.min),
        [0 * units.s, 10 * units.min],
        ["0", "10 min"],
        np.array([b"0 s", b"600 s"]),
        pd.to_timedelta([0, 10], unit="min"),
        pd.Series(pd.to_timedelta([0, 10], unit="min")),
        pd.Series(["0 days 00:00:00", "0 days 00:10:00"]),
        list(pd.to_timedelta([0, 10], unit="min")),
        np.array([0, 10], "m8[m]"),
        [datetime.timedelta(0), datetime.timedelta(minutes=10)],
        TimeDelta([0, 600], format="sec"),
        [0, f"{2 * TEN_MINUTES}M"],
    ],
    ids=lambda times: type(times).__name__,
)
def test_durations(times):
    assert gpurt.light_curve(FLARE, times).time == pytest.approx([0, TEN_MINUTES], rel=1e-4)
    if not isinstance(times[1], bytes):
        last = times[1] * times.unit if isinstance(times, Column) else times[1]
        assert FLARE.replace(time=last).time == pytest.approx(TEN_MINUTES, rel=1e-4)


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        (pd.date_range("2017-04-11", periods=2), "date"),
        (pd.Series(pd.date_range("2017-04-11", periods=2, tz="UTC")), "date"),
        (Time([57854, 57855], format="mjd"), "date"),
        ([datetime.date(2017, 4, 11)], "date"),
        (np.ma.array([0, 10], mask=[0, 1]), "masked"),
        (MaskedColumn([0, 10], unit="min", mask=[0, 1]), "masked"),
        (Masked([0, 10] * units.min, [0, 1]), "masked"),
        ([0, np.ma.masked], "masked"),
        (pd.to_timedelta([0, None], unit="min"), "nan"),
        (pd.array([0, None], "Int64"), "must be a number"),
        (Column([0, 10], unit="kg"), "'kg'"),
        ([0, 1] * units.S, "'S'"),
        ([1j], "must be a number"),
        ([1e10] * units.Gyr, "1e\\+10 Gyr"),
    ],
)
def test_what_is_no_duration_is_refused_by_name(times, cause):
    with pytest.raises(InputError, match=f"^times = .*{cause}"):
        gpurt.light_curve(FLARE, times)


def test_columns_of_energy():
    scene = Scene(disk="page-thorne", mass=10, mdot=1e-9, distance="2 kpc", r_out=50)
    energies = Column([2.0, 5, 6, 8], unit="keV")
    expected = gpurt.spectrum(scene, np.array(energies) * 2.417989242e17)
    for same in (
        energies,
        ["2 keV", "5000 eV", "6keV", 8 * units.keV],
        Column(energies, unit="KEV"),
    ):
        assert gpurt.spectrum(scene, same) / expected == pytest.approx(1, rel=1e-6)
    line = gpurt.line_profile(scene, np.array(energies) / 6.4)
    assert gpurt.line_profile(scene, energies, rest_energy=6.4) == pytest.approx(line)


def test_points_on_the_sky(backend):
    scene = Scene(preset="m87")
    length = 20 * units.uas.to("rad") * 16.8 * units.Mpc
    for x in (20 * units.uas, "0.02 mas", length, Column([20], unit="uas"), [[length.to("au")]]):
        assert gpurt.trace(scene, x, 0, backend=backend).radius == pytest.approx(2.16, abs=0.005)
    with pytest.raises(InputError, match=r"^y = .*'kg'"):
        gpurt.trace(scene, 0, 3 * units.kg)


def test_a_near_camera_measures_angles_itself():
    near = Scene(camera_distance=20, center="(10, -5) deg")
    assert near.center == pytest.approx(20 * np.tan(np.radians([10, -5])))
    assert gpurt.trace(near, 10 * units.deg, 0).x == pytest.approx(near.center[0])
    dome = near.replace(projection="fisheye")
    assert dome.center == pytest.approx(20 * np.radians([10, -5]))


def test_functions_that_have_no_scene():
    edge_on = gpurt.critical_curve(0.9, 90)
    assert gpurt.critical_curve(0.9, np.pi / 2 * units.rad)[0] == pytest.approx(edge_on[0])
    assert gpurt.closest_approach(["10M", 5]) == pytest.approx([gpurt.closest_approach(5)] * 2)
    assert gpurt.deflection("10M", step=0.05 * units.deg) == pytest.approx(gpurt.deflection(5))
    assert gpurt.isco_radius(Column([0.0])) == gpurt.isco_radius(0 * units.one) == 3
    for function in (gpurt.deflection, gpurt.trajectory, gpurt.effective_potential):
        with pytest.raises(InputError, match="no mass is known"):
            function(5 * units.km)
    with pytest.raises(InputError, match=r"^spin = .*'deg'"):
        gpurt.horizon_radius(0.5 * units.deg)


@pytest.mark.parametrize(
    ("written", "length"),
    [
        ("1e12km", 1e12 * units.km),
        ("10 lightday", 10 * units.day * constants.c),
        ("200 light-hours", 200 * units.h * constants.c),
        ("3e14 m", 3e14 * units.m),
        ("2000 AU", 2000 * units.au),
        (0.01 * units.pc, 0.01 * units.pc),
        ("0.1 mas", 0.1 * units.mas.to("rad") * 16.8 * units.Mpc),
    ],
)
@pytest.mark.parametrize("name", ["r_out", "fov", "blur", "camera_distance", "source_height"])
def test_physical_lengths_follow_the_mass(name, written, length):
    scene = Scene(**{name: written})
    assert getattr(scene, name) == pytest.approx(float(length / rs(6.5e9)), rel=1e-4)
    stored = Scene(**json.loads(json.dumps(scene.to_dict())))
    for copy in (stored, pickle.loads(pickle.dumps(scene))):
        assert copy == scene
        assert getattr(copy.replace(mass=13e9), name) == pytest.approx(getattr(scene, name) / 2)


def test_lengths_on_the_command_line(cli):
    ring = "render --res 8 --disk ring --r-in horizon --spin 0.6 -o a.png --ring-radius"
    assert cli(ring, "21 uas")[0] == cli("render --res 8 --mass 10 --r-out 1e5km -o b.png")[0] == 0
    stored = gpurt.load_scene("a.png")
    assert (stored.r_in, stored.ring_radius) == pytest.approx((0.9, 21 / 7.638), rel=1e-3)
    assert stored.replace(spin=0).r_in == 1
    assert gpurt.load_scene("b.png").r_out == pytest.approx(1e5 / 29.533, rel=1e-4)
    found = json.loads(cli("spectrum --from 1000A --to 2000Å --points 2 --json")[1])
    assert found["wavelength_angstrom"] == pytest.approx([2000, 1000])


def test_a_table_of_physical_radii():
    Path("km.csv").write_text("r (km),T\n100,9000\n200,3000")
    columns = {"radius": [100, 200] * units.km, "temperature": [9000, 3000] * units.K}
    for disk in ("km.csv", columns, Table(columns), QTable(columns)):
        scene = Scene(disk=disk, mass=10)
        assert (scene.r_in, scene.r_out) == pytest.approx((3.386, 6.772), rel=1e-3)
        assert Scene(**scene.to_dict()) == scene
    with pytest.raises(InputError, match="all be in R_S"):
        Scene(disk={"radius": [3, "200 km"], "temperature": [9, 3]}, mass=10)
    with pytest.raises(InputError, match="masked"):
        Scene(disk={"radius": [3, 7], "emissivity": MaskedColumn([9, 3], mask=[0, 1], unit="W")})


def test_columns_keep_their_unit_in_jobs_and_films():
    minutes = Column([0.0, 10], unit="min")
    job = read_job({"preset": "sgra", "sweep": {"time": minutes}}, {}, None)
    assert [frame.scene.time for frame in job] == pytest.approx([0, TEN_MINUTES], rel=1e-4)
    assert interpolated("time", minutes, 3, False, False)[1] == "300.0 s"
    assert interpolated("time", [0, 0, "10 min"], 5, False, False)[3] == "300.0 s"
    assert interpolated("center", [(0, 0), "(4, 2) uas"], 3, False, False)[1] == (
        "2.0 uas",
        "1.0 uas",
    )
    assert Scene(center=Column([7.638, 0], unit="uas")).center == pytest.approx((1, 0), rel=1e-3)
    for ends in (["1 km", "1 uas"], [8, "1 pc"], ["isco", 9]):
        with pytest.raises(InputError, match="of one kind"):
            interpolated("r_out", ends, 3, False, False)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time": "1e10 yr"}, "time = '1e10 yr'"),
        ({"r_out": "4M"}, "r_out = '4M'.*greater"),
        ({"r_out": "1e5 km"}, "r_out = '1e5 km'"),
        ({"r_out": "14m"}, "could be either"),
        ({"time": pd.Timestamp("2017-04-11")}, "not a date"),
        ({"spin": np.ma.masked}, "masked"),
    ],
)
def test_a_message_shows_what_was_typed(options, message):
    with pytest.raises(InputError, match=message):
        Scene(**options)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("spot_width", {"spot": 5, "spot_width": 0.001}),
        ("spot_radius", {"spot": 5, "spin": 0.3, "spot_radius": 1}),
        ("r_in", {"spin": 0.37, "r_in": 2}),
        ("r_in", {"spin": 0.37, "r_in": 0.5, "disk": "ring"}),
        ("r_out", {"metric": "1 - 2*exp(-r/30)/r", "r_out": 100}),
        ("source_height", {"disk": "lamp-post", "spin": 0.77, "source_height": 0.5}),
    ],
)
def test_a_limit_that_a_message_states_is_accepted(name, options):
    with pytest.raises(InputError) as refusal:
        Scene(**options)
    limit = re.findall(r"\d+\.\d+", str(refusal.value).partition(": ")[2])[0]
    assert getattr(Scene(**options | {name: limit}), name) == pytest.approx(float(limit))


def test_a_curve_may_start_at_the_limit(cli):
    found = json.loads(cli("curve --spot 5 --from 1e12 --points 3 --json")[1])
    assert np.diff(found["time_rs_c"]) == pytest.approx(np.pi * 27 / 2, abs=0.01)


def test_numbers_that_look_like_another_unit(cli):
    scene = Scene(disk="page-thorne", r_out=9)
    assert "if keV is meant" in cli("line --rest-energy 6.4 --from 1 --to 8 --r-out 9")[2]
    assert cli("line --rest-energy 6.4 --from 1keV --to 8keV --r-out 9")[2] == ""
    assert cli("line --rest-energy 6.4 --from 6keV --to 20keV --r-out 9")[2] == ""
    assert cli("line --to 3 --r-out 9")[2] == ""
    for function, values, more in (
        (gpurt.line_profile, [3, 4, 5], {}),
        (gpurt.line_profile, [0, 1, 2], {"rest_energy": 6.4}),
        (gpurt.spectrum, [1, 2], {"unit": "photons"}),
    ):
        (said,) = warnings_of(function, scene, values, **more)
        assert "keV" in said
    assert not warnings_of(gpurt.line_profile, scene, [1, np.inf])
    assert not warnings_of(gpurt.spectrum, scene, [1, 2] * units.Hz)
