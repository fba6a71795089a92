"""FITS for radio software, and the beams, units and layers that go with it."""

import datetime

import astropy.units as units
import numpy as np
import pytest
from astropy.io import fits
from astropy.time import Time
from astropy.wcs import WCS
from scipy.signal import fftconvolve

import gpurt
from gpurt import InputError, Scene
from gpurt.physics.constants import FWHM
from gpurt.rendering.filters.oblique import selling_decomposition
from gpurt.scene.groups.hole import seconds_per_rs
from gpurt.scene.settings import Settings

from support import slow_on_numpy, warnings_of

M87 = Scene(preset="m87", polarization="synchrotron", fov="200 uas")
BEAM = {"blur": "24 uas", "blur_minor": "12 uas", "blur_angle": 150}


@pytest.mark.filterwarnings("ignore::astropy.wcs.FITSFixedWarning")
def test_the_radio_layout():
    image = gpurt.render(M87, **BEAM, res=32, layers="n1,n1_u,radius")
    image.save("a.fits", fits_layout="radio", date="2017-04-11")
    with fits.open("a.fits") as found:
        found.verify("exception")
        header, cube = found[0].header, found[0].data
        assert [(unit.name, unit.shape) for unit in found[1:]] == [
            ("N1", (1, 1, 32, 32)), ("N1_U", (1, 1, 32, 32)), ("RADIUS", (32, 32)),
        ]  # fmt: skip
        assert [found[name].header["CRVAL4"] for name in ("N1", "N1_U")] == [1, 3]
        assert WCS(header).wcs_pix2world([[15.5, 15.5, 0, 2]], 0)[0] == pytest.approx(
            [M87.ra, M87.dec, 230e9, 3]
        )
        assert [header[f"CTYPE{axis}"] for axis in (3, 4)] == ["FREQ", "STOKES"]
        assert [header[k] * 3.6e9 for k in ("BMAJ", "BMIN")] == pytest.approx([24, 12])
        assert (header["BUNIT"], header["BPA"], header["MJD-OBS"]) == ("Jy/beam", -30, 57854)
        pixels_a_beam = np.pi / (4 * np.log(2)) * 24 * 12 / (200 / 32) ** 2
        expected = np.array([image.intensity, image.q, image.u])[:, None, ::-1] * pixels_a_beam
        np.testing.assert_allclose(cube, expected, atol=1e-3 * cube.max())
    assert gpurt.load_scene("a.fits") == image.scene


def test_the_plain_layout_stays_the_default():
    gpurt.render_to_file(M87, "a.fits", blur="20 uas", res=16)
    with fits.open("a.fits") as found:
        assert [(unit.header["STOKES"], unit.shape) for unit in found] == [
            (k, (16, 16)) for k in "IQU"
        ]
        assert found[0].header["BUNIT"] == "Jy/pixel"
        assert not {"BMAJ", "DATE-OBS", "TIME_RS", "CTYPE3", "BLURMIN"} & set(found[0].header)


def test_the_brightness_temperature_of_a_black_body():
    """In the Rayleigh-Jeans tail it is g T."""
    scene = Scene(disk="page-thorne", r_out=20, frequency=1e9, inclination=20)
    image = gpurt.render(scene, res=65)
    kelvins, header = fits.getdata(image.save("a.fits", brightness_unit="K"), header=True)
    assert header["BUNIT"] == "K"
    assert kelvins[32, 12] == pytest.approx((image.redshift * image.temperature)[32, 12], rel=2e-3)
    pixel = (header["CDELT2"] * units.deg) ** 2
    janskys = (kelvins.sum() * units.K).to("Jy", units.brightness_temperature(1 * units.GHz, pixel))
    assert janskys.value == pytest.approx(image.intensity.sum(), rel=1e-6)


def test_the_time():
    scene = Scene(preset="sgra", spot_flux=1, time="30 min")
    header = fits.getheader(gpurt.render_to_file(scene, "a.fits", res=8, date=57850.5))
    assert (header["DATE-OBS"][:19], header["TIME_S"]) == (
        "2017-04-07T12:30:00",
        pytest.approx(1800),
    )
    assert header["TIME_RS"] == pytest.approx(1800 / seconds_per_rs(scene))
    late = {"time": 1e12, "res": 8, "fits_layout": "radio"}
    assert "has no date" in warnings_of(gpurt.render_to_file, scene, "a.fits", **late)[0]


