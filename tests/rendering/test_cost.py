"""Which commands go to a GPU when no backend is named."""

import json
from pathlib import Path

import pytest

from gpurt.rendering.plan import Plan
from gpurt.scene.settings import configure

from support import on_pretend_gpus

GAS_AND_BLOOM = {"res": 2000, "turbulence": 1, "bloom": 0.2}


@pytest.fixture
def cores(monkeypatch):
    return lambda count: monkeypatch.setattr("gpurt.rendering.plan.usable_cores", lambda: count)


@pytest.mark.parametrize(
    ("options", "count", "is_small"),
    [
        ({"res": 4000}, 1, True),
        ({"res": 4000}, 2, True),
        ({"res": 16000}, 2, False),
        ({"res": 16000}, 64, True),
        ({"res": 16000, "threads": 2}, 64, False),
        (GAS_AND_BLOOM, 2, False),
        (GAS_AND_BLOOM, 16, True),
        ({"res": 2000, "samples": 8}, 2, False),
        ({"res": 2000, "step": 0.001}, 2, False),
        ({"res": 4000, "precision": "double"}, 2, False),
        ({"res": "4k", "spin": 0.9}, 2, True),
        ({"res": "4k", "spin": 0.9, "sky": "stars"}, 2, False),
        ({"res": "4k", "preset": "cinema"}, 2, False),
    ],
    ids=str,
)
def test_the_choice_follows_the_scene_and_the_cores(cores, options, count, is_small):
    cores(count)
    assert Plan(*configure(options)).is_small_job() == is_small


def test_data_has_no_sky_but_more_layers(cores):
    cores(2)
    sky, layers = ({"res": 4000} | more for more in ({"sky": "stars"}, {"layers": "n0,n1,n2,n3"}))
    assert not Plan(*configure(sky)).is_small_job()
    assert Plan(*configure(sky)).is_small_job(holds_data=True)
    assert not Plan(*configure(layers)).is_small_job(holds_data=True)


def test_small_commands_do_not_import_cupy(pretend):
    lines = ["render --res 4000", "render --res 500 --spin 0.5 --sky grid", "ray 5", "line"]
    code = f"from gpurt.cli import run\nfor line in {lines}: assert run(line.split()) == 0\n"
    done = on_pretend_gpus(code + "assert 'cupy' not in sys.modules")
    assert (done.returncode, done.stderr.count("cpu backend")) == (0, 2), done.stderr


@pytest.mark.parametrize(
    "line",
    [
        "render --res 100 --samples 64 --fov 1000 --center 2000,0 --threads 1",
        "render --res 8 --backend cuda",
        "render --res 8 --devices 1",
        "batch job.toml -o out",
        "animate --vary r_out=7:8 --frames 2 --res 8 -o a.gif",
    ],
)
def test_other_commands_go_to_the_gpu(afresh, cli, line):
    Path("job.toml").write_text("res = 8")
    status, _, said = cli(line)
    assert (status, "starting the GPU" in said) == (0, False)
    assert "sample" in {launch.kernel for launch in afresh.launches}


def test_the_summary_and_the_doctor_say_why_the_cpu_was_chosen(afresh, cli, cores, monkeypatch):
    cores(2)
    assert "cpu backend" in (said := cli("render --res 8")[2])
    assert "too little work to be worth starting the GPU" in said
    assert "GPU" not in cli("render --res 8 --backend cpu")[2]
    assert "keeps shorter work on the CPU" in cli("doctor")[1]

    side = int(json.loads(cli("doctor --json")[1])["small_jobs"].split()[-4])
    plans = (Plan(*configure({"res": res})) for res in (side, side + 100))
    assert list(map(Plan.is_small_job, plans)) == [True, False]
    monkeypatch.setenv("GPURT_BACKEND", "cuda")
    assert "shorter work" not in cli("doctor")[1]
