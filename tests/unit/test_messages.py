"""A message is its English text, and keeps its id and parameters."""

import copy
import json
import pickle

from wholesale.messages import from_stored, message, plural_message, to_stored


def test_a_message_is_its_english_text():
    made = message("There is no product {id}; check the id.", id="{id}")
    assert made == "There is no product {id}; check the id."
    assert json.dumps(message("At most {most:,}.", most=1000)) == '"At most 1,000."'


def test_a_copy_keeps_the_id_and_the_parameters():
    made = message("Sheet {name}: {fault}", name="{0}", fault=message("Line {line}.", line=2))
    for copied in (pickle.loads(pickle.dumps(made)), copy.deepcopy(made)):
        assert (copied, copied.id) == ("Sheet {0}: Line 2.", "Sheet {name}: {fault}")
        assert copied.parameters["fault"].parameters == {"line": 2}


def test_a_stored_message_comes_back_with_those_inside_it():
    made = message("Sheet {name}: {fault}", name="{0}", fault=plural_message(2, "{n} row", "{n} rows"))
    restored = from_stored("Sheet {0}: 2 rows", to_stored(made))
    assert (restored.id, restored.parameters["fault"].plural) == ("Sheet {name}: {fault}", "{n} rows")


def test_a_text_that_an_earlier_release_wrote_outranks_the_stored_message():
    for stored in (None, to_stored(message("could not connect"))):
        assert from_stored("HTTP 500", stored) == "HTTP 500"
