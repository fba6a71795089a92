# Made by scripts/make_listings.py from the one list of options. Do not edit.

from pathlib import Path
from typing import Any

from gpurt.formats.files import PathLike
from gpurt.output.image import Image
from gpurt.rendering.executors.threads import Progress
from gpurt.scene import Scene
from gpurt.scene.keywords import Quantity

def render(
    scene: Scene | None = None, *,
    scheduler: Any = None, progress: Progress | None = None, preset: str | None = ...,
    spin: Quantity = ..., metric: Any = ..., metric_radial: Any = ..., metric_areal: Any = ...,
    metric_parameter: Quantity = ..., gravity: bool | str | None = ..., mass: Quantity = ...,
    distance: Quantity = ..., source_redshift: Quantity = ..., ra: Quantity = ...,
    dec: Quantity = ..., disk: Any = ..., r_in: Quantity = ..., r_out: Quantity = ...,
    rotation: str | None = ..., keplerian: Quantity = ..., infall: Quantity = ...,
    mdot: Quantity = ..., peak_temperature: Quantity = ..., transparent: bool | str | None = ...,
    opacity: Quantity = ..., thickness: Quantity = ..., max_order: Quantity = ...,
    limb_darkening: bool | str | None = ..., limb_law: str | None = ...,
    color_correction: Quantity = ..., alpha: Quantity = ...,
    returning_radiation: bool | str | None = ..., index: Quantity = ...,
    break_radius: Quantity = ..., outer_index: Quantity = ..., ring_radius: Quantity = ...,
    ring_width: Quantity = ..., source_height: Quantity = ..., photon_index: Quantity = ...,
    density: Quantity = ..., density_index: Quantity = ..., electron_temperature: Quantity = ...,
    temperature_index: Quantity = ..., plasma_beta: Quantity = ..., mass_unit: Quantity = ...,
    r_high: Quantity = ..., r_low: Quantity = ..., beta_crit: Quantity = ...,
    sigma_cut: Quantity = ..., time: Quantity = ..., turbulence: Quantity = ...,
    turbulence_seed: Quantity = ..., turbulence_period: Quantity = ..., spot: Quantity = ...,
    spot_flux: Quantity = ..., spot_radius: Quantity = ..., spot_width: Quantity = ...,
    spot_azimuth: Quantity = ..., spot_peak: Quantity = ..., spot_rise: Quantity = ...,
    spot_decay: Quantity = ..., inclination: Quantity = ..., tilt: Quantity = ...,
    camera_azimuth: Quantity = ..., fov: Quantity = ..., center: Any = ...,
    position_angle: Quantity = ..., camera_distance: Quantity = ...,
    camera_motion: str | None = ..., camera_velocity: Any = ..., view_angle: Quantity = ...,
    projection: str | None = ..., camera_yaw: Quantity = ..., camera_pitch: Quantity = ...,
    sky: Any = ..., sky_rotation: Quantity = ..., sky_exposure: Quantity = ...,
    sky_shift: bool | str | None = ..., sky_seed: Quantity = ..., shading: str | None = ...,
    colormap: Any = ..., color_scale: str | None = ..., color_decades: Quantity = ...,
    exposure: Quantity = ..., exposure_temperature: Quantity = ..., saturation: Quantity = ...,
    tone_curve: str | None = ..., dither: bool | str | None = ..., doppler: Quantity = ...,
    blur: Quantity = ..., blur_minor: Quantity = ..., blur_angle: Quantity = ...,
    bloom: Quantity = ..., bloom_radius: Quantity = ..., bloom_threshold: Quantity = ...,
    transparent_background: bool | str | None = ..., frequency: Quantity = ...,
    total_flux: Quantity = ..., polarization: str | None = ..., field: Any = ...,
    polarization_degree: Quantity = ..., spectral_index: Quantity = ..., res: Any = ...,
    samples: Any = ..., precision: str | None = ..., step: Quantity = ..., shutter: Quantity = ...,
    motion_blur: Any = ..., backend: str | None = ..., threads: Quantity = ..., devices: Any = ...,
    depth: Any = ..., dpi: Quantity = ..., layers: Any = ..., fits_layout: str | None = ...,
    brightness_unit: str | None = ..., date: Any = ..., annotate: bool | str | None = ...,
    axes: str | None = ..., contours: Any = ..., labels: bool | str | None = ...,
    side_view: bool | str | None = ...,
) -> Image:
    """Render a scene into memory.

    `options` are those of a render (`res`, `samples`, `backend`, `precision`, ...), or of the
    scene, which they override. `scheduler` is a Dask address or `Client`. `progress(done, total)`
    is told the rows.
    """

