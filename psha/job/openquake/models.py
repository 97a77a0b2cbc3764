"""Convert OpenQuake's names of models and scaling relations, with their arguments and modifiers, to ours."""

import re
import tomllib
from typing import Any, NamedTuple

from gmpe import Measure, model_names
from psha.core.text import shown
from psha.job.openquake.conversion import Conversion

SCALING_RELATIONS = {
    "WC1994": "wc1994",
    "PeerMSR": "peer",
    "StrasserInterface": "strasser2010-interface",
    "StrasserIntraslab": "strasser2010-slab",
    "Leonard2014_Interplate": "leonard2014-interplate",
    "Leonard2014_SCR": "leonard2014-stable",
}

_YU_REGIONS = {"": "xinjiang", "Tibet": "tibet", "Eastern": "east", "Stable": "moderate"}
_SUBDUCTION = {"SInter": "interface", "SSlab": "slab"}
MODELS = {
    "AbrahamsonEtAl2014": "ask14",
    "AbrahamsonEtAl2014RegCHN": "ask14-china",
    "AbrahamsonEtAl2014RegJPN": "ask14-japan",
    "AbrahamsonEtAl2014RegTWN": "ask14-taiwan",
    "AkkarEtAl2013": "asb14",
    "AkkarEtAlRjb2014": "asb14",
    "AkkarEtAlRepi2014": "asb14-repi",
    "AkkarEtAlRhyp2014": "asb14-rhyp",
    "AtkinsonBoore2006": "ab06",
    "AtkinsonBoore2006Modified2011": "ab06-2011",
    "BooreAtkinson2008": "ba08",
    "BooreEtAl2014": "bssa14-no-basin",
    "BooreEtAl2014HighQ": "bssa14-china-turkey-no-basin",
    "BooreEtAl2014LowQ": "bssa14-italy-japan-no-basin",
    "BooreEtAl2014CaliforniaBasin": "bssa14",
    "BooreEtAl2014HighQCaliforniaBasin": "bssa14-china-turkey",
    "BooreEtAl2014LowQCaliforniaBasin": "bssa14-italy-japan",
    "BooreEtAl2014LowQJapanBasin": "bssa14-japan",
    "CampbellBozorgnia2014": "cb14",
    "CampbellBozorgnia2014HighQ": "cb14-china",
    "CampbellBozorgnia2014LowQ": "cb14-italy",
    "CampbellBozorgnia2014LowQJapanSite": "cb14-japan",
    "ChiouYoungs2008": "cy08",
    "ChiouYoungs2014": "cy14",
    "ChiouYoungs2014Italy": "cy14-italy",
    "ChiouYoungs2014Japan": "cy14-japan",
    "ChiouYoungs2014PEER": "cy14",
    "ChiouYoungs2014Wenchuan": "cy14-china",
    "SadighEtAl1997": "sadigh1997-rock",
    "ToroEtAl2002": "toro02",
    "ZhaoEtAl2006Asc": "zhao06-crustal",
    **{
        f"{theirs}{suffix}": f"{ours}-{setting}"
        for theirs, ours in {
            "AtkinsonBoore2003": "ab03",
            "YoungsEtAl1997": "youngs97",
            "ZhaoEtAl2006": "zhao06",
        }.items()
        for suffix, setting in _SUBDUCTION.items()
    },
    **{
        f"AbrahamsonEtAl2015{suffix}{branch}": f"bchydro16-{setting}{ending}"
        for suffix, setting in _SUBDUCTION.items()
        for branch, ending in {"": "", "Low": "-low", "High": "-high"}.items()
    },
    **{
        f"YuEtAl2013{scale}{word}": f"yu2013-{region}" for scale in ("Ms", "Mw") for word, region in _YU_REGIONS.items()
    },
}

# Names that mean a model with a fixed σ.
FIXED_SIGMAS = {"ChiouYoungs2014PEER": 0.65}

# OpenQuake's other name for a model with the argument `region`.
REGIONAL_FORMS = {
    **{("AbrahamsonEtAl2014", region): f"AbrahamsonEtAl2014Reg{region}" for region in ("CHN", "JPN", "TWN")},
    **{
        (f"BooreEtAl2014{form}", region): f"BooreEtAl2014{form}{suffix}"
        for form in ("", "HighQ", "LowQ")
        for region, suffix in {"nobasin": "", "CAL": "CaliforniaBasin", "JPN": "JapanBasin"}.items()
    },
    **{
        ("ChiouYoungs2014", region): f"ChiouYoungs2014{suffix}"
        for region, suffix in {"CAL": "", "JPN": "Japan", "ITA": "Italy", "WEN": "Wenchuan"}.items()
    },
}

# With these values, an argument leaves a model as it is.
DEFAULT_ARGUMENTS = {
    "sigma_mu_epsilon": 0,
    "usgs_basin_scaling": False,
    "cybershake_basin_adj": False,
    "cb14_basin_term": False,
    "m9_basin_term": False,
    "sof": True,
    "SJ": False,
    "estimate_ztor": False,
    "estimate_width": False,
    "estimate_hypo_depth": False,
    "use_hw": True,
    "add_delta_c1": False,
    "alpha_nm": 1,
    "adjustment_factor": 1,
    "ergodic": True,
    "theta6_adjustment": 0,
    "mag_eq": "NA",
    "scale_fac": 0,
}

