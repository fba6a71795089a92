"""A model against interferometer data: the numbers, and their figure."""

from pathlib import Path
from typing import Any

from gpurt.analysis.eht import model
from gpurt.figures.comparison import comparison_figure
from gpurt.figures.style import ENDINGS, drawing, save
from gpurt.formats.files import PathLike, ending_of, refuse_to_replace
from gpurt.scene import Scene
from gpurt.scene.conditions import Output
from gpurt.scene.files import files_of
from gpurt.scene.idle_options import warn_of_idle_options
from gpurt.scene.settings import configure


def compare(
    data: PathLike, scene: Scene, *, fit: bool = False, plot: PathLike | None = None, **options: Any
) -> dict[str, Any]:
    """Compare a scene with the visibilities of a uvfits file, at the data's frequency.

    `fit` first adjusts the mass and position angle. `plot` names a figure to draw. `options`
    choose the hardware. docs/radio.md explains the results.
    """
    warn_of_idle_options(*configure(scene, options), Output.COMPARISON, options)
    if plot is not None:
        ending_of(Path(plot), ENDINGS)
        refuse_to_replace(Path(plot), data, *files_of(scene))
    found = model.compare(Path(data), scene, fit, options)
    if plot is not None:
        with drawing():
            save(comparison_figure(*found), Path(plot))
    return found.results
