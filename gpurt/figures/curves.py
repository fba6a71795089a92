"""Plots of a spectrum, a line and a light curve."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gpurt.analysis.light_curves import LightCurve
from gpurt.figures.style import drawing, save
from gpurt.physics import Array

_CLOCKS = (("days", 86400), ("hours", 3600), ("minutes", 60), ("s", 1), ("ms", 1e-3))


def save_spectrum(
    path: Path, along: tuple[str, Array], flux: tuple[str, Array], polarized: Sequence[Array]
) -> None:
    """Plots a spectrum. Each axis is a label and its values. Polarised light adds two panels."""
    with drawing():
        figure = Figure((6, 6.5 if polarized else 4), layout="constrained")
        heights = [2, *[1] * len(polarized)]
        axes = np.atleast_1d(figure.subplots(len(heights), sharex=True, height_ratios=heights))
        axes[0].loglog(along[1], flux[1])
        if (peak := flux[1].max()) > 0:
            axes[0].set_ylim(max(flux[1].min(), peak * 1e-7), peak * 2)
        axes[0].set_ylabel(flux[0])
        if polarized:
            axes[1].plot(along[1], 100 * polarized[0])
            axes[1].set(ylabel="polarised (%)", ylim=(0, 110 * polarized[0].max() or 1))
            angle = np.unwrap(polarized[1], period=180)
            axes[2].plot(along[1], angle)
            axes[2].set(ylabel="EVPA (°)", ylim=(angle.min() - 2, angle.max() + 2))
        axes[-1].set_xlabel(along[0])
        for panel in axes:
            panel.grid(alpha=0.3)
        save(figure, path)


def save_line(path: Path, along: tuple[str, Array], fractions: Array, unshifted: float) -> None:
    """Plots a line. `along` is a label (none for g) and the bins' edges. g is 1 at `unshifted`."""
    label, edges = along
    with drawing():
        figure = Figure((6, 4))
        axes = figure.subplots()
        axes.stairs(fractions, edges, linewidth=1.5)
        axes.axvline(unshifted, color="grey", linestyle=":")
        axes.set(xlabel=label or r"$g = \nu_\mathrm{received} / \nu_\mathrm{emitted}$")
        axes.set(ylabel="fraction of photons in each bin", xlim=(edges.min(), edges.max()))
        save(figure, path)


def save_curve(path: Path, curve: LightCurve, seconds_per_rs: float, uas_per_rs: float) -> None:
    time, flux, x, y, unit, q, u = curve
    seconds, peak = time * seconds_per_rs, flux.max(where=flux > 0, initial=0) or 1
    span = np.abs(seconds).max()
    name, size = next(each for each in _CLOCKS if span >= 3 * each[1] or each == _CLOCKS[-1])
    with drawing():
        widths = (3, 2) if q is None else (3, 2, 2)
        figure = Figure((2 * sum(widths), 4), layout="constrained")
        light, track, *more = figure.subplots(1, len(widths), width_ratios=widths)
        power = int(np.floor(np.log10(peak))) if not 0.01 < peak < 1e4 else 0
        unit = f"$10^{{{power}}}$ " * bool(power) + (unit or "steady disk = 1")
        light.plot(time, flux / 10.0**power)
        light.set(xlabel=r"time ($R_S/c$)", ylabel=f"flux ({unit})")
        light.grid(alpha=0.3)
        track.plot(x, y)
        track.plot(x[0], y[0], "o", color="C0", label="start")
        track.plot(0, 0, "k+", label="hole")
        track.set(xlabel=r"centroid $x$ ($R_S$)", ylabel=r"centroid $y$ ($R_S$)")
        track.set_aspect("equal", "datalim")
        track.legend()
        _second_scale(light, seconds_per_rs / size, f"time ({name})")
        _second_scale(track, uas_per_rs, r"centroid $x$ (µas)")
        if q is not None and u is not None:
            more[0].plot(q / 10.0**power, u / 10.0**power, marker="o", markevery=[0])
            more[0].plot(0, 0, "k+")
            more[0].set(xlabel=f"$Q$ ({unit})", ylabel=f"$U$ ({unit})")
            more[0].set_aspect("equal", "datalim")
        save(figure, path)


def _second_scale(axes: Axes, ratio: float, label: str) -> None:
    there_and_back = partial(np.multiply, ratio), partial(np.multiply, 1 / ratio)
    axes.secondary_xaxis("top", functions=there_and_back).set_xlabel(label)
