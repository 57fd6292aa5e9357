"""Works out the outcome of one row, for the report and the ledger."""

from typing import Any, NamedTuple

from wholesale.inventory.equipment import Decision, RowRequest

CHANGED, UNCHANGED, FAILED, SUPERSEDED = "changed", "unchanged", "failed", "superseded"


class Outcome(NamedTuple):
    """What became of one row.

    It is stored as a JSON array, which code that handles every row reads by index.
    """

    description: str
    result: str
    """This is empty for a row that an earlier release applied."""
    previous: str | None = None
    final: bool = False
    """Whether `result` and `previous` are certain: no earlier task could still change them."""
    restored: str | None = None
    """In an undo, this is the value that was put back."""


PlacedOutcome = tuple[int, Any]
"""A row's place in the file, and its `Outcome`."""


def failed(description: str) -> Outcome:
    return Outcome(description, FAILED)


def outcome_of(row: RowRequest, decision: Decision, is_undo: bool) -> Outcome:
    if row.is_idle:
        description, result = "", UNCHANGED
    elif decision.fault or not row.passes_guard(decision.before):
        description, result = decision.fault or row.guard_fault(decision.before), FAILED
    elif decision.place in (row.place, None):
        description, result = "", CHANGED if decision.changes else UNCHANGED
    else:
        description, result = "", SUPERSEDED
    restored = (
        (row.value if decision.place is None and not description else decision.value or "")
        if is_undo
        else None
    )
    return Outcome(description, result, decision.before, decision.final, restored)
