"""Stacks on the pretend GPU: their launches are merged, and nothing can make them hang."""

import numpy as np
import pytest
from PIL import Image

import gpurt
from gpurt.backends.base import Backend

from support import HANG_SECONDS, most_apart, on_pretend_gpus

SCENES = [{"spin": 0.9, "inclination": 60}, {"inclination": 20}, {"spin": -0.5, "r_out": 12}]
ONE_BATCH = {"backend": "cuda", "devices": [0], "threads": 1}
NEAR = {"camera_distance": 12}
RING = {"preset": "m87", "polarization": "synchrotron"}
FEATURES = {
    "samples": ("rgb", {"samples": 3}),
    "large pixels": ("rgb", {"fov": 60}),
    "zoom": ("rgb", {"fov": 1e-4, "center": (-5, 0), "samples": 1}),
    "double": ("rgb", {"spin": 0.9, "precision": "double"}),
    "formula": ("rgb", {"metric": "bardeen", "metric_parameter": 0.5}),
    "blur": ("rgb", {"blur": 2, "shading": "intensity"}),
    "bloom": ("rgb", {"bloom": 0.3}),
    "grid": ("rgb", NEAR | {"sky": "grid"}),
    "stars": ("rgb", NEAR | {"sky": "stars"}),
    "sky map": ("rgb", NEAR | {"sky": "sky.png", "projection": "equirectangular"}),
    "blur on a dome": ("rgb", NEAR | {"projection": "fisheye", "blur": 4, "samples": 1}),
    "alpha": ("alpha", {"transparent_background": True}),
    "16 bits": ("rgb", {"depth": 16, "limb_darkening": True, "transparent": True}),
    "floats": ("rgb", {"depth": 32, "shading": "redshift", "rotation": "cw"}),
    "gas": ("rgb", {"turbulence": 1, "opacity": 1, "bloom": 0.1}),
    "spot": ("intensity", {"spot": 5, "total_flux": 1, "time": 3}),
    "flux": ("intensity", {"disk": "page-thorne", "frequency": "230 GHz"}),
    "beam": ("intensity", {"disk": "power-law", "total_flux": 1, "blur": 1, "fov": 20}),
    "lamp post": ("intensity", {"disk": "lamp-post", "total_flux": 1}),
    "order 1": ("n1", {"disk": "page-thorne"}),
    "radius": ("radius", {}),
    "temperature": ("temperature", {"turbulence": 1}),
    "delay": ("delay", {"spin": 0.5}),
    "evpa": ("evpa", RING),
    "stokes": ("q", RING),
}


@pytest.fixture
def patient(monkeypatch):
    """No frame counts as late, so the launches do not depend on the machine's load."""
    monkeypatch.setattr("gpurt.backends.gpu.launch_batching.MAX_WAIT_SECONDS", HANG_SECONDS)


def test_a_gpu_takes_many_frames_in_the_launches_of_a_few(pretend, patient):
    options = ONE_BATCH | {"res": 12, "samples": 1}
    scenes = [{"spin": 0.05 * k, "r_in": 3} for k in range(1, 17)]
    gpurt.render(**scenes[0], **options).rgb  # noqa: B018, so that the backend is open
    pretend.launches.clear()
    alone = [gpurt.render(**scene, **options).rgb for scene in scenes]
    one_by_one = len(pretend.launches)
    pretend.launches.clear()
    assert np.array_equal(gpurt.render_stack(scenes, **options), alone)
    assert len(pretend.launches) <= one_by_one / 16


def test_frames_go_one_by_one_if_they_cannot_go_together(pretend, monkeypatch):
    options = ONE_BATCH | {"res": 8, "samples": 1}
    usual, refused = gpurt.render_stack(SCENES, **options), []

    def refuse(*arguments):
        refused.append(arguments)
        raise MemoryError

    monkeypatch.setattr("gpurt.backends.gpu.backend.DeviceWorkspace.launch_batched", refuse)
    assert np.array_equal(gpurt.render_stack(SCENES, **options), usual)
    assert refused


def test_blurred_frames_share_their_launches_too(pretend, patient):
    options = ONE_BATCH | {"res": 12, "samples": 1, "blur": 3}
    gpurt.render_stack([{}], **options)  # so that the backend is open
    pretend.launches.clear()
    gpurt.render_stack([{}], **options)
    alone = len(pretend.launches)
    pretend.launches.clear()
    gpurt.render_stack([{}] * 4, **options)
    assert len(pretend.launches) == alone


@pytest.mark.parametrize("feature", FEATURES)
@pytest.mark.filterwarnings("ignore:the field of view")
def test_every_feature_in_a_stack(cuda, cpu, feature, monkeypatch):
    layer, options = FEATURES[feature]
    Image.linear_gradient("L").resize((32, 16)).save("sky.png")
    scenes = [options | {"inclination": angle, "res": 16} for angle in (40, 75, 40)]
    on_cpu = gpurt.render_stack(scenes[:2], layer, backend=cpu)
    alone = gpurt.render_stack(scenes[1:2], layer, **ONE_BATCH)
    monkeypatch.delattr(Backend, "run_batched")  # so that there is no falling back on one by one
    stack = gpurt.render_stack(scenes, layer, **ONE_BATCH)
    np.testing.assert_array_equal(stack[1:], [alone[0], stack[0]], strict=True)
    assert (np.isnan(stack[:2]) == np.isnan(on_cpu)).all()
    found, expected = np.nan_to_num(stack[:2]), np.nan_to_num(on_cpu)
    assert expected.std() > 0
    assert most_apart(found, expected) <= (2 if stack.dtype == "u1" else 0.005 * expected.max())


def test_no_lock_can_make_a_batch_hang(pretend):
    """Each task launches while it holds a lock that the others want. Then the frames of several
    batches at once, one for each stream, wait for threads of their own that launch too."""
    done = on_pretend_gpus("""
import threading
from concurrent.futures import ThreadPoolExecutor
backend, lock = gpurt.backends.get_backend("cuda", (0,)), threading.Lock()
def render():
    return gpurt.render(res=8, samples=1, devices=[0]).rgb.tobytes()
def locked():
    with lock:
        return render()
all_begun = threading.Barrier(2 * backend.streams)
def on_another_thread():
    all_begun.wait()
    with ThreadPoolExecutor() as pool:
        return pool.submit(render).result()
assert backend.run_batched([locked, render, locked, locked]) == [render()] * 4
with ThreadPoolExecutor(backend.streams) as pool:
    batches = pool.map(backend.run_batched, [[on_another_thread] * 2] * backend.streams)
    assert list(batches) == [[render()] * 2] * backend.streams
""")
    assert done.returncode == 0, done.stderr


def test_a_stack_on_dask_in_which_a_scene_comes_twice(pretend):
    pytest.importorskip("distributed")
    done = on_pretend_gpus("""
import distributed
scenes = [{"inclination": 40 + k // 2 % 2} for k in range(66)]  # so that a task has two frames
options = {"res": 8, "samples": 1, "backend": "cuda", "blur": 3}
loopback = {"protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
with distributed.Client(**loopback, processes=False, n_workers=1, threads_per_worker=2) as client:
    far = gpurt.render_stack(scenes, scheduler=client, **options)
assert (far[:4] == gpurt.render_stack(scenes[:4], **options)).all() and far.any()
""")
    assert done.returncode == 0, done.stderr
