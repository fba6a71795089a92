"""Renders docs/examples/gallery-*.toml into docs/gallery/, or into the folder that is given."""

import sys
from pathlib import Path

import gpurt
from gpurt.scene.files import read_options

DOCS = Path(__file__).resolve().parent.parent / "docs"


def main(folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    for scene in sorted(DOCS.glob("examples/gallery-*.toml")):
        picture = folder / f"{scene.stem.removeprefix('gallery-')}.jpg"
        gpurt.render_to_file(None, picture, **read_options(scene))
        print(f"{picture}: {picture.stat().st_size / 1e3:.0f} kB")
    loop = folder / "loop.gif"
    cinema = gpurt.Scene(preset="cinema", sky_exposure=-5)
    gpurt.animate(
        cinema, loop, vary={"time": (0, 36)}, frames=36, fps=20, loop=True, res=(560, 280)
    )
    print(f"{loop}: {loop.stat().st_size / 1e3:.0f} kB")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else DOCS / "gallery")
