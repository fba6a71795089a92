"""Snapshots for the tests: ipole's cases, and files that are written from formulas of their own."""

import shutil

import h5py
import numpy as np

from support import ROOT

TORUS = str(ROOT / "docs/examples/torus.h5")
M87 = {"mass": 6.2e9, "distance": 16.9e6, "inclination": 163, "fov": 22.08602051308127 / 2}
_SGRA = {"disk": TORUS, "mass": 4.14e6, "distance": 8127, "r_high": 1, "mass_unit": 2e19}
# ipole's three images of it, which are in tests/data.
CASES = {
    "torus_sgra": _SGRA | {"inclination": 30, "fov": 19.882106130135195 / 2},
    "torus_thick": _SGRA | {"inclination": 60, "fov": 31.81136980821631 / 2, "frequency": 86e9},
    "torus_m87": M87 | {"disk": TORUS, "mass_unit": 1.2e28},
}
SGRA = CASES["torus_sgra"]
NAMES = ["RHO", "UU", "U1", "U2", "U3", "B1", "B2", "B3"]
PROTON, ELECTRON, LIGHT, BOLTZMANN = 1.67262192e-24, 9.1093837e-28, 2.99792458e10, 1.380649e-16


def torus_prims():
    with h5py.File(TORUS) as file:
        return file["prims"][()]


def edited(path, source=TORUS, **entries):
    """A copy with other datasets, or without those that are None. `__` in a name stands for `/`."""
    shutil.copyfile(source, path)
    with h5py.File(path, "r+") as file:
        for name, value in entries.items():
            file.pop(name := name.replace("__", "/"), None)
            if value is not None:
                file[name] = value
    return str(path)


def series(count=3, name="dump_{}.h5"):
    """Each is 10 M later than the last, two cells further round, and denser."""
    prims, scale = torus_prims(), np.array([1.3, 1.3, 1, 1, 1, *[1.3**0.5] * 3], "f4")
    for k in range(count):
        edited(name.format(k), t=200.0 + 10 * k, prims=np.roll(prims, 2 * k, axis=2) * scale**k)
    return name.format("*")


def polar_angle(x1, x2, start, hslope, is_fmks):
    mks = np.pi * x2 + (1 - hslope) / 2 * np.sin(2 * np.pi * x2)
    y, norm = 2 * x2 - 1, np.pi / 2 / (1 + 0.82**-14 / 15)
    polynomial = np.pi / 2 + norm * y * (1 + (y / 0.82) ** 14 / 15)
    return mks + is_fmks * np.exp(0.5 * (start - x1)) * (polynomial - mks)


def kerr_schild(a, r, theta):
    """g by its two indices, and then by place."""
    sigma, s2 = r * r + (a * np.cos(theta)) ** 2, np.sin(theta) ** 2
    z, zero = 2 * r / sigma, 0 * sigma
    return np.array(
        [
            [z - 1, z, zero, -a * z * s2],
            [z, 1 + z, zero, -a * (1 + z) * s2],
            [zero, zero, sigma, zero],
            [-a * z * s2, -a * (1 + z) * s2, zero, s2 * (sigma + a * a * (1 + z) * s2)],
        ]
    )


def _free_fall(a, r, theta):
    """u and the unit toroidal b in Kerr-Schild coordinates, of gas that falls with no L."""
    sigma, speed = r * r + (a * np.cos(theta)) ** 2, np.sqrt(2 * r * (r * r + a * a))
    # Boyer-Lindquist's u^t + 2r u^r/Δ and u^φ + a u^r/Δ, with Δ cancelled.
    time = sigma + speed * speed / (r * r + a * a + speed)
    u = np.array([time, -speed, 0 * r, -2 * a * r / (2 * r + speed)]) / sigma
    g = kerr_schild(a, r, theta)
    assert np.allclose(np.einsum("ij...,i...,j...", g, u, u), -1)
    return u, np.array([0 * r, 0 * r, 0 * r, g[3, 3] ** -0.5])


