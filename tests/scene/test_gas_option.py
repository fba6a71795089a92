"""The user's own gas: what is understood, what is refused, and how files keep it."""

import math
import pickle
from pathlib import Path

import numpy as np
import pytest
from astropy import units

import gpurt
from gpurt import Gas, InputError, Scene
from gpurt.rendering.plan import Plan
from gpurt.scene.settings import configure

from support import pixels_of, warnings_of
from support.gas import nmse

pytestmark = pytest.mark.filterwarnings("ignore:(with samples|the field of view)")
R, THETA = np.geomspace(1, 8, 60), np.linspace(0, np.pi, 41)
AXES = {"r": R, "theta": THETA}


def torus(r, theta, phi=0):
    return 1e-23 * np.exp(-((r * np.sin(theta) - 4) ** 2) - (r * np.cos(theta)) ** 2)


ARRAY = torus(R[:, None], THETA)


def intensity(gas, **options):
    return gpurt.render(disk=gas, r_in=1, r_out=8, res=12, samples=1, **options).intensity


def test_arrays_and_functions_in_any_form_give_the_same_gas(cpu):
    usual = intensity(Gas(emissivity=ARRAY, **AXES))
    in_si = (ARRAY * units.Unit("erg / (s cm3 sr Hz)")).to("W / (m3 sr Hz)")
    same = [
        Gas(emissivity=torus, **AXES),
        Gas(emissivity=ARRAY[::-1, ::-1].tolist(), r=R[::-1], theta=THETA[::-1]),
        Gas(emissivity=in_si, r=R, theta=np.degrees(THETA) * units.deg),
        Gas(emissivity=np.dstack([ARRAY] * 5), phi=np.linspace(0, 2 * np.pi, 5), **AXES),
        Gas(
            emissivity=lambda r, t, p: float(torus(r, t)),
            velocity=lambda r, t, p: (0, 0, 0 * math.cos(p)),
            **AXES,
        ),
    ]
    for gas in same:
        assert nmse(intensity(gas), usual) < 1e-6
    assert nmse(intensity(Gas(emissivity=torus)), usual) < 1e-3  # sampled more finely


def test_a_plasma_of_the_users_is_the_riaf(cpu):
    def density(r, theta, phi):
        return 2e6 * (2 * r) ** -1.1 * np.exp(-0.5 / (0.4 * np.tan(theta)) ** 2)

    def gauss(r, theta, phi):
        return np.sqrt(0.8 * np.pi * density(r, theta, phi) * 1.50328e-3 / (12 * r))

    gas = Gas(
        density=density,
        temperature=lambda r, theta, phi: 1.5e11 * (2 * r) ** -0.84,
        field=(0, 0, gauss),
        velocity=(lambda r, theta, phi: -np.sqrt(1 / r), 0, 0),  # a free fall
    )
    view = {"r_in": 1.05, "r_out": 8, "res": 12, "samples": 1, "polarization": "synchrotron"}
    own, flow = (
        gpurt.render(disk=gas, **view),
        gpurt.render(disk="riaf", keplerian=0, infall=1, **view),
    )
    assert own.intensity.sum() == pytest.approx(flow.intensity.sum(), rel=2e-3)
    assert nmse(own.q, flow.q) < 1e-4
    # With a total_flux, the field follows the density, as the riaf's does.
    solved = [gpurt.render(each.scene, total_flux=0.1, res=1).density for each in (own, flow)]
    assert 2e6 * solved[0] == pytest.approx(solved[1], rel=2e-3)


