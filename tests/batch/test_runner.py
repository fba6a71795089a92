import json
import os
from pathlib import Path

import pytest

import gpurt

from support import command, paused_batch, pixels_of

JOB = {"res": 24, "output": "i{inclination}.png", "sweep": {"inclination": [10, 20, 30, 40]}}


def test_a_second_run_makes_only_what_is_missing_cut_or_changed(backend):
    assert len(gpurt.run_batch(JOB, "out", backend=backend).rendered) == 4
    assert (
        pixels_of("out/i20.png") == gpurt.render(res=24, inclination=20, backend=backend).rgb
    ).all()
    os.remove("out/i10.png")
    Path("out/i20.png").write_bytes(Path("out/i20.png").read_bytes()[:-1])
    gpurt.render_to_file(None, "out/i30.png", res=24, inclination=31)
    stale = ["i10.png", "i20.png", "i30.png"]
    assert gpurt.run_batch(JOB, "out", dry_run=True).pending == stale
    again = gpurt.run_batch(JOB, "out", threads=1)
    assert (again.rendered, again.skipped) == (stale, ["i40.png"])
    assert len(gpurt.run_batch(JOB, "out", force=True).rendered) == 4


def test_data_files_and_folders(tmp_path):
    job = {
        "res": 16,
        "layers": "radius",
        "output": "{shading}/{spin}.fits",
        "sweep": {"spin": [0, 0.5]},
    }
    assert gpurt.run_batch(job, "out").rendered == ["blackbody/0.fits", "blackbody/0.5.fits"]
    assert len(gpurt.run_batch(job, "out").skipped) == 2


def test_a_failed_frame_is_listed_and_stops_no_other(cli):
    Path("job.csv").write_text("output,res\na.png,8\nb.png,8\nc.png,8\n")
    os.makedirs("out/b.png")
    status, _, errors = cli("batch job.csv -o out")
    assert status == 1
    assert "failed: b.png" in errors
    frames = json.loads(Path("out/manifest.json").read_text())["frames"]
    assert [frame["state"] for frame in frames] == ["done", "failed", "done"]
    assert frames[0]["settings"] == {"res": 8}
    assert "folder" in frames[1]["error"]


def test_a_dry_run_writes_nothing(cli):
    Path("job.toml").write_text("[sweep]\nspin = [0, 0.5]")
    status, listed, _ = cli("batch job.toml -o out --dry-run")
    assert (status, listed.split()) == (
        0,
        [os.path.join("out", f"frame-000{i}.png") for i in (0, 1)],
    )
    assert not os.path.exists("out")


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX locks")
def test_a_killed_batch_is_finished_by_the_next():
    Path("job.toml").write_text(
        "res = 100\n[sweep]\ninclination = { start = 0, stop = 90, count = 40 }"
    )
    gpurt.run_batch("job.toml", "unbroken")
    for wanted in (3, 20):
        # It is killed as the block ends, while its threads are at the next frames.
        with (
            paused_batch(wanted, "job.toml", "-o", "out", "--threads", "2"),
            pytest.raises(gpurt.GpurtError, match="another batch"),
        ):
            gpurt.run_batch(JOB, "out")
        assert wanted <= len(list(Path("out").glob("*.png"))) < 40
        assert all(pixels_of(path).shape == (100, 100, 3) for path in Path("out").glob("*.png"))
        assert len(json.loads(Path("out/manifest.json").read_text())["frames"]) == 40
    assert command("batch", "job.toml", "-o", "out").returncode == 0
    assert sorted(os.listdir("out")) == sorted(os.listdir("unbroken"))
    assert all(
        (pixels_of(path) == pixels_of(f"unbroken/{path.name}")).all()
        for path in Path("out").glob("*.png")
    )
