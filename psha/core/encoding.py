"""The encoding of a text file. Short Chinese text in GBK can also be valid UTF-8, so validity alone cannot decide."""

import codecs
import re
from typing import NamedTuple

from psha.core.errors import InputError
from psha.core.text import shown

# UTF-32 comes first, since its little-endian byte order mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_RESAVE = 'save it as UTF-8 (in Excel, "CSV UTF-8")'
_SAMPLE_BYTES = 1_000_000

_NOT_ASCII = re.compile(r"[^\x00-\x7f]+")
_SIGNS = "\xa0°±×÷²³¹µ·ºª§©®¼½¾£¥´\u2000-\u27bf"
_LATIN = "À-ſȘ-țơưƠƯǎ-ǜ\u1e00-\u1eff"
# What real text has outside ASCII: signs, single Greek letters, accents on Latin letters, and East Asian scripts.
_USUAL = re.compile(
    rf"[{_SIGNS}]*[Α-ω]?[{_SIGNS}]*|[Δδσ][Α-ω]|[{_SIGNS}Α-ω\u3000-\u9fff\uac00-\ud7af\uff00-\uffef]*"
    rf"[\u3000-\u9fff\uac00-\ud7af\uff00-\uffef][{_SIGNS}Α-ω]*"
)
_ACCENTS = re.compile(rf"[{_LATIN}\u0300-\u036f’]{{1,3}}")
_FOREIGN_WORD = re.compile("[А-ЯЁ]?[а-яё]+|[А-ЯЁ]+|[Α-Ω]?[ά-ώ]+|[\u05d0-\u05ea]+|[\u0621-\u0652]+")
_WESTERN_SIGNS = re.compile(rf"[{_SIGNS}]{{1,2}}")


class Detected(NamedTuple):
    encoding: str
    # False if another encoding gives text that is also plausible.
    is_certain: bool = True


def encoding_named(name: str) -> str:
    """Python's name for an encoding. GBK and GB2312 are read as GB18030, which contains them.

    >>> encoding_named("GBK"), encoding_named("936"), encoding_named("UTF8")
    ('gb18030', 'gb18030', 'utf-8')
    """
    try:
        found = codecs.lookup({"65001": "utf-8"}.get(name.strip(), name.strip())).name
        "a".encode(found).decode(found)
    except (LookupError, ValueError):
        raise ValueError(f'{shown(name)} is not an encoding: give a name such as "utf-8", "gbk" or "cp1252"') from None
    return "gb18030" if found in ("gbk", "gb2312") else found


def _marked(data: bytes) -> str:
    return next((encoding for mark, encoding in _MARKS if data.startswith(mark)), "")


def decoded(data: bytes, encoding: str) -> str | None:
    """None if the data is not valid in that encoding. A last character that is cut short is dropped."""
    try:
        return codecs.getincrementaldecoder(encoding)().decode(data)
    except UnicodeDecodeError:
        return None


def _is_in_latin_word(run: re.Match[str]) -> bool:
    around = run.string[max(run.start() - 1, 0) : run.start()] + run.string[run.end() : run.end() + 1]
    return bool(_ACCENTS.fullmatch(run[0]) and re.search("[A-Za-z]", around))


def _utf8_or_gbk(sample: bytes, text: str) -> Detected:
    """For valid UTF-8. GBK that is read as UTF-8 gives letters of several alphabets in one word."""
    if decoded(sample, "gb2312") is None:
        return Detected("utf-8")
    odd = [run[0] for run in _NOT_ASCII.finditer(text) if not (_USUAL.fullmatch(run[0]) or _is_in_latin_word(run))]
    if all(_FOREIGN_WORD.fullmatch(word) for word in odd):
        return Detected("utf-8", not odd or max(map(len, odd)) > 4)
    return Detected("gb18030")


def _not_utf8(sample: bytes, valid_start: bytes) -> Detected:
    # UTF-8 with one damaged byte can be valid GB18030.
    if len(re.findall("[\u4e00-\u9fff]", valid_start.decode(errors="ignore"))) > 3:
        return Detected("utf-8")
    # An accented Western letter and the letter after it also spell a rare Chinese character.
    if not re.search(rb"[\xa1-\xf7][\xa1-\xfe]|[\x81-\x84]\d[\x81-\xfe]\d", sample) or not decoded(sample, "gb18030"):
        runs = list(_NOT_ASCII.finditer(decoded(sample, "cp1252") or ""))
        if runs and all(_is_in_latin_word(run) or _WESTERN_SIGNS.fullmatch(run[0]) for run in runs):
            return Detected("cp1252", False)
    if (text := decoded(sample, "gb18030")) is None:
        # The file is damaged. This choice decides only which byte the error names.
        return Detected("gb18030" if re.search(rb"([\xb0-\xf7][\xa1-\xfe]){2}", sample) else "utf-8")
    # Cyrillic is also valid GB18030, but spells only rare characters.
    words = _NOT_ASCII.findall(decoded(sample, "cp1251") or "")
    if words and max(map(len, words)) > 4 and all(re.fullmatch("[А-Я]?[а-я]+", word) for word in words):
        return Detected("cp1251", False)
    first_bytes = [each.encode("gb18030")[0] for each in re.findall("[\u4e00-\u9fff]", text[:65536])]
    common = sum(0xB0 <= byte <= 0xD7 for byte in first_bytes)
    return Detected("gb18030", len(first_bytes) < 8 or common >= 0.3 * len(first_bytes))


def detect(data: bytes) -> Detected:
    """The most likely encoding.

    >>> detect("芦山".encode("gbk")).encoding, detect("105°, σ, Zürich".encode()).encoding
    ('gb18030', 'utf-8')
    """
    if marked := _marked(data):
        return Detected(marked)
    head = data[:4096].rstrip(b"\0")
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > max(len(head) // 16, 4 * min(even, odd)):
        return Detected("utf-16-be" if even > odd else "utf-16-le")
    if not (first := re.search(rb"[\x80-\xff]", data)):
        return Detected("utf-8")
    start = max(first.start() - 1, 0)
    sample = data[start : start + _SAMPLE_BYTES]
    try:
        data.decode("utf-8")
    except UnicodeDecodeError as error:
        return _not_utf8(sample, data[start : error.start][:65536])
    return _utf8_or_gbk(sample, sample.decode(errors="ignore"))


def decode(data: bytes, label: str, encoding: str = "") -> str:
    """The text of a file, with plain line ends. A byte order mark overrides `encoding`, which is detected if empty."""
    try:
        text = data.decode(_marked(data) or encoding or detect(data).encoding)
    except UnicodeDecodeError as error:
        if b"\0" in data and not error.encoding.startswith(("utf-16", "utf-32")):
            raise InputError(f"{label} is not a text file: check its name, or {_RESAVE}") from None
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{label}, line {line}: the byte 0x{data[error.start]:02X} is not text in "
            f"{encoding or 'UTF-8, UTF-16 or GB18030'}, so the file is damaged or in another encoding: {_RESAVE}, or "
            'give its encoding in the job, as in encoding = "big5"'
        ) from None
    # Old DOS programs end a file with Ctrl-Z, and joined files have byte order marks in the middle.
    text = text.rstrip("\0\x1a").replace("\ufeff", "")
    if "\0" in text:
        raise InputError(f"{label} is not a text file: check its name, or {_RESAVE}")
    return text.replace("\r\n", "\n").replace("\r", "\n")
