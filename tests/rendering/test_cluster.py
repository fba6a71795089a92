"""A real scheduler and two worker processes, on loopback."""

import contextlib
import itertools
import os
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import gpurt
from gpurt.rendering.executors import cluster_snapshots
from gpurt.rendering.executors.cluster import Cluster

from support import HANG_SECONDS, paused_batch, pixels_of
from support.snapshots import SGRA, series

distributed = pytest.importorskip("distributed")


@pytest.fixture
def cluster(tmp_path):
    (home := tmp_path / "elsewhere").mkdir()
    with contextlib.ExitStack() as stack:

        def start(program, *arguments):
            line = [sys.executable, "-m", f"distributed.cli.dask_{program}", *arguments]
            common = [
                "--host",
                "127.0.0.1",
                "--no-dashboard",
                "--dashboard-address",
                "127.0.0.1:0",
                "--scheduler-file",
                "address.json",
            ]
            process = stack.enter_context(
                subprocess.Popen(line + common, cwd=home, stderr=subprocess.DEVNULL)
            )
            stack.callback(process.kill)
            return process

        scheduler = start("scheduler", "--port", "0")
        for _ in range(2):
            start("worker", "--nthreads", "1", "--no-nanny")
        client = stack.enter_context(
            distributed.Client(scheduler_file=str(home / "address.json"), timeout=HANG_SECONDS)
        )
        client.wait_for_workers(2, timeout=HANG_SECONDS)
        yield client, scheduler


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.* does nothing without")
def test_a_batch_and_a_picture_outlive_a_worker(cluster):
    client, _ = cluster
    Image.fromarray(np.random.default_rng(0).integers(0, 255, (32, 64, 3), np.uint8)).save(
        "sky.png"
    )
    job = {
        "res": 100,
        "sky": "sky.png",
        "sweep": {"inclination": {"start": 0, "stop": 90, "count": 40}},
    }

    def die_in_the_third_frame():
        """Runs on each worker. Only the first to get so far dies, since only one can make the
        folder. A kill from the client could come after the last frame was done."""
        from gpurt.rendering.executors import cluster

        new_plan, frames = cluster._new_plan, itertools.count(1)

        def plan_or_die(*arguments):
            if next(frames) == 3:
                with contextlib.suppress(FileExistsError):
                    os.mkdir("died")
                    os._exit(1)
            return new_plan(*arguments)

        cluster._new_plan = plan_or_die

    client.run(die_in_the_third_frame)
    result = gpurt.run_batch(job, "far", scheduler=client.scheduler.address)
    assert (len(result.rendered), result.failed) == (40, {})
    assert (Path("elsewhere/died").exists(), len(client.nthreads())) == (True, 1)
    gpurt.run_batch(job, "near")
    assert all(
        (pixels_of(f"far/{name}") == pixels_of(f"near/{name}")).all() for name in result.rendered
    )
    assert len(gpurt.run_batch(job, "far").skipped) == 40

    torus = gpurt.Gas(
        emissivity=lambda r, theta, phi: 1e-23 * np.exp(-((r - 4) ** 2) - 9 * np.cos(theta) ** 2)
    )
    gas = {"res": 24, "samples": 2, "disk": torus, "total_flux": 1}
    far = gpurt.render_stack([gas, gas | {"disk": "riaf"}], "intensity", scheduler=client)
    assert (far == gpurt.render_stack([gas, gas | {"disk": "riaf"}], "intensity")).all()
    assert (
        np.load(gpurt.render_to_file(None, "a.npz", scheduler=client, **gas))["intensity"] == far[0]
    ).all()

    view = {"res": "200x150", "disk": lambda r: r**-2, "sky": "sky.png", "total_flux": 1}
    local = gpurt.render(**view)
    assert (
        pixels_of(gpurt.render_to_file(None, "a.png", scheduler=client, **view)) == local.rgb
    ).all()
    assert (
        np.load(gpurt.render_to_file(None, "a.npz", scheduler=client, **view))["intensity"]
        == local.intensity
    ).all()

    Path("broken.png").write_text("no picture")
    failed = gpurt.run_batch(
        {"res": 8, "sweep": {"sky": ["broken.png", "grid"]}}, "some", scheduler=client
    )
    assert (list(failed.failed), failed.rendered) == (["frame-0000.png"], ["frame-0001.png"])


