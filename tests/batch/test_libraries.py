"""Many frames of many snapshots: sweeps, stacks, series, films and light curves."""

import gc
import json
import os
import weakref
from pathlib import Path

import numpy as np
import pytest

import gpurt
from gpurt import InputError, Scene
from gpurt.compile.snapshot import medium
from gpurt.formats.registry import read_record
from gpurt.rendering.executors import snapshot_order

from support import pixels_of, warnings_of
from support.snapshots import SGRA, edited, series, torus_prims

pytestmark = pytest.mark.filterwarnings("ignore:(with samples|the field of view|distance does)")
SMALL = {"res": 8, "samples": 1}
VIEW = {name: value for name, value in SGRA.items() if name != "disk"}


@pytest.fixture
def reads(cpu, monkeypatch):
    """Makes every snapshot count as large. Lists what is read, and checks that none is kept."""
    monkeypatch.setattr(snapshot_order, "_LARGE", 0)
    monkeypatch.setattr(medium, "_KEPT_CELLS", 0)
    monkeypatch.setattr(medium, "_snapshots", medium._Latest())
    gc.collect()
    log, earlier = [], {"read_cells": [], "_medium": []}

    def watched(name, array_of):
        usual = getattr(medium, name)

        def call(first, *more):
            assert not any(each() is not None for each in earlier[name]), (
                f"{name}: one is still held"
            )
            made = usual(first, *more)
            earlier[name].append(weakref.ref(array_of(made)))
            log.append(Path(first.file).stem if name == "read_cells" else more[1].r_high)
            return made

        monkeypatch.setattr(medium, name, call)

    watched("read_cells", lambda cells: cells.values)
    watched("_medium", lambda made: made.snapshot.electrons)
    return log


def derived(path):
    return json.loads(read_record(Path(path)))["derived"]


SWEEP = {"inclination": [20, 50], "r_high": [1, 3], "disk": "dump_*.h5", "frequency": [1e11, 2e11]}
EACH_ONCE = ["dump_0", 1, 3, "dump_1", 1, 3]


def test_a_sweep_reads_each_snapshot_once_and_holds_one(reads):
    series(2)
    job = VIEW | SMALL | {"sweep": SWEEP, "output": "{disk}-{r_high}-{inclination}-{frequency:.0e}"}
    result = gpurt.run_batch(job, "out", threads=3)
    assert (len(result.rendered), result.failed, reads) == (16, {}, EACH_ONCE)
    assert len(gpurt.run_batch(job, "out").skipped) == 16 and reads == EACH_ONCE
    own = {"disk": "dump_1.h5", "r_high": 3, "inclination": 20, "frequency": 2e11}
    assert (pixels_of("out/dump_1-3-20-2e+11.png") == gpurt.render(**VIEW | own, **SMALL).rgb).all()


def test_stacks_keep_the_jobs_order_and_label_each_frame(reads):
    series(2)
    job = VIEW | SMALL | {"sweep": SWEEP, "stack": {"size": 16, "arrays": ["rgb"]}}
    assert gpurt.run_batch(job, "out", threads=2).failed == {} and reads == EACH_ONCE
    with np.load("out/stack-0000.npz") as stack:
        assert stack["snapshot_time"].tolist() == [100, 100, 105, 105] * 4
        assert [Path(name).name for name in stack["disk"][1:3]] == ["dump_0.h5", "dump_1.h5"]
        assert stack["accretion_rate"][2] == pytest.approx(1.3 * stack["accretion_rate"][0])
        own = {name: stack[name][6].item() for name in SWEEP}
        assert (stack["rgb"][6] == gpurt.render(**VIEW | own, **SMALL).rgb).all()
        flux = gpurt.spectrum(Scene(**VIEW | own), [own["frequency"]])[0]
        assert stack["total_flux"][6] == pytest.approx(flux, rel=3e-3)


def test_shards_go_on_past_bad_snapshots(cpu):
    series(4)
    os.truncate("dump_1.h5", 5000)
    edited("dump_2.h5", prims=torus_prims() * np.nan)
    Path("job.toml").write_text('output = "{disk}"\nr_out = 9\n[sweep]\ndisk = "dump_?.h5"\n')
    first, second = (
        gpurt.run_batch("job.toml", "out", shard=(k, 2), **VIEW, **SMALL) for k in (1, 2)
    )
    assert (first.rendered, second.rendered) == (["dump_0.png"], ["dump_3.png"])
    assert "no cell has a density" in first.failed["dump_2.png"]
    assert "cut short" in second.failed["dump_1.png"]
    job = VIEW | SMALL | {"sweep": {"disk": "dump_?.h5"}}
    stacks = gpurt.run_batch(job, "stacks", stack=1)
    assert (len(stacks.rendered), len(stacks.failed)) == (2, 2)


