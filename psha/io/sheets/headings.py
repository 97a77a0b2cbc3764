"""Which column a heading names. A heading of several rows is a list of texts, from the top down."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from psha.core.text import keyword, plain, shown
from psha.io.sheets.columns import InputColumn, Others
from psha.io.sheets.qualifiers import LOGARITHM, ColumnHeading, angle_form_in, direction_in, qualified
from psha.io.units import is_unit, shown_unit, suits

_BRACKET = re.compile(r"[(\[【〔]((?:[^()\[\]【】〔〕]|\([^()]*\))*)[)\]】〕]")
_LIKE_A_UNIT = re.compile(
    r"^[a-z][ -~]{0,6}$|^\d|/|\bper\b|year|met(er|re)|second|feet|inch|[年米秒克吨帕伽尺千万倍%]|分之"
    r"|单位|unit|10\^|1e|[×x*] ?\d|hundred|thousand|million|pound|kips?\b|\btons?\b|tonne|newton|mile|century|decade"
    r"|[牛磅寸里亿百每兆]|[a-z] ?\^?-\d|[·μ]|\d ?(yr|a)\b"
)
# Where a name may end and a unit or symbol begin: at a separator, or where the script changes.
_JOINT = re.compile(
    r"[/,_ :]+|(?<=[一-鿿])(?=[^一-鿿])|(?<=[^一-鿿])(?=[一-鿿])|(?=[×%‰°′'度分秒])|(?<=[α-ω])(?=[a-z])"
)
_FOOTNOTE = re.compile(r"(?<=\S)([①-⑳*†]+|(?<=[一-鿿])(?<![秒米里尺年])(\d[)）]|[¹²³⁴]⁾?))(?=$|\s*[(（/])")
# Words before a name that do not change which quantity it is.
_MODIFIERS = re.compile("^(平均|优势|中心|工程|实测|等震线|基岩水平向|水平向|地震动|mean |average )+")
_DAMPING = re.compile("(阻尼比|damping|ξ|ζ)[ =:]*5%|5% ?(阻尼比?|damping|damped)", re.IGNORECASE)
_MAX_HEADING = 200
_MAX_SYMBOL = 2


def _excluded(heading: ColumnHeading) -> bool:
    pattern = heading.column.excludes
    return bool(pattern) and any(re.search(pattern, text, re.IGNORECASE) for text in heading.remarks)


def _joints(text: str) -> list[tuple[int, int]]:
    """The places outside brackets at which a heading may be divided."""
    brackets = [each.span() for each in _BRACKET.finditer(text)]
    found = {each.span() for each in _JOINT.finditer(text) if not any(a < each.start() < b for a, b in brackets)}
    return sorted(found | {(start, start) for start, _ in brackets})


def _pieces(note: str) -> list[str]:
    """The statements in a bracket. One that gives a direction or a form of angle may itself contain commas."""
    return [note] if direction_in(note) or angle_form_in(note) is not None else re.split("[,;]", note)


def _with_bracket(heading: ColumnHeading, note: str, is_group: bool = False) -> ColumnHeading:
    """Text in brackets may be a remark, but an unknown unit, scale or logarithm would make the numbers wrong."""
    for piece in map(str.strip, _pieces(note)):
        if found := qualified(heading, piece, is_group):
            heading = found
        elif (
            not is_group
            and (heading.column.kind != "text" or heading.column.wanted_unit)
            and not _DAMPING.fullmatch(piece)
            and (_LIKE_A_UNIT.search(piece) or LOGARITHM.search(piece))
            and not (heading.column.excludes and re.search(heading.column.excludes, piece, re.IGNORECASE))
        ):
            wanted = f" in {unit}" if (unit := shown_unit(heading.column.wanted_unit)) else ""
            fault = f"the unit or scale {shown(piece)} is not known: give plain numbers{wanted}, and remove it"
            heading = replace(heading, fault=fault)
        else:
            heading = replace(heading, remarks=(*heading.remarks, piece))
    return heading


def _with_words(heading: ColumnHeading, text: str) -> ColumnHeading | None:
    """The heading with the rest of its text applied. Outside brackets, every word must be understood."""
    notes, rest = _BRACKET.findall(text), _BRACKET.sub(" ", text).strip(" /,_:")
    if not rest:
        found: ColumnHeading | None = heading
    elif not (found := qualified(heading, rest)):
        for joint in list(_JOINT.finditer(rest))[:8]:
            head, tail = rest[: joint.start()], rest[joint.end() :]
            if head and tail and (first := qualified(heading, head)) and (found := _with_words(first, tail)):
                break
    for note in notes:
        found = found and _with_bracket(found, note)
    return found


def _under_group(heading: ColumnHeading, text: str) -> ColumnHeading:
    rest = _BRACKET.sub(" ", text).strip()
    for note in _BRACKET.findall(text):
        heading = _with_bracket(heading, note, is_group=True)
    if (found := qualified(heading, rest, is_group=True)) and not found.angle_part:
        return found
    for joint in _JOINT.finditer(rest):
        if (tail := rest[joint.end() :]) and (found := qualified(heading, tail, is_group=True)) and found.states_unit:
            heading, rest = found, rest[: joint.start()]
            break
    return replace(heading, remarks=(*heading.remarks, rest))


class HeadingMatcher:
    """Finds the wanted columns among the headings of a table."""

    def __init__(self, columns: Sequence[InputColumn], others: Others = None) -> None:
        self.columns, self.others = {column.name: column for column in columns}, others
        self.spellings: dict[str, tuple[InputColumn, int]] = {}
        for column in columns:
            for order, spelling in enumerate((column.name, *column.aliases)):
                self.spellings.setdefault(keyword(spelling), (column, order))
        for column in columns:
            stem = keyword(column.name.removesuffix(column.suffix))
            self.spellings.setdefault(stem, (column, len(column.aliases) + 1))
        self.spellings.pop("", None)

    def _named(self, name: str) -> ColumnHeading | None:
        if found := self.spellings.get(keyword(name)):
            return ColumnHeading(found[0], rank=(found[1], 0))
        column = self.others(name) if self.others and name else None
        return ColumnHeading(column) if column else None

    def _whole(self, text: str) -> ColumnHeading | None:
        """A heading that is one of a column's names. A name may include a unit, and signs are not part of a name."""
        if not (heading := self._named(text)):
            return None
        if text.startswith(("西经", "南纬")):
            heading = replace(heading, is_negative=True)
        for word in (*_BRACKET.findall(text), *re.findall("[%‰°′'\"]+$", text)):
            if is_unit(word) or not keyword(word):
                heading = qualified(heading, word) or heading
        if heading.column.suffix == "_pct" and keyword(text).endswith("pct"):
            heading = replace(heading, unit="%")
        return heading

    def _in_text(self, text: str) -> ColumnHeading | None:
        """A name, followed by any symbols, units and brackets. A symbol may also come first, as in `X(北)`."""
        if whole := self._whole(text):
            return whole
        joints = _joints(text)
        for start, end in joints[:2]:
            heading = self._in_text(text[end:]) if 0 < start <= _MAX_SYMBOL and len(text) < 40 else None
            if heading and keyword(text[:start]) in map(keyword, heading.column.symbols):
                return replace(heading, rank=(heading.rank[0], 1))
        # The corner of a table names both its rows and its columns, as in 潜源\震级档.
        for piece in text.split("\\") if "\\" in text else ():
            if (heading := self._whole(piece)) and heading.column.kind == "text":
                return heading
        for start, end in reversed(joints[:12]):
            if (heading := self._whole(text[:start].strip())) and (found := _with_words(heading, text[end:])):
                return replace(found, rank=(found.rank[0], int(bool(found.remarks or not found.states_unit))))
        shorter = _MODIFIERS.sub("", text)
        heading = self._in_text(shorter) if shorter != text else None
        return heading and replace(heading, rank=(heading.rank[0] + _MAX_HEADING, 1))

    def _readings(self, path: list[str]) -> Iterator[tuple[list[str], ColumnHeading | None, list[str]]]:
        """The ways to read a heading, the best first: the groups above its name, its name, and the words below."""
        for at in reversed(range(len(path))):
            text, below = path[at], path[at + 1 :]
            if at:
                (group, group_notes), (stem, notes) = (
                    (_BRACKET.sub("", each).strip(), "".join(f"({note})" for note in _BRACKET.findall(each)))
                    for each in (path[at - 1], text)
                )
                number = re.search(r"(?<=[^\d.])\d{1,3}$", group)
                # 深度 above 上界 is 上界深度, and 方向1 above 概率 is 概率1.
                names = [f"{group} {stem}", f"{stem} {group}"] if keyword(stem) and keyword(group) else []
                for name in names if not self._is_series(stem) else ():
                    heading = self._whole(name)
                    yield [*path[: at - 1], group_notes], heading and _with_words(heading, notes), below
                if number and not self._is_series(stem) and self._is_series(stem + number[0]):
                    heading = self._whole(stem + number[0])
                    rest = group.removesuffix(number[0]) + group_notes
                    yield [*path[: at - 1], rest], heading and _with_words(heading, notes), below
            yield path[:at], self._in_text(text), below

    def _is_series(self, text: str) -> bool:
        return bool(self.others and re.search(r"\d", text) and self.others(text))

    def _in_path(self, path: list[str]) -> ColumnHeading | None:
        found = []
        for groups, heading, below in self._readings([text for text in path if text.strip(" /,_:-")]):
            for text in below:
                heading = heading and _with_words(heading, text)
            if heading:
                for text in filter(None, reversed(groups)):
                    heading = _under_group(heading, text)
                # Below 深度, "m" is the unit and not a magnitude.
                if below and is_unit(below[0]) and suits(below[0], heading.column.wanted_unit):
                    return heading
                found.append(heading)
        return found[0] if found else None

    def _with_labels(self, path: list[str], labelled: Sequence[InputColumn]) -> ColumnHeading | None:
        """A heading that also gives values of the `labelled` columns."""
        # A heading that names a column by itself has no such value, though the groups above it may.
        own = self._in_text(path[-1])
        searched = len(path) - bool(own and not own.fault and (not own.remarks or own.column.kind == "text"))
        labels, rest, heads = {}, list(path), ""
        for column in labelled:
            assert column.in_headings
            for at in reversed(range(searched)):
                if found := re.search(column.in_headings.pattern, rest[at], re.IGNORECASE):
                    rest[at] = f"{rest[at][: found.start()]} {rest[at][found.end() :]}".replace("( )", "").strip()
                    labels[column.name] = next(filter(None, found.groups())), ColumnHeading(column)
                    heads = heads or column.in_headings.heads
                    break
        for at, text in enumerate(rest[:searched]):
            if (named := self._in_text(text)) and (name := named.column.name) in labels:
                labels[name], rest[at] = (labels[name][0], replace(named, text=text)), ""
        heading = self._in_path(rest) if labels else None
        if labels and not heading and heads and (heading := _with_words(ColumnHeading(self.columns[heads]), rest[-1])):
            for text in filter(None, rest[:-1]):
                heading = _under_group(heading, text)
        return replace(heading, labels=labels) if heading else None

    def heading(self, index: int, texts: Sequence[str], labelled: Sequence[InputColumn] = ()) -> ColumnHeading | None:
        path = [" ".join(plain(_FOOTNOTE.sub("", text[:_MAX_HEADING].strip())).split()) for text in texts]
        if not path:
            return None
        found = (self._with_labels(path, labelled) if labelled else None) or self._in_path(path)
        return replace(found, index=index, text=heading_text(texts)) if found and not _excluded(found) else None

    def match(self, cells: Sequence[str]) -> dict[str, list[ColumnHeading]]:
        """For each column that a header of one row has, the headings that match it, the closest first."""
        found: dict[str, list[ColumnHeading]] = {}
        for index, text in enumerate(cells):
            if text and (heading := self.heading(index, [text])):
                found.setdefault(heading.column.name, []).append(heading)
        return {name: sorted(headings, key=lambda each: each.rank) for name, headings in found.items()}


def heading_text(texts: Sequence[str]) -> str:
    return " / ".join(" ".join(text.split()) for text in texts)
