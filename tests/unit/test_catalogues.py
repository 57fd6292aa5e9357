"""Every text in the code is in the catalogues, and nothing else is. `make messages` updates them."""

import ast
import re
from string import Formatter

import pytest
from babel.messages import Catalog

from tools import catalogues
from tools.catalogues import IN_ENGLISH, IN_POLISH, LOCALE, PACKAGE, extracted
from wholesale.files.wording import TEXT_WORDS
from wholesale.portal.faults import ADVICE
from wholesale.tasks.task import REJECTIONS

CARRIERS = {"Refusal", "Fault", "NoHeader", "unreadable", "NotAllowed", "NoAnswer", "Answer"}
POLISH_WORD = re.compile(r"(?i)[ąćęłńóśźż]|\b(nie|jest|brak|wiersz\w*|kolumn\w+|produkt\w*)\b")
# These hold the specifications' fixed texts, sample data, or Polish that is read and never shown.
OTHER_POLISH = (
    "errors.py",
    "files/error_values.py",
    "files/retyping.py",
    "local/samples.py",
    "sync/dates.py",
)


def entries(catalogue):
    return {entry.id: entry for entry in catalogue if entry.id}


def forms(text):
    return [text] if isinstance(text, str) else list(text)


def placeholders(text):
    return {name for _, name, _, _ in Formatter().parse(text) if name is not None}


def faults_of(catalogue, required, allowed=frozenset()):
    found = entries(catalogue)
    yield from (f"missing: {text}" for text in required - found.keys())
    yield from (f"left over: {text}" for text in (found.keys() - required - allowed) | {*catalogue.obsolete})
    for text, entry in found.items():
        notes = (note.removeprefix("Omits: ") for note in entry.user_comments if note.startswith("Omits: "))
        wanted = placeholders(forms(text)[-1]) - {name for note in notes for name in note.split(", ")}
        optional = wanted & TEXT_WORDS.keys() if {"Line", "The_file"} & wanted else set()
        if entry.fuzzy or not all(forms(entry.string)):
            yield f"not translated: {text}"
        elif any(placeholders(form) - optional != wanted - optional for form in forms(entry.string)):
            yield f"other placeholders: {text}"


@pytest.fixture(scope="module")
def english():
    return set(entries(extracted(IN_ENGLISH)))


@pytest.fixture(scope="module")
def row_faults():
    return set(entries(extracted(IN_POLISH)))


@pytest.fixture(scope="module")
def modules():
    return {
        file.relative_to(PACKAGE).as_posix(): ast.parse(file.read_bytes()) for file in PACKAGE.rglob("*.py")
    }


def test_every_text_has_its_polish(english):
    assert list(faults_of(catalogues.read("pl"), english)) == []


def test_every_fault_of_a_row_has_its_english_and_advice(english, row_faults):
    assert list(faults_of(catalogues.read("en"), row_faults, allowed=english)) == []
    assert set(ADVICE) == row_faults


@pytest.mark.parametrize("code", ["pl", "en"])
def test_the_compiled_catalogue_is_current(code):
    assert (LOCALE / f"{code}.mo").read_bytes() == catalogues.compiled(catalogues.read(code))


def test_no_message_is_a_plain_string(modules):
    plain = [
        f"{name}:{call.lineno}"
        for name, module in modules.items()
        for call in ast.walk(module)
        if isinstance(call, ast.Call) and getattr(call.func, "id", "") in CARRIERS
        for argument in call.args
        if isinstance(argument, ast.JoinedStr) or isinstance(getattr(argument, "value", None), str)
    ]
    assert plain == []


def test_no_polish_sentence_is_left_unmarked(modules, row_faults):
    unmarked = set()
    for name, module in modules.items():
        docstrings = {node.value for node in ast.walk(module) if isinstance(node, ast.Expr)}
        texts = (node for node in ast.walk(module) if isinstance(node, ast.Constant))
        unmarked |= {
            text.value
            for text in texts
            if isinstance(text.value, str) and text not in docstrings and not name.startswith(OTHER_POLISH)
            if " " in text.value and "|" not in text.value  # A regular expression is no sentence.
            if POLISH_WORD.search(text.value)
        }
    assert unmarked - row_faults == set(REJECTIONS.values())


def test_texts_are_found_however_deep_and_in_templates(tmp_path):
    (tmp_path / "a.py").write_text('message("A {b}", b=joined([message("B"), message["task"]]))')
    (tmp_path / "b.html").write_text('{{ _("C") }} {{ n_(rows | length, "{n} D", "{n} Ds") }}')
    assert set(entries(extracted(IN_ENGLISH, tmp_path))) == {"A {b}", "B", "C", ("{n} D", "{n} Ds")}
    (tmp_path / "c.py").write_text('message(f"No product {id}.")')
    with pytest.raises(ValueError, match=r"c\.py:1"):
        extracted(IN_ENGLISH, tmp_path)


def test_each_kind_of_slip_is_caught():
    catalogue = Catalog("pl")
    for text, polish in {"Empty": "", "Old": "Stary", "A {id}": "A", "B": "B {id}"}.items():
        catalogue.add(text, polish)
    catalogue.add("C {id}", "C", user_comments=["Omits: id"])
    assert sorted(faults_of(catalogue, {"New", "Empty", "A {id}", "B", "C {id}"})) == [
        "left over: Old",
        "missing: New",
        "not translated: Empty",
        "other placeholders: A {id}",
        "other placeholders: B",
    ]
