"""An option either changes the result or draws a warning; and a preset's values give way."""

from pathlib import Path

import numpy as np
import pytest

import gpurt
from gpurt import InputError, Scene
from gpurt.errors import collecting_warnings
from gpurt.scene.presets import PRESETS
from gpurt.scene.settings import ALL_OPTIONS, HARDWARE

from support import warnings_of
from support.snapshots import TORUS

# Another value for each option. A new option fails the test until it has one.
OTHER = {
    "spin": 0.5, "metric": "1 - 1.9/r", "metric_parameter": 0.3, "mass": 4e9, "distance": 1e7,
    "metric_radial": "1 - 2.1/r", "metric_areal": "sqrt(r^2 + 0.5)",
    "source_redshift": 0.005, "ra": 10, "dec": 10, "disk": "page-thorne", "r_in": 3.5, "r_out": 8,
    "rotation": "cw", "mdot": 1e-4, "peak_temperature": 7000, "transparent": True, "opacity": 0.5,
    "max_order": 0, "limb_darkening": True, "limb_law": "laor", "color_correction": 1.5,
    "alpha": 0.5, "index": 1, "break_radius": 4, "outer_index": 8, "ring_radius": 4,
    "density": 1e6, "density_index": 1.5, "electron_temperature": 3e11, "temperature_index": 1,
    "thickness": 0.2, "plasma_beta": 3, "keplerian": 0.5, "infall": 0.5,
    "mass_unit": 3e27, "r_high": 5, "r_low": 9, "beta_crit": 4, "sigma_cut": 0.01,
    "ring_width": 1, "source_height": 2, "photon_index": 3, "time": 20, "turbulence": 0.7,
    "turbulence_seed": 1, "turbulence_period": 7, "spot": 3, "spot_radius": 5, "spot_width": 1,
    "spot_azimuth": 90, "inclination": 50, "tilt": -30, "camera_azimuth": 60, "fov": 19,
    "center": (1, 0), "position_angle": 30, "camera_distance": 40, "view_angle": 40,
    "camera_motion": "fall", "camera_velocity": (0.1, 0, 0), "sky_shift": True, "doppler": 0.5,
    "projection": "fisheye", "camera_yaw": 5, "camera_pitch": 5, "sky": "grid", "sky_rotation": 45,
    "sky_exposure": 1, "sky_seed": 1, "shading": "paper", "colormap": "viridis", "exposure": -1,
    "exposure_temperature": 9000, "saturation": 0.5, "blur": 1, "bloom": 0.5,
    "gravity": False, "labels": True, "side_view": True,
    "tone_curve": "reinhard", "dither": True, "bloom_radius": 0.1, "bloom_threshold": 0.3,
    "transparent_background": True, "frequency": 3e14, "total_flux": 2,
    "polarization": "scattering", "field": "radial", "polarization_degree": 0.3,
    "spectral_index": 1, "res": 14, "samples": 1, "precision": "double", "step": 1.0, "depth": 16,
    "dpi": 100, "layers": "radius", "annotate": True, "axes": "uas", "contours": "critical",
    "spot_flux": 0.5, "spot_peak": 20, "spot_rise": 9, "spot_decay": 9,
    "blur_minor": 0.5, "blur_angle": 40, "color_scale": "log", "color_decades": 2,
    "fits_layout": "radio", "brightness_unit": "k", "date": "2017-04-11",
    "returning_radiation": True, "shutter": 0.5, "motion_blur": "fov=3",
}  # fmt: skip
SCENE_OPTIONS = [name for name in OTHER if name in Scene.OPTIONS]
BASES = {
    "default": {},
    "power law": {"disk": "power-law", "break_radius": 5, "outer_index": 0, "shading": "intensity"},
    "spot": {"disk": "ring", "spot": 9, "frequency": 1e14, "total_flux": 1, "max_order": 1},
    "flare": {"disk": "none", "spot_flux": 1, "spot_rise": 30, "spot_decay": 20, "frequency": 1e14}
    | {"spot_peak": 2, "spot_width": 1.5},
    "gas": {"turbulence": 1, "time": 9, "sky": "stars", "camera_distance": 20, "sky_exposure": 2},
    "thick": {"opacity": 2, "thickness": 0.05, "bloom": 0.3, "sky": "milky-way"},
    "redshift": {"shading": "redshift", "metric": "hayward", "metric_parameter": 0.5},
    "synchrotron": {"disk": "lamp-post", "polarization": "synchrotron", "peak_temperature": 1e4},
    "no disk": {"disk": "none", "sky": "grid"},
    "riaf": {"disk": "riaf", "r_out": 9},
    "riaf with a flux": {"disk": "riaf", "r_out": 9, "total_flux": 1},
    "snapshot": {"disk": TORUS, "r_out": 9, "mass_unit": 1e28},
}
OUTPUTS = {
    "picture": lambda given: np.hstack(
        [
            gpurt.render_stack([given], k, res=24, depth=16, samples=2).ravel()
            for k in ("rgb", "alpha")
        ]
    ),
    "data": lambda given: gpurt.render_stack([given], "intensity", res=6),
    "spectrum": lambda given: gpurt.spectrum(
        Scene(),
        [2e11] if given.get("disk") == "riaf" else [3e13, 3e14],
        stokes="polarization" in given,
        **given,
    ),
    "line": lambda given: gpurt.line_profile(Scene(), np.linspace(0, 2, 9), **given),
    "curve": lambda given: curve(gpurt.light_curve(Scene(), [0, 9], **given)),
    "radii": lambda given: np.array(gpurt.radii(**given), float),
}


