"""Messages, and their translation by the gettext catalogues in `locale/`.

The code holds English only. A message is a template for `str.format`, with its values given by name:

>>> caption = _("Hazard curves at {place}.", place="dam")
>>> caption
'Hazard curves at dam.'
>>> caption.in_language("zh")
'dam 的地震危险性曲线。'

Reports and warnings are translated. Errors and the terminal are in English.
"""

import gettext
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, partial, reduce
from operator import methodcaller
from pathlib import Path
from typing import Any, Self

# Each language, and its tag in HTML.
LANGUAGES = {"en": "en", "zh": "zh-Hans"}
LOCALE_FOLDER = Path(__file__).parent / "locale"
DOMAIN = "psha"

_language = ContextVar("language", default="en")


@contextmanager
def using_language(language: str) -> Iterator[None]:
    token = _language.set(language)
    try:
        yield
    finally:
        _language.reset(token)


def current_language() -> str:
    return _language.get()


@cache
def _catalogue(language: str) -> gettext.NullTranslations:
    return gettext.NullTranslations() if language == "en" else gettext.translation(DOMAIN, LOCALE_FOLDER, [language])


class Text(str):
    """A message in the current language. It can be written again in any other, and so can a value that is a Text."""

    def __new__(cls, template: Callable[[gettext.NullTranslations], str], values: dict[str, Any]) -> Self:
        text = super().__new__(cls, _filled(template, values, current_language()))
        text._template, text._values = template, values
        return text

    _template: Callable[[gettext.NullTranslations], str]
    _values: dict[str, Any]

    def in_language(self, language: str) -> str:
        return _filled(self._template, self._values, language)

    def __reduce__(self) -> tuple[Any, ...]:
        return Text, (self._template, self._values)


def _filled(template: Callable[[gettext.NullTranslations], str], values: dict[str, Any], language: str) -> str:
    values = {key: value.in_language(language) if isinstance(value, Text) else value for key, value in values.items()}
    return template(_catalogue(language)).format(**values)


def _(template: str, /, **values: Any) -> str:
    return Text(methodcaller("gettext", template), values)


def ngettext(singular: str, plural: str, count: int, /, **values: Any) -> str:
    """A message whose wording depends on its `{count}`."""
    return Text(methodcaller("ngettext", singular, plural, count), values | {"count": count})


def pgettext(context: str, template: str, /, **values: Any) -> str:
    """A message whose English words have several meanings. The `context` tells a translator which is meant."""
    return Text(methodcaller("pgettext", context, template), values)


def N_(template: str) -> str:
    """Mark a template for the catalogue, where it is passed to `_` later."""
    return template


def joined(parts: Iterable[str], separator: str = "") -> str:
    """Parts that are not empty, with a separator. Each keeps its translation."""
    values = {f"part{number}": part for number, part in enumerate(filter(None, parts))}
    template = "{separator}".join(f"{{{key}}}" for key in values)
    return Text(partial(_untranslated, template), values | {"separator": separator})


def _untranslated(template: str, catalogue: gettext.NullTranslations) -> str:
    return template


def sentences(*parts: str) -> str:
    """Sentences in a row. The catalogue joins them, because Chinese has no space between them."""
    present = [part for part in parts if part] or [""]
    return reduce(
        lambda first, second: _("{first} {second}", first=first, second=second), present[1:], joined(present[:1])
    )


def clauses(*parts: str) -> str:
    return joined(parts, pgettext("between clauses", ", "))


def comma_list(items: Iterable[str]) -> str:
    return joined(items, pgettext("between the items of a list", ", "))


class Notice:
    """A warning that is printed, stored in every language, and shown in the report. It takes the arguments of `_`."""

    def __init__(self, template: str, /, **values: Any) -> None:
        self._message = Text(methodcaller("gettext", template), values)
        self._stored: dict[str, str] = {}

    @classmethod
    def stored(cls, texts: dict[str, str]) -> Self:
        """A warning as a result holds it, by language."""
        notice = cls("{text}", text=texts["en"])
        notice._stored = texts
        return notice

    def in_language(self, language: str) -> str:
        return self._stored.get(language) or self._message.in_language(language)

    @property
    def text(self) -> str:
        return self.in_language("en")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Notice) and self.text == other.text

    def __hash__(self) -> int:
        return hash(self.text)

    def __repr__(self) -> str:
        return f"Notice({self.text!r})"


def print_warnings(notices: Iterable[Notice]) -> None:
    for notice in notices:
        print(f"warning: {notice.text}", file=sys.stderr, flush=True)
