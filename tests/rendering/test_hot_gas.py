"""Images and spectra of hot gas: against ipole, Gold et al., and their own symmetries."""

import json
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits

import gpurt
from gpurt import Gas, InputError, Scene
from gpurt.analysis.polarimetry import ticks
from gpurt.rendering.plan import Plan
from gpurt.scene.settings import configure

from support import DATA, most_apart, pixels_of, slow_on_numpy, warnings_of
from support.gas import FLOWS, GOLD, gold_scene, nmse

pytestmark = pytest.mark.filterwarnings("ignore:(with samples|the field of view)")
EDGE, INFALL = (Scene(**flow) for flow in FLOWS.values())
POLARIZED = {"polarization": "synchrotron"}


def light(scene, res=24, channels=None, **options):
    """One ray a pixel, in cgs, with none of the checks of a flux."""
    scene, settings = configure(scene, {"res": res, "samples": 1}, options)
    channels = channels or ("intensity", "q", "u", "v")[: 4 if scene.polarization != "none" else 1]
    plan = Plan(scene, settings, channels=channels)
    return plan.light(range(plan.height))[:-1].astype(float) * plan.data_emitter[1]


@slow_on_numpy
@pytest.mark.parametrize("name", FLOWS)
def test_the_flows_match_ipole(backend, name):
    with np.load(DATA / f"{name}.npz") as archive:
        ipole = {key: archive[key][::-1] for key in archive}
    image = gpurt.render(Scene(**FLOWS[name]), res=64, samples=1, backend=backend)
    assert image.unit == "Jy"
    assert image.intensity.sum() == pytest.approx(ipole["I_unpol"].sum(), rel=2e-3)
    assert nmse(image.intensity, ipole["I_unpol"]) < 1e-5
    assert nmse(image.layer("optical_depth"), ipole["tau"]) < 1e-4
    assert nmse(image.layer("faraday_depth"), ipole["tau_F"]) < 1e-4

    image = gpurt.render(image.scene, res=64, samples=1, backend=backend, **POLARIZED)
    assert image.intensity.sum() == pytest.approx(ipole["I"].sum(), rel=2e-3)
    assert nmse(image.intensity, ipole["I"]) < 1e-5
    assert max(nmse(image.layer(key.lower()), ipole[key]) for key in "QUV") < 1e-4


@pytest.mark.parametrize(
    ("backend", "number"),
    [
        pytest.param(
            name, n, marks=[pytest.mark.slow] * (name != "cpu" and (name, n) != ("cuda", 3))
        )
        for name in ("numpy", "cpu", "cuda")
        for n in ((1, 3) if name == "numpy" else range(5))
    ],
    indirect=["backend"],
)
def test_golds_fluxes(backend, number):
    *parameters, janskys = GOLD[number]
    image = gpurt.render(gold_scene(*parameters), res=128, samples=1, backend=backend)
    assert image.intensity.sum() == pytest.approx(janskys, rel=2e-3)


OTHER_FLOWS = {
    "retrograde": {"spin": -0.95, "inclination": 60, "field": "vertical"},
    "thin, edge-on": {"thickness": 0.01, "inclination": 90, "density": 3e8},
    "thick, on the axis": {"thickness": 5, "inclination": 0, "field": (1, 1, 1), "density": 1e7},
    "opaque": {"frequency": 1e10, "fov": 120, "electron_temperature": 1e12},
    "infrared": {"frequency": "2.2 um", "electron_temperature": 2e12},
    "stellar": {"mass": 10, "density": 2e13, "frequency": 1.5e14},
    "giant": {"mass": 1e11, "density": 1e3, "frequency": 1e9, "keplerian": 0, "infall": 1},
}


@pytest.mark.parametrize("name", OTHER_FLOWS)
def test_other_flows_are_converged_in_the_step(cpu, name):
    scene = INFALL.replace(**OTHER_FLOWS[name], **POLARIZED)
    usual, fine = light(scene), light(scene, step=0.01, precision="double")
    assert usual[0].sum() == pytest.approx(fine[0].sum(), rel=3e-3, abs=0)
    assert nmse(usual[0], fine[0]) < 1e-4
    assert nmse(usual[1:], fine[1:]) < 3e-3


@pytest.mark.slow
@pytest.mark.parametrize("name", OTHER_FLOWS)
def test_the_backends_agree(cuda, name):
    scene = INFALL.replace(**OTHER_FLOWS[name], **POLARIZED)
    reference, *others = (light(scene, 12, backend=each) for each in ("numpy", "cpu", cuda))
    for found in others:
        assert nmse(found[0], reference[0]) < 1e-5
        assert nmse(found[1:], reference[1:]) < 3e-3


