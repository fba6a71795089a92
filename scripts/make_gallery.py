"""Renders docs/examples/gallery-*.toml into docs/gallery/, or into the folder that is given.

Without a folder, it also makes the viewer's thumbnails, and the figure of docs/teaching.md.
"""

import sys
from pathlib import Path

from PIL import Image

import gpurt
from gpurt.scene.files import read_options
from gpurt.viewer.words import PRESET_TITLES

DOCS = Path(__file__).resolve().parent.parent / "docs"
THUMBNAILS = DOCS.parent / "gpurt" / "viewer" / "thumbnails"


def make_thumbnails() -> None:
    """The viewer's, of each preset. They are made large and reduced, to keep their detail."""
    THUMBNAILS.mkdir(exist_ok=True)
    for name in PRESET_TITLES:
        picture = Image.fromarray(gpurt.render(preset=name or None, res=(640, 400)).rgb)
        small = picture.resize((160, 100), Image.Resampling.LANCZOS)
        small.save(THUMBNAILS / f"{name or 'default'}.jpg", quality=85)


def main(folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    for scene in sorted(DOCS.glob("examples/gallery-*.toml")):
        picture = folder / f"{scene.stem.removeprefix('gallery-')}.jpg"
        gpurt.render_to_file(None, picture, **read_options(scene))
        print(f"{picture}: {picture.stat().st_size / 1e3:.0f} kB")
    loop, fall = folder / "loop.gif", folder / "fall.gif"
    blaze = gpurt.Scene(preset="blaze", dither=False)  # a GIF has a dither of its own
    gpurt.animate(
        blaze, loop, vary={"time": (0, 36)}, frames=26, fps=12.5, loop=True, res=(288, 162)
    )
    falling = gpurt.Scene(preset="fall", sky_exposure=-3)
    gpurt.animate(falling, fall, duration=3.2, fps=12.5, ease=True, shutter=0.5, res=(288, 162))
    for film in (loop, fall):
        print(f"{film}: {film.stat().st_size / 1e3:.0f} kB")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else DOCS / "gallery")
    if not sys.argv[1:]:
        make_thumbnails()
        lesson = DOCS / "figures" / "lesson.jpg"
        gpurt.render_to_file(None, lesson, labels=True, side_view=True, res=(800, 500))
