"""What a heading says about its numbers: their unit, scale, form of angle and direction."""

import re
from dataclasses import dataclass, field, replace

from psha.core.text import keyword, shown
from psha.io.angles import AngleForm
from psha.io.sheets.columns import InputColumn
from psha.io.units import factor, is_unit, suits

_SCALE = re.compile(r"[×x*]? ?(?:10 ?\^? ?\(?(-\d{1,2})\)?|1?e(-\d{1,2})) ?[·×*]? ?(.*)", re.IGNORECASE)
_ANGLE_FORMS: dict[AngleForm, str] = {
    "dd.mmss": r"d+\.mm(ss\w*)?|d\.ms|度\.分秒?",
    "ddmmss": r"d{2,3}mmss(\.s+)?",
    "ddmm": r"d{2,3}mm(\.m+)?",
    "marked": "度分秒?|dms|°['′]+\"?|degminsec|degreesminutes(and)?seconds",
    "": r"dd|d+\.d+|decimal(degrees?)?|十进制度?|小数度?",
}
_MINUTES, _SECONDS = "'|′|’|分|m|min|minutes?", "\"|″|′′|''|”|〃|秒|sec|seconds?"
_HEMISPHERES = {"E": "e|east|东|东经", "W": "w|west|西|西经", "N": "n|north|北|北纬", "S": "s|south|南|南纬"}
_REFERENCE = re.compile(
    r"(?:from|to|of) (?:the |true |due )?(north|east|south|west)|[与从自以距]\s*[正真]?([北东南西NESW])|正([北东南西])"
    r"|([北东南西])(?:方?向)?为 ?[零0]",
    re.IGNORECASE,
)
_ANTICLOCKWISE = re.compile(r"(anti|counter)[- ]?clockwise|\bccw\b|逆时针", re.IGNORECASE)
_CLOCKWISE = re.compile(r"clockwise|\bcw\b|顺时针", re.IGNORECASE)
LOGARITHM = re.compile(r"(?<![a-z])(ln|lg|log(?:10|arithm)?)(?:[a-z]?(?![a-z])|sa|pga)|对数", re.IGNORECASE)
# Words that add nothing to a heading.
_FILLERS = {"", "值", "value", "values", "系数", "坐标", "无量纲", "ms", "mw"}


@dataclass(frozen=True)
class ColumnHeading:
    """Where a column is in the file, and what its heading says."""

    column: InputColumn
    index: int = -1
    text: str = ""
    # Lower is a closer match.
    rank: tuple[int, int] = (0, 0)
    unit: str = ""
    # The numbers are in units of this factor, such as 1e-4.
    scale: float = 1
    angle_form: AngleForm = ""
    # For an angle in three columns: 0 for degrees, 1 for minutes and 2 for seconds.
    angle_part: int = 0
    is_negative: bool = False
    states_direction: bool = False
    # Values of other columns that the heading gives, each with what the header says of its unit.
    labels: dict[str, tuple[str, "ColumnHeading"]] = field(default_factory=dict)
    # The rest of its text, which is checked as a note is.
    remarks: tuple[str, ...] = ()
    # Why the column cannot be read.
    fault: str = ""

    @property
    def conversion(self) -> float:
        wanted = self.column.wanted_unit
        # A strain "in 10^-4" is a plain ratio times that factor, and not a percentage.
        plain_size = 100 if wanted == "%" and self.scale != 1 else 1
        size = self.scale * (factor(self.unit, wanted) if self.unit else plain_size)
        return -size if self.is_negative else size

    @property
    def states_unit(self) -> bool:
        return bool(self.unit or self.scale != 1 or self.angle_form)


def angle_form_in(text: str) -> AngleForm | None:
    word = re.sub(r"[\s,/-]|格式|形式", "", text.casefold())
    return next((form for form, pattern in _ANGLE_FORMS.items() if re.fullmatch(pattern, word)), None)


def angle_part_in(text: str) -> int:
    word = text.strip("()[] ").casefold()
    return 1 if re.fullmatch(_MINUTES, word) else 2 if re.fullmatch(_SECONDS, word) else 0


