"""One of OpenQuake's attenuation models, with its arguments and modifiers, as one of ours."""

import re
import tomllib
from typing import Any, NamedTuple

from gmpe import Measure, model_names
from psha.core.text import shown
from psha.job.openquake.conversion import Conversion
from psha.job.openquake.model_names import DEFAULT_ARGUMENTS, FIXED_SIGMAS, MODELS, REGIONAL_FORMS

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
        raise _UnsupportedError("a ModifiableGMPE must name one model, as in gmpe.BooreEtAl2014 = {}: correct it, or")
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
    conversion.refuse(f"{reason} substitute a model from `psha models`, as in --model {name}=bssa14")
    return ModelChoice(name, None)
