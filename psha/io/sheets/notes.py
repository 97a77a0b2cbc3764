"""Text that is neither a heading nor a value: titles, notes and remarks.

None of it is applied to the values. So text that would change their meaning is an error, and any other text that
has a number is reported as not used. A number that only labels something, such as a date, needs no report.
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from psha.core.text import keyword, plain, shown
from psha.io.sheets.columns import InputColumn
from psha.io.sheets.layout import cell_name
from psha.io.sheets.qualifiers import LOGARITHM, ColumnHeading, direction_in
from psha.io.units import NUMBER, factor, is_unit, suits

_CREDITS = "资料来源|数据来源|sources?|制表人?|填表人?|编制|校核|校对|审核|日期"
_MARKER = re.compile(rf"#\s|#$|//|```|以下空白$|(注|备注|附注|说明|notes?|{_CREDITS})\s*\d*\s*:", re.IGNORECASE)
_CHINESE_NUMBER = "[十百千万]"
# Numbers that are labels: of a table, a date, a standard, a page, or part of a name such as ZK1 or CGCS2000.
_LABELS = re.compile(
    r"(?:表|图|附录|注|第|\b(?:tables?|tab|fig|figure|appendix|sheet|page|notes?|no|version|rev|v))"
    r"\.? ?[a-z]?\d+(?:[-.]\d+)*"
    r"(?: of \d+)?|\d{4}[-/.年]\d\d?(?:[-/.月]\d\d?日?|月)?(?:[ t]\d\d?:\d\d[\d:.z]*)?"
    r"|\b\d\d?[-/.]\d\d?[-/.]\d{4}\b"
    r"|\b\d\d?:\d\d(?::\d\d)?\b|(?<![\d.×*/=])(?<![×*/=] )(?:19|20)\d\d(?:[-~](?:19|20)\d\d)?"
    r"(?![\d.]| ?(?:k?m|gal|倍|years))"
    r"|(?<![a-z])(?:gb|db|sl|dl|nb|jgj|epsg)[/ t:]*\d+(?:[-.]\d+)*|\d+ ?[#号]|^\(?\d\d?[.,)](?!\d)"
    r"|(?<![a-z\d.])(?![xe]-?\d)[a-z]+-?\d+(?![\d.^])",
    re.IGNORECASE,
)
# A hazard level, or the usual damping ratio, describes a whole table.
_USUAL_LEVELS = re.compile(
    rf"\d+ ?年内?(?:超越概率)?为? ?{NUMBER} ?%|{NUMBER} ?% in \d+ ?(?:years|yr)"
    rf"|年超越(?:概率|率)为? ?[\d.e×^-]+(?![\d.]*\))"
    rf"|[\d.e×^-]+ per year|(?<![\d.])5 ?%",
    re.IGNORECASE,
)
_LEVELS = re.compile(rf"{_USUAL_LEVELS.pattern}|{NUMBER} ?%", re.IGNORECASE)
_SCALED = re.compile(
    r"10 ?\^|(?<![\d.])10-\d(?!\d)|(?<![a-z])\d?e-\d|\de\+?\d|(?<![\d.a-z])(?<!\d )[×x*÷/] ?[01]\.?0*1?(?![\d.])"
    r"|[a-z一-鿿] ?[×*÷] ?\d|\b1/10+\b"
    rf"|(?:乘|除|放大|缩小|扩大|加|减)[以了上去]? ?(?:\d+|{_CHINESE_NUMBER})|(?:\d+|{_CHINESE_NUMBER}) ?倍"
    r"|(?:和[为是]?|和等于|sums? to) ?100+(?! ?%)"
    r"|[千万]分[之比率]"
    rf"|[每/] ?(?:[1-9]\d+|{_CHINESE_NUMBER}+) ?(?:年|a\b|yr)|\bper (?:\d{{2,}}|century|thousand|million|mille|decade)"
    r"|\b(?:multiplied|divided|scaled|reduced|offset|times|minus|plus)(?: by)? \d|\d times\b|\bin (?:thousand|hundred)",
    re.IGNORECASE,
)
_WORD = r"[^\s,;:()\[\]一-鿿]+|[一-鿿/]+2?"
_STATED_UNIT = re.compile(rf"(?:单位|\bunits?\b)(?: ?(?:[:=]|均?为|是|are\b|is\b))? ?({_WORD})", re.IGNORECASE)
_POSSIBLE_UNITS = (
    rf"(?:\bin\b|[:=,为]| /|[一-鿿]/) ?({_WORD})",
    r"[(\[]([^()\[\]]+)[)\]]",
    r"以 ?([^\s,;]+?) ?(?:计|为单位|表示)",
    r"(%(?!g)|‰|百分[比数]|per ?cent)",
)
_HEMISPHERE = re.compile(
    r"西经|南纬|(longitudes?|latitudes?)\b.{0,20}\b(west|south)\b|\b(west|south) (lon|lat|is positive)", re.IGNORECASE
)
_UNKNOWN_UNIT = re.compile(rf"[a-z\d][ -~]{{0,8}}|{_CHINESE_NUMBER}.?|.{{0,2}}[米秒度克吨寸尺磅]")
_MOVE_IT = "Put it in the heading of each column that it is for, as in {!r}, and remove it here"
_ANGLE_FORM = re.compile(r"d+\.?mm(?:ss)?|度\.?分秒?|\bdms\b|degrees,? minutes|两位[为是表示]*分", re.IGNORECASE)
_YEARS = re.compile(r"(?<![\d.])(?<!未来)\d{2,5}[ -]?(?:年|years?|yr)", re.IGNORECASE)
_ANNUAL = re.compile("年|annual|yr|year|/a", re.IGNORECASE)
_FORMULA = re.compile(r"\b(?:lg|log10|log) ?\(?\w*\)? ?=.*", re.IGNORECASE)


@dataclass(frozen=True)
class Note:
    row_number: int
    index: int
    text: str
    # True if it looks like data, as a total does. It is then reported whatever it says.
    is_like_data: bool = False
    # A row that starts with `#` is not checked for values that should be in a column.
    is_comment: bool = False
    # For a title that gives values for the rows below it: the rest of its text.
    rest: str = ""
    # A note below the values, or words in a heading, usually say something about them. A title usually does not.
    is_remark: bool = False

    @property
    def cell(self) -> str:
        return cell_name(self.row_number, self.index)

    @property
    def place(self) -> str:
        return f"cell {self.cell}" if self.row_number else "its title"

    @property
    def unlabelled(self) -> str:
        """Its text, without the numbers that are only labels."""
        return _LABELS.sub(" ", " ".join(plain((self.rest or self.text)[:2000]).split()))

    @property
    def needs_report(self) -> bool:
        is_credit = re.match(rf"```|以下空白$|({_CREDITS})\s*:", plain(self.text), re.IGNORECASE)
        has_number = re.search(r"\d", _USUAL_LEVELS.sub(" ", self.unlabelled))
        return (
            self.is_like_data or bool(has_number) or bool(self.is_remark and not is_credit and self.unlabelled.strip())
        )


def is_marked_note(cells: Sequence[str]) -> bool:
    first = next(filter(None, map(str.strip, cells)), "")
    if first[:1].isdigit():
        return False
    return bool(_MARKER.match(plain(first[:20]))) or (first.startswith("#") and "".join(cells).strip() == first)


def units_in(text: str) -> Iterator[str]:
    possible = (found for pattern in _POSSIBLE_UNITS for found in re.findall(pattern, text, re.IGNORECASE))
    for found in (text, *_STATED_UNIT.findall(text), *possible):
        if is_unit(word := found.strip(" .()[]")):
            yield word


def _value_for(text: str, columns: Sequence[InputColumn]) -> InputColumn | None:
    """The column that a text such as `depth = 15 km` gives a value for."""
    for column in columns:
        names = (column.name, column.name.removesuffix(column.suffix), *column.aliases)
        pattern = "|".join(re.escape(name).replace("_", "[ _]") for name in names if len(name) > 1 or name == "b")
        given = rf"(?<![a-z])(?:{pattern}) ?(?:[=:]|[均都]?[为取是]+|is|are|of) ?{NUMBER}(?![\d.]* ?级以)"
        if pattern and column.kind != "text" and re.search(given, text, re.IGNORECASE):
            return column
    return None


def _unit_conflict(whole: str, text: str, bare: Sequence[ColumnHeading]) -> str:
    for unit in units_in(_LEVELS.sub(" ", whole)):
        suited = [heading for heading in bare if suits(unit, heading.column.wanted_unit)]
        other = [each for each in suited if not math.isclose(factor(unit, each.column.wanted_unit), each.conversion)]
        for heading in other:
            if not heading.states_unit:
                return f"gives the unit {unit}, which is not applied. {_MOVE_IT.format(f'{heading.text} ({unit})')}"
        if other and other == suited and not other[0].column.sides:
            return f"gives the unit {unit}, but {other[0].text!r} has another: correct one of the two"
    if scale := _SCALED.search(text):
        return (
            f"has a factor or an offset ({scale[0].strip()!r}), which is not applied. Give the true values, or put "
            "the factor in the heading of each column that it is for, as in 'rate (×10^-4)'. Then remove it here"
        )
    unitless = [heading for heading in bare if not heading.states_unit]
    for word in _STATED_UNIT.findall(text) if unitless else ():
        if not is_unit(word.strip(".")) and _UNKNOWN_UNIT.fullmatch(word):
            return f"gives the unit {shown(word)}, which is not known. Convert the values, and remove it"
    for heading in unitless:
        if (pattern := heading.column.excludes_in_notes) and (found := re.search(pattern, whole, re.IGNORECASE)):
            return (
                f"says {found[0]!r}, so the column {heading.text!r} seems to be another quantity than "
                f"{heading.column.name.split()[0]}. Give that quantity, and remove these words"
            )
        if heading.column.wanted_unit == "1/yr" and _YEARS.search(text) and not _ANNUAL.search(heading.text):
            return f"gives a span of years, but {heading.text!r} must be per year. If it is, add (1/yr) to its heading"
    if re.search("归一|normali[sz]ed", text, re.IGNORECASE) and any(
        suits("g", each.column.wanted_unit) for each in unitless
    ):
        return "says that the values are normalised, which is not applied. Give the motions themselves, and remove it"
    return ""


def _angle_conflict(whole: str, headings: Sequence[ColumnHeading], bare: Sequence[ColumnHeading]) -> str:
    form, direction = _ANGLE_FORM.search(whole), direction_in(whole)
    is_in_parts = any(heading.angle_part for heading in headings)
    for heading in bare:
        if heading.column.sides and form and not (heading.states_unit or is_in_parts):
            return f"gives a form of angle, which is not applied. {_MOVE_IT.format(f'{heading.text} (DD.MMSS)')}"
        is_signed = re.search("负|negative|minus", whole, re.IGNORECASE) or any(each.is_negative for each in headings)
        if heading.column.sides and _HEMISPHERE.search(whole) and not is_signed:
            return f"gives a hemisphere, which is not applied. {_MOVE_IT.format('lon (W)')}"
    for heading in headings if direction else ():
        if heading.column.direction not in ("", direction) and not heading.states_direction:
            example = f"{heading.text} (anticlockwise from east)"
            return f"says how angles are measured, which is not applied. {_MOVE_IT.format(example)}"
    return ""


def _logarithm_conflict(whole: str, text: str, columns: Sequence[InputColumn]) -> str:
    if any("lg" in column.symbols for column in columns):
        is_ln = any(found.casefold() == "ln" for found in LOGARITHM.findall(whole)) or "自然对数" in whole
        return "refers to ln, but the table must be for lg. Convert the values, and remove it" if is_ln else ""
    if re.search(r"取对数|对数值|\b(logarithms? of|in (log|lg|ln))", text, re.IGNORECASE):
        return "says that values are logarithms, which is not applied. Give the values themselves, and remove it"
    return ""


def conflict(
    note: Note, headings: Sequence[ColumnHeading], bare: Sequence[ColumnHeading], columns: Sequence[InputColumn]
) -> str:
    """Why the values cannot be trusted beside this note, or "" if they can.

    `bare` are those of the headings whose cells have numbers with no unit of their own.
    """
    whole = " ".join(plain(note.text[:2000]).split())
    text = _LEVELS.sub(" ", _FORMULA.sub(" ", note.unlabelled))
    reason = (
        _unit_conflict(whole, text, bare)
        or _angle_conflict(whole, headings, bare)
        or _logarithm_conflict(whole, text, columns)
    )
    if not reason and not note.is_comment and (column := _value_for(_LEVELS.sub(" ", whole), columns)):
        return f"gives a value of {column.name}, which is not applied. Put it in a column, or start the row with '# '"
    return reason


def is_rule(filled: list[str]) -> bool:
    """A line that is drawn with dashes, or a row that numbers the columns as (1), (2), (3)."""
    is_numbering = [keyword(cell) for cell in filled] == [str(number + 1) for number in range(len(filled))]
    return not "".join(filled).strip("-=: ") or (
        is_numbering and len(filled) > 1 and not any(map(str.isdecimal, filled))
    )
