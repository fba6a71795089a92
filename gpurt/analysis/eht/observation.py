"""Interferometer data, read and reduced to closure quantities by ehtim."""

import contextlib
import io
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np

from gpurt.errors import InputError, one_line, require
from gpurt.physics import Array

# Shorter baselines see the jet too, which no model here has.
SHORTEST_BASELINE = 0.1e9


@dataclass(frozen=True)
class Closures:
    """Values and errors, with the (u, v) of each one's legs, by leg, axis and value."""

    values: Array
    errors: Array
    legs: Array


@dataclass(frozen=True)
class Observation:
    """Averaged over scans. Baselines are in wavelengths, phases in radians."""

    frequency: float
    baselines: Array
    amplitudes: Array
    errors: Array
    phases: Closures
    log_amplitudes: Closures

    def chi2(self, visibility: Any) -> tuple[float, float]:
        """Reduced χ² of closure phases and log closure amplitudes, as ehtim defines them.

        `visibility(u, v)` is the model's.
        """
        triangle = visibility(*np.moveaxis(self.phases.legs, 1, 0))
        turned = np.angle(triangle.prod(axis=0)) - self.phases.values
        logs = np.log(np.abs(visibility(*np.moveaxis(self.log_amplitudes.legs, 1, 0))) + 1e-30)
        missed = logs[0] + logs[1] - logs[2] - logs[3] - self.log_amplitudes.values
        return (
            float(np.mean(2 * (1 - np.cos(turned)) / self.phases.errors**2)),
            float(np.mean((missed / self.log_amplitudes.errors) ** 2)),
        )


def read_observation(path: Path) -> Observation:
    _check_uvfits(path)
    with _silenced():
        ehtim = require("ehtim", "eht", "gpurt compare")
        try:
            data = ehtim.obsdata.load_uvfits(str(path))
            data.add_scans()
            data = data.avg_coherent(0.0, scan_avg=True).flag_uvdist(uv_min=SHORTEST_BASELINE)
            phases = data.c_phases(count="min")
            amplitudes = data.c_amplitudes(count="min", ctype="logcamp", debias=False)
        except Exception as error:  # ehtim raises bare Exceptions
            raise InputError(f"cannot read {path} as uvfits: {one_line(error)}") from None
    if not (len(phases) and len(amplitudes)):
        raise InputError(f"{path} has no closure quantities: they need four stations in one scan")
    return Observation(
        float(data.rf),
        np.hypot(data.data["u"], data.data["v"]),
        np.abs(data.data["vis"]),
        data.data["sigma"],
        Closures(np.radians(phases["cphase"]), np.radians(phases["sigmacp"]), _legs(phases, 3)),
        Closures(amplitudes["camp"], amplitudes["sigmaca"], _legs(amplitudes, 4)),
    )


def _legs(table: Array, count: int) -> Array:
    return np.array([[table[f"u{leg}"], table[f"v{leg}"]] for leg in range(1, count + 1)], float)


def _check_uvfits(path: Path) -> None:
    from astropy.io import fits

    try:
        with _silenced(), path.open("rb") as file, fits.open(file) as units:
            if not isinstance(units[0], fits.GroupsHDU):
                raise InputError(f"{path} is not uvfits: it is a FITS file with no visibilities")
            last = units.fileinfo(len(units) - 1)
            size = last["file"].size or np.inf  # unknown if the file is compressed
            if last["datLoc"] + last["datSpan"] > size or size % 2880 > 0 or len(units) < 2:
                raise InputError(f"{path} is cut short: copy or download it again")
    except InputError:
        raise
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise InputError(f"cannot read {path}: {one_line(error)}") from None
    except (OSError, ValueError, EOFError):
        raise InputError(f"{path} is not uvfits, or is cut short in its header") from None


@contextlib.contextmanager
def _silenced() -> Iterator[None]:
    """ehtim prints its progress where our results go, and sets matplotlib's fonts."""
    with (
        contextlib.redirect_stdout(io.StringIO()),
        warnings.catch_warnings(action="ignore"),
        matplotlib.rc_context(),
    ):
        yield
