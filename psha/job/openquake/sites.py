"""OpenQuake's sites, site models and regions, as the job's [[site]], [sites] or [grid]."""

import csv
import io
import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from psha.core import limits
from psha.core.encoding import decode
from psha.core.errors import errors_at
from psha.core.text import shown
from psha.job.openquake import nrml
from psha.job.openquake.conversion import Conversion
from psha.job.quantities import VS30_RANGE
from psha.job.sections.sites import Z1_RANGE_M, Z2P5_RANGE_KM

Site = dict[str, Any]

_KM_PER_DEGREE = 111.195
# More sites than this go in a table beside the job.
_MAX_LISTED_SITES = 30
# OpenQuake warns of a site that is farther than this from every point of the site model.
_MAX_SITE_MODEL_DISTANCE_KM = 5
# A basin depth that each model estimates from Vs30.
_ESTIMATED = -999
_NUMBERS = {"lon": "lon", "lat": "lat", "vs30": "vs30", "z1pt0": "z1_m", "z2pt5": "z2p5_km"}
_RANGES = {"lat": (-90, 90), "vs30": VS30_RANGE, "z1pt0": Z1_RANGE_M, "z2pt5": Z2P5_RANGE_KM}
_MEASURED = {"measured": True, "1": True, "true": True, "inferred": False, "0": False, "false": False}
# 2 is along the arc, which OpenQuake's BC Hydro model takes as the back-arc.
_BACKARC = {"1": True, "true": True, "0": False, "false": False, "2": True}
# These are used only by models and calculations that psha does not have.
_NO_EFFECT = (
    "z1pt4 xvf slope geology region siteclass soiltype ec8 ec8_p18 h800 kappa0 f0 fpeak bas in_cshm ampcode ilabel"
)
NO_EFFECT = frozenset(_NO_EFFECT.split())
_REFERENCE_KEYS = {
    "reference_vs30_value": "vs30",
    "reference_vs30_type": "vs30Type",
    "reference_depth_to_1pt0km_per_sec": "z1pt0",
    "reference_depth_to_2pt5km_per_sec": "z2pt5",
}


def _choice(text: str, options: dict[str, bool], name: str) -> bool:
    if (word := text.lower().removesuffix(".0")) not in options:
        raise ValueError(f"{name} is {shown(text)}: give one of {', '.join(options)}")
    return options[word]


def _site(parameters: dict[str, str], conversion: Conversion, file: str = "") -> Site:
    """Our keys for OpenQuake's site parameters. A depth that the models estimate is None."""
    site: Site = {}
    for name, text in parameters.items():
        if not text or name in NO_EFFECT:
            continue
        if name in _NUMBERS:
            value = nrml.one_number(text, name)
            low, high = _RANGES.get(name, (-360, 360))
            if (is_estimated := value == _ESTIMATED and name.startswith("z")) or low <= value <= high:
                site[_NUMBERS[name]] = None if is_estimated else value
            else:
                raise ValueError(f"{name} is {value:g}: give a value from {low:g} to {high:g}")
        elif name in ("vs30Type", "vs30measured"):
            site["vs30_measured"] = _choice(text, _MEASURED, name)
        elif name == "backarc":
            site["backarc"] = _choice(text, _BACKARC, name)
        elif name == "custom_site_id":
            site["name"] = text
        elif name == "site_id":
            site.setdefault("name", text)
        elif name == "depth":
            if nrml.one_number(text, name):
                conversion.warn("the sites' depths and elevations are ignored: every site is at a depth of 0")
        else:
            conversion.warn(
                f"{file}: the site parameter {name} is not known, so it is ignored: check whether it affects the hazard"
            )
    return site


def _csv_rows(name: str, conversion: Conversion) -> Iterator[dict[str, str]]:
    lines = [line for line in decode(conversion.files.read(name), name).splitlines() if line.strip(" \t,")]
    lines = [line for line in lines if not line.startswith("#")]
    # Older files have no header.
    if lines and re.fullmatch(r"[-+\d.eE, \t]+", lines[0]):
        cells = [line.replace(",", " ").split() for line in lines]
        lines = ["lon,lat,depth", *(",".join([*row, "0"] if len(row) == 2 else row) for row in cells)]
    try:
        header, *rows = [[cell.strip() for cell in row] for row in csv.reader(lines)] or [[]]
    except csv.Error as error:
        raise ValueError(f"{name} is not a CSV table ({error}): correct it") from None
    header = [each.lower() if each.lower() in _NUMBERS else each for each in header]
    if len(set(header)) < len(header):
        raise ValueError(f"{name} has two columns with the same name: keep only one")
    for number, row in enumerate(rows, 1):
        if len(row) != len(header):
            raise ValueError(f"{name}, site {number}: it has {len(row)} cells for {len(header)} columns: correct it")
        yield dict(zip(header, row, strict=True))


