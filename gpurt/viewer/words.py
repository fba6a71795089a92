"""What the page calls each option and each preset."""

LABELS = {
    "preset": "Preset",
    # The hole
    "spin": "Spin", "metric": "Kind of hole", "metric_parameter": "Its parameter q",
    "metric_radial": "Its B(r)", "metric_areal": "Its areal radius R(r)",
    "gravity": "Gravity", "mass": "Mass", "distance": "Distance from Earth",
    "source_redshift": "Cosmic redshift", "ra": "Right ascension", "dec": "Declination",
    # The disk
    "disk": "Kind of disk", "r_in": "Inner edge", "r_out": "Outer edge",
    "rotation": "Way of turning", "mdot": "Accretion rate",
    "peak_temperature": "Highest temperature",
    "transparent": "See-through", "opacity": "Optical depth", "thickness": "Thickness",
    "max_order": "Last image traced", "limb_darkening": "Darker at a slant",
    "limb_law": "Law of that darkening", "color_correction": "Spectral hardening",
    "returning_radiation": "Heated by its own light",
    "alpha": "Viscosity α", "index": "Fall of the emission", "break_radius": "Radius of the break",
    "outer_index": "Fall beyond the break", "ring_radius": "Radius of the ring",
    "ring_width": "Width of the ring", "source_height": "Height of the lamp",
    "photon_index": "Slope of its spectrum", "density": "Density of electrons",
    "density_index": "Fall of the density", "electron_temperature": "Their temperature",
    "temperature_index": "Fall of the temperature", "plasma_beta": "Gas over magnetic pressure",
    "keplerian": "Speed of rotation", "infall": "Speed of inflow",
    "mass_unit": "Simulation's unit of mass", "r_high": "Ions over electrons, in the disk",
    "r_low": "Ions over electrons, in the jet", "beta_crit": "β between disk and jet",
    "sigma_cut": "Most magnetised gas kept",
    # Motion
    "time": "Time", "turbulence": "Turbulence", "turbulence_seed": "Which eddies",
    "turbulence_period": "They repeat after", "spot": "Hot spot's strength",
    "spot_radius": "Radius of its orbit", "spot_width": "Its width",
    "spot_azimuth": "Where it starts", "spot_flux": "Its own flux",
    "spot_peak": "When it is brightest", "spot_rise": "Its rise", "spot_decay": "Its decay",
    # The view and the camera
    "inclination": "Angle from the axis", "tilt": "Angle from the plane",
    "camera_azimuth": "Place round the axis", "fov": "Width of the view",
    "center": "Middle of the view", "position_angle": "Roll", "camera_distance": "Distance",
    "camera_motion": "The camera", "camera_velocity": "Its own velocity",
    "view_angle": "Angle of view", "projection": "Lens", "camera_yaw": "Look to the right",
    "camera_pitch": "Look up",
    # The sky and the look
    "sky": "Sky", "sky_rotation": "Turn the sky", "sky_exposure": "Brightness of the sky",
    "sky_shift": "Shift the sky's colours", "sky_seed": "Which stars", "shading": "Colours show",
    "colormap": "Colour map", "exposure": "Exposure", "exposure_temperature": "Exposed for",
    "saturation": "Saturation", "tone_curve": "Highlights", "dither": "Dither",
    "doppler": "Doppler effect", "blur": "Blur", "bloom": "Glow",
    "blur_minor": "Blur across the beam", "blur_angle": "Angle of the beam",
    "color_scale": "Colour scale", "color_decades": "Its powers of ten",
    "bloom_radius": "Width of the glow", "bloom_threshold": "Glow only above",
    "transparent_background": "Clear background",
    # Calibration and polarisation
    "frequency": "Observed frequency", "total_flux": "Total flux", "polarization": "Polarised by",
    "field": "Magnetic field", "polarization_degree": "Polarised fraction",
    "spectral_index": "Slope of the spectrum",
    # Saving
    "res": "Size", "samples": "Rays along a pixel", "precision": "Arithmetic",
    "step": "Longest step",
    "shutter": "Shutter, in a film", "motion_blur": "Motion blur", "depth": "Bits a channel",
    "dpi": "Pixels to an inch", "layers": "More layers", "annotate": "Axes and a colour bar",
    "axes": "Unit of the axes", "contours": "Contour lines", "labels": "Name the parts",
    "side_view": "Rays from the side", "fits_layout": "Layout of FITS",
    "brightness_unit": "Unit of brightness", "date": "Date at time 0",
}  # fmt: skip

# Of the words in menus, those that do not explain themselves.
CHOICES = {
    "camera_motion": {"rest": "hovers", "orbit": "orbits", "fall": "falls"},
    "rotation": {"ccw": "anticlockwise", "cw": "clockwise", "static": "at rest"},
    "shading": {
        "blackbody": "the gas's glow", "paper": "the paper's colours", "order": "each image apart",
        "checkerboard": "a checkerboard",
    },
    "sky": {"milky-way": "Milky Way"},
    "disk": {
        "shakura-sunyaev": "Shakura-Sunyaev", "page-thorne": "Page-Thorne",
        "power-law": "power law", "lamp-post": "lit by a lamp", "riaf": "hot flow",
    },
}  # fmt: skip

# In the order of their thumbnails, which scripts/make_gallery.py makes. "" is no preset.
PRESET_TITLES = {
    "blaze": "Blaze", "interstellar": "Interstellar", "nasa": "NASA 2019", "cinema": "Cinema",
    "fall": "Falling", "": "The paper", "luminet": "Luminet", "m87": "M87*", "sgra": "Sgr A*",
    "m87-paper": "M87*, paper", "m87-riaf": "M87*, gas", "sgra-riaf": "Sgr A*, gas",
}  # fmt: skip
