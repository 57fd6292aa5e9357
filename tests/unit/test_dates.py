"""A sync's dates, in the spellings of order systems and of people."""

import pytest

from wholesale.errors import Refusal
from wholesale.sync.columns import understood

MEANINGS = {
    "2026-11-03T00:00:00+01:00": [
        *["2026-11-3", "2026/11/03", "2026.11.03", "20261103", "3.11.2026", "03. 11. 2026", "03.11.2026 r."],
        *["3 listopada 2026", "3 Listopad 2026 roku", "03-lis-2026", "3 XI 2026", "3.XI.2026", "2026-Nov-03"],
        *["wtorek, 3 listopada 2026", "November 3rd, 2026", "3 Nov. 2026", "03NOV2026", "2026-W45-2"],
        *["2026-11-03 12:00 AM", "2.11.2026 24:00", "3\u00a0listopada\u00a02026", " 2026-11-03 "],
        *["2026-11-03+01:00", "2026-11-03 CET", "3-go listopada 2026", "2026\u201311\u201303"],
    ],
    "2026-10-13T00:00:00+02:00": [
        *["13/10/2026", "10/13/2026", "13-10-2026", "13 10 2026", "13 paź 2026", "13 pazdziernika 2026"],
        "13 paz\u0301dziernika 2026",
    ],
    "2026-11-11T00:00:00+01:00": ["11/11/2026"],
    "2026-11-03T09:30:00+01:00": [
        *["03.11.2026 9:30", "2026-11-03 9:30:00", "3.11.2026, 09:30", "3.11.2026  9.30", "20261103093000"],
        *["3.11.2026 r., godz. 9:30", "Nov  3 2026  9:30AM", "2026-11-03 09:30:00.0000000", "20261103T0930"],
        *["2026-11-03 09:30:00 +01:00", "2026-11-03T09:30:00+0100", "2026-11-03 09:30:00+01"],
        *["Tue, 03 Nov 2026 09:30:00 +0100", "Tue Nov 3 09:30:00 CET 2026", "2026-11-03 9:30 UTC+1"],
        *["2026-11-03-09.30.00.000000", "2026-11-03T09:30+01:00[Europe/Warsaw]", "9:30 3.11.2026"],
        *["2026-11-03 09:30:00 +0100 CET", "03.11.2026 - 09:30", "3.11.2026 \u2013 9.30", "9:30 - 3.11.2026"],
        *["2026-11-03T09:30+01:00[Europe/Berlin]", "03.11.2026-09:30", "2026-11-03-09:30:00"],
    ],
    "2026-11-03T00:00:00+00:00": ["2026-11-03Z"],
    "2026-11-03T09:31:00+00:00": ["2026-11-03T09:31:00Z[UTC]", "2026-11-03 09:31:00 +0000 UTC"],
    "2026-11-03T21:00:00+01:00": ["3 Nov 2026 9 p.m.", "2026-11-03T21"],
    "2026-11-03T09:30:00+00:00": ["2026-11-03 09:30 UTC", "20261103T093000Z", "3.11.2026 9:30 GMT"],
    "2026-11-03T09:30:00-05:00": ["3.11.2026 9:30-0500"],
    "2026-11-03T09:30:15.250000+01:00": ["3.11.2026 9:30:15,25"],
    "2026-11-03t09:30:00.5z": ["2026-11-03t09:30:00.5z"],
}


@pytest.mark.parametrize(
    ("text", "meaning"), [(text, iso) for iso, texts in MEANINGS.items() for text in texts]
)
def test_every_unambiguous_spelling_reads(text, meaning):
    assert understood({"startDate": text}, {}) == {"startDate": meaning}


@pytest.mark.parametrize("text", ["3 listopada 2026", "2026/11/03", "3.11.2026 9:30", "2026-11-03Z"])
def test_another_spelling_of_the_stored_date_changes_nothing(text):
    stored = dict.fromkeys(("startDate", "terminationDate"), "2026-11-03T08:30:00Z")
    assert understood(dict.fromkeys(stored, text), stored) == stored


REFUSED = {
    "may be 2026-11-03 or 2026-03-11": ["03/11/2026", "3-11-2026 9:30"],
    "has a year of two digits": ["03.11.26", "26/11/03", "03-NOV-26"],
    "may end in a zone or in a time": ["2026-11-03-05:00", "2026-11-03 -05:00", "2026-11-03-09:30"],
    "is a number": ["46329", "46329,5", "1793694600"],
    "is no date": [
        *["31.02.2026", "11.13.2026", "13/13/2026", "2026-11", "listopad 2026", "jutro", "", "0000-00-00"],
        *["3.11.2026 25:00", "3.11.2026 13:00 PM", "3.11.2026 9:30 EST", "Mon, 3 Nov 2026", "3.11.2026 x"],
        *["3.11.2026 9:30+25:00", "3.11.2026 9:30+01:75", "1" * 5000 + "x", "31.12.9999 24:00"],
        *["2026-11-03 09:30 +0500 CET", "3.11.2026 9:30\u201310:30", "3.11.2026 9:30 - 10:30"],
    ],
}


@pytest.mark.parametrize(
    ("text", "says"),
    [(text, why) for why, texts in REFUSED.items() for text in texts],
    ids=lambda text: text[:30],
)
def test_a_doubtful_date_is_refused_with_the_reason(text, says):
    with pytest.raises(Refusal, match=f"startDate .* {says}"):
        understood({"startDate": text}, {})
