"""The text of each kernel variant, whole: a compiler's cache then sees every edit to a header."""

import functools
from typing import NamedTuple

from gpurt.backends.params import Geometry
from gpurt.system.resources import KERNELS

# Each file of entry points, and its kernels.
ENTRY_POINTS = {
    "probe": ("probe",),
    "picture": ("sample", "sum_samples", "classify", "enlist"),
    "points": ("shade_points",),
    "trace": ("first_hits",),
    "crossings": ("crossings",),
    "delays": ("delays",),
    "polarizations": ("polarizations",),
    "bend": ("escape_angles", "sky_corners"),
    "develop": ("develop", "drop_alpha"),
    "sky": ("paint_picture", "paint_grid", "paint_stars"),
}
_FILE_OF = {kernel: file for file, kernels in ENTRY_POINTS.items() for kernel in kernels}
_SHADING = ("picture", "points")
_WITHOUT_RAYS = ("probe", "develop", "sky")


class Variant(NamedTuple):
    """One translation unit."""

    file: str
    double: bool = False
    kerr: bool = False
    leap: bool = False
    timed: bool = False  # the disk moves, or is partly clear
    polarized: bool = False
    formula: bool = False  # a static metric, in place of Schwarzschild's
    many: bool = False  # on a GPU: one launch serves several frames

    @classmethod
    def of(cls, kernel: str, geometry: Geometry | None = None) -> "Variant":
        if geometry is None:
            return cls(_FILE_OF[kernel])
        file, spacetime = _FILE_OF[kernel], geometry.spacetime
        timed, polarized = (on and file in _SHADING for on in (geometry.timed, geometry.polarized))
        formula, leap = bool(spacetime.formula.metric), bool(spacetime.leap) and file != "bend"
        # Without spin the paper's method has the azimuth for nothing, which outweighs leaping.
        leap = leap and bool(spacetime.spin or formula or file != "trace")
        kerr = bool(spacetime.spin or leap) and not formula
        return cls(file, geometry.double, kerr, leap, timed, polarized, formula)

    @property
    def shares_launches(self) -> bool:
        """With their arguments in registers too, the larger kernels would spill."""
        return not (self.timed or self.polarized or self.formula)

    @property
    def registers(self) -> int:
        """The most for a GPU's thread. A moving disk holds two rays at once, and `many` loads
        arguments that are otherwise constants."""
        if self.double or (self.timed and self.polarized):
            return 256
        return 128 if self.timed or self.polarized or self.formula or self.many else 64

    def source(self) -> str:
        values = {name: int(getattr(self, name)) for name in self._fields[1:]}
        values["blocks"] = 512 // self.registers
        switches = "".join(f"#define {name.upper()} {value}\n" for name, value in values.items())
        return switches + _expand(f"{self.file}.cpp", set(), values)

    def host_source(self, scalar: bool = False) -> str:
        """For a CPU. A pack holds enough vectors to hide latency, and few enough for registers."""
        if self.file in _WITHOUT_RAYS:
            parts = 1
        else:
            parts = 2 if self.timed or (self.kerr and self.file in ("trace", "bend")) else 4
        return f"#define SCALAR {scalar:d}\n#define PARTS {parts}\n{self.source()}"


def all_variants() -> list[Variant]:
    with_rays = [file for file in ENTRY_POINTS if file not in _WITHOUT_RAYS]
    built_in = [
        *map(Variant, _WITHOUT_RAYS),
        *(
            Variant(f, double, kerr)
            for f in with_rays
            for double in (False, True)
            for kerr in (False, True)
            if f not in ("delays", "polarizations")  # which always leap
            and (double or f != "crossings")  # which serves the transfer functions
        ),
        *(Variant(file, True, True, True) for file in with_rays if file != "bend"),
        *(
            Variant(file, double, kerr, leap, timed, polarized)
            for file in _SHADING
            for timed, polarized in ((True, False), (False, True), (True, True))
            for double, leap in ((False, False), (True, False), (True, True))
            for kerr in {leap, True}
        ),
    ]
    return built_in + [each._replace(kerr=False, formula=True) for each in built_in if each.kerr]


@functools.cache
def read_kernel_file(name: str) -> str:
    return (KERNELS / name).read_text(encoding="ascii")


def _expand(name: str, seen: set[str], switches: dict[str, int]) -> str:
    """Each header is pasted in once, so not where a switch has turned it off."""
    if name in seen:
        return ""
    seen.add(name)
    lines, branches = [], list[list[int | None]]()  # each open #if's conditions; None if unknown
    for line in read_kernel_file(name).replace("#pragma once\n", "").split("\n"):
        word, _, rest = line.partition(" ")
        if word.startswith("#if"):
            branches.append([switches.get(rest.lower())])
        elif word in ("#elif", "#else"):
            branches[-1].append(switches.get(rest.lower()))
        elif word == "#endif":
            branches.pop()
        elif word == "#include" and rest.startswith('"'):
            off = any(last == 0 or any(earlier) for *earlier, last in branches)
            line = "" if off else _expand(rest.strip('"'), seen, switches)
        lines.append(line)
    return "\n".join(lines)
