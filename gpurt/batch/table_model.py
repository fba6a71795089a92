"""Makes a table model for XSPEC: a line or a continuum, on a grid of any options."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gpurt.analysis.convolution import blurred, checked_edges, checked_spectrum
from gpurt.analysis.spectra import (
    MISSED_LINE,
    line_in_bins,
    natural_range,
    photons_in_bins,
    received_energy,
)
from gpurt.batch.resume_log import ResumeLog
from gpurt.batch.table_grid import ParameterGrid
from gpurt.errors import InputError, collecting_warnings, errors_at, warn
from gpurt.formats import ogip
from gpurt.formats.files import PathLike, ending_of, refuse_to_replace, replacing
from gpurt.formats.registry import read_record
from gpurt.physics import Array
from gpurt.physics.constants import HERTZ_A_KEV
from gpurt.rendering.executors.threads import Progress, threaded_map, workers_for
from gpurt.scene import Scene, record
from gpurt.scene.conditions import Output
from gpurt.scene.files import files_of
from gpurt.scene.groups.look import require_true_physics
from gpurt.scene.idle_options import IdleOptions
from gpurt.scene.options import checked
from gpurt.scene.settings import Settings, configure
from gpurt.scene.sources import merge
from gpurt.scene.units import ENERGY, Choice, Number
from gpurt.system.machine import usable_memory
from gpurt.version import __version__

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_IRON = 6.4  # keV
_USUAL_BINS = 1000
_USUAL_G = (0.02, 1.8)
_ENDINGS = (".fits", ".fit", ".mod")
_MAX_WARNINGS = 10


@dataclass(frozen=True)
class TableResult:
    computed: int  # nodes
    skipped: int  # those that an earlier run had made
    # By option: about the largest fraction of the photons that XSPEC's interpolation misplaces.
    interpolation_errors: dict[str, float]


class _Model(NamedTuple):
    name: str
    output: Output
    edges: Array  # in keV
    photons: Callable[[Scene, Settings], Array]  # in each bin
    digest: str  # of all that it depends on, besides the scene


def table_model(
    scene: Scene | None,
    path: PathLike,
    vary: Mapping[str, Any],
    edges: ArrayLike | Mapping[str, Any] | None = None,
    *,
    model: str = "line",
    rest_energy: Any = None,
    photons: ArrayLike | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> TableResult:
    """Write an additive table model in the OGIP format, for XSPEC, Sherpa and their like.

    `vary` gives each option a list of values, or a dict with `start`, `stop`, `count` and any
    `scale="log"`. `edges` are energies, in keV unless they have a unit; or a dict with any of
    `start`, `stop` and the `count` of bins. `model` is `spectrum`, or `line`: one photon/cm²/s at
    `rest_energy` (6.4 keV), or else `photons` as `convolve` blurs them. A run that is stopped goes
    on where it was. `options` override the scene.
    """
    path, grid = Path(path), ParameterGrid(vary)
    ending_of(path, _ENDINGS)
    for name in grid.names:
        if name in options or name not in merge({name: 0}, options):
            raise InputError(f"{name} is varied, so it cannot be set too")

    def configured(node: Mapping[str, Any]) -> tuple[Scene, Settings]:
        with errors_at(_place(node)):
            return configure(scene, options, node)

    middle, settings = configured(grid.middle())
    refuse_to_replace(path, *files_of(middle))
    corners = [configured(node)[0] for node in grid.corners()]
    made = _model(
        checked("model", model, Choice(("line", "spectrum"))), edges, rest_energy, photons, corners
    )
    if (size := 4.0 * grid.count * made.edges.size) > usable_memory() / 5:
        raise InputError(
            f"vary, edges: the table would take {size / 1e9:.3g} GB, too much for this machine"
        )

    idle, keys = IdleOptions(), []
    for node in grid.nodes():  # so that a bad node is refused before any work
        own, _ = configured(node)
        require_true_physics(own, "a table")
        idle.add(own, settings, made.output, {*options, *node})
        keys.append(_digest(made.digest, record.fingerprint(own, settings)))
    idle.warn()
    varied = {axis.option: axis.values for axis in grid.axes}
    parameters = [axis.parameter for axis in grid.axes]
    identity = _digest(repr([(each.name, each.is_logarithmic) for each in parameters]), *keys)
    if derived := _finished(path, identity):
        return TableResult(0, grid.count, derived["interpolation_errors"])

    def compute(node: Mapping[str, Any]) -> tuple[Array, list[str]]:
        own = configured(node)
        with collecting_warnings() as said, errors_at(_place(node)):
            return made.photons(*own), said

    with replacing(path) as file, ResumeLog(path) as log:
        missing = {
            k: node for k, node in zip(keys, grid.nodes(), strict=True) if k not in log.nodes
        }
        skipped = sum(key in log.nodes for key in keys)
        results = threaded_map(compute, missing.values(), workers_for(settings))
        for done, (key, found) in enumerate(zip(missing, results, strict=True), 1):
            log.add(key, *found)
            if progress:
                progress(grid.count - len(missing) + done, grid.count)
        said = dict.fromkeys(message for key in keys for message in log.nodes[key][1])
        for message in list(said)[:_MAX_WARNINGS]:
            warn(message)
        spectra = np.array([log.nodes[key][0] for key in keys])
        result = TableResult(grid.count - skipped, skipped, grid.interpolation_errors(spectra))
        derived = {"vary": varied, "interpolation_errors": result.interpolation_errors}
        text = record.encode(middle, settings, derived, identity)
        has_redshift = not any(each.source_redshift for each in corners)
        ogip.write(file, text, made.name, parameters, made.edges, spectra, has_redshift)
    log.discard()
    return result


def _place(node: Mapping[str, Any]) -> str:
    return "at " + ", ".join(f"{name} = {value}" for name, value in node.items())


def _digest(*texts: str) -> str:
    return hashlib.sha256(" ".join(texts).encode()).hexdigest()[:32]


def _finished(path: Path, identity: str) -> dict[str, Any] | None:
    """What the record of that file has derived, if it is this very table."""
    with contextlib.suppress(ValueError, KeyError, TypeError):
        stored = json.loads(read_record(path, whole=True))
        return dict(stored["derived"]) if stored["fingerprint"] == identity else None
    return None


def _spaced_edges(
    span: Mapping[str, Any], kind: str, rest_energy: float, corners: list[Scene]
) -> Array:
    """Unless their ends are given, they take in nearly all the light of those scenes."""
    for name in span.keys() - {"start", "stop", "count"}:
        raise InputError(f"edges: may have start, stop and count, not {name}")
    if kind == "line":
        usual = [np.multiply(_USUAL_G, received_energy(each, rest_energy)) for each in corners]
    else:
        usual = [np.divide(natural_range(each), HERTZ_A_KEV) for each in corners]
    ends = max(np.min(usual), ENERGY.low), min(np.max(usual), ENERGY.high)
    low, high = (
        checked(k, span.get(k, end), ENERGY) for k, end in zip(("start", "stop"), ends, strict=True)
    )
    count = checked("count", span.get("count", _USUAL_BINS), Number(1, 1e6, whole=True))
    return np.asarray((np.linspace if kind == "line" else np.geomspace)(low, high, count + 1))


def _model(kind: str, edges: Any, rest_energy: Any, photons: Any, corners: list[Scene]) -> _Model:
    is_line = kind == "line" and photons is None
    if rest_energy is not None and not is_line:
        raise InputError("rest_energy: is for a single line, and not for a spectrum")
    is_spaced = edges is None or isinstance(edges, Mapping)
    if photons is not None and (kind != "line" or is_spaced):
        raise InputError("photons: needs its edges, and model = line, by which it is blurred")
    kev = checked("rest_energy", _IRON if rest_energy is None else rest_energy, ENERGY)
    edges = _spaced_edges(edges or {}, kind, kev, corners) if is_spaced else edges
    energies = checked_edges(edges)[0].astype(np.float32).astype(float)  # as the file has them
    if not (np.diff(energies) > 0).all():
        raise InputError("edges: must be distinct in single precision, which XSPEC has")

    def model(name: str, output: Output, function: Any, inputs: Array | float = 0) -> _Model:
        data = (np.asarray(each).tobytes().hex() for each in (energies, inputs))
        return _Model(name, output, energies, function, _digest(__version__, name, *data))

    if kind == "spectrum":
        return model(
            "gpurt_disk", Output.SPECTRUM, functools.partial(photons_in_bins, edges=energies)
        )
    output = Output.LINE | Output.ENERGIES
    if photons is not None:
        rest = checked_spectrum(edges, photons)[1]
        blur = functools.partial(blurred, edges=energies, photons=rest)
        return model("gpurt_blur", output, blur, rest)

    def line(scene: Scene, settings: Settings) -> Array:
        fractions = line_in_bins(scene, settings, energies / received_energy(scene, kev))
        if fractions.sum() < MISSED_LINE:
            warn(f"these bins miss the line, whose rest energy is {kev:g} keV")
        return fractions

    return model("gpurt_line", output, line, kev)
