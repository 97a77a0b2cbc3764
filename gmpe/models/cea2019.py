"""The 2019 update of the relations of China's zonation map: elliptical attenuation of response spectra."""

from gmpe.elliptical import EllipticalModel, read_axis_rows
from gmpe.model import ModelInfo

NAMES = ("cea2019-east", "cea2019-moderate", "cea2019-xinjiang", "cea2019-tibet")


def build(name: str) -> EllipticalModel:
    region = name.removeprefix("cea2019-")
    info = ModelInfo(
        name,
        (),
        "Ms",
        # The copy states no range. These relations update those of Yu, Li & Xiao (2013), so they take that range.
        magnitude_range=(4.5, 7.0 if region == "moderate" else 8.0),
        max_distance_km=200.0,
        # The copy is a workbook in the GitHub repository Wangshuai022/GB18306-CEA2019-GB17742.
        origin="Described by its one public copy as the 2019 update of the GB 18306 relations",
        caveat="Taken from one public copy, and not checked against an original publication",
        tectonic_setting="shallow crust, China",
    )
    return EllipticalModel(info, read_axis_rows(__file__, region=region))