def write_flow(path, shape, spin, metric="MMKS", hslope=0.3, wedges=1, **more):
    """The `riaf` with keplerian = 0 and infall = 1, for a mass unit of 1e18 g about 4.3e6 suns.

    Its electrons have their temperature with r_high = r_low = 3.
    """
    widths = np.array([np.log(25), 1, 2 * np.pi / wedges]) / shape
    x1, x2 = np.meshgrid(*((np.arange(shape[k]) + 0.5) * widths[k] for k in (0, 1)), indexing="ij")

    def angle(dx1=0, dx2=0):
        return polar_angle(x1 + dx1, x2 + dx2, 0, hslope, metric != "MKS")

    r, theta = np.exp(x1), angle()
    slopes = [(angle(*step) - angle(*-step)) / 2e-6 for step in np.eye(2) * 1e-6]
    density = 5e7 * r**-1.1 * np.exp(-0.5 / (0.4 * np.tan(theta)) ** 2)
    unit = 1e18 / (4.3e6 * 1.476625e5) ** 3
    rho = density * (PROTON + ELECTRON) / unit
    gamma_e, gamma_p = more.get("gam_e", 4 / 3), more.get("gam_p", 5 / 3)
    kt = BOLTZMANN * 1.5e11 * r**-0.84 / (PROTON * LIGHT**2)
    energy = rho * kt * (1 / (gamma_e - 1) + 3 / (gamma_p - 1))
    u, b = _free_fall(spin, r, theta)
    b = b * np.sqrt(0.2 * density * PROTON / (6 * r) / unit)
    z = kerr_schild(spin, r, theta)[0, 1]

    def on_grid(v):
        return [v[0] / r, (v[1] - slopes[0] * v[0] / r) / slopes[1], v[2]]

    velocity = on_grid([u[1] + u[0] * z / (1 + z), u[2], u[3]])
    prims = np.stack([rho, energy, *velocity, *on_grid(b[1:] * u[0] - b[0] * u[1:])], axis=-1)
    group = f"header/geom/{metric.lower()}"
    entries = {"t": 0.0, "header/metric": np.bytes_(metric), "header/gam": 13 / 9}
    entries |= {f"header/{name}": value for name, value in more.items()}
    entries |= {f"header/n{k + 1}": shape[k] for k in range(3)}
    entries |= {f"header/geom/dx{k + 1}": widths[k] for k in range(3)}
    entries |= {f"header/geom/startx{k + 1}": 0.0 for k in range(3)}
    entries |= {f"{group}/a": spin, f"{group}/hslope": hslope, f"{group}/r_out": 25.0}
    entries |= {f"{group}/poly_xt": 0.82, f"{group}/poly_alpha": 14.0, f"{group}/mks_smooth": 0.5}
    with h5py.File(path, "w") as file:
        file.update(entries)
        file["prims"] = np.repeat(prims[:, :, None], shape[2], axis=2).astype("f4")
    return str(path)


def as_kharma(source, path, block, transform=None, layout="new", ghosts=0, conserved=False):
    """An iharm snapshot in Parthenon's layout, with its blocks in no order."""
    with h5py.File(source) as file:
        prims, geom, time = file["prims"][()], file["header/geom"], file["t"][()]
        is_fmks = "mks" not in geom
        own = {k: v[()] for k, v in geom["mmks" if is_fmks else "mks"].items()}
        starts, widths = ([geom[f"{key}{d}"][()] for d in "123"] for key in ("startx", "dx"))
        gamma, shape = file["header/gam"][()], np.array(prims.shape[:3])
    span = np.pi if transform == "eks" else 1
    if conserved:
        x1, x2 = np.meshgrid(*(starts[k] + (np.arange(shape[k]) + 0.5) * widths[k] for k in (0, 1)))
        low, theta, high = (
            polar_angle(x1, x2 + step, starts[0], own["hslope"], is_fmks)
            for step in (-1e-6, 0, 1e-6)
        )
        g = np.moveaxis(kerr_schild(own["a"], np.exp(x1), theta), (0, 1), (2, 3))
        root = np.sqrt(-np.linalg.det(g)) * np.exp(x1) * (high - low) / 2e-6 / span
        prims[..., 5:] *= root.T[:, :, None, None]
    prims[..., [3, 6]] *= span
    text = "<parthenon/mesh>  # the grid\n"
    for k, scale in enumerate([1, span, 1]):
        last = (starts[k] + shape[k] * widths[k]) * scale
        text += f"nx{k + 1} = {shape[k]}\nx{k + 1}min = {starts[k]}\nx{k + 1}max = {last}\n"
    text += f"<coordinates>\nbase = spherical_ks\ntransform = {transform or 'fmks'}  # chosen\n"
    text += "".join(f"{key} = {value}\n" for key, value in own.items())
    text += f"<GRMHD>\ngamma = {gamma}\n"

    places = np.random.default_rng(0).permutation(list(np.ndindex(*shape // block)))
    margins = [(ghosts * (n > 1),) * 2 for n in block] + [(0, 0)]
    blocks = [prims[tuple(map(slice, at * block, (at + 1) * block))] for at in places]
    stored = np.array([np.pad(each, margins, constant_values=np.nan).T for each in blocks])
    parts = {"rho": stored[:, :1], "u": stored[:, 1:2], "uvec": stored[:, 2:5], "B": stored[:, 5:]}
    with h5py.File(path, "w") as file:
        file.create_group("Input").attrs["File"] = text
        file.create_group("Info").attrs.update(
            Time=time,
            NumMeshBlocks=len(places),
            MeshBlockSize=stored.shape[:1:-1],
            NGhost=ghosts or 4,
            IncludesGhost=int(ghosts > 0),
        )
        file["Blocks/loc.lx123"] = places
        for name, part in parts.items():
            key = "cons.B" if conserved and name == "B" else f"prims.{name}"
            new = part[:, 0] if part.shape[1] == 1 else part
            file[key] = new if layout == "new" else np.moveaxis(part, 1, -1)
    return str(path)