def test_time_picks_the_nearest_snapshot():
    pattern = series()
    os.rename("dump_0.h5", "dump_9.h5")
    scene = Scene(disk=pattern)
    for time, name in {None: 9, 102.4: 9, "206M": 1, 112.4: 2, 97.6: 9}.items():
        assert Path(scene.replace(time=time).disk.file).name == f"dump_{name}.h5"
    assert Scene(**scene.replace(time=105).to_dict()).disk.time == 105
    with pytest.raises(InputError, match=r"time = 0: the snapshots run from 100 to 110"):
        scene.replace(time=0)
    Path("dump_3.h5").touch()
    assert "leaves out 1 of its files" in warnings_of(Scene, disk=pattern)[0]
    edited("dump_3.h5", header__geom__mmks__a=0.5)
    with pytest.raises(InputError, match="must be of one simulation"):
        Scene(disk=pattern)


def test_a_curve_has_one_mass_unit(cpu):
    turned = {"position_angle": 40, "polarization": "synchrotron"}
    scene = Scene(**VIEW | {"mass_unit": None}, **turned, disk=series(), total_flux=0.4)
    curve = gpurt.light_curve(scene)
    time, flux, x, y, unit, q, u = curve
    assert (time.tolist(), unit) == ([100, 105, 110], "Jy")
    assert flux.mean() == pytest.approx(0.4, rel=2e-3) and (np.diff(flux) > 0.05).all()

    image = gpurt.render(scene, time=110, mass_unit=curve.mass_unit, res=96, samples=1, fov=14)
    planes = image.intensity, image.q, image.u, image.v
    assert [flux[2], q[2], u[2], curve.v[2]] == pytest.approx([p.sum() for p in planes], abs=2e-3)
    places = (np.arange(96) - 47.5) * 14 / 96
    centroid = image.intensity.sum(axis=0) @ places, -image.intensity.sum(axis=1) @ places
    assert [x[2], y[2]] == pytest.approx(np.array(centroid) / image.intensity.sum(), abs=0.01)


def test_the_commands_for_a_series(cpu, cli):
    series(4)
    edited("dump_1.h5", t=210.0, prims=torus_prims() * np.nan)
    given = "--disk dump_*.h5 --mass 4.14e6 --distance 8127 --r-high 1 --mass-unit 2e19"
    status, table, said = cli(f"curve {given} --to 222M --json")
    table = json.loads(table)
    assert (status, table["time_rs_c"], table["mass_unit_g"]) == (0, [100, 105, 110], [2e19] * 3)
    assert table["flux_jy"][1] is None and "leaves out" in said
    spectrum = json.loads(
        cli(f"spectrum {given} --time 110 --from 230GHz --points 2 --to 1THz --json")[1]
    )
    assert spectrum["flux_jy"][0] == pytest.approx(table["flux_jy"][2], rel=3e-3)
    assert cli(f"curve {given} -o curve.png")[0] == 0
    assert "a series of snapshots" in cli(f"curve {given.replace('*', '0')}")[2]
    assert "2 frames" in cli(f"animate {given} --vary time=220M:230M --res 16 -o late.gif")[2]


def test_a_film_has_a_frame_for_each_snapshot_and_resumes(reads):
    given = VIEW | SMALL | {"disk": series(), "mass_unit": None, "total_flux": 0.4}
    gpurt.animate(None, "film", **given)
    frames = sorted(Path("film").glob("*.png"))
    records = list(map(derived, frames))
    assert [each["snapshot"] for each in records] == [f"dump_{k}.h5" for k in range(3)]
    assert len({each["mass_unit"] for each in records}) == 1
    assert np.mean([each["total_flux"] for each in records]) == pytest.approx(0.4, rel=3e-3)
    assert pixels_of(frames[0]).sum() < pixels_of(frames[2]).sum()

    kept, last = frames[0].stat().st_mtime_ns, frames[2].read_bytes()
    frames[2].unlink()
    gpurt.animate(None, "film", **given)
    assert (frames[0].stat().st_mtime_ns, frames[2].read_bytes()) == (kept, last)