def _site_file(name: str, conversion: Conversion) -> list[Site]:
    if name.lower().endswith(".xml"):
        rows = [each.attributes() for each in conversion.read(name, "siteModel").all("site")]
    else:
        rows = list(_csv_rows(name, conversion))
    if not rows:
        raise ValueError(f"{name} has no sites: add at least one row")
    sites = []
    for number, row in enumerate(rows, 1):
        with errors_at(f"{name}, site {number}"):
            sites.append(_site({"lon": "", "lat": ""} | row, conversion, name))
            if not {"lon", "lat"} <= sites[-1].keys():
                raise ValueError("it has no lon or no lat: give both")
    return sites


def _points(key: str, conversion: Conversion) -> list[Site]:
    text = conversion.config.get(key)
    points = [nrml.numbers(point, key) for point in text.split(",") if point.strip()]
    if not points or any(len(point) not in (2, 3) for point in points):
        raise ValueError(f"{key} is {shown(text)}: give longitude and latitude, as in 105 33, 106 34")
    return [_site(dict(zip(("lon", "lat", "depth"), map(repr, each), strict=False)), conversion) for each in points]


def _with_nearest_ground(sites: list[Site], model: list[Site], conversion: Conversion) -> list[Site]:
    limits.within(len(model) * len(sites), 10**9, "sites times site-model points", "give the site model alone")
    lon, lat = (np.array([point[key] for point in model]) for key in ("lon", "lat"))
    found, distances_km = [], []
    for site in sites:
        east = ((lon - site["lon"] + 180) % 360 - 180) * math.cos(math.radians(site["lat"]))
        degrees = np.hypot(east, lat - site["lat"])
        distances_km.append(degrees.min() * _KM_PER_DEGREE)
        found.append({key: value for key, value in model[int(degrees.argmin())].items() if key != "name"} | site)
    if max(distances_km) > _MAX_SITE_MODEL_DISTANCE_KM:
        conversion.warn(f"each site takes the nearest point of the site model, up to {max(distances_km):.0f} km away")
    return found


def _grid(conversion: Conversion) -> Site:
    spacing_km = conversion.config.number("region_grid_spacing")
    spacing_deg = float(f"{spacing_km / _KM_PER_DEGREE:.3g}")
    conversion.warn(
        f"the region's grid of {spacing_km:g} km becomes one of {spacing_deg:g}°, so its sites are not the same"
    )
    return {
        "outline": [[each["lon"], each["lat"]] for each in _points("region", conversion)],
        "spacing_deg": spacing_deg,
    }


def _tidy(site: Site) -> Site:
    """In the order of the manual, without the keys that have their default."""
    order = ("name", "lon", "lat", "outline", "spacing_deg", "vs30", "vs30_measured", "z1_m", "z2p5_km", "backarc")
    return {key: site[key] for key in order if site.get(key) is not None and site[key] is not False}


def read_sites(conversion: Conversion) -> list[Site]:
    """The keys of each site, or those of one grid."""
    config = conversion.config
    reference = _site({name: config.get(key) for key, name in _REFERENCE_KEYS.items()}, conversion)
    if len(override := config.numbers("override_vs30")) > 1:
        raise ValueError(f"override_vs30 has {len(override)} values: import a separate job for each value")
    fixed = _site({"vs30": repr(override[0])}, conversion) if override else {}
    model = [site for name in config.get("site_model_file").split() for site in _site_file(name, conversion)]
    if "sites" in config:
        sites = _points("sites", conversion)
        if names := config.get("siteid").split():
            if len(names) != len(sites):
                raise ValueError(f"siteid has {len(names)} names for {len(sites)} sites: give one name for each site")
            sites = [site | {"name": name} for site, name in zip(sites, names, strict=True)]
    elif "sites_csv" in config:
        sites = _site_file(config.get("sites_csv"), conversion)
    elif model:
        if config.get("region_grid_spacing") + config.get("region"):
            conversion.warn("the site model's own points are the sites, and the grid or region is not used")
        sites, model = model, []
    elif "region" in config:
        return [_tidy(reference | _grid(conversion) | fixed)]
    else:
        raise ValueError("it has no sites: give sites, sites_csv, site_model_file or region")
    if model:
        sites = _with_nearest_ground(sites, model, conversion)
    return [_tidy({"name": str(number)} | reference | site | fixed) for number, site in enumerate(sites)]


def site_sections(sites: list[Site], conversion: Conversion) -> dict[str, Any]:
    if "outline" in sites[0]:
        return {"grid": sites[0]}
    if len(sites) <= _MAX_LISTED_SITES:
        return {"site": sites}
    keys = list(_tidy({key: True for site in sites for key in site}))
    shared = {key: sites[0][key] for key in keys[3:] if len({site.get(key) for site in sites}) == 1}
    table = io.StringIO()
    writer = csv.DictWriter(
        table, [key for key in keys if key not in shared], extrasaction="ignore", lineterminator="\n"
    )
    writer.writeheader()
    writer.writerows({key: "true" if value is True else value for key, value in site.items()} for site in sites)
    return {"sites": {"file": conversion.add_table("sites", table.getvalue())} | shared}
