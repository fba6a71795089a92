"""The layouts of snapshots, each of which must give the same cells; and bad files."""

import os
from pathlib import Path

import h5py
import numpy as np
import pytest

import gpurt
from gpurt import InputError, Scene

from support import warnings_of
from support.snapshots import NAMES, SGRA, TORUS, as_kharma, edited, torus_prims, write_flow

pytestmark = pytest.mark.filterwarnings("ignore:(with samples|the field of view|distance does)")


def contents(file):
    snapshot = Scene(disk=file).disk
    snapshot.read_into(cells := np.empty((*snapshot.header.shape, 8), "f4"))
    return snapshot.header, cells


def assert_same(file, other):
    (header, cells), (expected, expected_cells) = contents(file), contents(other)
    assert np.hstack(header).tolist() == pytest.approx(np.hstack(expected).tolist())
    np.testing.assert_allclose(cells, expected_cells, rtol=2e-6, atol=1e-30)


def test_iharm_files_however_they_were_written():
    prims = torus_prims()
    longer = np.concatenate([prims, prims[..., :2]], axis=-1)
    names = np.array([*NAMES, "KTOT", "KEL0"], "S20")
    variations = [
        {"prims": prims.astype(">f8"), "header__metric": "FMKS", "t": [220.04101929620813]},
        {"prims": longer, "header__n_prim": 10, "header__prim_names": names},
        {"header__geom__mmks__r_out": None, "header__geom__mmks__Rout": 40},
        {"header__prim_names": None, "header__n_prim": None, "header__n_prims": 8},
        {"stored": prims, "prims": h5py.SoftLink("/stored")},
    ]
    for k, entries in enumerate(variations):
        assert_same(edited(f"{k}.h5", **entries), TORUS)
    assert_same(edited("dump_00000220"), TORUS)
    assert_same(Path(edited("run [1]*.HDF5" if os.name != "nt" else "run [1].HDF5")), TORUS)


@pytest.mark.parametrize(
    "layout",
    [{}, {"layout": "old"}, {"ghosts": 3}, {"conserved": True, "layout": "old", "ghosts": 2}],
    ids=str,
)
def test_kharma_files(layout):
    assert_same(as_kharma(TORUS, "torus.phdf", (24, 16, 8), **layout), TORUS)
    for transform, hslope in (("mks", 0.3), ("eks", 1.0)):
        flat = write_flow(f"{transform}.h5", (12, 8, 1), -0.5, "MKS", hslope)
        assert_same(as_kharma(flat, f"{transform}.phdf", (4, 4, 1), transform, **layout), flat)


def _kharma_with(change):
    def make(path):
        with h5py.File(as_kharma(TORUS, path, (24, 16, 8)), "r+") as file:
            change(file)

    return make


def _other_text(old, new):
    def change(file):
        file["Input"].attrs["File"] = file["Input"].attrs["File"].replace(old, new)

    return _kharma_with(change)


def _only(**attributes):
    def make(path):
        with h5py.File(path, "w") as file:
            file["images"] = np.zeros(3)
            file.attrs.update(attributes)

    return make


def _outside(kind):
    def make(path):
        shape = torus_prims().shape
        with h5py.File(edited(path, prims=None), "r+") as file:
            if kind == "virtual":
                layout = h5py.VirtualLayout(shape, "f4")
                layout[...] = h5py.VirtualSource(TORUS, "prims", shape)
                file.create_virtual_dataset("prims", layout)
            else:
                file.create_dataset(
                    "prims", shape, "f4", external=[(TORUS, 0, 4 * 8 * 72 * 32 * 16)]
                )

    return make


def _huge(path):
    with h5py.File(edited(path, prims=None, header__n1=10**7, header__n3=10**5), "r+") as file:
        file.create_dataset("prims", (10**7, 32, 10**5, 8), "f4", chunks=(1, 32, 16, 8))


def _with(**entries):
    return lambda path: edited(path, **entries)


