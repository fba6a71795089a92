"""The black hole, and where it is."""

import functools
import re

from gpurt.errors import InputError, warn
from gpurt.physics.constants import MICROARCSECOND, PARSEC, C, schwarzschild_radius
from gpurt.physics.hole import Hole
from gpurt.scene.metrics import MetricParser, Sampled, formula_of, hole_for, sampled
from gpurt.scene.options import Option, OptionSet
from gpurt.scene.units import Number


class HoleOptions(OptionSet, title="Black hole"):
    # fmt: off
    spin = Option[float](0.0, Number(-0.9999, 0.9999), "a/M; positive turns with the disk.",
        common=True)
    metric = Option[str | Sampled]("kerr", MetricParser(),
        f"{', '.join(MetricParser.words)}, or f(r) of a static hole, as 1 - 2*M/r + q^2/r^2.",
        common=True)
    metric_parameter = Option[float](0.0, Number(-1e6, 1e6, usual=(0, 1)),
        "The metric's q, in units of M.")
    mass = Option[float](6.5e9, Number(1e-10, 1e15, "Msun"), "The hole's mass.")
    distance = Option[float](16.8e6, Number(1e-15, 1e12, "pc"),
        "Angular-diameter distance from us, for fluxes and angles on the sky.",
        "16.8 Mpc, or Planck18's at source_redshift")
    source_redshift = Option[float](0.0, Number(0, 1100, usual=(0, 10)),
        "Cosmological. It lowers frequencies, dims the light and slows the clock.")
    ra = Option[float](0.0, Number(0, 360, "deg", sixtieths="hourangle"),
        "Right ascension, for FITS; or as 12h30m49.4s.")
    dec = Option[float](0.0, Number(-90, 90, "deg", sixtieths="deg"),
        "Declination, for FITS; or as 12d23m28s.")
    # fmt: on

    def _complete(self) -> None:
        if self.metric != "kerr" or self.metric_parameter:
            self._check_metric()
        if self.source_redshift:
            self._place(self.source_redshift)

    def _check_metric(self) -> None:
        metric, q = self.metric, self.metric_parameter
        if metric == "kerr":
            raise InputError(f"metric_parameter = {q:g}: kerr has none; choose another metric")
        if self.spin:
            raise InputError(
                f"spin = {self.spin:g}: needs metric = kerr; for another, give spin = 0"
            )
        if isinstance(metric, str):
            if q and not re.search(r"\bq\b", formula_of(metric)):
                warn(f"metric_parameter does nothing, as there is no q in {metric}")
        elif not isinstance(metric, Sampled):
            self._set(metric=sampled(metric, q))
        elif metric.parameter != q:
            raise InputError(
                f"metric_parameter = {q:g}: this metric was a Python function, and is stored only "
                f"for {metric.parameter:g}; give the function again"
            )
        hole_of(self)

    def _place(self, z: float) -> None:
        if "distance" not in self.given:
            self._set(distance=self.OPTIONS["distance"].read(_planck_distance(z)))
        elif self.distance == self.OPTIONS["distance"].default and z > 0.01:
            warn(
                f"distance = 16.8 Mpc is far too near for source_redshift = {z:g}; "
                "give distance = auto for that of Planck18"
            )


@functools.lru_cache(maxsize=64)
def _planck_distance(z: float) -> float:
    from astropy.cosmology import Planck18

    return float(Planck18.angular_diameter_distance(z).to_value("pc"))


def hole_of(scene: HoleOptions) -> Hole:
    return hole_for(scene.metric, scene.metric_parameter, scene.spin)


def uas_per_rs(hole: HoleOptions) -> float:
    """The angle on the sky of one Schwarzschild radius."""
    return schwarzschild_radius(hole.mass) / (hole.distance * PARSEC) / MICROARCSECOND


def seconds_per_rs(hole: HoleOptions) -> float:
    """The time that light takes for one Schwarzschild radius, on our clocks."""
    return schwarzschild_radius(hole.mass) / C * (1 + hole.source_redshift)
