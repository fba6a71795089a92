"""No command destroys what it did not make, or leaves a mess."""

import errno
import json
import os
import subprocess
from pathlib import Path

import pytest
from PIL import Image

import gpurt
from gpurt.formats import files

from support import GPURT, pixels_of

posix = pytest.mark.skipif(os.name == "nt", reason="needs POSIX")
JOB = {"res": 8, "sweep": {"spin": [0, 0.1, 0.2]}}


@pytest.mark.parametrize(
    "line",
    [
        "line --disk disk.csv -o disk.csv",
        "spectrum --disk disk.csv -o link.csv",
        "spectrum own.png -o own.png",
        "line --disk power-law own.png -o ./own.png",
        "render --sky sky.png -o sky.png",
        "animate --sky sky.gif --vary spin=0:0.5 -o sky.gif",
        "compare sky.png -o sky.png",
        "batch job.csv -o . --force",
        "paper -o . --eht-image deflection.png --force",
    ],
)
def test_an_input_is_never_the_output(cli, line):
    Path("disk.csv").write_text("r,T\n3,9000\n7,3000")
    Path("job.csv").write_text("output,sky\na.png,sky.png\nsky.png,grid")
    os.link("disk.csv", "link.csv")
    for name in ("sky.png", "sky.gif", "deflection.png"):
        Image.new("RGB", (4, 2)).save(name)
    gpurt.render_to_file(None, "own.png", res=8)
    before = {path: path.read_bytes() for path in Path().iterdir()}
    status, _, said = cli(line)
    assert (status, "must not be the input" in said) == (2, True)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_render_still_replaces_its_own_picture(cli):
    assert [
        cli(f"render {more}")[0] for more in ("--res 8", "--res 9", "blackhole.png --res 10")
    ] == [0] * 3
    assert pixels_of("blackhole.png").shape == (10, 10, 3)
    assert os.listdir() == ["blackhole.png"]


@pytest.mark.parametrize(
    ("line", "ending"), [("render", "png"), ("animate --vary spin=0:0.5 --frames 2", "mp4")]
)
def test_anothers_file_under_the_usual_name_is_kept(cli, line, ending):
    usual = Path(f"blackhole.{ending}")
    for number, theirs in enumerate([b"a photograph", b"a drawing"], start=1):
        usual.write_bytes(theirs)
        assert (cli(f"{line} --res 0")[0], len(os.listdir())) == (2, number)
        status, _, said = cli(f"{line} --res 16")
        kept = Path(f"blackhole-kept-{number}.{ending}")
        assert (status, str(kept) in said, kept.read_bytes()) == (0, True, theirs)
    assert "warning" not in cli(f"{line} --res 16")[2]
    usual.write_bytes(b"named on purpose")
    assert "warning" not in cli(f"{line} --res 16 -o {usual}")[2]
    assert len(os.listdir()) == 3


def test_a_plot_is_known_as_ours(cli):
    assert cli("line --disk power-law --r-out 9 -o blackhole.png")[0] == 0
    assert (cli("render --res 8")[0], os.listdir()) == (0, ["blackhole.png"])


@pytest.mark.parametrize("name", ["manifest.json", "frame-0001.png"])
@pytest.mark.parametrize("made_before", [False, True])
def test_a_batch_needs_force_for_anothers_files(name, made_before):
    os.mkdir("out")
    if made_before:
        gpurt.run_batch(JOB, "out")
    Image.new("RGB", (3, 3)).save(path := Path("out", name), "PNG")
    theirs = path.read_bytes()
    with pytest.raises(gpurt.InputError, match=f"{name} was not made by gpurt"):
        gpurt.run_batch(JOB, "out")
    assert path.read_bytes() == theirs
    assert len(gpurt.run_batch(JOB, "out", force=True).rendered) == 3


def test_the_paper_needs_force_for_anothers_files(cli):
    Path("results.json").write_text("{}")
    assert (cli("paper -o .")[0], os.listdir()) == (2, ["results.json"])


@posix
def test_only_dead_writers_parts_are_cleared():
    os.mkdir("mix")
    hold = "from gpurt.formats.files import *\n"
    hold += "with replacing(Path('mix/a.txt')): print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    live, dead = (subprocess.Popen([GPURT[0], "-c", hold], **pipes) for _ in range(2))
    with live, dead:
        assert live.stdout.readline() == dead.stdout.readline() == b"\n"
        dead.kill()
        dead.wait()
        Path("mix/.gpurt-0123@another.part").touch()  # its lock would not show here
        gpurt.render_to_file(None, "mix/b.png", res=8)
        assert len(list(Path("mix").glob("*.part"))) == 2
        gpurt.run_batch(JOB, "mix")
        live.communicate(b"\n")
    assert (live.returncode, os.path.exists("mix/a.txt")) == (0, True)


@posix
def test_modes_are_kept_and_obeyed(cli):
    (path := Path("blackhole.png")).touch(0o600)
    assert (cli("render --res 8")[0], path.stat().st_mode & 0o777) == (0, 0o600)
    path.chmod(0o444)
    status, _, said = cli("render --res 9")
    assert (status, "read-only" in said, len(pixels_of(path))) == (2, True, 8)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs Linux")
@pytest.mark.parametrize(
    ("line", "status", "lines"),
    [
        ("ray 3 5 >/dev/full", 1, 1),
        ("spectrum --disk page-thorne --r-out 9 --points 9999 >/dev/full", 1, 1),
        ("render --res 8 2>&-", 0, 0),
        ("render --res 8 2>/dev/full", 0, 0),
        ("render --res 8 >&- <&-", 0, 1),
    ],
)
def test_full_and_closed_streams(line, status, lines):
    done = subprocess.run(
        ["sh", "-c", f'"$@" {line}', "sh", *GPURT], capture_output=True, text=True
    )
    assert (done.returncode, done.stderr.count("\n"), done.stdout) == (status, lines, "")
    assert status or pixels_of("blackhole.png").shape == (8, 8, 3)


def test_a_batch_needs_no_temporary_folder(monkeypatch):
    gpurt.render(res=8, spin=0.1), gpurt.render(res=8)
    monkeypatch.setattr("tempfile.tempdir", "/no/such/folder")
    assert len(gpurt.run_batch(JOB, "out").rendered) == 3


def test_a_full_disk_leaves_a_true_summary(cli, monkeypatch):
    Path("job.toml").write_text("res = 8\nthreads = 1\n[sweep]\nspin = [0, 0.1, 0.2]")
    rename, room = files._rename, iter(range(2))  # for the first manifest, and one frame

    def filling(part, target):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")
        rename(part, target)

    monkeypatch.setattr(files, "_rename", filling)
    status, _, said = cli("batch job.toml -o out")
    assert (status, "1 rendered, 0 skipped, 2 failed" in said) == (1, True)
    frames = json.loads(Path("out/manifest.json").read_text())["frames"]
    assert [frame["state"] for frame in frames] == ["done", "failed", "failed"]


def test_a_list_is_a_job():
    table = gpurt.Scene(disk=lambda r: 1 / r, spin=0.5)
    result = gpurt.run_batch([{"spin": 0.5, "output": "a.png"}, table], "out", res=8)
    assert result.rendered == ["a.png", "frame-0001.png"]
    listed = json.loads(Path("out/manifest.json").read_text())["frames"][1]["settings"]
    assert (
        gpurt.load_scene("out/frame-0001.png")
        == table
        == gpurt.Scene(disk=listed["disk"], spin=0.5)
    )
    with pytest.raises(gpurt.InputError, match="job holds 3"):
        gpurt.run_batch([3], "out")
