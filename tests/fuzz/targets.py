"""The property of every reader: a refusal, or rows that can be stored, published and reported.

Each target takes any bytes, and returns how many rows it read. Whatever it raises is a fault.
"""

import io
import json
import zipfile
from contextlib import contextmanager
from decimal import Decimal
from functools import partial
from itertools import islice
from types import SimpleNamespace

from tests.fuzz.memory import NO_OTHER_TASKS, in_memory
from tests.support.http import V2, gateway_event, v1_metadata
from wholesale import clock
from wholesale.api.envelope import open_envelope
from wholesale.api.http import MAX_BODY, ApiRequest
from wholesale.api.routes import submitting
from wholesale.aws.bucket import Bucket
from wholesale.aws.table import Table
from wholesale.documents import dumps
from wholesale.errors import Problem, Refusal
from wholesale.exports.report_variants import ReportVariant, ReportVariants
from wholesale.files.checking import check_quickly
from wholesale.files.layout import EQUIPMENT, as_cell, product_id
from wholesale.files.reader import OperatorFile
from wholesale.files.text.writer import read_report
from wholesale.inventory import views
from wholesale.inventory.policy import Policy
from wholesale.inventory.store import ProductStore
from wholesale.journal import changes
from wholesale.journal.entry import HistoryEntry, entries_of
from wholesale.journal.event import Event
from wholesale.local import samples
from wholesale.operators.store import Operator
from wholesale.portal import forms
from wholesale.provider.writer import ProductWriter
from wholesale.search.terms import Searchable
from wholesale.sync.importing import MAX_LINES, import_lines
from wholesale.sync.table import SyncRows
from wholesale.tasks.metadata import draft_task
from wholesale.tasks.names import clean_name
from wholesale.tasks.reports.writing import ReportWriter
from wholesale.tasks.running.applying import Applier
from wholesale.tasks.running.cutting import cut
from wholesale.tasks.running.gathering import Gatherer
from wholesale.tasks.running.results import ChunkEnd, write_result
from wholesale.tasks.running.source import RowSource

PARTS = (
    "xl/worksheets/sheet1.xml",
    "xl/sharedStrings.xml",
    "xl/styles.xml",
    "xl/workbook.xml",
    "xl/_rels/workbook.xml.rels",
    "_rels/.rels",
    "xl/worksheets/sheet2.xml",
)
_MOST_PRODUCTS = 8
_OPERATOR = Operator(id=samples.OPERATOR, name="Operator", link_limit_percent=Decimal(10), secret="")
_POLICY = Policy(["modelCode", "serialNumber", "macAddress", "położenie"], ["technology"])
_SEARCHABLE = Searchable(["serialNumber", "macAddress"])
_PRODUCTS, _FILES = ProductStore(Table("products"), Table("links")), Bucket("files")


def text(data):
    return _as_either_table(data)


def workbook(data):
    """The bytes are the `PARTS`, with a NUL between each two. Packed here, they always pass the CRC."""
    return _as_either_table(packed(data))


def archive(data):
    """The bytes are a workbook's ZIP container, less its first four."""
    return _as_either_table(b"PK\x03\x04" + data)


def multipart(data):
    """The first line is the Content-Type, and the rest the body. Both the API and the portal read it."""
    content_type, _, body = data.partition(b"\n")
    request = ApiRequest(gateway_event("POST", V2, body, {"Content-Type": content_type.decode("latin-1")}))
    with _refusals_allowed():
        form = forms.Form.of(request)
        dumps([form.fields, clean_name(form.file and form.file.file_name, "table")]).encode()
    with _refusals_allowed():
        metadata, file = open_envelope(request, Problem.BAD_HEADER)
        with _refusals_allowed():
            draft = draft_task(submitting._metadata(metadata), "v2", _OPERATOR, "key")
            dumps(draft.attributes()).encode()
        if file:
            return _as_an_operators_table(file.content, file.charset, file.file_name)
    return 0


def packed(parts):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as book:
        for name, content in zip(PARTS, parts.split(b"\0", len(PARTS) - 1), strict=False):
            book.writestr(zipfile.ZipInfo(name), content)
    return file.getvalue()


TARGETS = {target.__name__: target for target in (text, workbook, archive, multipart)}


@contextmanager
def _refusals_allowed():
    """A refusal must itself be fit to send."""
    try:
        yield
    except Refusal as refusal:
        dumps(refusal.representation()).encode()


def _as_either_table(content):
    return _as_an_operators_table(content) + _as_a_sync_table(content)


