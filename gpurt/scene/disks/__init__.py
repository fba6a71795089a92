"""The models of the disk, one to a file. This is the only place that knows them by name."""

from typing import Any

from gpurt.scene.disks.absent import Absent
from gpurt.scene.disks.hot_gas import Riaf, UserGas
from gpurt.scene.disks.lamp_post import LampPost
from gpurt.scene.disks.model import DiskModel
from gpurt.scene.disks.page_thorne import PageThorne
from gpurt.scene.disks.power_law import PowerLaw
from gpurt.scene.disks.ring import Ring
from gpurt.scene.disks.shakura_sunyaev import ShakuraSunyaev
from gpurt.scene.disks.simulation import Simulation, is_snapshot
from gpurt.scene.disks.tabulated import Tabulated
from gpurt.scene.groups.hole import HoleOptions
from gpurt.scene.options import declared

# The first is the default.
MODELS: dict[str, type[DiskModel]] = {
    model.name: model
    for model in (ShakuraSunyaev, PageThorne, PowerLaw, Ring, LampPost, Riaf, Absent)
}
MODEL_OPTIONS = {
    name: option
    for model in (*MODELS.values(), Simulation)
    for name, option in declared(model).items()
}


def kind_of(disk: object) -> type[DiskModel]:
    """The model's class for a value of the option `disk`: a name, gas, a snapshot or a profile."""
    if isinstance(disk, str):
        return MODELS[disk]
    if is_snapshot(disk):
        return Simulation
    return UserGas if hasattr(disk, "is_plasma") else Tabulated


def defaults_of(scene: Any) -> dict[str, Any]:
    """The defaults that a scene's disk sets for other options."""
    return kind_of(scene.disk).defaults(scene.given.get("disk"))


def model_of(scene: HoleOptions) -> DiskModel:
    return kind_of(getattr(scene, "disk"))(scene)  # noqa: B009
