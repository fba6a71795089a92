import io

import astropy.units as units
import numpy as np
import pandas as pd
import pytest

import gpurt
from gpurt import InputError, Scene
from gpurt.physics.kerr import Kerr
from gpurt.physics.lamp_post import direct_light
from gpurt.scene.groups.hole import seconds_per_rs

from support import DATA, warnings_of

ECHOES = pd.read_csv(DATA / "echo.csv")
OPTIONS = ["spin", "source_height", "inclination", "r_out", "photon_index"]
CASES = [(dict(zip(OPTIONS, k, strict=True)), rows) for k, rows in ECHOES.groupby(OPTIONS)]
LAMP = Scene(disk="lamp-post", spin=0.9, inclination=40, r_out=60, source_height=3)
WHOLE = [0, 3]


@pytest.mark.parametrize(("options", "rows"), CASES, ids=range(len(CASES)))
def test_the_reference(backend, options, rows):
    scene = Scene(disk="lamp-post", max_order=0, **options)
    shares = rows[rows.quantity == "share"]
    edges, delays = (
        np.union1d(shares.g_from, shares.g_to),
        np.union1d(shares.delay_from, shares.delay_to),
    )
    response = gpurt.impulse_response(scene, delays, edges, backend=backend)
    assert response.T.ravel() == pytest.approx(shares.value.to_numpy(), abs=2e-4)

    # With no direct light to dilute it, the lag at a frequency of 0 is the mean delay.
    found = gpurt.echo(scene, 0, edges, line_ratio=1e12, backend=backend)
    means = rows[(rows.quantity == "mean_delay") & rows.g_from.notna()]
    assert found.lag == pytest.approx(means.value.to_numpy(), rel=3e-4)
    totals = rows[rows.g_from.isna()].set_index("quantity").value
    totals = totals.rename({"to_gap_or_hole": "to_hole"})
    for name in set(found._fields) & set(totals.index):
        assert getattr(found, name) == pytest.approx(totals[name], rel=3e-4), name
    direct = direct_light(Kerr(scene.spin), scene.source_height, np.radians(scene.inclination))
    assert direct == pytest.approx(
        totals[["direct_shift", "direct_lensing", "direct_delay"]].tolist()
    )


@pytest.mark.parametrize("inclination", [0, 35, 80, 145])
def test_a_high_lamp_over_a_far_disk_is_newtonian(inclination):
    far = {"source_height": 1e4, "r_in": 2e4, "r_out": 3e4, "max_order": 0}
    found = gpurt.echo(Scene(disk="lamp-post", inclination=inclination, **far))
    assert found.to_disk == pytest.approx((5**-0.5 - 10**-0.5) / 2, rel=1e-3)
    r, angle = np.linspace(2e4, 3e4, 2001), np.radians(inclination)
    path = np.hypot(r, 1e4) + 1e4 * abs(np.cos(angle))
    assert found.mean_delay == pytest.approx(
        np.average(path, weights=r / (r * r + 1e8) ** 1.5), 1e-3
    )
    assert found.first_delay == pytest.approx((path - r * np.sin(angle)).min(), rel=5e-3)
    assert found.line_over_direct == pytest.approx(4 * found.to_disk * abs(np.cos(angle)), rel=5e-3)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"inclination": 90},
        {"r_in": "horizon", "source_height": 0.8, "infall": 0.5},
        {"spin": 0, "metric": "bardeen", "metric_parameter": 0.6, "opacity": 1, "limb_law": "laor"},
        {"r_out": 1e6, "spin": 0.9999},
    ],
    ids=str,
)
def test_all_delays_add_up_to_the_line(options):
    scene, edges = LAMP.replace(**options), np.linspace(0, 2, 41)
    delays = np.append(np.linspace(-1, 100, 51), np.inf)
    response = gpurt.impulse_response(scene, delays, edges)
    assert response.min() >= 0
    assert response.sum() == pytest.approx(1)
    assert response.sum(axis=0) == pytest.approx(gpurt.line_profile(scene, edges), abs=1e-3)
    assert gpurt.echo(scene).first_delay > 0