def _as_an_operators_table(content, charset=None, name=None):
    rows = None
    with _refusals_allowed():
        checked = check_quickly(content, None, charset, MAX_BODY + 1)
        table = OperatorFile(io.BytesIO(content), None, checked.charset)
        rows = list(table.rows())
    if rows is None:
        return 0
    task = draft_task(v1_metadata(table.layout.table_type), "v1", _OPERATOR, "key")
    task.id, task.file_name = 1, clean_name(name, task.table_type)
    dumps(task.attributes()).encode()
    with in_memory() as memory:
        applier, source = Applier(NO_OTHER_TASKS, _PRODUCTS, _POLICY), RowSource.of(table)
        if table.layout is EQUIPMENT:
            _stock(filter(None, (product_id(row.cells[0]) for row in rows)))
            task.chunks = _apply(applier, task, source)
        ending = Gatherer(_FILES, applier, ReportWriter(_FILES, 90)).gather(task, source)
        task = task.model_copy(update=ending | {"state": "done"})
        _check_published(memory)
        _check_reported(memory, task, table, rows)
    return len(rows)


def _as_a_sync_table(content):
    rows = []
    with _refusals_allowed():
        rows = list(islice(SyncRows(io.BytesIO(content)).rows(), MAX_LINES))
    sound = [row for row in rows if not row.fault]
    dumps([row.fault for row in rows]).encode()
    if sound:
        with in_memory() as memory:
            _stock([sound[0].values["productId"]])
            lines = "\n".join(json.dumps({"columns": row.values}, ensure_ascii=False) for row in sound)
            results = import_lines(_writer(), lines.encode("utf-8", "surrogateescape"), sync=True)
            assert len(json.loads(dumps(results).encode())) == len(sound)
            _check_published(memory)
    return len(rows)


def _writer():
    operators = SimpleNamespace(find=lambda operator_id: _OPERATOR)
    return ProductWriter(_PRODUCTS, NO_OTHER_TASKS, operators, _POLICY, "key")


def _stock(ids):
    if some := list(dict.fromkeys(ids))[:_MOST_PRODUCTS]:
        import_lines(_writer(), "\n".join(dumps(samples.device(id_)) for id_ in some).encode(), sync=False)


def _apply(applier, task, source):
    """Returns the number of chunks."""
    with cut(source) as pieces:
        for number in range(len(pieces.partitions)):
            judged = applier.apply(task, partial(pieces.blocks, number), clock.now() + clock.DAY)
            write_result(result := io.BytesIO(), ChunkEnd(), judged.each_row())
            _FILES.put(task.result_key(number), result)
        return len(pieces.partitions)


def _check_published(memory):
    for old, new in filter(None, map(changes.products_of, memory.stream)):
        for event in changes.product_events(old, new):
            assert Event.from_json(event.to_json().encode()) == event
            dumps(event.envelope(str)).encode()
        for entry in entries_of(old, new):
            dumps(HistoryEntry.from_json(json.loads(dumps(entry).encode())).view(for_provider=False)).encode()
        dumps([views.for_provider(new), views.for_owner(new), views.for_others(new, _POLICY)]).encode()
        dumps([views.etag(new), *_SEARCHABLE.pointers(new)]).encode()


def _check_reported(memory, task, table, rows):
    """Each form of the report has every row, and can be sent again with its sound rows unchanged."""
    reported = list(read_report(io.BytesIO(memory.objects[ReportVariant().key(task)])))
    assert len(reported) == task.total == len(rows)
    assert all(description for row, (_, description) in zip(rows, reported, strict=True) if row.fault)
    if table.layout is EQUIPMENT and not table.guarded:
        _check_stored([row.cells for row, (_, fault) in zip(rows, reported, strict=True) if not fault])
    detailed = ReportVariant(detail=True), ReportVariant(detail=True, format="xlsx")
    for form in detailed:
        ReportVariants(_FILES, None).make(task, form)
    for form in (ReportVariant(), *detailed) if any(any(row.cells) for row in rows) else ():
        try:
            again = list(OperatorFile(io.BytesIO(memory.objects[form.key(task)]), table.layout).rows())
        except Refusal as refusal:
            # In a text file, a quoted value with a line that looks like a row is refused by design.
            wrapped = any("\n" in cell for row in table.rows(extras=True) for cell in row.cells)
            if form.format == "csv" and wrapped and "is never closed" in str(refusal):
                continue
            raise
        # An export's row that has only a note of the operator's own is reported as an empty line.
        first, again = ([row for row in found if row.fault or any(row.cells)] for found in (rows, again))
        assert len(again) == len(first), form
        for row, second in zip(first, again, strict=True):
            assert row.fault or second.cells == list(map(as_cell, row.cells)), form


def _check_stored(applied):
    """The last row that is reported as applied has set the value."""
    for (product, name), value in {(product_id(p), n.casefold()): v for p, n, v in applied}.items():
        stored = {own.casefold(): kept for own, kept in _PRODUCTS.get(product).values.items()}
        assert as_cell(stored[name]) == as_cell(value)