def curve(found):
    """With the flux's logarithm, so that it weighs as much as the centroid."""
    stokes = [] if found.q is None else [found.q / found.flux]
    return np.hstack([np.log(found.flux), found.x, found.y, *stokes])


def outcome(output, given):
    with collecting_warnings() as said:
        try:
            return OUTPUTS[output](given), said
        except gpurt.GpurtError:
            return None, said


def test_every_option_is_tried():
    assert OTHER.keys() == ALL_OPTIONS.keys() - {"preset", *HARDWARE}


@pytest.mark.parametrize(
    ("output", "base"),
    [
        pytest.param(output, base, marks=[pytest.mark.slow] * (base != "default"))
        for output in OUTPUTS
        for base in BASES
        if output == "picture" or base not in ("no disk", "gas" * (output != "data"))
        if "riaf" not in base or output in ("picture", "spectrum")
        if base != "flare" or output in ("picture", "data", "curve")
        if base not in ("snapshot", "thick") or output == "picture"
    ],
)
@pytest.mark.filterwarnings(
    "ignore:(the field of view|this disk has no|with no disk|the disk ends)"
)
def test_each_option_changes_the_result_or_warns(cpu, output, base):
    """And it never warns when it does change the result."""
    usual, wrong = BASES[base], {}
    if output == "spectrum" and "riaf" not in base:  # or it would be a power law
        usual = {"peak_temperature": 1e4} | usual if "disk" in usual else usual
    elif output in ("data", "curve"):
        # shakura-sunyaev's bolometric flux is the same for any mass.
        usual = {"frequency": 1e14} | usual
    with_all, _ = outcome(output, usual)
    for name in SCENE_OPTIONS:
        before = outcome(output, usual | {name: None})[0] if name in usual else with_all
        after, said = outcome(output, usual | {name: OTHER[name]})
        if before is None or after is None:
            continue
        shapes_match = after.shape == before.shape
        same = shapes_match and np.allclose(after, before, rtol=1e-5, atol=1e-7 * abs(before).max())
        start = f"{name.replace('tilt', 'inclination')} does nothing without "
        warned = [text for text in said if text.startswith(start)]
        left_out = name in ("spot", "spot_flux", "turbulence") and any(
            "steady disk" in text for text in said
        )
        if same != bool(warned or left_out) or len(warned) > 1:
            wrong[name] = "silent" if same else warned
    assert with_all.size
    assert not wrong, str(wrong)


@pytest.mark.parametrize("name", [name for name in OTHER if name not in Scene.OPTIONS])
def test_each_setting_changes_the_file_or_warns(name):
    def contents(**more):
        path = gpurt.render_to_file(
            Scene(disk="page-thorne", r_out=7), "a.npz", **{"res": 8} | more
        )
        with np.load(path) as arrays:
            return [arrays[key].tobytes() for key in arrays.files if key != "settings"]

    with collecting_warnings() as said:
        try:
            changed = contents(**{name: OTHER[name]}) != contents()
        except InputError as error:
            said.append(str(error).replace("annotate", name))
            changed = False
    assert changed or said[0].startswith(name)
    (text,) = warnings_of(gpurt.radii, **{name: OTHER[name]})
    assert text.startswith(f"{name} does nothing")


@pytest.mark.parametrize(
    ("line", "needs"),
    [
        ("line --r-out 9 --index 5", "disk = power-law"),
        ("line --r-out 9 --index 3", "disk = power-law"),
        ("line --r-out 9 --source-height 3M", "disk = lamp-post"),
        ("line --r-out 9 --mdot 1", "temperature"),
        ("render --res 8 --outer-index 2", "disk = power-law and break_radius"),
        ("render --res 8 --field toroidal", "polarization = synchrotron"),
        ("render --res 8 --ra 10", "FITS"),
        ("render --res 8 --preset cinema --sky black --sky-rotation 90", "a sky"),
        ("animate --res 8 --frames 2 --vary time=0:9 -o film", "spot or turbulence"),
        ("radii --metric 1-2/r --metric-parameter 1", "has a q"),
    ],
)
def test_one_warning_names_what_is_needed(cli, line, needs):
    status, _, said = cli(f"{line} -q")
    assert (status, said.count("\n")) == (0, 1)
    assert needs in said.partition("does nothing without")[2]


