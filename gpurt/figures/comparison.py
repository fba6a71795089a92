"""The figure of gpurt compare."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from gpurt.analysis.eht.model import Model
from gpurt.analysis.eht.observation import Observation
from gpurt.figures.style import label_picture


def comparison_figure(model: Model, data: Observation, results: dict[str, Any]) -> Figure:
    figure = Figure((13, 4.4), dpi=130)
    sharp, blurred, curve = figure.subplots(1, 3, width_ratios=(1, 1, 1.25))
    shown = max(len(model.flux) * model.pixel / 2, 60)
    titles = ("model", f"after a 20 µas beam: ring of {results['ring_diameter_uas']:.1f} µas")
    pictures = model.flux, model.blurred()
    for axes, picture, title in zip((sharp, blurred), pictures, titles, strict=True):
        half = len(picture) * model.pixel / 2
        image = axes.imshow(
            picture / model.pixel**2 * 1e3, "afmhot", vmin=0, extent=(half, -half, -half, half)
        )
        axes.set(xlim=(shown, -shown), ylim=(-shown, shown), facecolor="black", title=title)
        label_picture(axes, on_sky=True)
        figure.colorbar(image, ax=axes, label="mJy / µas²", shrink=0.8)

    baselines = np.linspace(0, 1.05 * data.baselines.max(), 400)
    lengths, amplitudes = baselines / 1e9, model.amplitudes(baselines)
    extremes = amplitudes.min(axis=1), amplitudes.max(axis=1)
    curve.fill_between(lengths, *extremes, color="C1", alpha=0.3, label="model, all directions")
    curve.plot(lengths, amplitudes.mean(axis=1), "C1", label="model, mean")
    observed = data.baselines / 1e9, data.amplitudes, data.errors
    curve.errorbar(*observed, fmt=".", ms=3, lw=0.5, label="data, scan averages")
    curve.set(yscale="log", xlabel="baseline length (Gλ)", ylabel="amplitude (Jy)")
    curve.set_ylim(bottom=min(data.amplitudes.min(), amplitudes.max() / 30) / 2)
    curve.set_title(
        f"{results['verdict']} fit\nreduced χ²: {results['chi2_closure_phase']:.1f} (phases), "
        f"{results['chi2_log_closure_amplitude']:.1f} (amplitudes)"
    )
    figure.legend(loc="outside lower right", ncols=3)
    return figure
