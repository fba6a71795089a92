"""The README and the manual: examples run, links lead somewhere, lists are whole."""

import os
import re
import shlex
import shutil
from pathlib import Path

import pytest

import gpurt
from gpurt.cli import run
from gpurt.scene.files import read_options

from make_listings import listings
from support import ROOT, warnings_of

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
README, *MANUAL = PAGES
MISLEADING = re.compile("does nothing|M87's|is meant|if meant|preset's")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links(page):
    for link in re.findall(r"\]\((?!https:)([^)#]*)", page.read_text(encoding="utf-8")):
        assert (page.parent / link).exists(), link


@pytest.mark.parametrize(
    "page",
    [README, *(pytest.param(page, marks=pytest.mark.slow) for page in MANUAL)],
    ids=lambda page: page.stem,
)
def test_examples(page, capsys):
    text = page.read_text(encoding="utf-8")
    shutil.copytree(ROOT / "docs/examples", "docs/examples")
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```", text, re.S | re.M):
        if language in ("toml", "csv"):
            Path(block.split()[1]).write_text(block)
        elif language == "python":
            said = warnings_of(exec, block, {})
            assert not MISLEADING.search(" ".join(said)), said
        elif language == "sh":
            for line in block.splitlines():
                program, *arguments = shlex.split(line, comments=True)
                assert program == "gpurt"
                if arguments[0] == "compare":
                    arguments[1] = os.path.join(os.environ.get("GPURT_EHT_DATA", ""), arguments[1])
                    if not os.path.exists(arguments[1]):
                        continue
                assert run(arguments) == 0, line
                assert not MISLEADING.search(capsys.readouterr().err), line


def test_every_option_and_public_name_is_documented():
    for path, text in listings().items():
        assert path.read_text(encoding="utf-8") == text, "run scripts/make_listings.py"
    page = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    assert [name for name in gpurt.__all__ if f"`{name}" not in page] == ["__version__"]


def test_the_gallery_is_small_and_its_scenes_render():
    assert sum(path.stat().st_size for path in ROOT.glob("docs/gallery/*")) < 6e6
    pictures = sorted(ROOT.glob("docs/gallery/*.jpg"))
    assert len(pictures) == len(list(ROOT.glob("docs/examples/gallery-*")))
    for picture in pictures:
        scene = ROOT / f"docs/examples/gallery-{picture.stem}.toml"
        assert gpurt.load_scene(picture) == gpurt.load_scene(scene)
        assert gpurt.render(**read_options(scene) | {"res": 48}).rgb.max() > 100
    assert (
        len(gpurt.run_batch(ROOT / "docs/examples/sweep.toml", "out", dry_run=True).pending) == 20
    )