BAD = {
    "cut short": lambda path: Path(path).write_bytes(Path(TORUS).read_bytes()[:300_000]),
    "not an HDF5 file": lambda path: Path(path).write_text("r,temperature\n"),
    "holds images": _only(),
    r"Athena\+\+": _only(VariableNames="rho"),
    "coordinates are 'BHAC_MKS'": _with(header__metric="BHAC_MKS"),
    r"gives the shape \(73": _with(header__n1=73),
    "has_derefine_poles": _with(header__metric="MKS", header__has_derefine_poles=1),
    "pure hydrogen": _with(header__weights__mu_i=4),
    "n2 = 0.5": _with(header__n2=0.5),
    "prims is missing": _with(prims=None),
    "wrong kind of value": _with(prims=np.zeros((72, 32, 16, 8), "S1")),
    "prim_names begins with 'B3": _with(header__prim_names=np.array(NAMES[::-1], "S3")),
    "the spin is 1.5": _with(header__geom__mmks__a=1.5),
    "gam = nan": _with(header__gam=np.nan),
    "X2 runs from 0 to 0.5": _with(header__geom__dx2=1 / 64),
    "no whole fraction": _with(header__geom__dx3=0.3),
    "GB of memory": _huge,
    "prims is a link to another file": _with(prims=h5py.ExternalLink(TORUS, "prims")),
    "header/.* is a link to another": _with(header=h5py.ExternalLink(TORUS, "header")),
    "t is a link to another": _with(out=h5py.ExternalLink(TORUS, "/"), t=h5py.SoftLink("/out/t")),
    "in a circle": _with(t=h5py.SoftLink("/t")),
    "links to data in another file": _outside("virtual"),
    "links to data": _outside("external"),
    "'spherical_bl'": _other_text("spherical_ks", "spherical_bl"),
    "transform 'wks'": _other_text("fmks", "wks"),
    "no mesh refinement": _other_text("nx1 = 72", "nx1 = 48"),
    "a place of its own": _kharma_with(
        lambda f: f["Blocks/loc.lx123"].write_direct(np.zeros((12, 3), int))
    ),
    "prims.u is missing": _kharma_with(lambda file: file.pop("prims.u")),
}


@pytest.mark.parametrize("message", BAD)
def test_a_bad_file_is_refused_by_its_cause(message):
    BAD[message]("bad.h5")
    with pytest.raises(InputError, match=f"bad.h5: .*{message}"):
        Scene(disk="bad.h5")


def test_bad_cells_are_counted_and_left_empty(cpu):
    prims, empty = torus_prims(), torus_prims()
    for place, value in {(30, 16, 0, 0): np.nan, (31, 15, 3, 1): -1, (9, 9, 9, 0): 3e38}.items():
        prims[place], empty[place[:3]] = value, 0
    found = {}
    for name, cells in (("bad", prims), ("empty", empty)):
        image = gpurt.render(**SGRA | {"disk": edited(f"{name}.h5", prims=cells)}, res=8, samples=1)
        said = [each for each in warnings_of(image.layer, "intensity") if "3 of its cells" in each]
        assert bool(said) == (name == "bad")
        found[name] = image.intensity
    assert found["bad"].sum() > 0.4
    np.testing.assert_allclose(found["bad"], found["empty"], rtol=1e-4, atol=1e-12)

    with pytest.raises(InputError, match="no cell has a density"):
        gpurt.render(**SGRA | {"disk": edited("nan.h5", prims=prims * np.nan)}, res=8).layer(
            "intensity"
        )


def test_damaged_data_and_a_file_that_changes(cpu):
    data = bytearray(Path(TORUS).read_bytes())
    data[300_000:300_100] = bytes(100)
    Path("damaged.h5").write_bytes(data)
    with pytest.raises(InputError, match=r"damaged\.h5: cannot be read"):
        gpurt.render_to_file(None, "a.png", **SGRA | {"disk": "damaged.h5"}, res=8)
    scene = Scene(**SGRA | {"disk": edited("own.h5")})
    os.replace(edited("next.h5", t=1.0), "own.h5")
    with pytest.raises(InputError, match="has changed or gone"):
        gpurt.render_to_file(scene, "a.png", res=8)
    assert not Path("a.png").exists()


def test_a_snapshot_in_the_wrong_place_on_the_command_line(cli):
    assert "pattern in quotes" in cli("curve --disk", edited("a.h5"), edited("b.h5"))[2]
    assert "give a snapshot as disk" in cli("render a.h5")[2]
    assert "no file matches" in cli("render --disk c*.h5")[2]
