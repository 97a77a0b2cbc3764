"""Attenuation models of the user's own: a table of elliptical coefficients, or an object from Python."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from itertools import product
from typing import Any, Literal

import numpy as np

import gmpe
from gmpe import AxisRow, Earthquakes, EllipticalModel, Measure, Model, ModelInfo, Prediction
from psha.core import limits
from psha.core.errors import InputError, Problems, errors_at
from psha.core.messages import Notice
from psha.core.text import keyword, plain, shown
from psha.io.files import JobFiles
from psha.job.document import as_document
from psha.job.quantities import parse_measure

_AXES = dict.fromkeys(("long", "major", "长轴", "长"), "long") | dict.fromkeys(
    ("short", "minor", "短轴", "短"), "short"
)
# Published deviations are 0.2 to 0.4 in lg, and 0.5 to 0.9 in ln.
_MAX_SIGMA_LG = 0.45
# The greatest step in a built-in table is 0.10.
_MAX_STEP_LG = 0.15
_USUAL_MEDIANS_G = (0.003, 3.0)


def _measure(cell: str) -> Measure:
    """Papers label a row with only its period."""
    if period := re.fullmatch(r"(\d+(?:[.,]\d+)?)\s*s?", plain(cell)):
        return parse_measure(f"SA({period[1]})" if period[1].strip("0.,") else "PGA")
    return parse_measure(cell)


def _jump_notices(model: Model, file: str) -> Iterator[Notice]:
    """A mistyped coefficient shows as a jump at the magnitude where the row changes."""
    for measure, magnitude in product(model.info.measures, model.info.magnitude_breaks):
        across = Earthquakes.on_short_axis([magnitude, magnitude + 1e-9], 20)
        along = replace(across, along_km=across.across_km, across_km=across.along_km)
        step = max(np.ptp(gmpe.predict(model, measure, each).mean) for each in (across, along))
        if step > _MAX_STEP_LG * math.log(10):
            size = f"{step / math.log(10):.2f} (lg)" if measure.is_logarithmic else f"{step:.2f}"
            yield Notice(
                "{file}: {measure} jumps by {size} at M {magnitude:g}: check its coefficients.",
                file=file,
                measure=measure.name,
                size=size,
                magnitude=magnitude,
            )
            return


def _coefficient_notices(model: Model, rows: list[AxisRow], file: str) -> Iterator[Notice]:
    if (sigma := max((row.sigma for row in rows if row.measure.is_logarithmic), default=0)) > _MAX_SIGMA_LG:
        yield Notice(
            "{file}: a sigma of {sigma:g} is large for lg units. If it is in ln units, divide it by 2.303.",
            file=file,
            sigma=sigma,
        )
    yield from _jump_notices(model, file)
    for measure in sorted(model.info.measures, key=lambda each: each.period_s):
        if measure.is_acceleration and measure.period_s <= 1:
            mean = gmpe.predict(model, measure, Earthquakes.on_short_axis(6.5, 20)).mean[0]
            if not _USUAL_MEDIANS_G[0] < (median := math.exp(min(mean, 700))) < _USUAL_MEDIANS_G[1]:
                yield Notice(
                    "{file} gives {measure} = {median:.3g} g at M 6.5 and 20 km: check that it is for lg Y, with "
                    "Y in gal.",
                    file=file,
                    measure=measure.name,
                    median=median,
                )
                break


def table_model(files: JobFiles, file: str, name: str, scale: Literal["Ms", "Mw"], notices: list[Notice]) -> Model:
    from psha.job import columns

    sheet, problems, rows = files.table(file, columns.COEFFICIENTS), Problems(), []
    with errors_at(sheet.label):
        limits.within(len(sheet), 20 * limits.MEASURES, "rows", "keep the periods that are needed")
    for index, (imt, axis) in enumerate(zip(sheet["imt"].tolist(), sheet["axis"].tolist(), strict=True)):
        with problems.at(sheet.place(index)):
            m_upto, *coefficients = (float(sheet[column.name][index]) for column in columns.COEFFICIENTS[2:])
            bound = math.inf if math.isnan(m_upto) else m_upto
            rows.append(AxisRow(_measure(imt), _AXES.get(keyword(axis), axis), bound, *coefficients))
    problems.check()
    with errors_at(sheet.label), np.errstate(all="ignore"):
        model = EllipticalModel(ModelInfo(name, (), scale, origin=f"Given by the user, in {file}"), rows)
        notices += _coefficient_notices(model, rows, file)
    return model


def detach_objects(document: dict[str, Any]) -> list[Model]:
    """Put each model object's name and description in its place, so that the job can be written as text."""
    entries = document.get("gmpe")
    objects: list[Model] = []
    for entry in entries if isinstance(entries, list) else [entries]:
        model = entry.get("model") if isinstance(entry, dict) else None
        if entry is None or model is None or isinstance(model, str):
            continue
        if not (isinstance(model, Model) and isinstance(model.info, ModelInfo)):
            raise InputError(
                f"the model {shown(model)} does not follow gmpe.Model: give it an `info` that is a gmpe.ModelInfo, and "
                "`predict(measure, earthquakes)`"
            )
        entry["model"] = name = model.info.name
        if name not in gmpe.model_names() or model is not gmpe.built_in(name):
            if any(other is not model and other.info.name == name for other in objects):
                raise InputError(f"two model objects are named {name!r}: give each a different name in its `info`")
            entry["info"] = as_document({each.name: getattr(model.info, each.name) for each in fields(ModelInfo)[1:]})
            objects.append(model)
    return objects


@dataclass(frozen=True)
class AbsentModel:
    """A placeholder for a Python object that a result was made with, so that the result can still be read."""

    info: ModelInfo

    @property
    def refusal(self) -> str:
        return (
            f"the model {self.info.name!r} is a Python object, which cannot be stored in a file: "
            "pass it again from Python, as in psha.open(path, models=[model])"
        )

    def predict(self, measure: Measure, earthquakes: Earthquakes) -> Prediction:
        raise InputError(self.refusal)


def object_model(name: str, info: Mapping[str, Any], objects: Sequence[Model]) -> Model:
    for model in objects:
        if model.info.name == name:
            return model
    try:
        keys: dict[str, Any] = {key: tuple(value) if isinstance(value, list) else value for key, value in info.items()}
        keys["measures"] = tuple(map(Measure.parse, keys["measures"]))
        return AbsentModel(ModelInfo(name, **keys))
    except (TypeError, KeyError, AttributeError):
        raise ValueError("the key info is only for a model that is a Python object: remove it") from None
