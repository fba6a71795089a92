"""The plot of a lamp post's echo. Draw it within `drawing`."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from gpurt.analysis.echo import Echo
from gpurt.figures.curves import G_LABEL
from gpurt.figures.style import AxisUnits, clock_for, second_scale, units_of
from gpurt.physics import Array

_DECADES = 3  # of the colour scale


def echo_figure(
    delays: Array,
    along: tuple[str, Array],
    response: Array,
    whole: Echo,
    by_bin: Echo,
    axes: str | None,
    seconds_per_rs: float,
) -> Figure:
    """`along` is a label (none for g) and the edges of the line's bins. `whole` has the lags of the
    whole line, and `by_bin` those of each bin at a few frequencies."""
    figure, (label, edges) = Figure((10, 7), layout="constrained"), along
    units = units_of(axes)
    (image, by_frequency), (by_delay, by_energy) = figure.subplots(2, 2)
    clock, size = clock_for(abs(delays).max() * seconds_per_rs)
    times, top = delays * units.per_rs, response.max() or 1
    figure.suptitle(
        f"reflection fraction {whole.reflection_fraction:.3g}, "
        f"mean delay {whole.mean_delay * units.per_rs:.3g} {units.time}"
    )

    norm = LogNorm(top / 10**_DECADES, top)
    shown = np.maximum(response.T, norm.vmin or 0)
    mesh = image.pcolormesh(times, edges, shown, norm=norm, cmap="magma", rasterized=True)
    figure.colorbar(mesh, label="fraction of photons in each bin")
    image.set(xlabel=f"delay ({units.time})", ylabel=label or G_LABEL)
    second_scale(image, seconds_per_rs / size / units.per_rs, f"delay ({clock})")

    by_delay.stairs(response.sum(axis=1), times, linewidth=1.5)
    by_delay.set(xlabel=f"delay ({units.time})", ylabel="fraction of photons in each bin")
    by_delay.set_xlim(times[0], times[-1])

    by_frequency.semilogx(whole.frequency / units.per_rs, whole.lag * units.per_rs)
    by_frequency.set_xlabel(f"Fourier frequency ({units.frequency})")
    second_scale(by_frequency, units.per_rs / seconds_per_rs, "Fourier frequency (Hz)")

    for frequency, lags in zip(by_bin.frequency, by_bin.lag, strict=True):
        by_energy.stairs(lags * units.per_rs, edges, label=f"{frequency / units.per_rs:.2g}")
    by_energy.set(xlabel=label or G_LABEL, xlim=(edges.min(), edges.max()))
    by_energy.legend(title=f"frequency ({units.frequency})")
    for panel in (by_frequency, by_energy):
        _label_lags(panel, units)
    return figure


def _label_lags(axes: Axes, units: AxisUnits) -> None:
    axes.set_ylabel(f"lag ({units.time})")
    axes.axhline(0, color="grey", linestyle=":")
    axes.grid(alpha=0.3)