def direction_in(text: str) -> str:
    """How a text says that angles are measured: "north", "east", "other", or "" if it does not say.

    >>> direction_in("与正东方向夹角,逆时针"), direction_in("clockwise from east"), direction_in("长轴方向")
    ('east', 'other', '')
    """
    turn = "east" if _ANTICLOCKWISE.search(text) else "north" if _CLOCKWISE.search(text) else ""
    # The x axis points north for a surveyor, and east for a programmer.
    if re.search(r"(?<![a-z])[xy][ -]?(轴|axis)|纬线|东西向", text, re.IGNORECASE) and re.search(
        "角|起算|相对|from|to", text
    ):
        return "other"
    starts = {"".join(found)[0].upper() for found in _REFERENCE.findall(text)}
    named = {"north" if start in "N北" else "east" if start in "E东" else "other" for start in starts} | {turn} - {""}
    return named.pop() if len(named) == 1 else "other" if named else ""


def _with_direction(heading: ColumnHeading, stated: str, text: str) -> ColumnHeading:
    column = heading.column
    if stated == "east" and column.name_from_east:
        column = replace(column, name=column.name_from_east, direction="east")
    elif stated == "north" and column.direction == "either":
        column = replace(column, direction="north")
    if stated != column.direction:
        remedy = ", or as angles anticlockwise from east" if column.name_from_east or column.direction == "east" else ""
        fault = f"angles measured as {shown(text)} cannot be read here: give them clockwise from north{remedy}"
        return replace(heading, fault=fault)
    return replace(heading, column=column, states_direction=True)


def _with_angle_word(heading: ColumnHeading, word: str) -> ColumnHeading | None:
    sides = heading.column.sides
    if (form := angle_form_in(word)) is not None:
        return replace(heading, angle_form=form, unit=heading.unit if form else "deg")
    # The letter s is seconds in a longitude, but south in a latitude.
    if sides and (part := angle_part_in(word) or 2 * (word == "s" and sides != "NS")):
        return replace(heading, angle_part=part)
    if word.casefold() == "d":
        return heading
    for side, pattern in _HEMISPHERES.items():
        if sides and re.fullmatch(f"[°度]? ?({pattern})", word.casefold()):
            if side not in sides:
                return replace(heading, fault=f"the direction {side} does not suit this column: correct the heading")
            return replace(heading, is_negative=side == sides[1])
    return None


def qualified(heading: ColumnHeading, text: str, is_group: bool = False) -> ColumnHeading | None:
    """The heading with one more word or bracket of its text applied. None if that text is not understood.

    A group heading can stand above several kinds of column, so its unit applies only to those that it suits.
    """
    column, word = heading.column, re.sub(r"^(单位|units?\b) ?[:为]? ?", "", text.strip(), flags=re.IGNORECASE)
    if column.kind == "text" and not column.wanted_unit:
        return heading if keyword(word) in map(keyword, (column.name, *column.aliases, *column.symbols)) else None
    if column.wanted_unit == "deg" and (angle := _with_angle_word(heading, word)):
        return angle
    if column.direction and (stated := direction_in(word)):
        return _with_direction(heading, stated, word)
    scale = 1.0
    if found := _SCALE.fullmatch(word):
        scale, word = 10.0 ** int(found[1] or found[2]), found[3]
        if word and not is_unit(word):
            return None
    if is_unit(word) or scale != 1:
        if word and is_group and not suits(word, column.wanted_unit):
            return heading
        if word and heading.unit and _differ(word, heading.unit, column):
            return replace(heading, fault=f"it has two units, {heading.unit} and {word}: keep only one")
        if scale != 1 and heading.scale not in (1, scale):
            return replace(heading, fault="it has two scale factors: keep only one")
        return replace(heading, unit=word or heading.unit, scale=scale if scale != 1 else heading.scale)
    known = {
        *_FILLERS,
        *map(keyword, (column.name, column.name.removesuffix(column.suffix), *column.aliases, *column.symbols)),
    }
    return heading if keyword(word) in known and (keyword(word) or word.strip("-/. ") == "") else None


def _differ(unit: str, other: str, column: InputColumn) -> bool:
    try:
        return factor(unit, column.wanted_unit) != factor(other, column.wanted_unit)
    except ValueError:
        return True
