"""Brings the gettext catalogues up to date with the code, and compiles them. Run: make generated"""

import ast
import io

from babel.messages import Catalog
from babel.messages.mofile import write_mo
from babel.messages.pofile import read_po, write_po

from psha.core.messages import DOMAIN, LANGUAGES, LOCALE_FOLDER
from tests.jobs import ROOT

TRANSLATED = [language for language in LANGUAGES if language != "en"]
# The functions that take a message, and how many of their first arguments are literal text.
KEYWORDS = {"_": 1, "N_": 1, "Notice": 1, "pgettext": 2, "ngettext": 2}


def message_calls():
    """Each call of one of those functions, with its file."""
    for path in sorted((ROOT / "psha").rglob("*.py")):
        nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        calls = [node for node in nodes if isinstance(node, ast.Call) and getattr(node.func, "id", "") in KEYWORDS]
        yield from ((path.relative_to(ROOT).as_posix(), call) for call in sorted(calls, key=lambda call: call.lineno))


def messages_in_code():
    """The files that use each message, by its id and its context."""
    found = {}
    for path, call in message_calls():
        arguments = call.args[: KEYWORDS[call.func.id]]
        if all(isinstance(each, ast.Constant) for each in arguments):
            texts = tuple(each.value for each in arguments)
            key = {"pgettext": texts[::-1], "ngettext": (texts, None)}.get(call.func.id, (texts[0], None))
            found.setdefault(key, {})[path] = None
    return found


def catalogue_path(language):
    return LOCALE_FOLDER / language / "LC_MESSAGES" / f"{DOMAIN}.po"


def read_catalogue(language):
    with catalogue_path(language).open("rb") as file:
        return read_po(file, locale=language)


def compiled(catalogue):
    write_mo(data := io.BytesIO(), catalogue)
    return data.getvalue()


def update(language):
    old = read_catalogue(language)
    new = Catalog(locale=language, header_comment=old.header_comment, fuzzy=False)
    new.mime_headers = old.mime_headers
    for (message_id, context), paths in messages_in_code().items():
        known = old.get(message_id, context)
        message = new.add(message_id, known and known.string, [(path, None) for path in paths], context=context)
        # Babel takes a percent sign for a placeholder.
        message.flags.clear()
        if not known or not known.string:
            print(f"To translate: {message_id!r}")
    with catalogue_path(language).open("wb") as file:
        write_po(file, new, width=0)
    catalogue_path(language).with_suffix(".mo").write_bytes(compiled(read_catalogue(language)))


if __name__ == "__main__":
    for each in TRANSLATED:
        update(each)