@pytest.mark.parametrize("preset", PRESETS)
def test_presets_and_stored_settings_draw_no_warning(cli, preset):
    assert cli(f"render --preset {preset} --index 5 --res 8 -o a.png")[0] == 0
    stored = gpurt.load_scene("a.png")
    for line in ("render a.png -o b.npz", f"radii --preset {preset}", "render a.png --disk none"):
        assert "does nothing" not in cli(line)[2]
    for scene in (stored, Scene(**stored.to_dict()), Scene(preset=preset, disk="none")):
        assert warnings_of(gpurt.render, scene, res=8) == []


def test_a_scene_may_serve_many_outputs():
    scene = Scene(disk="power-law", index=2, r_out=9, spot=3, spot_width=1, sky="grid", ra=10)
    assert warnings_of(gpurt.line_profile, scene.replace(spot=0), [0, 1]) == []
    assert warnings_of(gpurt.render, scene, disk="ring", res=8) == []
    assert warnings_of(gpurt.render, Scene(index=2), disk="power-law", res=8) == []
    (said,) = warnings_of(gpurt.render, Scene(index=2).replace(spin=0.5), res=8)
    assert said == "index does nothing without disk = power-law"


def test_a_scene_file_warns_only_of_what_is_idle_in_itself(cli):
    Path("s.toml").write_text('disk = "power-law"\nindex = 2\nexposure = 1\nr_out = 9\nres = 8')
    assert cli("line s.toml --disk ring -q")[2] == ""
    Path("s.toml").write_text("index = 2\nres = 8")
    assert "index does nothing" in cli("render s.toml")[2]
    assert cli("render s.toml --disk power-law -q")[2] == ""


def test_an_option_that_applies_to_some_frames_is_not_idle():
    job = {"res": 8, "index": 2, "spot_width": 1, "sweep": {"disk": ["ring", "power-law"]}}
    said = warnings_of(gpurt.run_batch, job, "out")
    assert said == ["spot_width does nothing without spot or spot_flux"]
    film = {"vary": {"spot": (0, 9)}, "frames": 2, "res": 8, "spot_width": 1}
    assert warnings_of(gpurt.animate, None, "film", **film) == []


def test_help_groups_options_by_what_they_need(cli):
    sections = cli("render --help-all")[1].split("\n\n")
    (section,) = (text for text in sections if text.startswith("Disk, with disk = power-law:"))
    assert section.count("\n  --") == 3 and "--outer-index" in section


@pytest.mark.parametrize(
    ("preset", "asked", "yields"),
    [
        ("cinema", {"transparent_background": True}, {"sky": "black"}),
        ("cinema", {"rotation": "static"}, {"spin": 0}),
        ("cinema", {"metric": "bardeen"}, {"spin": 0}),
        ("cinema", {"polarization": "scattering"}, {"camera_distance": None, "center": (0, 0)}),
        ("cinema", {"source_redshift": 1}, {"camera_distance": None, "view_angle": None}),
        ("m87", {"disk": "page-thorne"}, {"r_in": 3, "r_out": 5}),
        ("m87", {"ring_radius": 8}, {"r_out": 7}),
        ("m87", {"total_flux": "1e-12 erg/s/cm2"}, {"frequency": None}),
        ("sgra", {"metric": "1 - 3/r"}, {"r_in": pytest.approx(4.5), "ring_radius": 4.5}),
    ],
)
def test_a_presets_value_gives_way(preset, asked, yields):
    for scene in (Scene(preset=preset, **asked), Scene(preset=preset).replace(**asked)):
        assert {name: getattr(scene, name) for name in yields} == yields
        assert scene.inclination == PRESETS[preset]["inclination"]


def test_only_a_presets_value_gives_way():
    with pytest.raises(InputError, match="needs spin = 0"):
        Scene(preset="cinema", spin=0.6, rotation="static")
    with pytest.raises(InputError, match="to 17 R_S"):
        Scene(preset="cinema", spot=5, spot_radius=20)


def test_a_flux_that_rests_on_another_sources_values(cli):
    said = cli("spectrum --disk page-thorne --mass 10 --r-out 1e4")[2]
    assert said.count("\n") == 1 and "M87's" in said and "16.8 Mpc" in said and "135 " in said
    assert (
        cli("spectrum --disk page-thorne --mass 10 --r-out 1e4 --mdot 1e-8 --distance 9")[2] == ""
    )
    ring = "render --preset m87 --spectral-index 1 --res 8 -o a.fits -q"
    assert "0.6 Jy, is that at 230 GHz" in cli(f"{ring} --frequency 86GHz")[2]
    assert cli(ring)[2] == cli(f"{ring} --frequency 86GHz --total-flux 1.6")[2] == ""
