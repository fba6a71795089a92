"""Plots of a spectrum, a line and a light curve."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gpurt.figures.style import drawing, save
from gpurt.physics import Array

_CLOCKS = (("days", 86400), ("hours", 3600), ("minutes", 60), ("s", 1), ("ms", 1e-3))


def save_spectrum(frequencies: Array, flux: Array, path: Path) -> None:
    with drawing():
        figure = Figure((6, 4))
        axes = figure.subplots()
        axes.loglog(frequencies, flux)
        if (peak := flux.max()) > 0:
            axes.set_ylim(max(flux.min(), peak * 1e-7), peak * 2)
        axes.set(xlabel="frequency (Hz)", ylabel="flux density (Jy)")
        axes.grid(alpha=0.3)
        save(figure, path)


def save_line(low: Array, high: Array, shares: Array, path: Path) -> None:
    with drawing():
        figure = Figure((6, 4))
        axes = figure.subplots()
        axes.stairs(shares, np.append(low, high[-1]), linewidth=1.5)
        axes.axvline(1, color="grey", linestyle=":")
        axes.set(xlabel=r"$g = \nu_\mathrm{received} / \nu_\mathrm{emitted}$")
        axes.set(ylabel="share of photons in each bin", xlim=(low[0], high[-1]))
        save(figure, path)


def save_curve(
    time: Array, seconds: Array, flux: Array, x: Array, y: Array,
    x_uas: Array, y_uas: Array, path: Path, unit: str,
) -> None:  # fmt: skip
    span = np.abs(seconds).max()
    name, size = next(each for each in _CLOCKS if span >= 3 * each[1] or each == _CLOCKS[-1])
    with drawing():
        figure = Figure((10, 4), layout="constrained")
        light, track = figure.subplots(1, 2, width_ratios=(3, 2))
        power = int(np.floor(np.log10(flux.max()))) if not 0.01 < flux.max() < 1e4 else 0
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
        _second_scale(light, time, seconds / size, f"time ({name})")
        _second_scale(track, np.hypot(x, y), np.hypot(x_uas, y_uas), r"centroid $x$ (µas)")
        save(figure, path)


def _second_scale(axes: Axes, own: Array, other: Array, label: str) -> None:
    if own.any():
        ratio = np.abs(other).max() / np.abs(own).max()
        axes.secondary_xaxis(
            "top", functions=(lambda v: v * ratio, lambda v: v / ratio)
        ).set_xlabel(label)
