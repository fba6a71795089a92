"""Plots of a spectrum, a line, a light curve and visibilities. Draw them within `drawing`."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from gpurt.analysis.light_curves import LightCurve
from gpurt.figures.style import clock_for, second_scale, units_of
from gpurt.physics import Array

G_LABEL = r"$g = \nu_\mathrm{received} / \nu_\mathrm{emitted}$"


def spectrum_figure(
    along: tuple[str, Array], flux: tuple[str, Array], polarized: Sequence[Array] = ()
) -> Figure:
    """Each axis is a label and its values. Polarised light adds two panels."""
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
    return figure


def convolution_figure(edges: Array, rest: Array, blurred: Array) -> Figure:
    """The spectra are of photons in each bin, between edges in keV."""
    energy, densities = np.sqrt(edges[1:] * edges[:-1]), np.array([rest, blurred]) / np.diff(edges)
    figure = spectrum_figure(("energy (keV)", energy), ("photons / keV", densities.T))
    for curve, colour in zip(figure.axes[0].lines, ("silver", "C0"), strict=True):
        curve.set_color(colour)
    figure.axes[0].legend(["in the gas's frame", "as we receive it"])
    return figure


def line_figure(along: tuple[str, Array], fractions: Array, unshifted: float) -> Figure:
    """`along` is a label (none for g) and the bins' edges. g is 1 at `unshifted`."""
    (label, edges), figure = along, Figure((6, 4))
    axes = figure.subplots()
    axes.stairs(fractions, edges, linewidth=1.5)
    axes.axvline(unshifted, color="grey", linestyle=":")
    axes.set(xlabel=label or G_LABEL)
    axes.set(ylabel="fraction of photons in each bin", xlim=(edges.min(), edges.max()))
    return figure


def curve_figure(
    curve: LightCurve, axes: str | None, seconds_per_rs: float, uas_per_rs: float
) -> Figure:
    (_, flux, _, _, unit, q, u), units = curve, units_of(axes)
    time, x, y = (values * units.per_rs for values in (curve.time, curve.x, curve.y))
    name, size = clock_for(np.abs(curve.time).max() * seconds_per_rs)
    widths, peak = (3, 2) if q is None else (3, 2, 2), flux.max(where=flux > 0, initial=0) or 1
    figure = Figure((2 * sum(widths), 4), layout="constrained")
    light, track, *more = figure.subplots(1, len(widths), width_ratios=widths)
    power = int(np.floor(np.log10(peak))) if not 0.01 < peak < 1e4 else 0
    unit = f"$10^{{{power}}}$ " * bool(power) + (unit or "steady disk = 1")
    light.plot(time, flux / 10.0**power)
    light.set(xlabel=f"time ({units.time})", ylabel=f"flux ({unit})")
    light.grid(alpha=0.3)
    track.plot(x, y)
    track.plot(x[0], y[0], "o", color="C0", label="start")
    track.plot(0, 0, "k+", label="hole")
    track.set(xlabel=f"centroid $x$ ({units.length})", ylabel=f"centroid $y$ ({units.length})")
    track.set_aspect("equal", "datalim")
    track.legend()
    second_scale(light, seconds_per_rs / size / units.per_rs, f"time ({name})")
    second_scale(track, uas_per_rs / units.per_rs, r"centroid $x$ (µas)")
    if q is not None and u is not None:
        more[0].plot(q / 10.0**power, u / 10.0**power, marker="o", markevery=[0])
        more[0].plot(0, 0, "k+")
        more[0].set(xlabel=f"$Q$ ({unit})", ylabel=f"$U$ ({unit})")
        more[0].set_aspect("equal", "datalim")
    return figure


def visibility_figure(baselines: Array, by_angle: Mapping[float, Array], unit: str) -> Figure:
    """Baselines are in Gλ. Each position angle has a row of I, and any of Q, U and V."""
    figure = Figure((7, 4))
    axes = figure.subplots()
    for angle, (total, *polarized) in by_angle.items():
        (curve,) = axes.semilogy(baselines, abs(total), linewidth=1, label=f"{angle:g}°")
        if polarized:
            linear = abs(polarized[0] + 1j * polarized[1])
            style = {"color": curve.get_color(), "linewidth": 0.7, "linestyle": "--"}
            axes.semilogy(baselines, linear, **style, label=f"{angle:g}°, $|Q + iU|$")
    if (peak := max(abs(rows[0]).max() for rows in by_angle.values())) > 0:
        axes.set_ylim(max(axes.get_ylim()[0], 1e-5 * peak), 1.5 * peak)
    axes.set(xlabel="baseline (Gλ)", ylabel=f"visibility amplitude ({unit or 'total flux = 1'})")
    axes.set_xlim(baselines[0], baselines[-1])
    axes.legend(title="east of north", loc="upper right", ncols=1 + len(by_angle) // 6)
    axes.grid(alpha=0.3)
    return figure
