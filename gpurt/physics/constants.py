"""Constants in cgs units (CODATA 2018, IAU 2015), kept here because astropy is slow to import."""

import math

C = 2.99792458e10
G = 6.6743e-8
PLANCK = 6.62607015e-27
BOLTZMANN = 1.380649e-16
STEFAN_BOLTZMANN = 5.670374419e-5
PROTON_MASS = 1.67262192369e-24
ELECTRON_MASS = 9.1093837015e-28
ELECTRON_CHARGE = 4.803204712570263e-10
THOMSON = 6.6524587321e-25
SOLAR_MASS = 1.3271244e26 / G
YEAR = 365.25 * 86400
PARSEC = 3.0856775814913673e18
HERTZ_A_KEV = 1.602176634e-9 / PLANCK
JANSKY = 1e-23
MICROARCSECOND = math.radians(1e-6 / 3600)
FWHM = math.sqrt(8 * math.log(2))  # of a Gaussian, in standard deviations


def schwarzschild_radius(mass: float) -> float:
    """In cm, for a mass in solar masses."""
    return 2 * G * mass * SOLAR_MASS / C**2
