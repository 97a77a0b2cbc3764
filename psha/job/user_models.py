"""Attenuation models that the user gives as Python objects."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import gmpe
from gmpe import Earthquakes, Measure, Model, ModelInfo, Prediction
from psha.core.errors import InputError
from psha.core.text import shown
from psha.job.document import as_document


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
