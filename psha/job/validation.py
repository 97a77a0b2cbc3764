"""Check each section of a job separately, so that every problem is found, and explain each problem."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError

from psha.core import limits
from psha.core.encoding import encoding_named
from psha.core.errors import Problems
from psha.core.text import nearest, shown, tidy
from psha.job.schema import CommonSections
from psha.job.sections.hazard import Hazard
from psha.job.sections.source_files import FaultTable, PointTable, ZoneTable
from psha.job.sections.sources import Fault, Point, Recurrence, Zone
from psha.version import FORMAT_VERSION

Kind = TypeVar("Kind", bound=BaseModel)

# Other names that people use for a key, which a spelling check would not find.
_SYNONYMS = {
    "longitude": "lon",
    "latitude": "lat",
    "mu": "m_max",
    "m0": "m_min",
    "strike": "azimuths",
    "vertices": "polygon",
    "coordinates": "polygon",
    "periods": "imts",
    "measures": "imts",
    "poes": "targets",
    "return_periods": "targets",
    "path": "file",
    "z1pt0": "z1_m",
    "z2pt5": "z2p5_km",
    "azimuth": "strike",
    "probability": "weight",
    "upper_depth": "top_km",
    "lower_depth": "bottom_km",
    "lang": "language",
    "model": "gmpe",
}
_EXPECTED = {
    "float": "a number",
    "finite": "a finite number",
    "int": "a whole number",
    "string": "text between quotation marks",
    "bool": "true or false",
    "list": "a list in square brackets",
    "tuple": "a list in square brackets",
    "model": "a table of keys, as in { key = value }",
    "dict": "a table of keys, as in { key = value }",
}
_ROWS_OF: dict[type[BaseModel], type[BaseModel]] = {ZoneTable: Zone, PointTable: Point, FaultTable: Fault}
_BOUNDS = {"gt": "above", "ge": "of at least", "lt": "below", "le": "of at most"}

_EXAMPLES = {
    "ruptures": '{ scaling = "wc1994", top_km = 0, bottom_km = 20 }',
    "mechanisms": "[{ strike = 225, dip = 40, rake = 90, weight = 1 }]",
    "distance_limits": '[{ region = "crust", max_distance_km = 200 }]',
}

_SIZE = "scaling aspect_ratio area_sigma area_truncation"
_DIRECTION = "strike azimuth azimuths angles_from_east"
_DISTRIBUTED = "Zone Point Gridded ZoneTable PointTable"
# Keys that belong to another kind of source: the classes of section, the table within them, the keys, and the remedy.
_MISPLACED_KEYS = (
    (
        "Fault ComplexFault FaultTable",
        "",
        "ruptures",
        "a fault's ruptures are always finite. Write scaling and aspect_ratio as keys of this section itself",
    ),
    (
        "Fault",
        "",
        f"{_DIRECTION} mechanisms dip_direction",
        "the trace gives the strike, and the fault dips to the right of it. Give dip and rake, and remove this key",
    ),
    (
        "ComplexFault",
        "",
        f"{_DIRECTION} mechanisms trace dip top_km bottom_km",
        "the edges give the whole surface of a complex fault. Remove the key",
    ),
    (
        "CharacteristicFault",
        "",
        f"ruptures {_SIZE}",
        "every rupture of a characteristic fault fills its surfaces. Remove the key",
    ),
    (_DISTRIBUTED, "ruptures", "strike azimuth", "give the strike as azimuths or mechanisms, beside ruptures"),
    ("Gridded", "", "recurrence rate a", "each row of the file has its own rate. Only b, m_min and m_max may be keys"),
    ("Fault", "", "file", "for a file of faults, name the section [faults]"),
    ("Point", "", "file", "for a file of points, name the section [points] or [[gridded]]"),
)


@dataclass(frozen=True)
class CheckedSection(Generic[Kind]):
    """One of a repeated section, or a table's row. It has no `section` if it was refused."""

    place: str
    keys: Mapping[str, Any]
    section: Kind | None

    @property
    def name(self) -> str:
        return tidy(str(self.keys.get("name", "")))


