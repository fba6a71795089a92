"""The models of the disk, one to a file. This is the only place that knows them by name."""

from gpurt.scene.disks.absent import Absent
from gpurt.scene.disks.hot_gas import Riaf, UserGas
from gpurt.scene.disks.lamp_post import LampPost
from gpurt.scene.disks.model import DiskModel
from gpurt.scene.disks.page_thorne import PageThorne
from gpurt.scene.disks.power_law import PowerLaw
from gpurt.scene.disks.ring import Ring
from gpurt.scene.disks.shakura_sunyaev import ShakuraSunyaev
from gpurt.scene.disks.tabulated import Tabulated
from gpurt.scene.groups.hole import HoleOptions
from gpurt.scene.options import declared

# The first is the default.
MODELS: dict[str, type[DiskModel]] = {
    model.name: model
    for model in (ShakuraSunyaev, PageThorne, PowerLaw, Ring, LampPost, Riaf, Absent)
}
MODEL_OPTIONS = {
    name: option for model in MODELS.values() for name, option in declared(model).items()
}


def kind_of(disk: object) -> type[DiskModel]:
    """The model's class for a value of the option `disk`: a name, gas, a table or a function."""
    if isinstance(disk, str):
        return MODELS[disk]
    return UserGas if hasattr(disk, "is_plasma") else Tabulated


def model_of(scene: HoleOptions) -> DiskModel:
    return kind_of(getattr(scene, "disk"))(scene)  # noqa: B009
