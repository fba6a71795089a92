"""The hot gas that the tests share."""

import numpy as np

from gpurt import Gas, Scene

_SGRA = {"disk": "riaf", "mass": 4.3e6, "distance": 8300, "r_out": "100M"}
# ipole's two flows, whose images are in tests/data.
FLOWS = {
    "riaf_edge": _SGRA | {
        "spin": 0.9375, "inclination": 85, "fov": 39.099580831263324 / 2, "density": 3e7,
        "electron_temperature": 3e11, "thickness": 0.1,
    },
    "riaf_infall": _SGRA | {
        "spin": 0.5, "inclination": 150, "fov": 31.27966466501066 / 2, "density": 5e7,
        "electron_temperature": 1.5e11, "thickness": 0.4, "keplerian": 0.5, "infall": 0.5,
    },
}  # fmt: skip

# Gold et al. (2020): spin, A, α, h and l₀; and the flux in Jy of 128² rays at the pixels' centres.
GOLD = [
    (0.9, 0, -3, 0, 0, 1.6602),
    (0, 0, -2, 0, 1, 1.4480),
    (0.9, 0, 0, 10 / 3, 1, 0.4451),
    (0.9, 1e5, 0, 10 / 3, 1, 0.2725),
    (0.9, 1e6, 0, 100 / 3, 1, 0.02566),
]


def gold_scene(spin, absorption, index, height, momentum):
    def emissivity(r, theta, phi):
        return 3e-18 * np.exp(-0.5 * ((r / 5) ** 2 + (height * np.cos(theta)) ** 2))

    def angular_momentum(r, theta, phi):
        in_m = 2 * r * np.sin(theta)
        return momentum * in_m**1.5 / (1 + in_m) / 2

    gas = Gas(
        emissivity=emissivity,
        absorptivity=lambda *point: absorption * emissivity(*point),
        emission_index=index,
        absorption_index=index + 2.5,
        angular_momentum=angular_momentum,
    )
    place = {"mass": 6e11 / 1.476625e5, "distance": "2.4e22 cm", "inclination": 60}
    return Scene(disk=gas, spin=spin, fov="30M", r_out=30, **place)


def nmse(found, expected):
    expected = expected.astype(float)
    return ((found - expected) ** 2).sum() / (expected**2).sum()