@dataclass
class CheckedJob:
    """A job after validation. `job` holds the sections that passed, and `refused` names the others."""

    job: CommonSections
    entries: dict[str, list[CheckedSection]] = field(default_factory=dict)
    refused: set[str] = field(default_factory=set)
    # The name of each zone that a table also gives a number, by that number.
    zone_numbers: dict[str, str] = field(default_factory=dict)
    # If the job was read from a result, the format version of that result.
    format_version: int = FORMAT_VERSION

    def has(self, *keys: str) -> bool:
        """Whether the job has any of these sections, valid or not."""
        return any(key in self.refused or getattr(self.job, key, None) not in (None, []) for key in keys)


def _sections_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if get_origin(annotation) is None and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _sections_in(argument)


def _keys(kind: type[BaseModel]) -> dict[str, Any]:
    return {info.alias or name: info.annotation for name, info in kind.model_fields.items()}


def _keys_at(kind: type[BaseModel], path: tuple[Any, ...]) -> list[str]:
    kinds = [kind]
    for step in path:
        if annotations := [_keys(each)[step] for each in kinds if step in _keys(each)]:
            kinds = [inner for annotation in annotations for inner in _sections_in(annotation)]
    return [key for each in kinds for key in _keys(each)]


def _intended_key(key: str, known: list[str]) -> str | None:
    if _SYNONYMS.get(key.lower()) in known:
        return _SYNONYMS[key.lower()]
    longer = [each for each in known if each.startswith(f"{key.lower()}_")]
    return longer[0] if len(longer) == 1 else nearest(key, known)


def _headings_with(key: str, schema: type[BaseModel]) -> list[str]:
    """The headings of the job's sections that have this key."""
    return [
        f"[[{name}]]" if get_origin(hint) is list else f"[{name}]"
        for name, hint in _keys(schema).items()
        for kind in _sections_in(hint)
        if key in _keys(kind)
    ]


def _unknown(key: str, known: list[str], schema: type[BaseModel], remedy: str | None = None) -> str:
    meant = _intended_key(key, known)
    headings = _headings_with(key, schema)
    if key == "title":
        remedy = "it belongs at the top of the file, above every section"
    elif not remedy and headings and not nearest(key, known, cutoff=0.8):
        remedy = f"it belongs under {' or '.join(headings)}"
    elif not remedy:
        remedy = f"did you mean {meant!r}?" if meant else f"the keys here are {', '.join(known)}"
    return f"the key {shown(key)} is not known here: {remedy}"


def _misplaced(kind: type[BaseModel], path: tuple[Any, ...], key: str) -> str | None:
    """The remedy for a key that belongs to a related section, or one level higher or lower in its own."""
    known = _keys_at(kind, path)
    if remedy := _remedy_for(kind.__name__, str(path[0]) if path else "", key):
        return remedy
    if nearest(key, known, cutoff=0.8):
        return None
    if path and key in _keys(kind):
        return f"it belongs beside {path[0]}, not inside it"
    if kind in _ROWS_OF and not path and key in (*_keys(_ROWS_OF[kind]), *_keys(Recurrence)):
        return "give it in the file, as a column or an attribute"
    inner = [name for name in known if name != key and key in _keys_at(kind, (*path, name))]
    if inner and not path and _intended_key(key, known) != _SYNONYMS.get(key.lower(), ""):
        return f"it belongs inside {' or '.join(inner)}, as in {inner[-1]} = {{ {key} = ... }}"
    return None


def _path(steps: tuple[Any, ...], keys: Any) -> str:
    """The steps that the user wrote: pydantic adds the names of a union's members."""
    words = []
    for step in steps:
        if isinstance(keys, Mapping) and step in keys:
            words.append(str(step))
        elif isinstance(keys, list) and isinstance(step, int) and step < len(keys):
            words.append(f"item {step + 1}")
        else:
            continue
        keys = keys[step]
    return ", ".join(words)


