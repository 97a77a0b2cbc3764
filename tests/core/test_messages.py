"""Every message has its translations, and the code holds English only."""

import ast
import io
import pickle
import re
from string import Formatter

import pytest
from babel.messages.mofile import read_mo

from psha.core.messages import Notice, clauses, sentences, using_language
from psha.core.messages import _ as translate
from tests.jobs import ROOT
from tests.translations import (
    KEYWORDS,
    TRANSLATED,
    catalogue_path,
    compiled,
    message_calls,
    messages_in_code,
    read_catalogue,
)

TREES = {path: ast.parse(path.read_text(encoding="utf-8")) for path in (ROOT / "psha").rglob("*.py")}


def fields(*templates):
    return {name for template in templates for _text, name, *_rest in Formatter().parse(template) if name}


def forms(text):
    return [text] if isinstance(text, str) else list(text)


@pytest.mark.slow
@pytest.mark.parametrize("language", TRANSLATED)
def test_every_message_is_translated_with_the_same_values(language):
    """After a change to a message, run `make generated` and translate what it lists."""
    catalogue = {(each.id, each.context): each for each in read_catalogue(language) if each.id}
    assert catalogue.keys() == messages_in_code().keys()
    assert [key for key, each in catalogue.items() if not all(forms(each.string)) or each.fuzzy] == []
    assert [key for key, each in catalogue.items() if fields(*forms(each.id)) != fields(*forms(each.string))] == []
    files = compiled(read_catalogue(language)), catalogue_path(language).with_suffix(".mo").read_bytes()
    # The header has the version of Babel, so the bytes themselves may differ.
    fresh, stored = (read_mo(io.BytesIO(data)) for data in files)
    assert fresh.plural_forms == stored.plural_forms
    assert [(each.id, each.context, each.string) for each in fresh if each.id] == [
        (each.id, each.context, each.string) for each in stored if each.id
    ]


@pytest.mark.slow
def test_every_call_gives_the_values_that_its_message_names():
    for path, call in message_calls():
        arguments, place = call.args[: KEYWORDS[call.func.id]], f"{path}:{call.lineno}"
        assert not any(isinstance(each, ast.JoinedStr) for each in arguments), f"{place}: an f-string is not translated"
        if call.func.id != "N_" and all(isinstance(each, ast.Constant) for each in arguments):
            given = {each.arg for each in call.keywords} | ({"count"} if call.func.id == "ngettext" else set())
            assert fields(*(each.value for each in arguments)) == given, place


def test_no_variable_hides_the_function_that_translates():
    for path, tree in TREES.items():
        if any(isinstance(node, ast.alias) and node.name == "_" for node in ast.walk(tree)):
            names = (node for node in ast.walk(tree) if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store))
            assert "_" not in {name.id for name in names}, path


def test_the_code_has_no_chinese_sentence():
    """Chinese stands in the code only as the short words and patterns by which input is recognised."""
    for path, tree in TREES.items():
        texts = (
            node.value for node in ast.walk(tree) if isinstance(node, ast.Constant) and isinstance(node.value, str)
        )
        sentences_found = [text for text in texts if re.search("[\u4e00-\u9fff][，。；]|[\u4e00-\u9fff]{12}", text)]
        assert [text for text in sentences_found if ">>>" not in text] == [], path


def test_a_notice_keeps_the_translations_of_its_parts():
    part = sentences(clauses(translate("Rock"), "", translate("Surface")), translate("Sources."))
    notice = pickle.loads(pickle.dumps(Notice("{start}: {problem}.", start="{a}", problem=part)))
    assert notice.text == "{a}: Rock, Surface Sources.."
    assert notice.in_language("zh") == "{a}：基岩，地表震源参数。。"
    with using_language("zh"):
        assert Notice("{start}: {problem}.", start="a", problem=translate("Rock")).text == "a: Rock."
