import astropy.units as u
import numpy as np
import pandas as pd
import pytest
from astropy.table import MaskedColumn, QTable, Table
from PIL import Image

import gpurt

from support import slow_on_numpy

SCENES = [
    {"spin": 0.9, "inclination": 60},
    {"spin": 0, "inclination": 20, "disk": "page-thorne"},
    {"spin": -0.5, "inclination": 85, "r_out": 12},
]


@pytest.mark.parametrize("layer", ["rgb", "intensity", "radius"])
@slow_on_numpy
def test_a_stack_is_its_renders(backend, layer):
    told = []
    stack = gpurt.render_stack(
        SCENES, layer, res="20x12", backend=backend, progress=lambda *a: told.append(a)
    )
    alone = [getattr(gpurt.render(**s, res="20x12", backend=backend), layer) for s in SCENES]
    np.testing.assert_array_equal(stack, alone, strict=True)
    assert told[-1] == (3, 3)


def test_orders_alpha_skies_and_generators():
    scenes = [gpurt.Scene(inclination=i, sky="stars") for i in (10, 80)]
    ring = gpurt.render_stack(iter(scenes), "n1", res=24)
    assert np.array_equal(ring[1], gpurt.render(scenes[1], res=24).layer("n1"))
    assert np.array_equal(gpurt.render_stack(scenes, res=24)[0], gpurt.render(scenes[0], res=24))
    assert (gpurt.render_stack(scenes, "alpha", res=24, depth=16) == 65535).all()


def _astropy_table():
    table = Table({"inclination": [np.pi / 3, np.pi / 9] * u.rad, "disk": [b"ring", b""]})
    table["r_out"] = MaskedColumn([9, 1], mask=[False, True])
    table["blur"] = MaskedColumn([1, 2], mask=[True, False], unit="uas")
    table["center"] = [[1, 0], [0, 2]]
    return table


ROWS = [
    {"inclination": 60, "disk": "ring", "r_out": 9, "center": (1, 0)},
    {"inclination": 20, "blur": "2 uas", "center": (0, 2)},
]
FIELDS = [("inclination", "i4"), ("disk", "U9"), ("r_out", "f4"), ("blur", "S9"), ("center", "2f")]
TABLES = {
    "pandas": lambda: pd.DataFrame(ROWS),
    "pandas, nullable": lambda: pd.DataFrame(ROWS, index=["a", "b"]).convert_dtypes(),
    "astropy": _astropy_table,
    "astropy, quantities": lambda: QTable(_astropy_table()),
    "numpy": lambda: np.array(
        [(60, "ring", 9, "", (1, 0)), (20, "", np.nan, "2 uas", (0, 2))], FIELDS
    ),
}


@pytest.mark.parametrize("kind", TABLES)
def test_a_table_in_memory_is_its_rows(kind, tmp_path):
    wanted = gpurt.render_stack(ROWS, res=24)
    assert np.array_equal(gpurt.render_stack(TABLES[kind](), res=24), wanted)
    gpurt.run_batch(TABLES[kind](), tmp_path, res=24)
    assert np.array_equal([Image.open(f) for f in sorted(tmp_path.glob("*.png"))], wanted)


@pytest.mark.parametrize(
    ("names", "cause"),
    [(None, "unknown option 0"), (["spin", "spin"], "two columns are named spin")],
)
def test_a_table_needs_its_columns_named(names, cause):
    with pytest.raises(gpurt.InputError, match=cause):
        gpurt.render_stack(pd.DataFrame([[0.1, 0.2]], columns=names))


def test_a_frame_in_double_precision_keeps_it():
    stack = gpurt.render_stack([{}, {"precision": "double"}], "radius", res=8)
    alone = gpurt.render(res=8, precision="double").radius
    np.testing.assert_array_equal(stack[1], alone, strict=True)


@pytest.mark.parametrize(
    ("scenes", "options", "cause"),
    [
        ([], {}, "at least one"),
        (gpurt.Scene(), {}, "a list"),
        ([{}, {"spin": 2}], {}, "scene 1.*spin"),
        ([{"res": 8}, {"res": 9}], {}, "8x8 .* and 9x9"),
        ([{}], {"layer": "colour"}, "layer"),
        ([{}] * 1000, {"res": 60000}, "1,000 frames"),
    ],
)
def test_bad_stacks(scenes, options, cause):
    with pytest.raises(gpurt.InputError, match=cause):
        gpurt.render_stack(scenes, **options)


def test_a_stack_has_one_unit():
    scenes = [{"frequency": 1e14}, {}]
    with pytest.raises(gpurt.InputError, match="Jy and erg/s/cm2"):
        gpurt.render_stack(scenes, "intensity", res=4)
