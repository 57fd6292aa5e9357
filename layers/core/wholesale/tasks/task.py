"""Defines a task as it is stored, and the S3 keys of its files."""

from typing import Literal

from wholesale import clock
from wholesale.files.layout import LAYOUTS, Layout, TableType
from wholesale.messages import from_stored, row_fault
from wholesale.stored import Item, Stored

State = Literal["acknowledged", "inprogress", "rejected", "done"]
RejectionCode = Literal["01", "02", "03"]

REJECTIONS: dict[RejectionCode, str] = {
    "01": "Próba aktualizacji bazy podmiotów częściej niż 1 raz na 1 miesiąc.",
    "02": "Przekroczenie progu % dla łączy w przesłanym pliku.",
    "03": "Inny powód odrzucenia (szczegóły w pliku).",
}
CANCELLED = row_fault("anulowano, wiersza nie zastosowano")
GIVEN_UP = row_fault("błąd systemu, wiersza nie zastosowano, prześlij go ponownie")

TASK_ID = "[1-9][0-9]{0,13}"
UPLOAD_WAIT = clock.HOUR
INPUTS = "input/"
SENDER = "key-id"
"""The S3 metadata that names the key whose link uploaded a file, if it is not the one that made the task."""


class Task(Stored):
    id: int = 0
    operator: str
    operator_name: str
    dialect: Literal["v1", "v2"]
    class_name: str
    base_type: str
    table_type: TableType
    file_name: str
    charset: str | None = None
    dry_run: bool = False
    undoes: int | None = None
    undo_ids: set[int] | None = None
    """The tasks that were started to undo it, dry runs aside. Earlier releases did not record them."""
    guarded: bool = False
    """Whether its file has the column exportedValue.

    For a direct upload, this is set once the file is there.
    """
    tried_as: int | None = None
    """The dry run whose file it applies."""
    applied_as: int | None = None
    """For a dry run, this is the task that applies its file."""
    key_id: str | None = None
    """The key that submitted it. The first release did not store this."""
    other_key_ids: set[str] | None = None
    """The keys that repeated its reservation, and so have links of their own to upload its file."""
    created_at: int
    file_wait: int = 15 * clock.MINUTE
    """How long to wait for the file. One sent in the request is missing only from a crash until the retry."""

    state: State = "acknowledged"
    updated_at: int
    """When the state last changed."""
    moved_at: int
    """When any work on it last finished."""
    rejection_code: RejectionCode | None = None
    description: str | None = None
    cause_message: str | None = None
    """The id and parameters of `cause`. Earlier releases did not store them."""
    report_until: int = 0
    has_ledger: bool = False
    stop: str | None = None
    """Once set, no more rows are applied, and this is what the report says of them."""

    chunks: int = 0
    pending: set[int] | None = None
    """The chunks not yet finished. DynamoDB drops a set that becomes empty."""
    queued_at: int = 0
    total: int = 0
    processed: int = 0
    failed: int = 0
    changed_products: int = 0

    @property
    def layout(self) -> Layout:
        return LAYOUTS[self.table_type]

    @property
    def ended(self) -> bool:
        return self.state in ("done", "rejected")

    @property
    def was_refused_whole(self) -> bool:
        """A rejected task changed nothing. Its ledger still calls a row changed if it would have changed."""
        return self.state == "rejected"

    @property
    def has_failed(self) -> bool:
        return self.state == "rejected" or bool(self.failed or self.description)

    @property
    def cause(self) -> str:
        """What the description says beyond the fixed text of the rejection code."""
        fixed = REJECTIONS[self.rejection_code] if self.rejection_code else ""
        return from_stored((self.description or "").removeprefix(fixed).strip(), self.cause_message)

    @property
    def is_ordered(self) -> bool:
        """Whether it has a place in its operator's order of tasks.

        A dry run needs one too, so that it decides its rows as a real task would.
        """
        return self.layout.ordered

    @property
    def awaits_its_turn(self) -> bool:
        """Whether it must wait for the earlier tasks, on which an undo or a guarded row depends."""
        return self.state == "acknowledged" and not self.stop and bool(self.undoes or self.guarded)

    @property
    def has_report(self) -> bool:
        return clock.now() < self.report_until

    @property
    def reference(self) -> Item:
        return reference(self.operator, self.id)

    @property
    def input_key(self) -> str:
        """An undo's rows are those that the undone task reported as applied."""
        if self.undoes:
            return report_key(self.operator, self.undoes)
        return f"{INPUTS}{self.operator}/{self.tried_as or self.id}"

    @property
    def ledger_key(self) -> str:
        return f"report/{self.operator}/{self.id}/ledger.jsonl"

    @property
    def summary_key(self) -> str:
        return f"report/{self.operator}/{self.id}/summary.json"

    def chunk_key(self, number: int) -> str:
        return f"work/{self.operator}/{self.id}/{number}.rows"

    def result_key(self, number: int) -> str:
        return f"work/{self.operator}/{self.id}/{number}.result"


def reference(operator: str, task_id: int) -> Item:
    """Returns the body of a queue message that names a task."""
    return {"operator": operator, "task": task_id}


def report_key(operator: str, task_id: int, only_failed: bool = False, bom: bool = False) -> str:
    return f"report/{operator}/{task_id}/{'failed' if only_failed else 'all'}{'-bom' if bom else ''}.csv"
