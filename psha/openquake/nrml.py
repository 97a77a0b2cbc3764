"""OpenQuake's XML files, NRML 0.4 and 0.5, read with entities off."""

import math
import re
from xml.etree.ElementTree import Element

from defusedxml import DefusedXmlException, ElementTree

from psha.errors import InputError
from psha.job import limits
from psha.job.files import JobFiles
from psha.job.text import decode, shown


def read(files: JobFiles, name: str, expected: str) -> Element:
    """The `expected` element of a file, with the namespaces taken off every tag."""
    data = files.read(name)
    declared = re.match(rb"<\?xml[^>]*encoding=.(?i:iso-8859-1|latin-?1|windows-1252)", data)
    text = data.decode("cp1252", "replace") if declared else decode(data, name)
    if text.count("<") + text.count("=") > limits.XML_ELEMENTS:
        raise InputError(f"{name} is past the limit of {limits.XML_ELEMENTS:,} tags: keep the sources near the sites")
    try:
        root = ElementTree.fromstring(text.lstrip(), forbid_dtd=True)
    except DefusedXmlException:
        raise InputError(f"{name} has a DOCTYPE or entities, which are not read: remove them") from None
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"{name} is not well-formed XML ({error}): mend it there") from None
    version = re.search(r"nrml/([\d.]+)", root.tag)
    if version and version[1] not in ("0.4", "0.5"):
        raise InputError(f"{name} is NRML {version[1]}: convert it to 0.5 with `oq upgrade_nrml`")
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if (found := root.find(expected)) is None:
        raise InputError(f"{name} has no <{expected}> in an <nrml>: check that it is the right file")
    return found


def child(parent: Element, tag: str) -> Element:
    if (found := parent.find(f".//{tag}")) is None:
        raise ValueError(f"<{parent.tag}> has no <{tag}>: add it")
    return found


def text(parent: Element, tag: str) -> str:
    return (child(parent, tag).text or "").strip()


def numbers(words: str, what: str) -> list[float]:
    limits.within(len(words), 40 * limits.VERTICES, f"characters in {what}", "shorten it")
    values = []
    for word in words.replace(",", " ").split():
        try:
            values.append(float(word))
        except ValueError:
            values.append(math.nan)
        if not math.isfinite(values[-1]):
            raise ValueError(f"{what} holds {shown(word)}: give a finite number")
    return values


def one_number(words: str | None, what: str) -> float:
    values = numbers(words or "", what)
    if len(values) != 1:
        raise ValueError(f"{what} is {shown(words) if words else 'missing'}: give one number")
    return values[0]


def number(parent: Element, tag: str) -> float:
    return one_number(text(parent, tag), f"<{tag}>")


def attribute(element: Element, name: str) -> float:
    return one_number(element.get(name), f"{name} of <{element.tag}>")


def positions(parent: Element, tag: str = "posList", axes: int = 2) -> list[list[float]]:
    values = numbers(text(parent, tag), f"<{tag}>")
    if not values or len(values) % axes:
        each = "longitude and latitude" if axes == 2 else "longitude, latitude and depth"
        raise ValueError(f"<{tag}> holds {len(values)} numbers: give the {each} of each point")
    return [values[index : index + axes] for index in range(0, len(values), axes)]
