"""Curves that come from a stratified sample of rays, against frames and against other routes."""

import numpy as np
import pytest

import gpurt
from gpurt import Scene
from gpurt.analysis import stratified

from support import slow_on_numpy

pytestmark = pytest.mark.filterwarnings("error:the curve is not converged")
GAS = {"disk": "page-thorne", "r_out": 10, "peak_temperature": 1e4, "turbulence": 1}


@pytest.mark.parametrize(
    "more",
    [
        {"spin": 0.9, "spot": 10},
        {"spot": 30, "opacity": 2, "camera_distance": 15, "spin": 0.6},
        {"spot": 10, "frequency": 2e15, "inclination": 40},
        pytest.param({"spot": 100, "inclination": 88, "transparent": True}, marks=pytest.mark.slow),
        pytest.param({"spot": 1000, "spot_width": 0.05}, marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_a_spot_in_turbulent_gas_against_frames(cpu, more):
    scene, times = Scene(**GAS, **more), np.linspace(0, 60, 8)
    flux = gpurt.light_curve(scene, times).flux
    ends = [flux.argmin(), flux.argmax()]
    around = {"projection": "fisheye", "view_angle": 360} if scene.camera_distance else {}
    frames = gpurt.render_stack(
        [scene.replace(time=t, **around) for t in times[ends]], "intensity", res=16
    )
    assert flux[ends] == pytest.approx(frames.sum(axis=(1, 2)), rel=0.003, abs=0)


@slow_on_numpy
def test_a_far_camera_gives_the_curve_of_the_spots_mesh(backend, monkeypatch):
    monkeypatch.setattr(stratified, "_RAYS_BY_LIGHT", 40_000)
    scene = Scene(**GAS | {"turbulence": 0}, spot=30, inclination=50, max_order=0, total_flux=1)
    times = [0, 17, 31]
    mesh = gpurt.light_curve(scene, times)
    sample = gpurt.light_curve(scene.replace(camera_distance=1e4), times, backend=backend)
    assert sample.flux == pytest.approx(mesh.flux, rel=0.003, abs=0)
    assert sample.x + 1j * sample.y == pytest.approx(mesh.x + 1j * mesh.y, abs=0.01)


def test_many_times_keep_their_order_and_do_not_depend_on_threads(cpu, monkeypatch):
    monkeypatch.setattr(stratified, "_TIMES_AT_ONCE", 2)
    scene, times = Scene(**GAS, spot=10, max_order=0), np.array([30.0, 0, 12, 0, 50])
    one, two = (gpurt.light_curve(scene, times, threads=count).flux for count in (1, 2))
    assert np.array_equal(one, two)
    assert one[1] == one[3] != one[0]
    assert one[2] == pytest.approx(gpurt.light_curve(scene, 12).flux, rel=1e-6, abs=0)


def test_too_small_a_sample_grows_or_warns(cpu, monkeypatch):
    scene = Scene(**GAS, spot=100, max_order=0)
    expected = gpurt.light_curve(scene, [0, 20]).flux
    monkeypatch.setattr(stratified, "_RAYS_BY_LIGHT", 100)
    monkeypatch.setattr(stratified, "_RAYS_FOR_EDGES", 100)
    assert gpurt.light_curve(scene, [0, 20]).flux == pytest.approx(expected, rel=0.005, abs=0)
    monkeypatch.setattr(stratified, "_MAX_RAYS", 100)
    with pytest.warns(gpurt.GpurtWarning, match="not converged") as caught:
        rough = gpurt.light_curve(scene, [0, 20]).flux
    stated = float(str(caught[0].message).split()[-1].rstrip("%")) / 100
    assert rough == pytest.approx(expected, rel=stated, abs=0)


@pytest.mark.parametrize(
    "dark", [{"max_order": 0, "inclination": 90}, {"frequency": 1e19}], ids=str
)
@pytest.mark.filterwarnings("ignore::gpurt.GpurtWarning")
def test_a_dark_disk_is_refused(cpu, dark):
    with pytest.raises(gpurt.InputError, match="no light"):
        gpurt.light_curve(Scene(**GAS, **dark), [0, 1])
