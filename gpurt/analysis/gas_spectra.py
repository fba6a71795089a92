"""The spectrum of hot gas. Each ray is traced once for many frequencies."""

import numpy as np

from gpurt.errors import InputError, warn
from gpurt.physics import Array
from gpurt.rendering.plan import Plan
from gpurt.rendering.volume import checks
from gpurt.scene import Scene
from gpurt.scene.groups.polarization import is_polarized
from gpurt.scene.settings import Settings

_AT_ONCE = 256  # frequencies, which share their steps


def gas_spectrum(scene: Scene, settings: Settings, hertz: Array) -> Array:
    """Janskys: a row of I, and any of Q, U and V."""
    if scene.camera_distance:
        raise InputError("a spectrum needs a distant observer, so no camera_distance")
    if not hertz.size:
        return np.zeros((4 if is_polarized(scene) else 1, 0))
    prepass = Plan(scene, settings).prepass
    meter = prepass.meter
    distinct, index = np.unique(hertz, return_inverse=True)
    emitted = distinct * (1 + scene.source_redshift)
    janskys, errors, scrambled = [], [], []
    for part in np.array_split(emitted, -(-emitted.size // _AT_ONCE)):
        seen = part.tolist(), [prepass.density_factor] * part.size
        step = meter.converged_step(*seen)
        flux = meter.converged_flux(*seen, step.size, stokes=4)
        janskys.append(flux.janskys)
        errors.append(np.maximum(flux.error, step.flux_error))
        scrambled.append(step.is_scrambled)

    checks.about_step(distinct, np.concatenate(errors))
    if (noisy := distinct[np.concatenate(scrambled)]).size:
        warn(
            f"{checks.at_frequencies(noisy)}, the Faraday depth makes Q and U of single rays "
            "numerical noise, so the net polarisation there is uncertain"
        )
    if (dark := distinct[np.concatenate(janskys)[:, 0] == 0]).size:
        warn(f"{checks.at_frequencies(dark)} the gas gives next to no light, which is given as 0")
    checks.about_model(scene, prepass._replace(frequency=float(emitted[0])))
    return np.concatenate(janskys)[index].T
