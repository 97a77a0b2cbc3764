"""The job as TOML text: read it and explain syntax errors, or write it from Python objects."""

import os
import re
import tomllib
from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import BaseModel

from gmpe import Measure
from psha.core import limits
from psha.core.errors import InputError
from psha.core.text import plain, shown

_STRING = re.compile(r""""(?:[^"\\]|\\.)*"|'[^']*'|#.*""")
_QUOTES = {"“": '"', "”": '"', "‘": "'", "’": "'", "【": "[", "】": "]"}
_MAX_NESTING = 12


def _syntax_remedy(line: str, message: str) -> str:
    """What is wrong with a line that is not TOML, and how to correct it."""
    bare = _STRING.sub('""', line)
    if "\\" in line and re.search("backslash|hex value|[Ee]scaped|Illegal character|Unterminated", message):
        return (
            "between double quotes a backslash starts an escape. Write a Windows path with / or between "
            "single quotes, as in 'data\\zones.csv'"
        )
    if re.search(r"=.*\d\s*[°度′]", bare):
        return 'put an angle with marks between quotation marks, as in "105°52′30″"'
    for character in bare:
        typed = _QUOTES.get(character) or plain(character)
        if not character.isascii() and typed.isascii():
            remedy = f"type {typed} in its place" if typed else "delete it, or type a plain space"
            return f"{character!r} is a full-width or typographic character: {remedy}"
    if re.search("Cannot (overwrite|declare|redefine|mutate)|Duplicate", message):
        return "this key or section is given twice. Remove one; a section that repeats is written like [[zone]]"
    if re.search(r"=\s*[-+]?\d+,\d+\s*(\"\")?$", bare):
        return "write decimals with a point, and no thousands separator"
    if re.search(r"(?<![\w.])\.\d|\d\.(?!\d)", bare.partition("=")[2]):
        return "a number needs a digit on each side of its point, as in 0.5 or 5.0"
    if re.search(r"=\s*(True|False|TRUE|FALSE)\b", bare):
        return "write true or false in lower case"
    if re.search(r"=\s*\[?\s*([^\W\d]|[-+\d.]+\s*(%|[^\W\deE_]))", bare) and not re.search(
        r"=\s*(inf|true|false)", bare
    ):
        return 'put text, and a number with a unit, between quotation marks, as in "plant" or "327 gal"'
    if re.match(r"\s*[\w-]+\s*:", bare):
        return "write = between a key and its value"
    if not bare.partition("=")[0].isascii():
        return "keys are English words, and a comment starts with #"
    return f"{message[0].lower()}{message[1:]}. Check the commas, brackets and quotes here and above"


def parse(text: str, label: str) -> dict[str, Any]:
    if len(text) > limits.JOB_BYTES:
        raise InputError(
            f"{label} exceeds the limit of {limits.JOB_BYTES / 1e6:.0f} MB: move its long lists to CSV or xlsx tables"
        )
    # The parser's time and memory grow with the square of a dotted key's length.
    if re.search(r"""(?m)^[ \t\[]*(?:(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*\.[ \t]*){50}""", text):
        raise InputError(f"{label} has a key of more than 50 dotted parts: it is not a job file")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        message, _, where = str(error).rpartition(" (at ")
        lines = text.rstrip().split("\n")
        number = min(int(found[1]), len(lines)) if (found := re.match(r"line (\d+)", where)) else len(lines)
        line = lines[number - 1]
        raise InputError(
            f"{label}, line {number}, {shown(line.strip())}: {_syntax_remedy(line[:5000], message)}"
        ) from None
    except (RecursionError, ValueError):
        raise InputError(f"{label} has brackets nested too deep, or a number too long: it is not a job file") from None


def as_document(value: Any, depth: int = 0) -> Any:
    """Sections, arrays, paths and shapes as the lists, tables and numbers of TOML. None is left out."""
    if depth > _MAX_NESTING:
        raise InputError("the job is nested too deep, or contains itself: give plain lists and tables")
    if isinstance(value, BaseModel):
        fields = type(value).model_fields
        value = {fields[key].alias or key: getattr(value, key) for key in fields if key in value.model_fields_set}
    if isinstance(value, Mapping):
        return {
            key.name if isinstance(key, Measure) else str(key): as_document(each, depth + 1)
            for key, each in value.items()
            if each is not None
        }
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple | range):
        return [as_document(each, depth + 1) for each in value]
    if isinstance(value, Measure):
        return value.name
    if isinstance(value, str):
        # Half of a surrogate pair could not be stored.
        return value.encode(errors="replace").decode()
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _value(value: Any, indent: str = "") -> str:
    import tomli_w

    if isinstance(value, dict):
        pairs = ", ".join(f"{_key(key)} = {_value(each)}" for key, each in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if not isinstance(value, list):
        if type(value) is float or (type(value) is int and abs(value) < 2**64):
            return repr(value)
        if not isinstance(value, str | bool):
            kind = type(value).__name__
            raise InputError(f"a job cannot contain this {kind}: give text, numbers, or lists of them")
        return tomli_w.dumps({"v": value})[4:-1]
    items = [_value(each, indent + "    ") for each in value]
    if sum(map(len, items)) + 2 * len(items) <= 90:
        return f"[{', '.join(items)}]"
    lines = [""]
    for item in items:
        if lines[-1] and len(lines[-1]) + len(item) > 100:
            lines.append("")
        lines[-1] += f" {item},"
    return "[\n" + "".join(f"{indent}   {line}\n" for line in lines) + f"{indent}]"


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key)


def _is_entries(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(each, dict) for each in value)


def _table(table: Mapping[str, Any], path: str) -> list[str]:
    lines, below = [], []
    for key, value in table.items():
        name = f"{path}{_key(key)}"
        if _is_entries(value):
            below += [line for entry in value for line in ("", f"[[{name}]]", *_table(entry, f"{name}."))]
        elif isinstance(value, dict) and (not path or len(_value(value)) > 100):
            below += ["", f"[{name}]", *_table(value, f"{name}.")]
        else:
            lines.append(f"{_key(key)} = {_value(value)}")
    return lines + below


def write(document: Mapping[str, Any]) -> str:
    """Write TOML that is easy to read, with section headers and several vertices on each line."""
    return "\n".join(_table(document, "")).lstrip("\n") + "\n"