@pytest.mark.slow
def test_a_gpu_averages_all_four_stokes_parameters(cuda):
    for samples in (2, None):
        gpu, cpu = (
            light(INFALL, 3, samples=samples, backend=b, **POLARIZED) for b in (cuda, "cpu")
        )
        assert nmse(gpu[3], cpu[3]) < 1e-6 and nmse(gpu, cpu) < 1e-6


def test_a_flow_that_is_scaled_with_its_hole_looks_the_same(cpu):
    """Optical and Faraday depths stay if n ∝ 1/M² and ν ∝ B ∝ 1/M, and Planck's law goes as ν²."""
    usual = light(INFALL, **POLARIZED)
    for factor in (1e-4, 1e4):
        scaled = {"mass": 4.3e6 * factor, "density": 5e7 / factor**2, "frequency": 230e9 / factor}
        found = light(INFALL, **scaled, **POLARIZED) * factor**2
        assert nmse(found, usual) < 1e-7


def test_a_clockwise_flow_is_the_mirror_image(cpu):
    """A mirror turns U and V over. It keeps a field across it, but turns one that lies in it."""
    ccw = light(EDGE, field=(1, 2, 3), **POLARIZED)
    cw = light(EDGE, field=(-1, -2, -3), rotation="cw", **POLARIZED)
    assert nmse(cw[:, :, ::-1] * np.array([1, 1, -1, -1])[:, None, None], ccw) < 1e-9


def test_no_seam_on_the_axis_or_in_the_plane(cpu):
    """A face-on ring is round, and light is smooth across the pole and across the plane."""
    thick = INFALL.replace(thickness=3, field="vertical", **POLARIZED)
    face_on = light(thick, 33, inclination=0)[0]
    assert most_apart(face_on, face_on.T) < 1e-3 * face_on.max()
    for inclination, size, centre in [(30, (9, 1), (0, 3.5)), (90, (1, 9), (-4, 0))]:
        line = light(thick, size, inclination=inclination, center=centre, fov=1e-3 * size[0])
        line = line.reshape(4, 9)
        assert abs(np.diff(line, 2)).max() < 1e-3 * line[0].min()


def test_the_picture_does_not_depend_on_its_bands(cpu):
    plan = Plan(*configure(EDGE, POLARIZED, {"res": 20}))
    bands = [plan.light(rows) for rows in (range(7), range(7, 8), range(8, 20))]
    assert np.array_equal(np.concatenate(bands, axis=1), plan.light(range(20)))


@pytest.mark.parametrize(
    "options",
    [
        {"res": 1},
        {"res": 4, "inclination": 90, "max_order": 0},
        {"res": 5, "fov": 3e4},
        {"res": 40, "thickness": 0.01, "inclination": 90},
        {"res": 24, "inclination": 20, "blur": 1, "fov": 30},
    ],
    ids=str,
)
def test_the_flux_is_converged_at_any_size(cpu, options):
    scene = EDGE.replace(fov=110)
    image = gpurt.render(scene, **options)
    assert warnings_of(getattr, image, "intensity") == []
    assert image.intensity.sum() == pytest.approx(gpurt.spectrum(image.scene, 230e9), rel=3e-3)


@slow_on_numpy
def test_orders_add_up_and_thin_gas_has_a_thin_disks(backend):
    scene = INFALL.replace(thickness=0.01, inclination=30, r_in=2, r_out=5, max_order=2)
    whole, first, second = light(scene, 16, ("intensity", "n0", "n1"), backend=backend)
    assert most_apart(first + second, whole) < 1e-5 * whole.max()
    disk = {"disk": "power-law", "spin": 0.5, "inclination": 30, "fov": scene.fov}
    x, y = Plan(*configure(scene, {"res": 16})).grid.band(range(16))
    for order, found in enumerate([first, second]):
        radius = gpurt.trace(Scene(**disk, r_in=1, r_out=50), x, y, order=order).radius
        assert found[(radius > 2.2) & (radius < 4.8)].min() > 0
        assert found[~((radius > 1.8) & (radius < 5.5))].max() < 1e-6 * found.max()


def test_total_flux_solves_for_the_density_and_files_record_it(cpu, cli):
    scene = INFALL.replace(density=None, total_flux=1.51148 / 1.007, **POLARIZED)
    image = gpurt.render(scene, res=16)
    assert image.intensity.sum() == pytest.approx(scene.total_flux, rel=2e-3)
    assert image.density == pytest.approx(5e7, rel=3e-3)  # ipole's, whose pixels have 0.7% more
    again = gpurt.render(scene, total_flux=None, density=image.density, res=16)
    assert nmse(again.intensity, image.intensity) < 1e-7

    with fits.open(image.save("a.fits", layers="n1,optical_depth,evpa")) as units:
        assert [unit.header.get("STOKES") for unit in units] == [*"IQUV", None, None, None]
        assert units[0].header["DENSITY"] == pytest.approx(image.density)
        assert np.array_equal(units["V"].data[::-1], image.v)
        assert np.allclose(np.tan(2 * units["EVPA"].data[8, 4]), image.u[7, 4] / image.q[7, 4])
    assert cli("render a.fits -o a.npz -q") == (0, "", "")
    with np.load("a.npz") as arrays:
        assert np.array_equal(arrays["v"], image.v)
        derived = json.loads(str(arrays["settings"]))["derived"]
        assert arrays["density"] == derived["density"] == image.density


