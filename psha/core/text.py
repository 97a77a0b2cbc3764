"""Handling of typed text: file encodings, full-width characters and spelling suggestions."""

import codecs
import difflib
import re
import unicodedata
from collections.abc import Iterable

from psha.core.errors import InputError

# UTF-32 comes first, since its little-endian byte order mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_RESAVE = 'save it as UTF-8 (in Excel, "CSV UTF-8")'
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u00ad"))
_PUNCTUATION = _INVISIBLE | dict.fromkeys(map(ord, "−–—‐‑‒﹣"), "-") | {ord("。"): ".", ord("、"): ","}
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x3000: 0x20, 0xA0: 0x20}
_FULL_WIDTH_WORDS = {code: plain for code, plain in _FULL_WIDTH.items() if chr(plain).isalnum()}


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096].rstrip(b"\0")
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > max(len(head) // 16, 4 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return ""


def _decode_unmarked(data: bytes) -> str:
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError as error:
        # An accented Western letter and the letter after it also spell a rare Chinese character, and
        # damaged UTF-8 can look like Chinese. Common Chinese has two high bytes, or four with digits.
        chinese = re.search(rb"[\xa1-\xf7][\xa1-\xfe]|[\x81-\x84]\d[\x81-\xfe]\d", data)
        if not chinese or len(re.findall("[\u4e00-\u9fff]", data[: error.start][:65536].decode(errors="ignore"))) > 3:
            raise
        text = data.decode("gb18030")
        # Cyrillic can also look like Chinese, but its characters are outside the 3,755 common ones.
        first_bytes = [each.encode("gb18030")[0] for each in re.findall("[\u4e00-\u9fff]", text[:65536])]
        if len(first_bytes) >= 4 and sum(0xB0 <= byte <= 0xD7 for byte in first_bytes) < 0.3 * len(first_bytes):
            raise
        return text


def decode(data: bytes, label: str) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or GB18030 (GBK), with plain line ends."""
    encoding = _encoding(data)
    try:
        text = data.decode(encoding) if encoding else _decode_unmarked(data)
    except UnicodeDecodeError as error:
        if not encoding and b"\0" in data:
            raise InputError(f"{label} is not a text file: check its name, or {_RESAVE}") from None
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{label}, line {line}: the byte 0x{data[error.start]:02X} is not text in UTF-8, UTF-16 or GB18030, so the "
            f"file is damaged or in another encoding: {_RESAVE}"
        ) from None
    # Old DOS programs end a file with Ctrl-Z, and joined files have byte order marks in the middle.
    text = text.rstrip("\0\x1a").replace("\ufeff", "")
    if "\0" in text:
        raise InputError(f"{label} is not a text file: check its name, or {_RESAVE}")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def plain(text: str) -> str:
    """A number, unit or keyword with its full-width and typographic characters made plain.

    >>> plain("−１．５×10⁻⁴")
    '-1.5×10^-4'
    """
    if text.isascii():
        return text.strip()
    # Unicode normalisation alone would turn 10² into 102, and 1½ into 11⁄2.
    text = re.sub("[⁺⁻]?[⁰¹²³⁴-⁹]+", r"^\g<0>", text).replace("º", "°")
    return unicodedata.normalize("NFKC", text).translate(_PUNCTUATION).strip()


def tidy(name: str) -> str:
    """A name without surrounding spaces or full-width letters. Chinese text keeps its own punctuation."""
    if name.isascii():
        return name.strip()
    name = unicodedata.normalize("NFC", name).translate(_INVISIBLE).strip()
    folded = name.translate(_FULL_WIDTH)
    return folded if folded.isascii() else name.translate(_FULL_WIDTH_WORDS).replace("\xa0", " ")


def keyword(text: str) -> str:
    """A heading in lower case with no spaces or punctuation, for comparison."""
    return re.sub(r"[\W_]+", "", plain(text).casefold().replace("%", "pct"))


def shown(value: object) -> str:
    """A value for a message, cut short if it is long."""
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:56]} ..."


def listed(names: Iterable[str], most: int = 12) -> str:
    names = list(names)
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(shown, names[:most])) + more


def nearest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    by_keyword = {keyword(name): name for name in known}
    close = difflib.get_close_matches(keyword(word[:200]), by_keyword, n=1, cutoff=cutoff)
    return by_keyword[close[0]] if close else None


def suggestion(word: str, known: Iterable[str]) -> str:
    """The remedy for a name that is not among the known ones."""
    known = list(known)
    if close := nearest(word, known[:2000]):
        return f"did you mean {close!r}?"
    return f"use one of {listed(known, 20)}" if known else "there are none"
