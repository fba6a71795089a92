import json
import pickle

import numpy as np
import pytest
from astropy import units
from hypothesis import given, settings
from hypothesis import strategies as st

import gpurt
from gpurt import InputError, Scene
from gpurt.scene.presets import PRESETS
from gpurt.scene.settings import ALL_OPTIONS, configure


def test_defaults_follow_the_other_options():
    scene = Scene()
    assert (scene.inclination, scene.tilt, scene.r_in, scene.r_out, scene.fov) == (
        80,
        -10,
        3,
        7,
        16,
    )
    assert scene.replace(spin=-0.7).r_in == pytest.approx(4.071483)
    assert scene.replace(r_out=70).fov > 140
    assert Scene(tilt=-70).replace(inclination=30).replace(tilt=5).inclination == 95
    with pytest.raises(AttributeError):
        scene.r_out = 9


def test_units():
    scene = Scene(
        r_in="7M",
        r_out="14 rg",
        distance="16.8 Mpc",
        frequency="1 keV",
        mdot="1e26 g/s",
        inclination="0.5 rad",
        mass=1.3e43 * units.g,
        center="2M,-1rs",
    )
    assert (scene.r_in, scene.r_out, scene.distance, scene.center) == (3.5, 7, 16.8e6, (1, -1))
    assert (scene.frequency, scene.mdot, scene.inclination, scene.mass) == pytest.approx(
        (2.417989e17, 1.58708, 28.6479, 6.5379e9), rel=1e-5
    )
    assert Scene(frequency="1.3 mm").frequency == pytest.approx(230.61e9, rel=1e-4)


def test_an_angle_on_the_sky_stays_one():
    scene = Scene(fov="0.1 mas", blur="20 µas")
    assert scene.fov == pytest.approx(100 / 7.638, rel=1e-3)
    for copy in (
        scene.replace(mass=13e9),
        Scene(**scene.to_dict() | {"mass": 13e9}),
        configure(scene, {"mass": 13e9})[0],
    ):
        assert (copy.fov, copy.blur) == pytest.approx((scene.fov / 2, scene.blur / 2))


@pytest.mark.parametrize("preset", PRESETS)
def test_a_scene_survives_json_and_pickle(preset):
    scene = Scene(preset=preset, center=(1, 2))
    for copy in (
        Scene(**json.loads(json.dumps(scene.to_dict()))),
        pickle.loads(pickle.dumps(scene)),
    ):
        assert (copy, hash(copy), copy.fov) == (scene, hash(scene), scene.fov)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"inclination": float("nan")}, "inclination = nan.*0 to 180"),
        ({"inclination": -10}, "--tilt"),
        ({"inclination": 10, "tilt": 5}, "not both"),
        ({"inclination": True}, "inclination = True"),
        ({"r_out": 3}, "r_out = 3.*greater than r_in"),
        ({"r_out": "7 kg"}, "r_out = '7 kg'"),
        ({"r_in": 2}, "r_in = 2.*last stable orbit"),
        ({"r_in": 3, "spin": -0.5}, "last stable orbit"),
        ({"r_in": 0.9, "disk": "ring"}, "horizon"),
        ({"spin": 1}, "spin = 1.*0.9999"),
        ({"spin": 0.5, "rotation": "static"}, "static.*spin"),
        ({"rout": 9}, "did you mean r_out"),
        ({"disk": "page-thorn"}, "did you mean page-thorne"),
        ({"disk": lambda r: -r}, "emissivity = -3.*from 0"),
        ({"disk": lambda r: 0 * r}, "zero"),
        ({"disk": "ring", "ring_radius": 30}, "ring_radius = 30"),
        ({"colormap": "infern"}, "did you mean inferno"),
        ({"fov": "0 uas"}, "fov"),
        ({"max_order": 1.5}, "whole number"),
        ({"view_angle": 60}, "camera_distance"),
        ({"camera_distance": 1}, "horizon"),
        ({"camera_distance": 9, "view_angle": 180}, "fisheye"),
        ({"total_flux": "0.6 Jy"}, "frequency"),
        ({"preset": "m88"}, "one of m87"),
        ({"res": 65537}, "65536"),
        ({"res": "4.000"}, "res"),
        ({"samples": 0}, "auto"),
    ],
)
def test_bad_input_names_its_cause(options, message):
    with pytest.raises(ValueError, match=message) as caught:
        configure(options)
    assert isinstance(caught.value, gpurt.GpurtError)


