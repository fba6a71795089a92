"""The text of each kernel variant, whole: a compiler's cache then sees every edit to a header."""

import functools
import re
from collections.abc import Collection
from typing import NamedTuple

from gpurt.backends.params import Frame, Geometry
from gpurt.system.resources import KERNELS

# Each file of kernels/entry/, and its kernels.
ENTRY_POINTS = {
    "probe": ("probe",),
    "picture": ("sample", "sum_samples", "classify", "compact"),
    "points": ("shade_points",),
    "volume": ("spectra", "depths"),
    "trace": ("trace",),
    "escape": ("escape_rays", "sky_nodes", "find_rough_nodes", "sky_corners"),
    "tonemap": ("tonemap", "drop_alpha"),
    "sky": ("sky_picture", "sky_grid", "sky_stars", "sky_galaxy", "find_stars"),
    "filter": (
        "filter_down", "filter_across", "paste", "blend", "highlights", "times_solid_angle",
        "read_sphere",
    ),
    "prefix_sum": ("scan_chunks", "scan_chunk_sums", "add_chunk_sums"),
    "subdivision": (
        "choose_pixels", "make_roots", "split_cells", "assess_cells", "list_lattices", "sum_cells",
        "finish_pixels",
    ),
}  # fmt: skip
_ONE_LANE = ("prefix_sum", "subdivision")  # bookkeeping, which is ordinary C++ on a CPU too


