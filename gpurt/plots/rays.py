"""The paper's figures about single rays."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from gpurt.analysis.convergence import Convergence
from gpurt.physics import orbits
from gpurt.plots.style import RS, drawing, label_picture, save
from gpurt.rays import Trajectory, deflection, trajectory


def _draw_paths(axes: Axes, paths: Sequence[Trajectory]) -> None:
    reach = max(6, 1.5 * max(path.b for path in paths))
    axes.add_patch(Circle((0, 0), 1, color="black", label="horizon", zorder=3))
    for radius, style, label in ((1.5, ":", "photon sphere"), (3, "--", "last stable orbit")):
        axes.add_patch(Circle((0, 0), radius, fill=False, ls=style, color="grey", label=label))
    for path in paths:
        # The first and last steps reach to infinity, along the asymptotes.
        x, y = np.append(max(2 * reach, path.x[0]), path.x), np.append(path.b, path.y)
        axes.plot(
            x, y, linewidth=1.2, label=f"$b$ = {path.b:.10g} {RS}" if len(paths) > 1 else None
        )
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    label_picture(axes, on_sky=False)


def _describe(path: Trajectory) -> str:
    fate = f"bent by {np.degrees(path.escape_angle - np.pi):.1f}°" if path.escapes else "captured"
    return f"$b$ = {path.b:.10g} {RS}: {fate}"


def save_paths(paths: Sequence[Trajectory], path: Path) -> None:
    with drawing():
        figure = Figure((7.4, 5.2))
        axes = figure.subplots()
        _draw_paths(axes, paths)
        axes.set_title(_describe(paths[0]) if len(paths) == 1 else "")
        handles, labels = axes.get_legend_handles_labels()
        figure.legend(handles[:20], labels[:20], loc="outside right upper")
        save(figure, path)


def trajectories_figure() -> Figure:
    figure = Figure((7, 7.4))
    panels = figure.subplots(2, 2).ravel()
    for letter, axes, path in zip(
        "abcd", panels, trajectory([4, 2.615, 2.58, 2.59808]), strict=True
    ):
        _draw_paths(axes, [path])
        axes.set_title(f"({letter}) {_describe(path)}")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def potential_figure() -> Figure:
    figure = Figure((6.4, 4.2))
    axes = figure.subplots()
    r, b = np.linspace(0.95, 8, 600), 3.5
    turning = float(orbits.closest_approach(b))
    axes.plot(r, orbits.effective_potential(r), label=r"$V_\mathrm{eff} = (1 - R_S/r) / r^2$")
    axes.axhline(
        orbits.CRITICAL_IMPACT_PARAMETER**-2, color="black", lw=1, label="barrier, $1/b_c^2$"
    )
    axes.axvline(1, color="green", linestyle=":", label="horizon")
    axes.axvline(1.5, color="crimson", linestyle=":", label="photon sphere")
    axes.plot([turning, 8], [b**-2] * 2, "--", color="grey", label=f"a ray with $b$ = {b} {RS}")
    axes.plot(turning, b**-2, "ko", label=f"its turning point, {turning:.3f} {RS}")
    axes.set(
        xlabel=f"$r$ ({RS})",
        ylabel=r"$V_\mathrm{eff}$ ($R_S^{-2}$)",
        xlim=(0.5, 8),
        ylim=(-0.02, 0.16),
    )
    axes.legend(loc=(0.56, 0.575), fontsize=8)
    return figure


def convergence_figure(studies: Sequence[Convergence]) -> Figure:
    figure = Figure((7.6, 6.4))
    for letter, axes, study in zip("abcd", figure.subplots(2, 2).ravel(), studies, strict=True):
        steps, errors, used = study.steps, study.errors, study.fitted
        axes.loglog(steps[used], errors[used], "o", ms=4, label="fitted")
        axes.loglog(
            steps[~used], errors[~used], "o", ms=4, color="grey", mfc="none", label="left out"
        )
        axes.loglog(steps[used], study.line(steps[used]), "C3", label=f"slope {study.slope:.3f}")
        axes.set(xlabel=r"step $\Delta\phi$ (rad)", ylabel="error of the deflection (rad)")
        axes.set_title(f"({letter}) $b$ = {study.b:.10g} {RS}")
        axes.legend(loc="upper left")
    return figure


def deflection_figure(critical: float, backend: str | None) -> Figure:
    figure = Figure((7, 4.6))
    axes = figure.subplots()
    limit = 1.5 / critical
    epsilon = np.append(np.linspace(0.005, 0.55, 56), limit - np.geomspace(0.022, 1e-7, 24))
    inset = axes.inset_axes((0.1, 0.3, 0.42, 0.36))
    for panel, values, unit in (
        (axes, epsilon, 2 * np.pi),
        (inset, np.linspace(0.004, 0.2, 30), np.pi / 180),
    ):
        b = 1.5 / values
        panel.plot(values, deflection(b, backend=backend) / unit, ".", color="C1", label="RK4")
        panel.plot(values, deflection(b, "weak") / unit, "C0", label="weak field, $2R_S/b$")
        panel.plot(
            values,
            deflection(b, "perturbed") / unit,
            ".",
            color="crimson",
            ms=3,
            label="root of the perturbed solution",
        )
    axes.axvline(limit, color="black", linewidth=1, label=f"$b_c$ = {critical:.8f} {RS}")
    axes.set(xlabel=r"$\varepsilon = 3R_S / 2b$", ylabel=r"deflection / $2\pi$", xlim=(0, 0.6))
    inset.set_ylabel("degrees", fontsize=8)
    inset.tick_params(labelsize=8)
    axes.legend(loc="upper left")
    return figure