@pytest.mark.slow
def test_sharp_edges_and_small_blobs_are_sampled_finely_enough(cpu):
    """Far from the hole, the flux of thin gas is its emissivity times its volume."""

    def blob(r, theta, phi):
        return 1e-30 * np.exp(-(r * r + 1e8 - 2e4 * r * np.sin(theta) * np.cos(phi - 1)) / 2e6)

    def cone(r, theta, phi):
        return np.where((theta < 0.3) & (r < 1.3e4), 1e-30, 0)

    volumes = {
        blob: (2 * np.pi) ** 1.5 * 1e9,
        cone: 2 * np.pi * (1 - np.cos(0.3)) * (1.3e4**3 - 5e3**3) / 3,
    }
    for function, volume in volumes.items():
        scene = Scene(disk=Gas(emissivity=function), r_in=5e3, r_out=1.5e4, mass=1e6, distance=1e6)
        janskys = 1e-30 * volume * 2.95325e11**3 / 3.0856776e24**2 * 1e23
        assert gpurt.spectrum(scene, 230e9) == pytest.approx(janskys, rel=4e-3, abs=0)
        assert gpurt.render(scene, res=3).intensity.sum() == pytest.approx(janskys, rel=4e-3, abs=0)


def test_arrays_that_reach_inside_the_horizon_need_no_more_steps(cpu):
    def samples(innermost):
        r = np.geomspace(innermost, 8, 60)
        gas = Gas(emissivity=1e-23 / r[:, None], r=r, theta=THETA)
        meter = Plan(*configure({"disk": gas, "backend": cpu})).prepass.meter
        frame = meter.frame([230e9], [1], meter.step)
        return meter.backend.spectra_and_samples(frame, np.ones(1), np.ones(1))[1][0]

    assert samples(0.5) < 1.2 * samples(1) < 200


def test_what_is_wrong_where_there_is_no_gas_does_not_matter(cpu):
    outside = lambda r, theta, phi: np.where(abs(r * np.sin(theta) - 4) < 2, 1e-23, 0)  # noqa: E731
    assert intensity(Gas(emissivity=outside, angular_momentum=1.8, **AXES)).sum() > 0
    with pytest.raises(InputError, match=r"angular_momentum = 1.8 at r = .* faster than light"):
        Scene(disk=Gas(emissivity=1e-23, angular_momentum=1.8))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "needs density, temperature and field; or else an emissivity"),
        ({"density": 1, "temperature": 1e10}, "needs density, temperature and field"),
        ({"density": 1, "emissivity": 1}, "give one kind"),
        ({"emissivity": 1, "velocity": (0, 0, 0), "angular_momentum": 1}, "not both"),
        ({"emissivity": ARRAY}, "the axes r and theta must be given"),
        ({"emissivity": ARRAY, "r": R}, "both the axes"),
        ({"emissivity": ARRAY.T, **AXES}, r"has the shape \(41, 60, 1\)"),
        ({"emissivity": R, **AXES}, r"has the shape \(60,\)"),
        ({"emissivity": -ARRAY, **AXES}, "emissivity = -.* at r = 1 R_S, theta = 0"),
        ({"emissivity": ARRAY * np.nan, **AXES}, "emissivity = nan"),
        ({"emissivity": np.ma.masked_greater(ARRAY, 5e-24), **AXES}, "emissivity"),
        ({"emissivity": ARRAY + 1j, **AXES}, "emissivity"),
        ({"emissivity": 0 * ARRAY, **AXES}, "nothing shines"),
        ({"emissivity": 1 * units.K}, "emissivity = .* must be in erg"),
        ({"emissivity": 1, "r": R, "theta": np.degrees(THETA)}, "theta = 4.5: must be"),
        ({"emissivity": 1, "r": R, "theta": THETA / 2}, "both 0 and π"),
        ({"emissivity": 1, "r": [1, 3, 2], "theta": THETA}, "rise, or that fall"),
        ({"emissivity": 1, "phi": [0, 0.5, 1], **AXES}, "must span 2π"),
        ({"emissivity": 1, "velocity": (0.8, 0, 0.8), **AXES}, "slower than light"),
        ({"emissivity": 1, "velocity": 0.5}, "three components"),
        ({"emissivity": lambda r: 1}, "the function of r, theta and phi failed"),
        ({"emissivity": lambda r, t, p: None}, "emissivity"),
        ({"emissivity": lambda r, t, p: np.log(r - 3)}, "emissivity = nan at r = 1 R_S"),
    ],
)
def test_bad_gas_is_refused(arguments, message):
    with pytest.raises(InputError, match=f"Gas: .*{message}"):
        Scene(disk=Gas(**arguments))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("line", "a line needs a thin disk"),
        ("curve", "a curve needs a thin disk"),
        ("render --metric bardeen --metric-parameter 0.3", "needs metric = kerr"),
        ("render --spot 3", "spot = 3: needs a thin disk"),
        ("render --shading blackbody", "shading = intensity"),
        ("render --rotation static", "its own velocity"),
        ("render --polarization scattering", "synchrotron light"),
        ("render --polarization synchrotron --camera-distance 9", "needs a distant camera"),
        ("render --layers radius -o a.fits", "the layer radius needs a thin disk"),
        ("render --contours redshift", "contours = redshift needs a thin disk"),
        ("render --disk ring --layers optical_depth -o a.fits", "needs hot gas"),
    ],
)
def test_what_makes_no_sense_is_refused(cli, line, message):
    command, _, rest = line.partition(" ")
    status, _, said = cli(f"{command} --disk riaf {rest}")
    assert status == 2 and message in said