def render_to_file(
    scene: Scene | None, path: PathLike, *,
    scheduler: Any = None, progress: Progress | None = None, preset: str | None = ...,
    spin: Quantity = ..., metric: Any = ..., metric_radial: Any = ..., metric_areal: Any = ...,
    metric_parameter: Quantity = ..., gravity: bool | str | None = ..., mass: Quantity = ...,
    distance: Quantity = ..., source_redshift: Quantity = ..., ra: Quantity = ...,
    dec: Quantity = ..., disk: Any = ..., r_in: Quantity = ..., r_out: Quantity = ...,
    rotation: str | None = ..., keplerian: Quantity = ..., infall: Quantity = ...,
    mdot: Quantity = ..., peak_temperature: Quantity = ..., transparent: bool | str | None = ...,
    opacity: Quantity = ..., thickness: Quantity = ..., max_order: Quantity = ...,
    limb_darkening: bool | str | None = ..., limb_law: str | None = ...,
    color_correction: Quantity = ..., alpha: Quantity = ...,
    returning_radiation: bool | str | None = ..., index: Quantity = ...,
    break_radius: Quantity = ..., outer_index: Quantity = ..., ring_radius: Quantity = ...,
    ring_width: Quantity = ..., source_height: Quantity = ..., photon_index: Quantity = ...,
    density: Quantity = ..., density_index: Quantity = ..., electron_temperature: Quantity = ...,
    temperature_index: Quantity = ..., plasma_beta: Quantity = ..., mass_unit: Quantity = ...,
    r_high: Quantity = ..., r_low: Quantity = ..., beta_crit: Quantity = ...,
    sigma_cut: Quantity = ..., time: Quantity = ..., turbulence: Quantity = ...,
    turbulence_seed: Quantity = ..., turbulence_period: Quantity = ..., spot: Quantity = ...,
    spot_flux: Quantity = ..., spot_radius: Quantity = ..., spot_width: Quantity = ...,
    spot_azimuth: Quantity = ..., spot_peak: Quantity = ..., spot_rise: Quantity = ...,
    spot_decay: Quantity = ..., inclination: Quantity = ..., tilt: Quantity = ...,
    camera_azimuth: Quantity = ..., fov: Quantity = ..., center: Any = ...,
    position_angle: Quantity = ..., camera_distance: Quantity = ...,
    camera_motion: str | None = ..., camera_velocity: Any = ..., view_angle: Quantity = ...,
    projection: str | None = ..., camera_yaw: Quantity = ..., camera_pitch: Quantity = ...,
    sky: Any = ..., sky_rotation: Quantity = ..., sky_exposure: Quantity = ...,
    sky_shift: bool | str | None = ..., sky_seed: Quantity = ..., shading: str | None = ...,
    colormap: Any = ..., color_scale: str | None = ..., color_decades: Quantity = ...,
    exposure: Quantity = ..., exposure_temperature: Quantity = ..., saturation: Quantity = ...,
    tone_curve: str | None = ..., dither: bool | str | None = ..., doppler: Quantity = ...,
    blur: Quantity = ..., blur_minor: Quantity = ..., blur_angle: Quantity = ...,
    bloom: Quantity = ..., bloom_radius: Quantity = ..., bloom_threshold: Quantity = ...,
    transparent_background: bool | str | None = ..., frequency: Quantity = ...,
    total_flux: Quantity = ..., polarization: str | None = ..., field: Any = ...,
    polarization_degree: Quantity = ..., spectral_index: Quantity = ..., res: Any = ...,
    samples: Any = ..., precision: str | None = ..., step: Quantity = ..., shutter: Quantity = ...,
    motion_blur: Any = ..., backend: str | None = ..., threads: Quantity = ..., devices: Any = ...,
    depth: Any = ..., dpi: Quantity = ..., layers: Any = ..., fits_layout: str | None = ...,
    brightness_unit: str | None = ..., date: Any = ..., annotate: bool | str | None = ...,
    axes: str | None = ..., contours: Any = ..., labels: bool | str | None = ...,
    side_view: bool | str | None = ...,
) -> Path:
    """Render straight to a file. PNG and TIFF are streamed, so any size fits in memory.

    `options` are those of a render (`res`, `samples`, `depth`, ...), or of the scene, which they
    override. `scheduler` is a Dask address or `Client`. `progress(done, total)` is told the rows.
    """