def test_stacks_films_and_devices_reach_the_workers(cluster):
    scenes = [{"inclination": 10 * k} for k in range(7)]
    far = gpurt.render_stack(scenes, "intensity", res=16, scheduler=cluster[0])
    assert np.array_equal(far, gpurt.render_stack(scenes, "intensity", res=16))
    gpurt.run_batch(scenes, "out", res=16, stack=4, scheduler=cluster[0])
    assert np.array_equal(np.load("out/stack-0001.npz")["intensity"], far[4:])

    film = {"vary": {"spin": (0, 0.9)}, "frames": 5, "res": 32}
    far, near = (
        gpurt.animate(None, "a.gif", scheduler=s, **film).read_bytes() for s in (cluster[0], None)
    )
    assert far == near
    film = {"preset": "fall", "frames": 3, "res": 16, "shutter": 0.5, "sky": "black"}
    far, near = (
        gpurt.animate(None, "a.mov", scheduler=s, transparent_background=True, **film).read_bytes()
        for s in (cluster[0], None)
    )
    assert far == near

    with pytest.raises(gpurt.GpurtError, match=r"(?i)cuda|devices"):
        gpurt.render(res=8, devices=[999], scheduler=cluster[0])


@pytest.mark.slow
def test_a_batch_ends_when_its_scheduler_is_killed_and_then_resumes(cluster):
    client, scheduler = cluster
    # It has more frames than a client keeps under way.
    Path("job.toml").write_text("res = 16\n[sweep]\nr_out = { start = 5, stop = 9, count = 160 }")
    address = client.scheduler.address
    client.close()
    with paused_batch(5, "job.toml", "-o", "out", "--scheduler", address) as run:
        scheduler.kill()
        scheduler.wait()
        said = run.communicate("\n", timeout=HANG_SECONDS)[1]
    assert (run.returncode, said.count("\n")) == (1, 1), said
    assert "lost the Dask scheduler" in said
    assert not list(Path("out").glob(".*"))
    again = gpurt.run_batch("job.toml", "out")
    assert (len(again.skipped) >= 5, len(again.skipped + again.rendered)) == (True, 160)


def test_an_unreachable_scheduler(cli, monkeypatch):
    monkeypatch.setattr("gpurt.rendering.executors.cluster._CONNECT_SECONDS", 1)
    with socket.socket() as ours:  # bound, so nobody else has the port, but not listening
        ours.bind(("127.0.0.1", 0))
        status, _, errors = cli(f"render --scheduler tcp://127.0.0.1:{ours.getsockname()[1]}")
    assert (status, errors.count("\n"), os.listdir()) == (1, 1, [])
    assert "cannot reach the Dask scheduler" in errors


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:distance does nothing")
@pytest.mark.parametrize("is_shared", [True, False])
def test_workers_get_each_snapshot_once(cluster, monkeypatch, is_shared):
    client, _ = cluster
    sent, send = [], Cluster._send
    monkeypatch.setattr(Cluster, "_send", lambda *a: sent.append(len(a[-1])) or send(*a))
    monkeypatch.setattr(cluster_snapshots, "_SENT_BYTES", 0)
    if not is_shared:
        monkeypatch.setattr(Cluster, "_ask_workers", lambda *_: {"worker": None})
    pattern = series(4)
    os.truncate("dump_1.h5", 5000)
    job = SGRA | {"res": 8, "samples": 1, "sweep": {"inclination": [20, 40, 60], "disk": pattern}}
    remote, local = gpurt.run_batch(job, "remote", scheduler=client), gpurt.run_batch(job, "local")
    assert (remote, len(local.failed), len(sent)) == (local, 3, 0 if is_shared else 3)
    for name in local.rendered:
        assert Path("remote", name).read_bytes() == Path("local", name).read_bytes()

    scenes = [SGRA | {"disk": f"dump_{k}.h5", "r_high": r} for r in (1, 2) for k in (0, 2)]
    stack = gpurt.render_stack(scenes, res=8, scheduler=client)
    assert (stack == gpurt.render_stack(scenes, res=8)).all()
    assert (stack[0] == gpurt.render(**scenes[0], res=8, scheduler=client).rgb).all()