def test_plain_gas_has_no_polarization_and_no_hits():
    gas = Gas(emissivity=ARRAY, **AXES)
    with pytest.raises(InputError, match="needs a Gas with a density"):
        Scene(disk=gas, polarization="synchrotron")
    with pytest.raises(InputError, match="must lie within the radii of the gas's arrays, 1 to 8"):
        Scene(disk=gas, r_out=9)
    with pytest.raises(InputError, match="trace needs a thin disk"):
        gpurt.trace(Scene(disk=gas), 0, 0)


def test_hot_gas_has_its_own_defaults_and_they_are_stored():
    scene = Scene(preset="cinema", disk="riaf")
    assert (scene.shading, scene.field, scene.frequency) == ("intensity", (0, 1, 0), 230e9)
    assert (scene.opacity, scene.turbulence) == (None, 0)
    assert scene.replace(disk="ring").shading == "blackbody"
    for each in (scene, scene.replace(field="vertical")):
        assert Scene(**each.to_dict()).field == each.field
    assert warnings_of(gpurt.radii, disk="riaf", density=1, total_flux=1)[0].startswith("d")


def test_a_file_of_gas_serves_the_command_line_and_is_found_again(cpu, cli):
    np.savez("torus.npz", emissivity=ARRAY, emission_index=1, velocity=[0, 0, 0.3], **AXES)
    assert cli("render --disk torus.npz --res 12 --samples 1 -o a.png -q") == (0, "", "")
    gas = Gas(emissivity=ARRAY, emission_index=1, velocity=(0, 0, 0.3), **AXES)
    image = gpurt.render(disk=gas, res=12, samples=1)
    assert np.array_equal(pixels_of("a.png"), image.rgb)
    assert gpurt.load_scene("a.png").disk == image.scene.disk
    assert Scene(**image.scene.to_dict()) == image.scene == pickle.loads(pickle.dumps(image.scene))

    image.save("b.png")
    assert "made from a gpurt.Gas; give that gas as disk again" in cli("render b.png")[2]
    assert gpurt.load_scene("b.png", disk=gas) == image.scene
    assert "must not be the input" in cli("render --disk torus.npz -o torus.npz")[2]
    np.savez("torus.npz", emissivity=2 * ARRAY[1:], r=R[1:], theta=THETA)
    assert "has changed since" in cli("render a.png")[2]
    np.savez("typo.npz", emisivity=ARRAY, **AXES)
    assert "emissivity" in cli("render --disk typo.npz")[2]
    Path("cut.npz").write_bytes(Path("torus.npz").read_bytes()[:999])
    assert "is not an npz file" in cli("render --disk cut.npz")[2]