@given(
    st.one_of(
        st.floats(),
        st.integers(),
        st.text(max_size=6),
        st.lists(st.floats(), max_size=3),
        st.booleans(),
    )
)
def test_any_value_is_taken_or_refused_in_one_line(value):
    for name in ALL_OPTIONS:
        try:
            scene, _ = configure({name: value})
        except InputError as error:
            assert "\n" not in str(error)
        else:
            assert np.isfinite([scene.fov, scene.r_in, scene.r_out]).all()


def test_every_public_name_exists():
    assert all(getattr(gpurt, name) is not None for name in gpurt.__all__)


@pytest.mark.parametrize(
    ("name", "written", "meant"),
    [
        *(
            ("ra", text, 187.70583)
            for text in ("12h30m49.4s", "12:30:49.4", "12 30 49.4", "187d42m21s")
        ),
        *(("dec", text, -0.39111) for text in ("-00:23:28", "−0°23′28″", "-0d23m28s")),
        *(
            ("mass", text, 6.5e9)
            for text in (
                "6.5×10^9",
                "6.5 x 10**9 M_sun",
                "6.5·10⁹ M☉",
                "6.5D+09",
                "6.5e9 solar masses",
            )
        ),
        ("mass", "10^9", 1e9),
        *(
            ("distance", text, 7971.6)
            for text in ("26000 ly", "26 kly", "26000 light-years", "7.9716 KPC")
        ),
        ("distance", 5 * units.mpc, 0.005),
        *(("frequency", text, 230e9) for text in ("230 ghz", "230000 MHZ", "1.303445 MM")),
        ("frequency", "1 KEV", 2.417989e17),
        ("fov", "42 muas", 42 / 7.638),
        ("fov", "42 µAS", 42 / 7.638),
        ("mdot", "0.1 Edd", 14.43),
        ("mdot", "1 MSUN/YR", 1),
        ("inclination", np.array(30.0), 30),
        ("inclination", "0.5 RAD", 28.648),
    ],
)
def test_values_as_people_write_them(name, written, meant):
    assert getattr(Scene(**{name: written}), name) == pytest.approx(meant, rel=2e-4)


def test_a_fraction_of_eddington_follows_the_mass():
    stored = Scene(mdot="0.01 Edd").to_dict() | {"mass": 10}
    assert Scene(**stored).mdot == pytest.approx(Scene(mdot="1.39907e17 g/s").mdot, rel=1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"distance": "5 furlongs"}, "'furlongs' is none that is known"),
        ({"distance": "5 kg"}, "'kg'"),
        ({"frequency": "1 MEV"}, "could be either"),
        ({"fov": "3 spans"}, "not in 'spans'"),
        ({"ra": "12h61m"}, "ra = '12h61m'"),
    ],
)
def test_a_doubtful_unit_is_named(options, message):
    with pytest.raises(InputError, match=message):
        Scene(**options)


@pytest.mark.parametrize(
    ("options", "size"),
    [
        ({"res": "4K"}, (3840, 2160)),
        ({"res": "1080p"}, (1920, 1080)),
        ({"res": "A1"}, (7016, 9933)),
        ({"res": "a4 landscape", "dpi": 100}, (1169, 827)),
        ({"res": "4k", "camera_distance": 9, "projection": "equirectangular"}, (3840, 1920)),
    ],
)
def test_sizes_by_name(options, size):
    scene, settings = configure(options)
    assert settings.size(scene) == configure(settings.to_dict())[1].size(scene) == size


WORDS = "1|-2.5|0|e|E9|D+|×10^|⁹|h|m|s|d|°|:| |/|(|)|*|^|,|pc|Hz|keV|K|uas|Edd|Jy|M|yr|inf|%"


@pytest.mark.slow
@settings(max_examples=150)
@given(st.lists(st.sampled_from(WORDS.split("|")), max_size=6))
def test_any_spelling_is_taken_or_refused_in_one_line(words):
    for name in ("ra", "distance", "frequency", "mdot", "blur", "total_flux", "center", "res"):
        try:
            configure({name: "1" + "".join(words)})
        except InputError as error:
            assert "\n" not in str(error)
