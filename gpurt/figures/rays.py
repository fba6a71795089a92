"""The paper's figures about single rays."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from gpurt.analysis.convergence import Convergence
from gpurt.analysis.rays import Trajectory, deflection, trajectory
from gpurt.figures.style import RS, add_arrow, drawing, label_picture, save
from gpurt.physics import Array, orbits
from gpurt.physics.hole import End, Hole
from gpurt.physics.kerr import Kerr

Drawn: TypeAlias = tuple[Figure, dict[str, Array]]  # a figure, and the columns of its points

_SCHWARZSCHILD = Kerr(0)


def _joined(parts: Sequence[dict[str, Any]]) -> dict[str, Array]:
    """One table of several. A number in one stands for a whole column of it."""
    columns = zip(*(np.broadcast_arrays(*part.values()) for part in parts), strict=True)
    return dict(zip(parts[0], map(np.concatenate, columns), strict=True))


def _draw_paths(axes: Axes, paths: Sequence[Trajectory], hole: Hole = _SCHWARZSCHILD) -> None:
    reach = max(2 * hole.isco, 1.5 * max(path.b for path in paths), 2 * hole.relative_size)
    radius = max(hole.horizon, reach / 200)  # so that an end at r = 0 shows
    axes.add_patch(Circle((0, 0), radius, color="black", label=str(hole.end), zorder=3))
    circles = [(r, ":", None if k else "photon sphere") for k, r in enumerate(hole.photon_spheres)]
    circles += [(hole.isco, "--", "last stable orbit")] * hole.has_isco
    for radius, style, label in circles:
        axes.add_patch(Circle((0, 0), radius, fill=False, ls=style, color="grey", label=label))
    for path in paths:
        # The first and last steps reach to infinity, along the asymptotes.
        x, y = np.append(max(2 * reach, path.x[0]), path.x), np.append(path.b, path.y)
        name = f"$b$ = {path.b:.10g} {RS}" if len(paths) > 1 else None
        (line,) = axes.plot(x, y, linewidth=1.2, label=name)
        _add_arrows(axes, x + 1j * y, reach, line.get_color())
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    label_picture(axes, on_sky=False)


def _add_arrows(axes: Axes, points: Array, reach: float, colour: Any) -> None:
    """Draws arrows near both ends of the visible part of a path, and half way along it."""
    along = np.append(0, np.abs(np.diff(points)).cumsum())
    even = along[np.abs(points).argmin()] + reach * np.linspace(-9, 9, 4000)
    even = even.clip(0, along[-1])
    places = np.interp(even, along, points)
    seen = even[np.maximum(abs(places.real), abs(places.imag)) < reach]
    for fraction in (0.12, 0.5, 0.88) if seen.size else ():
        at = seen[0] + fraction * (seen[-1] - seen[0])
        tail, head = np.interp([at - reach / 500, at], along, points)
        add_arrow(axes, tail, head, colour)


def _describe(path: Trajectory, hole: Hole = _SCHWARZSCHILD) -> str:
    lost = "through the throat" if hole.end is End.THROAT else "captured"
    fate = f"bent by {np.degrees(path.escape_angle - np.pi):.1f}°" if path.escapes else lost
    return f"$b$ = {path.b:.10g} {RS}: {fate}"


def save_paths(paths: Sequence[Trajectory], path: Path, hole: Hole) -> None:
    with drawing():
        figure = Figure((7.4, 5.2))
        axes = figure.subplots()
        _draw_paths(axes, paths, hole)
        axes.set_title(_describe(paths[0], hole) if len(paths) == 1 else "")
        handles, labels = axes.get_legend_handles_labels()
        figure.legend(handles[:20], labels[:20], loc="outside right upper")
        save(figure, path)


def trajectories_figure() -> Drawn:
    figure = Figure((7, 7.4))
    panels = figure.subplots(2, 2).ravel()
    paths = trajectory([4, 2.615, 2.58, 2.59808])
    for letter, axes, path in zip("abcd", panels, paths, strict=True):
        _draw_paths(axes, [path])
        axes.set_title(f"({letter}) {_describe(path)}")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure, _joined([{"b": p.b, "phi": p.phi, "r": p.r, "x": p.x, "y": p.y} for p in paths])


def potential_figure() -> Drawn:
    figure = Figure((6.4, 4.2))
    axes = figure.subplots()
    r, b = np.linspace(0.95, 8, 600), 3.5
    turning = float(orbits.closest_approach(b))
    potential = orbits.effective_potential(r)
    axes.plot(r, potential, label=r"$V_\mathrm{eff} = (1 - R_S/r) / r^2$")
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
    return figure, {"r": r, "potential": potential}


def convergence_figure(studies: Sequence[Convergence]) -> Drawn:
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
    return figure, _joined(
        [{"b": s.b, "step": s.steps, "error": s.errors, "fitted": s.fitted * 1} for s in studies]
    )


def deflection_figure(critical: float, backend: str | None) -> Drawn:
    figure = Figure((7, 4.6))
    axes = figure.subplots()
    limit = 1.5 / critical
    epsilon = np.append(np.linspace(0.005, 0.55, 56), limit - np.geomspace(0.022, 1e-7, 24))
    inset = axes.inset_axes((0.1, 0.3, 0.42, 0.36))
    parts = []
    for panel, values, unit in (
        (inset, np.linspace(0.004, 0.2, 30), np.pi / 180),
        (axes, epsilon, 2 * np.pi),
    ):
        b = 1.5 / values
        rk4, weak, root = (deflection(b, m, backend=backend) for m in ("rk4", "weak", "perturbed"))
        panel.plot(values, rk4 / unit, ".", color="C1", label="RK4")
        panel.plot(values, weak / unit, "C0", label="weak field, $2R_S/b$")
        label = "root of the perturbed solution"
        panel.plot(values, root / unit, ".", color="crimson", ms=3, label=label)
        parts.append({"epsilon": values, "b": b, "rk4": rk4, "weak": weak, "perturbed": root})
    axes.axvline(limit, color="black", linewidth=1, label=f"$b_c$ = {critical:.8f} {RS}")
    axes.set(xlabel=r"$\varepsilon = 3R_S / 2b$", ylabel=r"deflection / $2\pi$", xlim=(0, 0.6))
    inset.set_ylabel("degrees", fontsize=8)
    inset.tick_params(labelsize=8)
    axes.legend(loc="upper left")
    points = _joined(parts)
    return figure, {name: column[points["epsilon"].argsort()] for name, column in points.items()}