@pytest.mark.parametrize(
    "date",
    [
        "2017-04-11 03:00",
        "2017-04-11T05:00+02:00",
        "57854.125",
        datetime.datetime(2017, 4, 11, 3),
        Time(57854.125, format="mjd"),
    ],
    ids=range(5),
)
def test_dates(date):
    assert Settings(date=date).date == "2017-04-11T03:00:00"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"brightness_unit": "Jy/beam"}, "needs a beam"),
        ({"fits_layout": "radio", "frequency": None}, "give a frequency"),
        ({"brightness_unit": "K", "total_flux": None}, "give total_flux"),
        ({"date": 2017}, "must be a date"),
        ({"date": "4/11/2017"}, "must be a date"),
        ({"blur": 1, "blur_minor": 2}, "to 1 times blur"),
        ({"blur": 1, "blur_minor": 0.5, "camera_distance": 30, "polarization": None}, "distant"),
        ({"layers": "n1_q", "polarization": None}, "needs polarization"),
        ({"layers": "n1_v"}, "needs hot gas"),
        ({"layers": "n5_q"}, "needs max_order 5"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        gpurt.render_to_file(M87, "a.fits", res=8, **options)


def test_sellings_decomposition():
    for factor in np.random.default_rng(1).normal(size=(200, 2, 2)):
        terms = selling_decomposition(covariance := factor @ factor.T + 1e-3 * np.eye(2))
        assert min(variance for variance, _ in terms) > -1e-9
        assert sum(v * np.outer(step, step) for v, step in terms) == pytest.approx(covariance)


@slow_on_numpy
@pytest.mark.parametrize(
    ("major", "minor", "angle"), [(8, 4, 30), (40, 22, -70), (30, 3, 10), (9, 6, 90), (6, 0.5, 45)]
)
def test_an_elliptical_beam(backend, major, minor, angle):
    """The sizes are in pixels. The angle is from the picture's up, whatever its position angle."""
    scene, view = (
        Scene(preset="m87", inclination=60, fov=32),
        {"res": (128, 112), "backend": backend},
    )
    beam = {"blur": major / 4, "blur_minor": minor / 4, "blur_angle": angle}
    sharp = gpurt.render(scene, **view).intensity
    blurred = gpurt.render(scene, **beam, **view)
    east, north = np.meshgrid(*[np.arange(60, -61, -1)] * 2)
    sin, cos = np.sin(np.radians(angle)), np.cos(np.radians(angle))
    axes = np.array([[sin, cos], [cos, -sin]])

    def covariance(flux):
        rows, columns = np.indices(flux.shape).reshape(2, -1)
        return np.cov(columns, rows, aweights=flux.ravel(), ddof=0)

    added = axes @ (covariance(blurred.intensity) - covariance(sharp)) @ axes.T * FWHM**2
    assert added == pytest.approx(np.diag([major, minor]) ** 2, abs=0.015 * major**2)
    if minor > 2:
        along, across = east * sin + north * cos, east * cos - north * sin
        kernel = np.exp(-0.5 * FWHM**2 * ((along / major) ** 2 + (across / minor) ** 2))
        expected = fftconvolve(sharp, kernel / kernel.sum(), "same")
        assert abs(blurred.intensity - expected).max() < 5e-3 * expected.max()
        light = gpurt.render_stack([scene], **beam, **view, depth=32)[0, ..., 0]
        assert abs(light / light.sum() - expected / 0.6).max() < 0.03 * expected.max()


@slow_on_numpy
@pytest.mark.parametrize("preset", ["m87", pytest.param("m87-riaf", marks=pytest.mark.slow)])
def test_the_stokes_parameters_of_each_order(backend, preset):
    scene = Scene(preset=preset, polarization="synchrotron", total_flux=None, max_order=2, r_out=6)
    scene = scene.replace(**{"density": 3e4} if "riaf" in preset else {"peak_temperature": 1e9})
    image, direct = (gpurt.render(scene, res=12, max_order=n, backend=backend) for n in (2, 0))
    for name in "quv" if "riaf" in preset else "qu":
        orders = [image.layer(f"n{order}_{name}") for order in range(3)]
        scale = abs(image.layer(name)).max()
        assert sum(orders) == pytest.approx(image.layer(name), abs=0.02 * scale)
        assert orders[0] == pytest.approx(direct.layer(name), abs=0.02 * scale)
        assert abs(orders[1]).max() > 0.05 * scale