# At and below this, OpenQuake's Sadigh model is the deep-soil relation.
_SADIGH_ROCK_VS30 = 750
_ESTIMATES = ("estimate_ztor", "estimate_width", "estimate_hypo_depth")


class ModelChoice(NamedTuple):
    # OpenQuake's name.
    name: str
    # Ours, or None if it is refused.
    model: str | None
    sigma: float | None = None
    is_substitute: bool = False


class _UnsupportedError(ValueError):
    """The model can be replaced with --model."""


def _parsed(text: str) -> tuple[str, dict[str, Any]]:
    """The text is a name, or a TOML table of that name that holds the arguments."""
    name, rest = re.findall(r"(?s)\s*\[?([\w]*)(.*)", text)[0]
    # OpenQuake allows `a = {}` before `a.b = 1`, which TOML does not.
    text = re.sub(r"(?m)^\s*(\w+)\s*=\s*\{\s*\}\s*$(?=\s*\1\.)", "", text)
    try:
        tables = tomllib.loads(text.strip() if text.lstrip().startswith("[") else f"[{name}]\n{rest}")
    except tomllib.TOMLDecodeError:
        tables = {}
    return name, tables[name] if list(tables) == [name] and isinstance(tables[name], dict) else {rest.strip(): None}


def _fixed_sigma(modifier: Any, measures: list[Measure]) -> float:
    try:
        given = modifier["total_sigma"] if list(modifier) == ["total_sigma"] else {}
        by_measure = {Measure.parse(name): float(value) for name, value in given.items()}
    except (TypeError, ValueError, AttributeError):
        by_measure = {}
    values = {by_measure.get(measure) for measure in measures or by_measure}
    # Between the listed periods, OpenQuake interpolates.
    sigmas = set(by_measure.values()) if None in values else values
    if len(sigmas) != 1:
        raise _UnsupportedError(
            f"set_fixed_total_sigma = {shown(modifier)} is not supported, as a model here has one σ for all measures: "
            "import a job for each measure, or"
        )
    return sigmas.pop() or 0.0


def _unwrapped(arguments: dict[str, Any], measures: list[Measure]) -> tuple[str, dict[str, Any], float | None]:
    """The model within a ModifiableGMPE, its arguments, and its fixed σ."""
    inner = arguments.get("gmpe")
    if not isinstance(inner, dict) or len(inner) != 1 or not isinstance(own := next(iter(inner.values())), dict):
        raise _UnsupportedError(
            "a ModifiableGMPE must contain one model, as in gmpe.BooreEtAl2014 = {}: correct it, or"
        )
    if others := [key for key in arguments if key not in ("gmpe", "set_fixed_total_sigma")]:
        raise _UnsupportedError(f"the modifier {others[0]} of ModifiableGMPE is not supported:")
    modifier = arguments.get("set_fixed_total_sigma")
    return next(iter(inner)), own, None if modifier is None else _fixed_sigma(modifier, measures)


def _our_model_name(name: str, arguments: dict[str, Any], min_vs30: float, conversion: Conversion) -> str:
    left = {key: value for key, value in arguments.items() if (key, value) not in DEFAULT_ARGUMENTS.items()}
    form = REGIONAL_FORMS.get((name, str(left.get("region"))), name)
    if form not in MODELS:
        raise _UnsupportedError(f"the model {form} is not supported:")
    if (name, str(left.get("region"))) in REGIONAL_FORMS:
        del left["region"]
    if name.startswith("CampbellBozorgnia2014") and (estimates := [key for key in _ESTIMATES if left.pop(key, None)]):
        conversion.warn(
            f"{name} takes each rupture's own depth and width, where OpenQuake estimates them from the magnitude "
            f"({', '.join(estimates)}), so the motions differ"
        )
    for key, value in left.items():
        argument = shown(key) if value is None else f"{key} = {shown(value)}"
        raise _UnsupportedError(f"the argument {argument} of the model {name} is not supported:")
    if name == "SadighEtAl1997" and min_vs30 <= _SADIGH_ROCK_VS30:
        raise _UnsupportedError(f"at a Vs30 of {min_vs30:g}, {name} is the deep-soil relation, which is not supported:")
    return MODELS[form]


def choose_model(
    text: str, attributes: dict[str, str], measures: list[Measure], min_vs30: float, conversion: Conversion
) -> ModelChoice:
    """Older files give a model's arguments as the attributes of its element."""
    name, arguments = _parsed(text)
    arguments |= attributes
    names, sigma, model, reason = [name], None, None, ""
    try:
        if name == "ModifiableGMPE":
            name, arguments, sigma = _unwrapped(arguments, measures)
            names.append(name)
        sigma = FIXED_SIGMAS.get(name) if sigma is None else sigma
        if not any(map(conversion.substitute, names)):
            model = _our_model_name(name, arguments, min_vs30, conversion)
    except _UnsupportedError as error:
        reason = str(error)
    if model:
        return ModelChoice(name, model, sigma)
    if substitute := next(filter(None, map(conversion.substitute, [*names, "*"])), None):
        if substitute not in model_names():
            raise ValueError(f"--model {name}={substitute}: give an attenuation model from `psha models`")
        conversion.warn(f"the model {name} is replaced by {substitute}")
        return ModelChoice(name, substitute, sigma, is_substitute=True)
    conversion.refuse(f"{reason} replace it with a model from `psha models`, as in --model {name}=bssa14")
    return ModelChoice(name, None)
