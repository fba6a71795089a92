import json
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import gpurt
from gpurt.scene.settings import ALL_OPTIONS

from support import GPURT, command, pixels_of


def test_flags_files_and_python_give_one_picture(cli):
    Path("scene.toml").write_text('preset = "luminet"\ninclination = 10\nr_out = 9\nres = "40x30"')
    status, printed, said = cli(
        "render scene.toml --tilt -20 --center -1,0.5 --transparent -o a.png"
    )
    assert (status, printed) == (0, "")
    assert re.fullmatch(r"a\.png: 40x30, \d+ kB, \w+ backend, [\d.]+ s\n", said)
    scene = gpurt.Scene(
        preset="luminet", inclination=70, r_out=9, center=(-1, 0.5), transparent=True
    )
    assert (pixels_of("a.png") == gpurt.render(scene, res=(40, 30)).rgb).all()
    cli("render a.png --res 64 --no-transparent -o b.png")
    assert (pixels_of("b.png") == gpurt.render(scene, res=64, transparent=False).rgb).all()


def test_a_data_file_renders_again_as_a_picture(cli):
    assert cli("render --res 32 --spin 0.5 --layers radius -o a.fits")[0] == 0
    assert cli("render a.fits -o b.png")[0] == 0
    assert (pixels_of("b.png") == gpurt.render(res=32, spin=0.5).rgb).all()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("render --inclination nan", "inclination = 'nan'"),
        ("render --r-out 2", "r_out = 2"),
        ("render --rout 9", "--r-out"),
        ("render --res 70000", "65536"),
        ("render --res 20000 -o a.webp", "16383"),
        ("render --res 65536 --layers radius,n0,n1,n2,n3,n4 -o a.fits", "memory"),
        ("render --depth 16 -o a.jpg", "depth = 16"),
        ("render --layers radius", ".fits"),
        ("render --layers n7 -o a.npz", "max_order"),
        ("render -o a.xyz", ".png"),
        ("render --res 60000 -o missing/a.png", "folder missing"),
        ("render missing.toml", "missing.toml"),
        ("render --backend opencl", "cuda, cpu, numpy"),
        ("batch -o out", "Missing argument 'JOB'"),
        ("rendr", "did you mean render"),
        ("ray -1", "b = '-1'"),
        ("ray 3 --spin=0.3", "no option --spin"),
        ("line --rest-energy 656nm --to 700nm", "both as wavelengths"),
        ("render --frequency 0nm", "frequency = '0nm'"),
        ("radii --metric schwarzschild --spin 0.5", "give spin = 0"),
        ("render --preset cinema --spin 0.6 --metric jnw", "give spin = 0"),
        ("ray nan", "b = 'nan'"),
    ],
)
def test_bad_input_is_one_line_and_status_2(cli, line, message):
    status, printed, said = cli(line)
    assert (status, printed, said.count("\n"), os.listdir()) == (2, "", 1, [])
    assert message in said


def test_help_has_every_option_in_its_group(cli):
    status, text, _ = cli("render --help-all")
    assert status == 0
    for name, option in ALL_OPTIONS.items():
        assert text.index(f"\n{option.group}:\n") < text.index(f"\n  --{name.replace('_', '-')} ")
    assert "[default: 6.5e+09 Msun]" in " ".join(text.split())


@pytest.mark.parametrize("name", ["render", "batch", "animate", "spectrum", "line", "ray", "paper"])
def test_the_short_help_fits_a_screen(cli, name, monkeypatch):
    monkeypatch.setenv("COLUMNS", "100")
    status, text, _ = cli(f"{name} -h")
    assert (status, "--help-all" in text, "--sky-seed" in text) == (0, True, False)
    assert text.count("\n") <= 36


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("re", "render"),
        ("render --incl", "--inclination"),
        ("render --disk p", "page-thorne power-law"),
        ("render --preset m", "m87 m87-paper m87-riaf"),
        ("render --layers radius,re", "radius,redshift"),
        ("render --colormap inf", "inferno inferno_r"),
        ("animate --vary inc", "inclination="),
    ],
)
def test_completion_offers_values(typed, offered):
    words = {"COMP_WORDS": f"gpurt {typed}", "COMP_CWORD": str(len(typed.split()))}
    assert command(_GPURT_COMPLETE="complete_bash", **words).stdout.split() == offered.split()


def test_a_plain_render_imports_nothing_heavy():
    """Beyond what Typer does itself, which differs from release to release."""
    code = """
import sys, typer
empty = typer.Typer()
@empty.command()
def command(res: int = 0): pass
empty(["--res", "8"], standalone_mode=False)
before = set(sys.modules)
from gpurt.cli import run
run(["render", "--res", "8"])
print(*set(sys.modules) - before)
"""
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "gpurt.formats.png" in loaded
    assert not {"matplotlib", "scipy", "astropy", "dask", "PIL", "rich", "pydantic"} & set(loaded)


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
@pytest.mark.parametrize(("name", "status"), [("SIGINT", 130), ("SIGTERM", 143), ("SIGHUP", 129)])
def test_a_signal_leaves_the_earlier_file(name, status):
    Path("blackhole.png").write_text("earlier")
    with subprocess.Popen(
        [*GPURT, "render", "--res", "60000", "--samples", "30"],
        preexec_fn=lambda: signal.signal(getattr(signal, name), signal.SIG_DFL),
    ) as run:
        while run.poll() is None and len(os.listdir()) < 2:
            time.sleep(0.01)
        time.sleep(0.3)
        run.send_signal(getattr(signal, name))
    assert (run.returncode, os.listdir()) == (status, ["blackhole.png"])
    assert Path("blackhole.png").read_text() == "earlier"


def test_a_long_render_shows_a_bar_on_a_terminal(cli, monkeypatch):
    monkeypatch.setattr("gpurt.cli.console._QUIET_SECONDS", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    assert "64/64" in cli("render --res 64")[2]
    assert cli("render --res 64 --quiet") == (0, "", "")


def test_doctor(cli, cuda, cpu, monkeypatch):
    status, text, _ = cli("doctor --json")
    assert (status, [check["state"] for check in json.loads(text)["backends"].values()]) == (
        0,
        ["ok"] * 3,
    )
    backend = gpurt.backends.get_backend("cpu")
    monkeypatch.setattr(backend, "pixels", lambda *band, own=backend.pixels: own(*band)[:, ::-1])
    status, text, _ = cli("doctor")
    assert status == 1
    assert re.search("cpu +wrong", text)
