"""A sync run as it is stored, and where its files are."""

from decimal import Decimal
from typing import Literal

from wholesale import clock
from wholesale.messages import Message, from_stored, joined, to_stored
from wholesale.stored import Item, Stored
from wholesale.tasks.task import INPUTS

RunState = Literal["acknowledged", "inprogress", "held", "done", "rejected"]
Step = Literal["planning", "released", "writing"]
"""A run is `released` from when someone applies it after a hold until its turn to write comes."""
Missing = Literal["ignore", "report", "terminate"]

FOLDER = "_runs"
"""It stands in the bucket's keys where a task has its operator. No operator's id starts with `_`."""
RUN_ID = "[1-9][0-9]{0,13}"
RUN_INPUTS = f"{INPUTS}{FOLDER}/"
MAX_BYTES = 4 * 1024**3
"""The file and its chunks must both fit the processor's disk."""
HELD_FOR = 14 * clock.DAY
"""The bucket keeps a run's plan for 15 days."""
COUNTS = (
    "created",
    "updated",
    "unchanged",
    "failed",
    "terminated",
    "reactivated",
    "handedOver",
    "missing",
    "newer",
    "overwritten",
    "kept",
    "warnings",
)
LINE_COUNTS = COUNTS[:4]


class Run(Stored):
    id: int = 0
    key_id: str
    file_name: str
    sha256: str | None = None
    charset: str | None = None
    from_line: int = 1
    dry_run: bool = False
    notify: bool = True
    brake: bool = True
    brake_percent: Decimal = Decimal(2)
    missing: Missing = "ignore"
    as_of: int
    """When the export was made, in milliseconds. The run's writes count as made then."""
    test: bool = False
    """A test run is left out when the service asks which export was applied last, and when."""
    undoes: int | None = None
    undone_by: int | None = None
    tried_as: int | None = None
    """The dry run whose file it applies."""
    applied_as: int | None = None
    """For a dry run, the run that applies its file."""
    created_at: int
    arrived_at: int | None = None
    """When its file came, or it was released, in milliseconds. Runs write in this order."""

    state: RunState = "acknowledged"
    step: Step | None = None
    updated_at: int
    """When the state last changed."""
    moved_at: int
    """When any work on it last finished."""
    stop: Literal["cancelled", "given up", "outdated"] | None = None
    """Once this is set, no more products are written."""
    description: str | None = None
    description_message: str | None = None
    brake_reasons: list[str] = []  # noqa: RUF012
    """Why the brake holds it, or would if it were on. Each is a stored message."""
    report_until: int = 0

    chunks: int = 0
    pending: set[int] | None = None
    """The chunks that have not finished the present step."""
    chunks_to_write: set[int] | None = None
    to_write: int = 0
    """How many products the plan writes."""
    queued_at: int = 0
    woken_at: int = 0
    names_every_product: bool = True
    """False if an id could not be read or the file is cut off. No missing product is terminated then."""
    total: int = 0
    processed: int = 0
    """Of `total`, which counts lines while it plans, and products while it writes."""
    counts: dict[str, int] = {}  # noqa: RUF012
    line_counts: dict[str, int] = {}  # noqa: RUF012

    @property
    def ended(self) -> bool:
        return self.state in ("done", "rejected")

    @property
    def has_written(self) -> bool:
        """Whether it may have changed products, so that it is too late to reject it."""
        return self.step == "writing"

    @property
    def wants_to_write(self) -> bool:
        return not self.dry_run and self.state in ("acknowledged", "inprogress")

    @property
    def is_applied_export(self) -> bool:
        return self.state == "done" and not (self.dry_run or self.undoes or self.test or self.stop)

    @property
    def has_report(self) -> bool:
        return self.state != "inprogress" and clock.now() < self.report_until

    @property
    def explanation(self) -> str | None:
        """The description, as a message that the portal can translate."""
        return self.description and from_stored(self.description, self.description_message)

    @property
    def reference(self) -> Item:
        """How a queue message names it."""
        return {"run": self.id}

    @property
    def input_key(self) -> str:
        return f"{RUN_INPUTS}{self.tried_as or self.id}"

    def work_key(self, name: str) -> str:
        return f"work/{FOLDER}/{self.id}/{name}"

    def report_key(self, name: str) -> str:
        return f"report/{FOLDER}/{self.id}/{name}"

    def chunk_key(self, number: int) -> str:
        return self.work_key(f"{number}.rows")

    def plan_key(self, number: int) -> str:
        return self.work_key(f"{number}.plan")

    def intended_key(self, number: int, batch: int) -> str:
        """What a batch of a chunk is about to write, with each product's earlier state."""
        return self.work_key(f"{number}.{batch}.before")

    def written_key(self, number: int) -> str:
        """What a chunk wrote, with each product's earlier state. An undo reads it."""
        return self.report_key(f"written/{number}.jsonl")


def described(*sentences: Message) -> Item:
    """The attributes that give a run these messages as its description."""
    text = joined(sentences) if sentences else None
    return {"description": text and str(text), "description_message": text and to_stored(text)}
