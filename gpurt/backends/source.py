"""The text of each kernel variant, whole: a compiler's cache then sees every edit to a header."""

import functools
import re
from typing import NamedTuple

from gpurt.backends.params import Geometry
from gpurt.system.resources import KERNELS

# Each file of entry points, and its kernels.
ENTRY_POINTS = {
    "probe": ("probe",),
    "picture": ("sample", "classify", "enlist"),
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
    many: bool = False  # on a GPU: one launch serves several frames

    @classmethod
    def of(cls, kernel: str, geometry: Geometry | None = None) -> "Variant":
        if geometry is None:
            return cls(_FILE_OF[kernel])
        file, spacetime = _FILE_OF[kernel], geometry.spacetime
        # Without spin the paper's method has the azimuth for nothing, which outweighs leaping.
        leap = bool(spacetime.leap) and file not in (
            ("bend",) if spacetime.spin else ("bend", "trace")
        )
        timed = geometry.timed and file in _SHADING
        polarized = geometry.polarized and file in _SHADING
        return cls(file, geometry.double, spacetime.spin != 0 or leap, leap, timed, polarized)

    @property
    def shares_launches(self) -> bool:
        """With their arguments in registers too, the larger kernels would spill."""
        return not (self.timed or self.polarized)

    @property
    def registers(self) -> int:
        """The most for a GPU's thread. A moving disk holds two rays at once, and `many` loads
        arguments that are otherwise constants."""
        if self.double or (self.timed and self.polarized):
            return 256
        return 128 if self.timed or self.polarized or self.many else 64

    def source(self) -> str:
        values = {name: int(getattr(self, name)) for name in self._fields[1:]}
        values["blocks"] = 512 // self.registers
        switches = "".join(f"#define {name.upper()} {value}\n" for name, value in values.items())
        return switches + _expand(f"{self.file}.cpp", set(), self.kerr)

    def host_source(self, scalar: bool = False) -> str:
        """For a CPU. A pack holds enough vectors to hide latency, and few enough for registers."""
        if self.file in _WITHOUT_RAYS:
            parts = 1
        else:
            parts = 2 if self.timed or (self.kerr and self.file in ("trace", "bend")) else 4
        return f"#define SCALAR {scalar:d}\n#define PARTS {parts}\n{self.source()}"


def all_variants() -> list[Variant]:
    with_rays = [file for file in ENTRY_POINTS if file not in _WITHOUT_RAYS]
    return [
        *map(Variant, _WITHOUT_RAYS),
        *(
            Variant(f, double, kerr)
            for f in with_rays
            for double in (False, True)
            for kerr in (False, True)
            if f not in ("delays", "polarizations")  # which always leap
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


@functools.cache
def read_kernel_file(name: str) -> str:
    return (KERNELS / name).read_text(encoding="ascii")


def _expand(name: str, seen: set[str], kerr: bool) -> str:
    # Only the chosen metric is pasted in, so that the headers which both include land in its text.
    if name in seen or name == f"spacetimes/{'schwarzschild' if kerr else 'kerr'}.h":
        return ""
    seen.add(name)
    text = read_kernel_file(name).replace("#pragma once\n", "")
    return re.sub(r'^#include "(.+)"$', lambda m: _expand(m[1], seen, kerr), text, flags=re.M)
