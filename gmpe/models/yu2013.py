"""Yu, Li & Xiao (2013): elliptical attenuation of effective peak acceleration and velocity in four regions of China."""

from gmpe.elliptical import EllipticalModel, read_axis_rows
from gmpe.model import ModelInfo

NAMES = ("yu2013-east", "yu2013-moderate", "yu2013-xinjiang", "yu2013-tibet")

_TIBET_CAVEAT = (
    "The long-axis PGA c1 of 2.387 leaves a step of 0.10 in lg at M 6.5, and may be a misprint for 2.287; "
    "it is kept as published"
)


def build(name: str) -> EllipticalModel:
    region = name.removeprefix("yu2013-")
    info = ModelInfo(
        name,
        (),
        "Ms",
        magnitude_range=(4.5, 7.0 if region == "moderate" else 8.0),
        max_distance_km=200.0,
        origin="Yu, Li & Xiao (2013), used for GB 18306-2015; effective peak values; three public copies agree",
        caveat=_TIBET_CAVEAT if region == "tibet" else "",
        tectonic_setting="shallow crust, China",
    )
    return EllipticalModel(info, read_axis_rows(__file__, region=region))
