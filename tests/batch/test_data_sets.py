"""Jobs that draw their options at random, and that write stacks."""

import json
import os
from pathlib import Path

import numpy as np
import pytest

import gpurt
from gpurt.batch.random_options import RandomOptions

from support import warnings_of

JOB = """res = 12
disk = "power-law"
stack = { size = 4, arrays = ["intensity", "rgb"] }
[random]
count = 10
seed = 7
spin = { start = -0.9, stop = 0.9 }
r_out = { start = "16M", stop = "40M", scale = "log" }
position_angle = [0, 90]
"""
NAMES = [f"stack-{index:04d}.npz" for index in range(3)]


def drawn(**table):
    return list(RandomOptions(table, Path("job.toml")))


@pytest.mark.parametrize(
    ("scale", "even"),
    [("linear", lambda x: x), ("log", np.log), ("cosine", lambda x: np.cos(np.radians(x)))],
)
def test_draws_are_even_on_their_scale(scale, even):
    span = {"start": 5, "stop": 85, "scale": scale}
    values = np.array([d["inclination"] for d in drawn(count=5000, inclination=span)])
    fractions = np.sort((even(values) - even(5)) / (even(85) - even(5)))
    assert (
        np.abs(fractions - np.linspace(0, 1, 5000)).max() < 1.63 / 5000**0.5
    )  # Kolmogorov's, at 1%


def test_only_the_seed_changes_an_options_draws():
    span = {"start": 0, "stop": 0.9}
    few = [d["spin"] for d in drawn(count=5, seed=1, spin=span)]
    many = drawn(count=5000, seed=1, inclination={"start": 0, "stop": 90}, spin=span)
    assert [d["spin"] for d in many[:5]] == few
    assert [d["spin"] for d in drawn(count=5, seed=2, spin=span)] != few
    assert abs(np.corrcoef([list(d.values()) for d in many], rowvar=False)[0, 1]) < 0.05


@pytest.mark.filterwarnings("ignore:this disk has no temperature")
def test_stacks_hold_the_frames_that_their_labels_name(cli):
    Path("job.toml").write_text(JOB)
    assert cli("batch job.toml -o out")[0] == 0
    assert sorted(os.listdir("out")) == ["manifest.json", *NAMES]
    stacks = [np.load(f"out/{name}") for name in NAMES]
    assert np.concatenate([stack["frame"] for stack in stacks]).tolist() == list(range(10))
    assert [stack["rgb"].shape for stack in stacks] == [(4, 12, 12, 3)] * 2 + [(2, 12, 12, 3)]
    for stack in stacks:
        labels = {name: stack[name][1].item() for name in ("spin", "r_out", "position_angle")}
        assert 8 <= labels["r_out"] <= 20
        image = gpurt.render(disk="power-law", res=12, **labels)
        assert np.array_equal(stack["intensity"][1], image.intensity)
        assert np.array_equal(stack["rgb"][1], image.rgb)
        assert gpurt.render(**json.loads(stack["options"][1])).scene == image.scene


@pytest.mark.filterwarnings("ignore:this disk has no temperature")
def test_stacks_resume_and_are_sharded():
    Path("job.toml").write_text(JOB)
    assert gpurt.run_batch("job.toml", "out", shard="2/3").rendered == NAMES[1:2]
    assert gpurt.run_batch("job.toml", "out").skipped == NAMES[1:2]
    whole = Path("out", NAMES[0]).read_bytes()
    Path("out", NAMES[0]).write_bytes(whole[:-40])
    assert gpurt.run_batch("job.toml", "out").rendered == NAMES[:1]

    Path("job.toml").write_text(JOB.replace("count = 10", "count = 11"))
    assert gpurt.run_batch("job.toml", "out").rendered == NAMES[2:]
    Path("job.toml").write_text(JOB.replace("seed = 7", "seed = 8"))
    assert sorted(gpurt.run_batch("job.toml", "out").rendered) == NAMES


def test_any_job_can_be_stacked(cli):
    Path("job.csv").write_text("inclination,spin\n10,0\n20,0.5\n30,0.9\n")
    assert cli("batch job.csv -o out --res 8 --stack 100")[0] == 0
    stack = np.load("out/stack-0000.npz")
    assert (stack["inclination"].tolist(), stack["intensity"].shape) == ([10, 20, 30], (3, 8, 8))


def test_no_label_takes_the_place_of_an_array():
    gpurt.run_batch([{"alpha": 0.3}], "out", res=8, stack={"size": 1, "arrays": ["alpha"]})
    stack = np.load("out/stack-0000.npz")
    assert (stack["alpha"].shape, stack["alpha_option"].tolist()) == ((1, 8, 8), [0.3])


@pytest.mark.parametrize(
    ("job", "cause"),
    [
        ({"random": {"spin": [0]}}, "count"),
        ({"random": {"count": 2, "spn": [0]}}, "spin"),
        ({"random": {"count": 2, "spin": {"start": 0, "stop": 2}}}, "random.spin"),
        ({"random": {"count": 2, "spin": {"start": 0, "stop": 0.5, "scale": "log"}}}, "above 0"),
        ({"random": {"count": 2, "disk": {"start": 0, "stop": 1}}}, "not a number"),
        ({"random": {"count": 10**9, "spin": [0]}}, "1,000,000"),
        ({"stack": 0}, "stack"),
        ({"stack": {"size": 2, "arrays": ["colour"]}}, "arrays"),
        ({"stack": 2, "sweep": {"res": [8, 9]}}, "alike"),
    ],
)
def test_bad_jobs_make_nothing(job, cause):
    with pytest.raises(gpurt.InputError, match=cause):
        gpurt.run_batch(job, "out")
    assert not list(Path().glob("out/*"))


def test_stacks_of_an_earlier_job_are_named():
    job = {"res": 4, "stack": {"size": 1, "arrays": ["rgb"]}, "sweep": {"r_out": range(8, 13)}}
    assert warnings_of(gpurt.run_batch, job, "out") == []
    (said,) = warnings_of(gpurt.run_batch, job | {"sweep": {"r_out": [8, 9]}}, "out")
    assert "3 stale stacks" in said and "stack-0002.npz to stack-0004.npz" in said


def test_a_manifest_holds_a_long_table_once():
    radii = np.linspace(3, 7, 200)
    tables = [{"radius": radii.tolist(), "emissivity": (radii**-k).tolist()} for k in (2, 3)]
    disks = [*tables, "shakura-sunyaev"]
    for shard in ("1/2", "2/2"):
        job = {"res": 4, "sweep": {"inclination": [10, 20], "disk": disks}}
        gpurt.run_batch(job, "out", shard=shard)
    manifest = json.loads(text := Path("out/manifest.json").read_text())
    assert text.count('"emissivity"') == 2
    assert {frame["state"] for frame in manifest["frames"]} == {"done"}
    listed = [(manifest["defaults"] | frame["settings"])["disk"] for frame in manifest["frames"]]
    assert [manifest["tables"].get(str(disk), disk) for disk in listed] == disks * 2