class Variant(NamedTuple):
    """One translation unit: a file of entry points, and the switches that it is compiled with."""

    file: str
    double: bool = False
    kerr: bool = False  # the equations with spin, which extrapolation uses at spin 0 too
    static_metric: bool = False  # another metric than Kerr's, which `kerr` makes spin
    extrapolate: bool = False  # Bulirsch-Stoer steps lead to the disk
    gas_effects: bool = False  # the disk has a spot, turbulence or an opacity
    polarized: bool = False
    azimuth: bool = False  # `trace` fills that field
    delay: bool = False
    volume: bool = False  # rays go through hot gas, with the equations of Kerr
    snapshot: bool = False  # that gas is a GRMHD snapshot's
    thick_disk: bool = False  # rays go through the gas of a disk with a thickness, as in a volume
    ingoing: bool = False  # rays start from a falling camera, in ingoing Kerr coordinates
    sky_shift: bool = False  # the sky's light follows its redshift
    streaks: bool = False  # the sky moves while the shutter is open
    checkerboard: bool = False  # on the disk, which needs `gas_effects` too
    flare: bool = False  # the spot shines by itself, which needs `gas_effects` too
    mixed_flow: bool = False  # the disk's gas moves between an orbit and a free fall
    batched: bool = False  # on a GPU: one launch serves several frames

    @classmethod
    def of(cls, file: str, geometry: Geometry, fields: Collection[str] = ()) -> "Variant":
        """For a file whose kernels trace rays. `fields` are those that `trace` is asked for."""
        spacetime, shades = geometry.spacetime, file in ("picture", "points", "volume")
        ingoing = geometry.camera.is_ingoing
        mixed_flow = geometry.disk.flow.is_mixed and file != "escape"
        if shades and geometry.volume:
            variant = cls(file, geometry.double, kerr=True, polarized=geometry.polarized)
            return variant._replace(volume=True, snapshot=geometry.snapshot, ingoing=ingoing)
        if shades and geometry.disk.mu_max:
            variant = cls(file, geometry.double, kerr=True, gas_effects=True, thick_disk=True)
            return variant._replace(
                ingoing=ingoing, checkerboard=geometry.checkerboard, mixed_flow=mixed_flow
            )
        static, azimuth = bool(spacetime.metric), "azimuth" in fields
        extrapolate = bool(spacetime.extrapolated_step) and file != "escape"
        # In Schwarzschild's metric the paper's method gives the azimuth at no cost, which
        # outweighs the longer steps.
        extrapolate &= bool(spacetime.spin) or static or ingoing or not azimuth
        kerr = bool(spacetime.spin or ((extrapolate or ingoing) and not static))
        gas = shades and geometry.gas_effects
        polarized = geometry.polarized if shades else "e_up" in fields
        switches = kerr, static, extrapolate, gas, polarized, azimuth, "delay" in fields
        variant = cls(file, geometry.double, *switches, ingoing=ingoing, mixed_flow=mixed_flow)
        return variant._replace(
            checkerboard=gas and geometry.checkerboard, flare=gas and geometry.flare
        )

    @classmethod
    def of_sky(cls, frame: Frame) -> "Variant":
        return cls("sky", sky_shift=bool(frame.sky and frame.sky.shift), streaks=bool(frame.later))

    @property
    def keeps_hits(self) -> bool:
        """Whether it can fill a hit buffer, and shade from that. A thick disk has too many hits."""
        return self.gas_effects and not self.thick_disk

    @property
    def shares_launches(self) -> bool:
        """Whether it has a batched form. The larger kernels would spill registers in one."""
        is_large = self.gas_effects or self.static_metric or self.volume or self.ingoing
        is_large |= self.sky_shift or self.streaks or self.mixed_flow
        return not (is_large or (self.polarized and not self.double))

    @property
    def registers(self) -> int:
        """The most for a GPU's thread. A moving disk holds two rays at once, a batched kernel
        loads arguments that are otherwise constants, and the search for stars has three loops."""
        if self.double or ((self.gas_effects or self.volume) and self.polarized):
            return 256
        is_rare = (
            self.thick_disk or self.checkerboard or self.flare or self.ingoing or self.mixed_flow
        )
        if self.gas_effects and is_rare:
            return 168
        return 64 if self.shares_launches and not self.batched and self.file != "sky" else 128

    def source(self) -> str:
        values = {name: int(getattr(self, name)) for name in self._fields[1:]}
        values["planar_metric"] = int(self.static_metric and not self.kerr)
        values["blocks"] = 512 // self.registers
        switches = "".join(f"#define {name.upper()} {value}\n" for name, value in values.items())
        return switches + _expand(f"entry/{self.file}.cpp", set(), values)

    def host_source(self, scalar: bool = False) -> str:
        """For a CPU. A pack holds enough vectors to hide latency, and few enough for registers."""
        parts: int | str = 4
        if self.file in ("probe", "tonemap", "sky") or (self.file == "escape" and self.kerr):
            parts = 1
        elif self.volume or self.thick_disk:
            parts = 1 if self.polarized else 2
        elif self.gas_effects:
            # The longer pack takes twice as long to compile, so only the usual film has it.
            is_usual = self.file == "picture" and self.kerr and not (self.double or self.polarized)
            parts = "(VECTOR_BYTES < 64 ? 4 : 2)" if is_usual else 2
        elif self.kerr and self.azimuth:
            parts = 2
        scalar |= self.file in _ONE_LANE
        return f"#define SCALAR {scalar:d}\n#define PARTS {parts}\n{self.source()}"


@functools.cache
def read_kernel_file(name: str) -> str:
    return (KERNELS / name).read_text(encoding="ascii")


def _expand(name: str, seen: set[str], switches: dict[str, int]) -> str:
    """Pastes in each included header once, except in a branch that a switch has turned off."""
    if name in seen:
        return ""
    seen.add(name)
    branches = list[list[int | None]]()  # each open #if's conditions; None if unknown

    def expanded(line: re.Match[str]) -> str:
        word, rest = line[1], line[2].strip()
        if word.startswith("if"):
            branches.append([switches.get(rest.lower())])
        elif word in ("elif", "else"):
            branches[-1].append(switches.get(rest.lower()))
        elif word == "endif":
            branches.pop()
        elif word == "include" and rest.startswith('"'):
            off = any(last == 0 or any(earlier) for *earlier, last in branches)
            return "\n" if off else "\n" + _expand(rest.strip('"'), seen, switches)
        return line[0]

    return re.sub(r"\n#(\w+)(.*)", expanded, read_kernel_file(name).replace("#pragma once\n", ""))