def test_another_metric_that_is_schwarzschilds():
    built_in, typed = (
        gpurt.echo(LAMP.replace(spin=0, metric=m), 0.02) for m in ("kerr", "1 - 2/r")
    )
    assert np.hstack(typed) == pytest.approx(np.hstack(built_in), rel=1e-4)


def test_the_lags_are_the_fourier_transform_of_the_response():
    delays, edges, frequency = np.linspace(0, 200, 4001), [0, 0.9, 2], np.array([1e-3, 0.02, 0.1])
    response = gpurt.impulse_response(LAMP, delays, edges)
    transfer = np.exp(2j * np.pi * np.outer(frequency, delays[1:] - 0.025)) @ response
    found = gpurt.echo(LAMP, frequency, edges, line_ratio=0.5)
    assert found.transfer == pytest.approx(transfer, abs=1e-4)
    diluted = 1 + 0.5 * transfer / response.sum(axis=0).max()
    assert found.lag == pytest.approx(
        np.angle(diluted) / (2 * np.pi * frequency[:, None]), abs=2e-3
    )
    whole = gpurt.echo(LAMP, [0, 1e-7])
    assert whole.lag == pytest.approx(whole.mean_delay / 2, rel=1e-4)


def test_units():
    scene = LAMP.replace(mass=1e7, source_redshift=0.5)
    seconds, delays, edges = (
        seconds_per_rs(scene),
        np.array([0, 9, 20.0]),
        np.array([0.5, 0.9, 1.4]),
    )
    in_kev = edges * 6.4 / 1.5 * units.keV
    found = gpurt.impulse_response(scene, delays * seconds * units.s, in_kev, rest_energy=6.4)
    assert found == pytest.approx(gpurt.impulse_response(scene, delays, edges))
    assert gpurt.echo(scene, 0.01 / seconds * units.Hz).lag == pytest.approx(
        gpurt.echo(scene, 0.01).lag
    )
    assert "if keV is meant" in warnings_of(gpurt.impulse_response, scene, delays, [2, 8])[0]


@pytest.mark.parametrize(
    ("scene", "delays", "message"),
    [
        (Scene(disk="power-law"), [0, 1], "give disk = lamp-post"),
        (LAMP.replace(camera_distance=100), [0, 1], "distant observer"),
        (LAMP, [1, 0], "each above the last"),
        (LAMP, 5, "two or more"),
        (LAMP, [0, np.nan], "delays = nan"),
    ],
    ids=range(5),
)
def test_refusals(scene, delays, message):
    with pytest.raises(InputError, match=message):
        gpurt.impulse_response(scene, delays, WHOLE)


def test_the_command(cli):
    def table(flags):
        status, out, said = cli(
            f"echo --spin 0.9 --inclination 40 --r-out 60 --source-height 3 {flags}"
        )
        assert (status, "warning" in said) == (0, False)
        assert f"reflection fraction {found.reflection_fraction:.4g}" in said
        return pd.read_csv(io.StringIO(out)) if out else None

    found = gpurt.echo(LAMP, [0.01, 0.04])
    response = table("--bins 3 --delay-bins 2 --delay-to 40M")
    expected = gpurt.impulse_response(LAMP, [0, 10, 20], [0, 0.6, 1.2, 1.8])
    assert response.share.to_numpy() == pytest.approx(expected.ravel())
    assert response.delay_high_s.iloc[-1] == pytest.approx(20 * seconds_per_rs(LAMP))
    lags = table("--frequencies 0.01:0.04:2")
    assert lags.lag_rs_c.to_numpy() == pytest.approx(found.lag, abs=1e-3)
    assert len(table("--table lag-energy --frequencies 0.01,0.02 --bins 5")) == 10
    assert table("--table summary").mean_delay_rs_c[0] == pytest.approx(found.mean_delay, 1e-4)
    table("--axes m --rest-energy 6.4 -o echo.png")
    assert gpurt.load_scene("echo.png") == LAMP
    assert "or to none" in cli("echo --frequencies 0.1,2Hz")[2]
    assert "line_ratio does nothing" in cli("echo --r-out 9 --table summary --line-ratio 2")[2]