def _error_text(error: Any, kind: type[BaseModel], schema: type[BaseModel]) -> str:
    name, value, context, last = error["type"], shown(error["input"]), error.get("ctx", {}), error["loc"][-1:]
    if name == "extra_forbidden":
        path = error["loc"][:-1]
        return _unknown(last[0], _keys_at(kind, path), schema, _misplaced(kind, path, last[0]))
    if name == "missing":
        return f"{last[0]} is missing: add it" if isinstance(last[0], str) else f"{value} is too short: complete it"
    if "error" in context and name in ("value_error", "assertion_error"):
        return str(context["error"])
    if name == "literal_error":
        options = [each.strip("'") for each in context["expected"].replace(" or ", ", ").split(", ")]
        close = nearest(error["input"], options) if isinstance(error["input"], str) else None
        hint = f"did you mean {close!r}? Give" if close and close != error["input"] else "give"
        return f"{value} is not a choice: {hint} {context['expected']}"
    if name in ("too_long", "string_too_long"):
        return f"its length, {len(error['input']):,}, exceeds the limit of {context['max_length']:,}: shorten it"
    if name in ("too_short", "string_too_short"):
        return f"{value} is too short: give at least {context['min_length']}"
    for bound, words in _BOUNDS.items():
        if bound in context:
            return f"{value} is out of range: give a value {words} {context[bound]:,.12g}"
    if name == "model_type" and (example := _EXAMPLES.get(error["loc"][0])):
        return f"{value} has the wrong type: write {error['loc'][0]} = {example}"
    if expected := _EXPECTED.get(name.split("_")[0]):
        return f"{value} has the wrong type: give {expected}"
    return f"{value} is refused: {error['msg'][0].lower()}{error['msg'][1:]}"


def _explain(
    errors: list[Any], kind: type[BaseModel], keys: Mapping[str, Any], place: str, schema: type[BaseModel]
) -> Iterator[str]:
    misspelt = {
        (*error["loc"][:-1], _intended_key(error["loc"][-1], _keys_at(kind, error["loc"][:-1])))
        for error in errors
        if error["type"] == "extra_forbidden"
    }
    by_path: dict[str, list[Any]] = {}
    for error in errors:
        if not (error["type"] == "missing" and error["loc"] in misspelt):
            steps = error["loc"][:-1] if error["type"] == "extra_forbidden" else error["loc"]
            by_path.setdefault(_path(steps, keys), []).append(error)
    for path, found in by_path.items():
        # Where a key takes several forms, errors about the other forms are not useful.
        relevant = [error for error in found if not error["type"].endswith("_type")]
        if not relevant and any(other.startswith(f"{path}, ") for other in by_path):
            continue
        for error in relevant or found[:1]:
            yield from (
                f"{place}{', ' if path else ''}{path}: {line}" for line in _error_text(error, kind, schema).splitlines()
            )


def check_section(
    kind: type[Kind], keys: Any, place: str, problems: Problems, schema: type[BaseModel] = CommonSections
) -> CheckedSection[Kind]:
    """Validate one section. If a key is misspelt, that is reported and the rest is still used."""
    if not isinstance(keys, Mapping):
        problems.add(f"{place}: {shown(keys)} is not a section: write its keys on the lines below its heading")
        return CheckedSection(place, {}, None)
    try:
        return CheckedSection(place, keys, kind.model_validate(keys))
    except ValidationError as error:
        errors = error.errors(include_url=False)[: 5 * limits.PROBLEMS_SHOWN]
        found = list(_explain(errors, kind, keys, place, schema))
    except (ArithmeticError, RecursionError):
        errors, found = ([], [f"{place}: a value is too large, or nested too deep: check its numbers and brackets"])
    known = list(_keys(kind))
    unknown = [str(each["loc"][0]) for each in errors if each["type"] == "extra_forbidden" and len(each["loc"]) == 1]
    problems.found.extend(found)
    if not unknown:
        return CheckedSection(place, keys, None)
    corrected = {meant: keys[key] for key in unknown if (meant := _intended_key(key, known))}
    # Problems caused by a guessed key are not reported.
    return check_section(kind, corrected | {key: keys[key] for key in keys if key in known}, place, Problems())


