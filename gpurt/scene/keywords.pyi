# Made by scripts/make_listings.py from the one list of options. Do not edit.

from typing import Any, Self, SupportsFloat, TypeAlias

Quantity: TypeAlias = SupportsFloat | str | None  # a number, or one with a unit

class Keywords:
    alpha: float
    returning_radiation: bool
    index: float
    break_radius: float | None
    outer_index: float
    ring_radius: float
    ring_width: float
    source_height: float
    photon_index: float
    density: float
    density_index: float
    electron_temperature: float
    temperature_index: float
    plasma_beta: float
    mass_unit: float | None
    r_high: float
    r_low: float
    beta_crit: float
    sigma_cut: float
    def __init__(
        self, *,
        preset: str | None = ..., spin: Quantity = ..., metric: Any = ..., metric_radial: Any = ...,
        metric_areal: Any = ..., metric_parameter: Quantity = ..., gravity: bool | str | None = ...,
        mass: Quantity = ..., distance: Quantity = ..., source_redshift: Quantity = ...,
        ra: Quantity = ..., dec: Quantity = ..., disk: Any = ..., r_in: Quantity = ...,
        r_out: Quantity = ..., rotation: str | None = ..., keplerian: Quantity = ...,
        infall: Quantity = ..., mdot: Quantity = ..., peak_temperature: Quantity = ...,
        transparent: bool | str | None = ..., opacity: Quantity = ..., thickness: Quantity = ...,
        max_order: Quantity = ..., limb_darkening: bool | str | None = ...,
        limb_law: str | None = ..., color_correction: Quantity = ..., alpha: Quantity = ...,
        returning_radiation: bool | str | None = ..., index: Quantity = ...,
        break_radius: Quantity = ..., outer_index: Quantity = ..., ring_radius: Quantity = ...,
        ring_width: Quantity = ..., source_height: Quantity = ..., photon_index: Quantity = ...,
        density: Quantity = ..., density_index: Quantity = ...,
        electron_temperature: Quantity = ..., temperature_index: Quantity = ...,
        plasma_beta: Quantity = ..., mass_unit: Quantity = ..., r_high: Quantity = ...,
        r_low: Quantity = ..., beta_crit: Quantity = ..., sigma_cut: Quantity = ...,
        time: Quantity = ..., turbulence: Quantity = ..., turbulence_seed: Quantity = ...,
        turbulence_period: Quantity = ..., spot: Quantity = ..., spot_flux: Quantity = ...,
        spot_radius: Quantity = ..., spot_width: Quantity = ..., spot_azimuth: Quantity = ...,
        spot_peak: Quantity = ..., spot_rise: Quantity = ..., spot_decay: Quantity = ...,
        inclination: Quantity = ..., tilt: Quantity = ..., camera_azimuth: Quantity = ...,
        fov: Quantity = ..., center: Any = ..., position_angle: Quantity = ...,
        camera_distance: Quantity = ..., camera_motion: str | None = ...,
        camera_velocity: Any = ..., view_angle: Quantity = ..., projection: str | None = ...,
        camera_yaw: Quantity = ..., camera_pitch: Quantity = ..., sky: Any = ...,
        sky_rotation: Quantity = ..., sky_exposure: Quantity = ...,
        sky_shift: bool | str | None = ..., sky_seed: Quantity = ..., shading: str | None = ...,
        colormap: Any = ..., color_scale: str | None = ..., color_decades: Quantity = ...,
        exposure: Quantity = ..., exposure_temperature: Quantity = ..., saturation: Quantity = ...,
        tone_curve: str | None = ..., dither: bool | str | None = ..., doppler: Quantity = ...,
        blur: Quantity = ..., blur_minor: Quantity = ..., blur_angle: Quantity = ...,
        bloom: Quantity = ..., bloom_radius: Quantity = ..., bloom_threshold: Quantity = ...,
        transparent_background: bool | str | None = ..., frequency: Quantity = ...,
        total_flux: Quantity = ..., polarization: str | None = ..., field: Any = ...,
        polarization_degree: Quantity = ..., spectral_index: Quantity = ...,
    ) -> None: ...
    def replace(
        self, *,
        preset: str | None = ..., spin: Quantity = ..., metric: Any = ..., metric_radial: Any = ...,
        metric_areal: Any = ..., metric_parameter: Quantity = ..., gravity: bool | str | None = ...,
        mass: Quantity = ..., distance: Quantity = ..., source_redshift: Quantity = ...,
        ra: Quantity = ..., dec: Quantity = ..., disk: Any = ..., r_in: Quantity = ...,
        r_out: Quantity = ..., rotation: str | None = ..., keplerian: Quantity = ...,
        infall: Quantity = ..., mdot: Quantity = ..., peak_temperature: Quantity = ...,
        transparent: bool | str | None = ..., opacity: Quantity = ..., thickness: Quantity = ...,
        max_order: Quantity = ..., limb_darkening: bool | str | None = ...,
        limb_law: str | None = ..., color_correction: Quantity = ..., alpha: Quantity = ...,
        returning_radiation: bool | str | None = ..., index: Quantity = ...,
        break_radius: Quantity = ..., outer_index: Quantity = ..., ring_radius: Quantity = ...,
        ring_width: Quantity = ..., source_height: Quantity = ..., photon_index: Quantity = ...,
        density: Quantity = ..., density_index: Quantity = ...,
        electron_temperature: Quantity = ..., temperature_index: Quantity = ...,
        plasma_beta: Quantity = ..., mass_unit: Quantity = ..., r_high: Quantity = ...,
        r_low: Quantity = ..., beta_crit: Quantity = ..., sigma_cut: Quantity = ...,
        time: Quantity = ..., turbulence: Quantity = ..., turbulence_seed: Quantity = ...,
        turbulence_period: Quantity = ..., spot: Quantity = ..., spot_flux: Quantity = ...,
        spot_radius: Quantity = ..., spot_width: Quantity = ..., spot_azimuth: Quantity = ...,
        spot_peak: Quantity = ..., spot_rise: Quantity = ..., spot_decay: Quantity = ...,
        inclination: Quantity = ..., tilt: Quantity = ..., camera_azimuth: Quantity = ...,
        fov: Quantity = ..., center: Any = ..., position_angle: Quantity = ...,
        camera_distance: Quantity = ..., camera_motion: str | None = ...,
        camera_velocity: Any = ..., view_angle: Quantity = ..., projection: str | None = ...,
        camera_yaw: Quantity = ..., camera_pitch: Quantity = ..., sky: Any = ...,
        sky_rotation: Quantity = ..., sky_exposure: Quantity = ...,
        sky_shift: bool | str | None = ..., sky_seed: Quantity = ..., shading: str | None = ...,
        colormap: Any = ..., color_scale: str | None = ..., color_decades: Quantity = ...,
        exposure: Quantity = ..., exposure_temperature: Quantity = ..., saturation: Quantity = ...,
        tone_curve: str | None = ..., dither: bool | str | None = ..., doppler: Quantity = ...,
        blur: Quantity = ..., blur_minor: Quantity = ..., blur_angle: Quantity = ...,
        bloom: Quantity = ..., bloom_radius: Quantity = ..., bloom_threshold: Quantity = ...,
        transparent_background: bool | str | None = ..., frequency: Quantity = ...,
        total_flux: Quantity = ..., polarization: str | None = ..., field: Any = ...,
        polarization_degree: Quantity = ..., spectral_index: Quantity = ...,
    ) -> Self: ...
