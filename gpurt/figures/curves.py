"""Plots of a spectrum and of a line."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from gpurt.figures.style import drawing, save
from gpurt.physics import Array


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
