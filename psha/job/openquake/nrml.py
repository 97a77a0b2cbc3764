"""OpenQuake's XML files, NRML 0.4 and 0.5. Each element records what was read, so that the rest can be reported."""

import math
import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from defusedxml import DefusedXmlException, ElementTree

from psha.core import limits
from psha.core.encoding import decode
from psha.core.errors import InputError
from psha.core.text import shown
from psha.io.files import JobFiles

# Attributes that do not change a job's meaning: labels, mesh sizes, and values that other elements repeat.
NO_EFFECT = {
    "nrml": ("schemaLocation",),
    "sourceModel": ("name", "investigation_time", "start_time"),
    "sourceGroup": ("name", "id"),
    "siteModel": ("name",),
    "logicTree": ("logicTreeID",),
    "logicTreeBranchingLevel": ("branchingLevelID",),
    "logicTreeBranchSet": ("branchSetID",),
    "logicTreeBranch": ("branchID",),
    "areaGeometry": ("discretization",),
    "simpleFaultGeometry": ("spacing",),
    "complexFaultGeometry": ("spacing",),
    "planarSurface": ("spacing", "strike", "dip"),
    "multiMFD": ("size",),
}


class Node:
    """An XML element, with the namespaces taken off its names."""

    __slots__ = ("_attributes", "_children", "_seen", "_text", "_unread", "tag")

    def __init__(self, element: Element) -> None:
        self.tag = element.tag.rpartition("}")[2]
        self._attributes = {key.rpartition("}")[2]: value for key, value in element.attrib.items()}
        self._children = [Node(each) for each in element]
        self._text = " ".join([element.text or "", *(each.tail or "" for each in element)]).strip()
        self._seen = False
        # The names of attributes, and "" for the text.
        self._unread = [*self._attributes, ""]

    def _note(self, name: str) -> None:
        if name in self._unread:
            self._unread.remove(name)

    def get(self, name: str, default: str = "") -> str:
        self._note(name)
        return self._attributes.get(name, default).strip()

    def attributes(self) -> dict[str, str]:
        return {name: self.get(name) for name in self._attributes}

    @property
    def text(self) -> str:
        self._note("")
        return self._text

    @property
    def tags(self) -> list[str]:
        """The tags of its children. This does not count as reading them."""
        return [each.tag for each in self._children]

    def all(self, *tags: str) -> list["Node"]:
        """Its children with one of these tags, or all of them."""
        found = [each for each in self._children if not tags or each.tag in tags]
        for each in found:
            each._seen = True
        return found

    def find(self, *path: str) -> "Node | None":
        """The first element at the end of a path of tags."""
        found = next((each for each in self._children if each.tag == path[0]), None)
        if found is None:
            return None
        found._seen = True
        return found.find(*path[1:]) if path[1:] else found

    def child(self, *path: str) -> "Node":
        if (found := self.find(*path)) is None:
            raise ValueError(f"<{self.tag}> has no <{'><'.join(path)}>: add it")
        return found

    def number(self, tag: str) -> float:
        """The number in a child."""
        return one_number(self.child(tag).text, f"<{tag}>")

    def numbers(self, tag: str) -> list[float]:
        return numbers(self.child(tag).text, f"<{tag}>")

    def attribute(self, name: str, default: float | None = None) -> float:
        """The number in an attribute."""
        if default is not None and name not in self._attributes:
            return default
        return one_number(self.get(name), f"{name} of <{self.tag}>")

    def positions(self, *path: str, axes: int = 2) -> list[list[float]]:
        values = numbers(self.child(*path).text, f"<{path[-1]}>")
        if not values or len(values) % axes:
            each = "longitude and latitude" if axes == 2 else "longitude, latitude and depth"
            raise ValueError(f"<{path[-1]}> contains {len(values)} numbers: give the {each} of each point")
        # Six decimals of a degree are 0.1 m.
        return [[round(value, 6) for value in values[index : index + axes]] for index in range(0, len(values), axes)]

    def discard(self) -> None:
        """Mark its contents as read, when they are known not to matter or have been reported."""
        self._unread, self._children = [], []

    def unread(self) -> Iterator[str]:
        """Each attribute, text and element within it that was not read, and is not known to have no effect."""
        for name in self._unread:
            if name and name not in NO_EFFECT.get(self.tag, ()):
                yield f"the attribute {name} of <{self.tag}>"
            elif not name and re.search(r"\w", self._text):
                yield f"the text {shown(self._text)} in <{self.tag}>"
        for each in self._children:
            yield from each.unread() if each._seen else [f"<{each.tag}> in <{self.tag}>"]


def read(files: JobFiles, name: str) -> Node:
    """The root of a file. Entities are refused."""
    data = files.read(name)
    declared = re.match(rb"<\?xml[^>]*encoding=.(?i:iso-8859-1|latin-?1|windows-1252)", data)
    text = data.decode("cp1252", "replace") if declared else decode(data, name)
    if text.count("<") + text.count("=") > limits.XML_ELEMENTS:
        raise InputError(f"{name} exceeds the limit of {limits.XML_ELEMENTS:,} tags: keep the sources near the sites")
    try:
        root = ElementTree.fromstring(text.lstrip(), forbid_dtd=True)
        node = Node(root)
    except DefusedXmlException:
        raise InputError(f"{name} has a DOCTYPE or entities, which are not read: remove them") from None
    except (ElementTree.ParseError, ValueError, RecursionError) as error:
        raise InputError(f"{name} is not well-formed XML ({error}): correct the file at that position") from None
    version = re.search(r"nrml/([\d.]+)", root.tag)
    if version and version[1] not in ("0.4", "0.5"):
        raise InputError(f"{name} is NRML {version[1]}: convert it to 0.5 with `oq upgrade_nrml`")
    return node


def branch_sets(tree: Node) -> list[Node]:
    """The branch sets of a <logicTree>, in order. NRML 0.4 wraps them in branching levels."""
    return [
        branch_set
        for each in tree.all("logicTreeBranchingLevel", "logicTreeBranchSet")
        for branch_set in ([each] if each.tag == "logicTreeBranchSet" else each.all("logicTreeBranchSet"))
    ]


def numbers(words: str, what: str) -> list[float]:
    values = []
    for word in words.replace(",", " ").split():
        try:
            values.append(float(word))
        except ValueError:
            values.append(math.nan)
        if not math.isfinite(values[-1]):
            raise ValueError(f"{what} contains {shown(word)}: give a finite number")
    return values


def one_number(words: str, what: str) -> float:
    values = numbers(words, what)
    if len(values) != 1:
        raise ValueError(f"{what} is {shown(words) if words else 'missing'}: give one number")
    return values[0]


def check_weights(weights: list[float], what: str) -> None:
    if abs(sum(weights) - 1) > 0.001 or min(weights) < 0:
        raise ValueError(
            f"{what} are {shown(weights)}, with a sum of {sum(weights):g}: give positive values that sum to 1"
        )
