"""Handling of typed text: full-width characters and spelling suggestions."""

import difflib
import re
import unicodedata
from collections.abc import Iterable

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u00ad"))
_PUNCTUATION = _INVISIBLE | dict.fromkeys(map(ord, "−–—‐‑‒﹣"), "-") | {ord("。"): ".", ord("、"): ","}
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x3000: 0x20, 0xA0: 0x20}
_FULL_WIDTH_WORDS = {code: plain for code, plain in _FULL_WIDTH.items() if chr(plain).isalnum()}


def plain(text: str) -> str:
    """A number, unit or keyword with its full-width and typographic characters made plain.

    >>> plain("−１．５×10⁻⁴")
    '-1.5×10^-4'
    """
    if text.isascii():
        return text.strip()
    # Unicode normalisation alone would turn 10² into 102, and 1½ into 11⁄2.
    text = re.sub("[⁺⁻]?[⁰¹²³⁴-⁹]+", r"^\g<0>", text).replace("º", "°").replace("˚", "°")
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