def test_total_flux_is_that_of_the_frame_and_may_be_out_of_reach(cpu):
    cut = gpurt.render(INFALL, total_flux=0.5, fov=5, center=(1, 0), position_angle=20, res=(12, 8))
    assert "cuts off the gas" in warnings_of(getattr, cut, "intensity")[0]
    assert cut.intensity.sum() == pytest.approx(0.5, rel=3e-3)
    faint = Scene(disk="riaf", total_flux=1e-9)
    assert gpurt.spectrum(faint, 230e9) == pytest.approx(1e-9, rel=3e-3, abs=0)
    with pytest.raises(InputError, match=r"no density gives that flux.* at most about \d"):
        gpurt.render(INFALL, total_flux=1e4, res=8).intensity.sum()


@slow_on_numpy
def test_an_opaque_ball_has_a_black_bodys_spectrum(backend):
    """Its surface is so far out that gravity dims it by only 0.01%."""
    gas = Gas(density=1e15, temperature=1e11, field=(0, 0, 1e3), r=[2, 1e4], theta=[0, np.pi])
    scene, hertz = Scene(disk=gas, mass=1e6, distance=1e6), np.array([1e9, 1e10])
    angle = 1e4 * 2.95325e11 / 3.0856776e24
    janskys = 2 * 1.380649e-16 * 1e11 * (hertz / 2.99792458e10) ** 2 * np.pi * angle**2 * 1e23
    assert gpurt.spectrum(scene, hertz, backend=backend) == pytest.approx(janskys, rel=3e-3)


def test_a_spectrum_is_the_sum_of_each_frequencys_image(cpu, cli):
    scene = EDGE.replace(fov=110, position_angle=30, **POLARIZED)
    hertz = np.array([[690e9, 230e9], [1e13, 230e9]])
    spectrum = gpurt.spectrum(scene, hertz, stokes=True)
    assert spectrum.shape == (4, 2, 2)
    for index in [(0, 0), (1, 1)]:
        image = gpurt.render(scene, frequency=hertz[index], res=4)
        sums = [image.layer(name).sum() for name in ("intensity", "q", "u", "v")]
        assert spectrum[:, *index] == pytest.approx(sums, abs=3e-3 * sums[0])
    table = cli("spectrum --preset sgra-riaf --polarization synchrotron --points 2 --from 200GHz")
    assert table[1].splitlines()[0].endswith("evpa_deg,v_jy")


def test_a_cosmological_redshift_shifts_and_dims_the_light(cpu):
    far = INFALL.replace(source_redshift=1, frequency=115e9)
    assert nmse(8 * light(far), light(INFALL)) < 1e-10
    assert 8 * gpurt.spectrum(far, 115e9) == pytest.approx(gpurt.spectrum(INFALL, 230e9))


@slow_on_numpy
def test_a_near_camera_inside_a_fog_sees_the_sky_through_it(backend):
    """Far from the hole, each ray crosses the fog's depth to its edge, and takes up its glow."""
    absorptivity = 1 / (1e4 * 2.95325e5)  # one optical depth in the fog's radius
    fog = Gas(emissivity=1e-20, absorptivity=absorptivity, r=[2, 1e4], theta=[0, np.pi])
    view = {"camera_distance": 5e3, "projection": "equirectangular", "mass": 1, "sky": "grid"}
    view |= {"res": (8, 4), "samples": 1, "backend": backend}
    clear = Plan(*configure(view, {"disk": "none"})).light(range(4))
    plan = Plan(*configure(view, {"disk": fog}))
    found, ahead = plan.light(range(4)), plan.geometry.camera.directions(*plan.grid.band(range(4)))
    cosine = ahead[0][2]
    passed = np.exp(-(cosine / 2 + np.sqrt(1 - (1 - cosine**2) / 4)))
    assert found[3] == pytest.approx(passed, rel=2e-3)
    assert found[4:] == pytest.approx(clear[4:] * passed, rel=2e-3, abs=1e-6)
    assert found[0] / found[0].max() == pytest.approx((1 - passed) / (1 - passed).max(), rel=2e-3)


def test_a_far_camera_sees_what_the_distant_observer_does(cpu):
    near = light(EDGE, camera_distance=1e5)
    assert nmse(near, light(EDGE)) < 1e-6


