import base64
import gzip
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.http import MULTIPART, envelope, gateway_event, multipart, v1_metadata
from wholesale.api.envelope import open_envelope
from wholesale.api.http import ApiRequest
from wholesale.errors import Problem, Refusal
from wholesale.tasks.names import attachment, clean_name, with_suffix
from wholesale.web.multipart import split_parts

METADATA = v1_metadata()
FILE = "productId;charName;newCharValue\n1;a;ż\n".encode("cp1250")
JSON_PART = (["Content-Type: application/json"], METADATA)


def opened(body, content_type=MULTIPART):
    return open_envelope(
        ApiRequest(gateway_event("POST", "/", body, {"content_type": content_type})), Problem.BAD_HEADER
    )


def with_file(*headers, content=FILE):
    return multipart(JSON_PART, (headers, content))


FORMS = {
    "misspelt": (envelope(METADATA, FILE), "mutlipart/mixed; boundary=frontier"),
    "related": (envelope(METADATA, FILE), 'Multipart/Related; type="application/json"; Boundary=frontier'),
    "quoted boundary": (envelope(METADATA, FILE, boundary="a;b =c"), 'multipart/mixed; boundary="a;b =c"'),
    "spaces in the boundary": (
        envelope(METADATA, FILE, boundary="-- x y"),
        "multipart/mixed; boundary=-- x y",
    ),
    "charset before": (envelope(METADATA, FILE), "multipart/mixed;charset=ISO-8859-1;boundary=frontier"),
    "charset after": (envelope(METADATA, FILE), "multipart/mixed; boundary=frontier; charset=ISO-8859-1"),
    "LF": (envelope(METADATA, FILE, newline="\n"), MULTIPART),
    "preamble and epilogue": (b"MIME\r\n" + envelope(METADATA, FILE) + b"bye", MULTIPART),
    "no final newline": (envelope(METADATA, FILE).rstrip(), MULTIPART),
    "file first": (multipart((["Content-Type: text/csv"], FILE), JSON_PART), MULTIPART),
    "no blank line": (envelope(METADATA, FILE).replace(b"json\r\n\r\n", b"json\r\n  "), MULTIPART),
    "octet-stream": (with_file("Content-Type: application/octet-stream"), MULTIPART),
    "text/plain": (with_file("Content-Type: text/plain"), MULTIPART),
    "Excel's type": (with_file("Content-Type: application/vnd.ms-excel"), MULTIPART),
    "no headers": (multipart(([], FILE), ([], METADATA)), MULTIPART),
    "base64": (with_file("Content-Transfer-Encoding: BASE64", content=base64.encodebytes(FILE)), MULTIPART),
    "gzipped body": (gzip.compress(envelope(METADATA, FILE)), MULTIPART),
    "plain form field": (
        multipart(
            (['Content-Disposition: form-data; name="file"; filename="a.csv"'], FILE),
            (['Content-Disposition: form-data; name="metadata"'], METADATA),
        ),
        "multipart/form-data; boundary=frontier",
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_envelope_gives_the_same_parts(form):
    metadata, file = opened(*FORMS[form])
    assert (json.loads(metadata.content), file.content, file.charset) == (METADATA, FILE, None)


@pytest.mark.parametrize(
    ("disposition", "name"),
    [
        ('attachment; filename="a b;c.csv"', "a b;c.csv"),
        ("attachment; filename=a b.csv", "a b.csv"),
        ("attachment; filename=x.csv; filename*=UTF-8''%C5%BC%C3%B3%C5%82w.csv", "żółw.csv"),
        ('attachment; filename="=?utf-8?B?xbzDs8WCdy5jc3Y=?="', "żółw.csv"),
        ('attachment; filename="żółw.csv"', "żółw.csv"),
        ('attachment; filename="=?ż?q?a?="', "=?ż?q?a?="),
        ('attachment;\r\n filename="folded.csv"', "folded.csv"),
        (r'attachment; filename="a\"b.csv"', 'a"b.csv'),
        ('attachment; filename="a%22b%0Ac 5%.csv"', 'a"b c 5%.csv'),
        ('attachment; filename="a\r\nb.csv"', "a  b.csv"),
        ('attachment; filename="../../etc/x.csv"', "x.csv"),
        (r'attachment; filename="C:\Dane\x.csv.gz"', "x.csv"),
    ],
)
def test_a_file_name_is_read_in_every_form(disposition, name):
    file = opened(
        with_file(f"Content-Disposition: {disposition}", "Content-Type: text/csv; charset=cp1250")
    ).file
    assert (clean_name(file.file_name, "table"), file.charset, file.content) == (name, "cp1250", FILE)


@given(st.text())
def test_no_name_can_leave_its_header(name):
    header = attachment(with_suffix(clean_name(name, "table"), "_result"))
    assert header.isascii()
    assert header.isprintable()
    assert header.count('"') == 2


@pytest.mark.parametrize(
    ("name", "result"), [("x.csv", "x_result.csv"), ("x", "x_result"), ("a 1.2024", "a 1.2024_result")]
)
def test_the_suffix_goes_before_the_extension(name, result):
    assert with_suffix(name, "_result") == result


@pytest.mark.parametrize(
    ("body", "content_type", "code", "says"),
    [
        (envelope(METADATA, FILE)[:-16], MULTIPART, 22, "cut off"),
        (envelope(METADATA, FILE), "multipart/mixed; boundary=other", 22, "Check the boundary"),
        (envelope(METADATA, FILE).translate(None, b"\r\n"), MULTIPART, 22, "curl -d"),
        (FILE, "application/x-www-form-urlencoded", 26, "strips a file's line breaks"),
        (envelope(METADATA, FILE), "multipart/mixed", 26, "boundary"),
        (multipart(JSON_PART, ([], FILE), ([], FILE)), MULTIPART, 22, "3 parts"),
        (multipart(*[([], "x")] * 5000), MULTIPART, 22, "over 8 parts"),
        (with_file("X: " + '="' * 100_000), MULTIPART, 22, "over 8 KiB"),
        (with_file(*["X: y"] * 100), MULTIPART, 22, "headers"),
        (with_file("Content-Transfer-Encoding: base64", content="***"), MULTIPART, 22, "base64"),
        (gzip.compress(b"0" * 5_000_000, mtime=0), MULTIPART, 22, "over 4 MiB"),
    ],
    ids=lambda value: repr(value)[-24:],
)
def test_a_broken_envelope_says_why(body, content_type, code, says):
    with pytest.raises(Refusal, match=says) as caught:
        opened(body, content_type)
    assert caught.value.problem.code == code


@given(st.binary(), st.sampled_from(["\n", "\r\n"]))
def test_any_content_comes_out_as_it_went_in(content, newline):
    (part,) = split_parts(multipart((["Content-Type: text/csv"], content), newline=newline), "frontier")
    assert part.content == content


pieces = st.sampled_from(
    [
        b"--frontier",
        b"--frontier--",
        b"\r\n",
        b"\n",
        b"Content-Disposition: a; filename",
        b'="',
        b"*=x''%ff",
        b"==?x?B?",
        b"?=",
        b"{",
        b"Content-Transfer-Encoding: base64",
    ]
)


@given(st.lists(st.one_of(pieces, st.binary(max_size=5))).map(b"".join), st.booleans())
def test_no_bytes_crash_the_parser(data, framed):
    try:
        outcome = opened(b"--frontier\r\n" + data + b"\r\n--frontier--" if framed else data)
    except Refusal as refused:
        outcome = refused.faults
    assert outcome