def checked_section(kind: type[Kind], keys: Mapping[str, Any], place: str) -> Kind:
    """One section by itself, as a Python function takes it. Raises InputError with every problem."""
    problems = Problems()
    section = check_section(kind, keys, place, problems).section
    problems.check()
    assert section is not None
    return section


def _entries(key: str, value: Any, label: str, problems: Problems, schema: type[BaseModel]) -> list[CheckedSection]:
    kind = next(_sections_in(_keys(schema)[key]))
    # One of a repeated section is often written with single brackets.
    items = value if isinstance(value, list) else [value]
    most = next(each.max_length for each in schema.model_fields[key].metadata)
    if len(items) > most:
        problems.add(f"{label}: {len(items):,} [[{key}]] sections are more than the limit of {most:,}: split the job")
        return [CheckedSection(label, {}, None)]
    entries = []
    for number, keys in enumerate(items, 1):
        name = keys.get("name") if isinstance(keys, Mapping) else None
        place = f"{label}: {key} {shown(str(name))}" if isinstance(name, str | int) else f"{label}: [[{key}]] {number}"
        entries.append(check_section(kind, keys, place, problems, schema))
    return entries


def _valid_hazard_keys(keys: Mapping[str, Any]) -> Hazard:
    """The keys of a refused [hazard] that can still be checked against the models."""
    valid: dict[str, Any] = {}
    for key in Hazard.model_fields:
        if key in keys and (key != "levels" or ("imts" in keys) == ("imts" in valid)):
            with suppress(ValueError, ArithmeticError):
                Hazard.model_validate(valid | {key: keys[key]})
                valid[key] = keys[key]
    return Hazard.model_validate(valid)


def check_job(document: Mapping[str, Any], label: str, problems: Problems, schema: type[CommonSections]) -> CheckedJob:
    known = _keys(schema)
    sections: dict[str, Any] = {}
    entries: dict[str, list[CheckedSection]] = {}
    refused = set()
    for key, value in document.items():
        if key not in known:
            problems.add(f"{label}: {_unknown(key, list(known), schema)}")
            if isinstance(value, dict | list):
                refused.add(_intended_key(key, list(known)) or key)
        elif key == "title":
            if isinstance(value, str) and len(value) <= limits.TITLE_CHARACTERS:
                sections[key] = value
            else:
                problems.add(
                    f"{label}: title is {shown(value)}: give text of at most {limits.TITLE_CHARACTERS:,} characters"
                )
        elif key == "encoding":
            with problems.at(f"{label}: encoding"):
                sections[key] = encoding_named(str(value))
        elif get_origin(known[key]) is list:
            entries[key] = _entries(key, value, label, problems, schema)
            sections[key] = [entry.section for entry in entries[key] if entry.section]
            if len(sections[key]) < len(entries[key]):
                refused.add(key)
        elif isinstance(value, list):
            single = key.removesuffix("s")
            other = f", or [[{single}]] for each {single}" if single != key and single in known else ""
            problems.add(f"{label}: [[{key}]] cannot repeat: write [{key}]{other}")
            refused.add(key)
        else:
            entries[key] = [check_section(next(_sections_in(known[key])), value, f"{label}: [{key}]", problems, schema)]
            if entries[key][0].section is None:
                refused.add(key)
            else:
                sections[key] = entries[key][0].section
    if "hazard" in refused and "hazard" in entries:
        sections["hazard"] = _valid_hazard_keys(entries["hazard"][0].keys)
    return CheckedJob(schema.model_construct(**sections), entries, refused)


def _remedy_for(section: str, within: str, key: str) -> str | None:
    for sections, table, keys, remedy in _MISPLACED_KEYS:
        if section in sections.split() and within == table and key in keys.split():
            return remedy
    return None
