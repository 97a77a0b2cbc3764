"""Yu & Wang (2006): elliptical attenuation of PGA in western China."""

from gmpe.elliptical import EllipticalModel, read_axis_rows
from gmpe.model import ModelInfo

NAMES = ("yu2006-west",)


def build(name: str) -> EllipticalModel:
    # Our source states no range.
    info = ModelInfo(
        name,
        (),
        "Ms",
        origin="Yu & Wang (2006), as printed in Jing (2015), table 3",
        tectonic_setting="shallow crust, China",
    )
    return EllipticalModel(info, read_axis_rows(__file__))
