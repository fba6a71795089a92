"""GPURT_EHT_DATA names a folder with the EHT's April 2017 uvfits files of M87*."""

import json
import os
from pathlib import Path

import numpy as np
import pytest

import gpurt
from gpurt import Scene

ehtim = pytest.importorskip("ehtim")
pytestmark = pytest.mark.filterwarnings("ignore::Warning:(ehtim|erfa)")


@pytest.fixture
def night():
    found = sorted(Path(os.environ.get("GPURT_EHT_DATA", ".")).glob("*_101_lo_*.uvfits"))
    if not found:
        pytest.skip("set GPURT_EHT_DATA to the folder of the EHT's data")
    return found[0]


def in_ehtim(scene):
    return ehtim.image.load_fits(str(gpurt.render_to_file(scene, "model.fits", res=128)))


def test_ehtim_reads_our_fits():
    scene = Scene(preset="m87")
    image = in_ehtim(scene)
    assert image.total_flux() == pytest.approx(0.6)
    assert image.fovx() / ehtim.RADPERUAS == pytest.approx(128)
    assert (image.rf, image.ra * 15, image.dec) == pytest.approx((230e9, scene.ra, scene.dec))
    assert image.imarr() == pytest.approx(gpurt.render(scene, res=128).intensity)
    assert image.imarr()[64:].sum() > 1.3 * image.imarr()[:64].sum()


def test_m87_fits_better_than_the_papers_model(cli, night):
    ours, papers = (
        json.loads(cli(f"compare --json --preset {name}", night)[1])
        for name in ("m87", "m87-paper")
    )
    assert ours["ring_diameter_uas"] == pytest.approx(42, abs=3)
    assert ours["brightest_position_angle"] == pytest.approx(180, abs=30)
    assert 3 < ours["first_null_glambda"] < 4
    assert papers["ring_diameter_uas"] == pytest.approx(65, abs=2)
    assert papers["first_null_glambda"] == pytest.approx(2.3, abs=0.1)
    for name in ("chi2_closure_phase", "chi2_log_closure_amplitude"):
        assert ours[name] < papers[name] / 3
    assert papers["verdict"] == "poor"
    assert os.path.getsize("comparison.png") > 10_000


def test_chi2_is_ehtims(night):
    data = ehtim.obsdata.load_uvfits(str(night))
    data.add_scans()
    data = data.avg_coherent(0, scan_avg=True).flag_uvdist(uv_min=0.1e9)
    scene = Scene(preset="m87", frequency=data.rf, ra=data.ra * 15, dec=data.dec)
    results, image = gpurt.compare(night, scene), in_ehtim(scene)
    for ours, theirs in (
        ("chi2_closure_phase", "cphase"),
        ("chi2_log_closure_amplitude", "logcamp"),
    ):
        assert results[ours] == pytest.approx(
            data.chisq(image, dtype=theirs, ttype="direct"), rel=0.03
        )


@pytest.mark.slow
def test_a_fit_finds_the_truth_in_simulated_data():
    truth = Scene(preset="m87", mass=7.5e9, position_angle=40)
    # Six stations, by their geocentric coordinates in km.
    sites = {
        "AA": (2225, -5440, -2482),
        "AZ": (-1829, -5054, 3428),
        "LM": (-769, -5989, 2063),
        "PV": (5089, -302, 3825),
        "SM": (-5465, -2493, 2151),
        "GL": (541, -1388, 6181),
    }
    stations = np.zeros(len(sites), ehtim.DTARR)
    stations["site"], stations["sefdr"], stations["sefdl"] = list(sites), 2000, 2000
    stations["x"], stations["y"], stations["z"] = np.array(list(sites.values())).T * 1e3
    observed = in_ehtim(truth).observe(
        ehtim.array.Array(stations),
        60,
        3600,
        0,
        24,
        2e9,
        ttype="direct",
        add_th_noise=False,
        verbose=False,
    )
    observed.save_uvfits("made.uvfits")
    results = gpurt.compare("made.uvfits", Scene(preset="m87"), fit=True)
    assert (results["mass"], results["position_angle"]) == pytest.approx((7.5e9, 40), rel=0.01)
    assert results["verdict"] == "good"

    whole = Path("made.uvfits").read_bytes()
    for content, message in (
        (whole[:-4000], "cut short"),
        (whole[:8640], "cut short"),
        (b"hello", "not uvfits"),
        (Path("model.fits").read_bytes(), "not uvfits"),
    ):
        Path("bad.uvfits").write_bytes(content)
        with pytest.raises(gpurt.InputError, match=message):
            gpurt.compare("bad.uvfits", truth)