@slow_on_numpy
def test_uneven_gas_turns_with_the_camera(backend):
    """A blob 90° ahead of the camera is on the right of the picture, wherever the arrays begin."""
    phi = np.linspace(-np.pi, np.pi, 49)
    axes = {"r": np.linspace(4, 8, 17), "theta": np.linspace(0, np.pi, 33), "phi": phi}

    def blob(azimuth):
        def emissivity(r, theta, phi):
            squared = r * r + 36 - 12 * r * np.sin(theta) * np.cos(phi - np.radians(azimuth))
            return 1e-20 * np.exp(-squared)

        return Scene(disk=Gas(emissivity=emissivity, **axes), spin=0.9, inclination=40)

    usual = light(blob(90), 16, backend=backend)[0]
    assert usual[:, 8:].sum() > 10 * usual[:, :8].sum()
    assert nmse(light(blob(210), 16, camera_azimuth=120, backend=backend)[0], usual) < 1e-6
    mirrored = light(blob(-150), 16, rotation="cw", camera_azimuth=240, backend=backend)[0]
    assert nmse(mirrored[:, ::-1], usual) < 1e-6


def test_faraday_noise_and_other_doubts_draw_warnings(cpu):
    def said(scene, **options):
        return " ".join(
            warnings_of(lambda: gpurt.render(scene, res=32, samples=1, **options).intensity)
        )

    cold = INFALL.replace(density=3e9, electron_temperature=2e10, field="vertical", **POLARIZED)
    assert "Faraday depth is about" in said(cold)
    assert "Faraday" not in said(INFALL, **POLARIZED) + said(cold, polarization=None)
    assert "numerical noise" in warnings_of(gpurt.spectrum, cold, 230e9, stokes=True)[0]
    assert "with samples = 1" in said(EDGE, fov=200)
    assert "that edge decides" in said(Scene(disk="riaf", frequency=2e9))
    assert (
        "next to no light"
        in warnings_of(getattr, gpurt.render(INFALL, frequency=1e20, res=4), "intensity")[0]
    )
    assert "the fits for synchrotron light" in said(INFALL, electron_temperature=1e9, frequency=1e9)


@pytest.mark.parametrize(
    ("preset", "janskys", "diameter"), [("m87-riaf", 0.6, 42), ("sgra-riaf", 2.4, 51.8)]
)
def test_the_presets_have_the_observed_flux_and_ring(cpu, preset, janskys, diameter):
    from gpurt.analysis.eht.model import Model

    model = Model(Scene(preset=preset), {"samples": 1})
    assert model.flux.sum() == pytest.approx(janskys, rel=3e-3)
    assert model.ring()[0] == pytest.approx(diameter, abs=1.5)
    assert Scene(preset=preset, density=1e6).total_flux is None


def test_a_picture_is_the_intensity_through_its_colour_map(cpu):
    linear = gpurt.render_stack([EDGE], res=24, samples=1, depth=32, exposure_temperature=1e11)[0]
    kelvins = light(EDGE)[0] * 2.99792458e10**2 / (2 * 1.380649e-16 * 230e9**2)
    assert linear[..., 0] == pytest.approx(kelvins / 1e11, rel=1e-4, abs=1e-6)
    for options in ({}, {"blur": 2}, {"frequency": "2 um", "blur": 2}, POLARIZED):
        peak = gpurt.render_stack([EDGE], res=48, samples=4, depth=32, **options).max()
        assert 0.6 < peak < 1.5


def test_a_zoomed_pictures_ticks_are_those_of_its_own_gas(cpu):
    """No density would give this frame the total_flux, but a picture's is that of the whole sky."""
    zoom = {"preset": "sgra-riaf", "fov": 0.5, "center": (-2.6, 0), "res": 36, **POLARIZED}
    plan = Plan(*configure(zoom))
    same = Plan(*configure(zoom, plan.prepass.density))
    assert ticks(plan, 1) == pytest.approx(ticks(same, 1), abs=1e-4)


def test_figures_films_and_batches(cpu, cli):
    small = "--preset sgra-riaf --res 16 --samples 1 -q"
    assert cli(f"render {small} --annotate --polarization synchrotron -o figure.png")[0] == 0
    assert cli(f"animate {small} --vary inclination=150:90 --frames 2 -o film") == (0, "", "")
    frames = sorted(gpurt.load_scene(path).inclination for path in Path("film").glob("*.png"))
    assert frames == [90, 150]
    job = {
        "preset": "sgra-riaf",
        "res": 16,
        "samples": 1,
        "sweep": {"field": ["toroidal", "vertical"]},
    }
    assert not gpurt.run_batch(job, "out").failed
    for path in Path("out").glob("*.png"):
        assert np.array_equal(
            pixels_of(path), gpurt.render(gpurt.load_scene(path), res=16, samples=1).rgb
        )
    assert len({gpurt.load_scene(path).field for path in Path("out").glob("*.png")}) == 2
