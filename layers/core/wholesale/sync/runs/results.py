"""What a run does to one product, as the workers store it: counts, rows of the report, and what to write."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from tempfile import TemporaryFile
from typing import Any, NamedTuple

from wholesale.aws.bucket import Bucket
from wholesale.documents import dumps
from wholesale.inventory import provider_writes
from wholesale.inventory.record import Body, ProductRecord
from wholesale.journal.entry import differences_between
from wholesale.messages import from_stored, to_stored
from wholesale.spool import from_blocks, to_blocks
from wholesale.sync.columns import as_columns

RESULTS = ("created", "changed", "overwritten", "kept", "failed", "warning", "missing", "newer", "skipped")
"""What the report's column `result` can say. An undo has `skipped` for what it leaves alone."""
AT_RISK, ACTIVE_AT_RISK, LOSING = "at risk", "active at risk", "losing"
"""Counts for the brake: the products that it watches, the active ones of those, and those losing a value."""

_COLUMNS_OF_FIELD = {
    "relatedParty": ("operatorId",),
    "productSpecification": ("specification",),
    "productOffering": ("offering",),
    "productRelationship": ("reliesOn",),
    "place": ("placeId", "placeName"),
}


class ReportRow(NamedTuple):
    line: int | None
    """It is None for a product that the file does not name."""
    product_id: str
    operator: str
    result: str
    name: str = ""
    before: str = ""
    after: str = ""
    description: str = ""
    message: str | None = None
    """The description's id and parameters, for the portal to translate."""

    @property
    def explanation(self) -> str:
        """The description, as a message that the portal can translate."""
        return from_stored(self.description, self.message)

    def saying(self, description: str) -> "ReportRow":
        return self._replace(description=str(description), message=to_stored(description))


class ProductResult(NamedTuple):
    """It is stored as a JSON array. An empty id stands for lines that name no product, or need no rows."""

    id: str
    owner: str | None
    """The owner before the run, or None for a product that did not exist."""
    counts: Mapping[str, int]
    line_counts: Mapping[str, int]
    rows: list[ReportRow]
    facts: list[Any]
    """What `warnings.py` needs to check this product against the others."""
    work: Any = None
    """In a plan, what to plan again at the time of writing. Once written, a `WrittenProduct`."""


class WrittenProduct(NamedTuple):
    """One product before and after a run's write, each as a stored item."""

    before: Body | None
    after: Body
    stamp: float
    line: int | None

    @classmethod
    def of(
        cls, old: ProductRecord | None, new: ProductRecord, stamp: float, line: int | None
    ) -> "WrittenProduct":
        return cls(_as_item(old) if old else None, _as_item(new), stamp, line)


def _as_item(record: ProductRecord) -> Body:
    return {name: value for name, value in record.to_item().items() if value is not None}


def changed_fields(old: Body, new: Body) -> Iterator[tuple[str, str, str]]:
    """Yields each change's name and its two values, under the name of a sync table's column if it has one."""
    for name, before, after in differences_between(old, new):
        if isinstance(before, str | None) and isinstance(after, str | None):
            yield name, before or "", after or ""
            continue
        columns = as_columns(old), as_columns(new)
        cells = [(c, columns[0][c], columns[1][c]) for c in _COLUMNS_OF_FIELD.get(name, ())]
        changed = [cell for cell in cells if cell[1] != cell[2]]
        yield from changed or [(name, as_text(before), as_text(after))]


def as_text(value: object) -> str:
    return value if isinstance(value, str) else "" if value is None else dumps(value)


def change_of(
    old: ProductRecord | None, new: ProductRecord, line: int | None, lines_by_name: Mapping[str, int]
) -> tuple[Counter[str], list[ReportRow]]:
    """Returns the counts and the report's rows for one product's write. `line` is the last that names it."""
    if old is None:
        return Counter(created=1), [ReportRow(line, new.id, new.owner, "created")]
    if old.body == new.body:
        return Counter(), []
    lost = provider_writes.overwritten(old, new)
    rows = [
        ReportRow(
            lines_by_name.get(name, line),
            new.id,
            old.owner,
            "overwritten" if name in lost else "changed",
            name,
            *values,
        )
        for name, *values in changed_fields(old.body, new.body)
    ]
    counts = Counter(
        updated=1,
        terminated=int(old.active and not new.active),
        reactivated=int(new.active and not old.active),
        handedOver=int(old.owner != new.owner),
        overwritten=len(lost),
    )
    counts[LOSING] = int(bool(lost))
    if lost or old.active != new.active or old.owner != new.owner:
        counts.update({AT_RISK: 1, ACTIVE_AT_RISK: int(old.active)})
    return +counts, rows


def store_results(files: Bucket, key: str, results: Iterable[ProductResult]) -> None:
    with TemporaryFile() as file:
        file.writelines(to_blocks(_with_plain_ones_summed(results)))
        files.put(key, file)


def _with_plain_ones_summed(results: Iterable[ProductResult]) -> Iterator[ProductResult]:
    """Most of a night's products are unchanged, and need only be counted."""
    counts, line_counts = Counter[str](), Counter[str]()
    for result in results:
        if result.rows or result.facts or result.work:
            yield result
        else:
            counts.update(result.counts)
            line_counts.update(result.line_counts)
    yield ProductResult("", None, counts, line_counts, [], [])


def parse_results(blocks: Iterable[bytes]) -> Iterator[ProductResult]:
    for id_, owner, counts, line_counts, rows, facts, work in from_blocks(blocks):
        yield ProductResult(id_, owner, counts, line_counts, [ReportRow(*row) for row in rows], facts, work)


def read_results(files: Bucket, key: str) -> Iterator[ProductResult]:
    with files.download(key) as file:
        yield from parse_results(file)
