"""A run as the API shows it."""

from typing import Any

from wholesale import clock
from wholesale.messages import Message, restored
from wholesale.sync.runs.run import COUNTS, LINE_COUNTS, Run


def brake_reasons(run: Run) -> list[Message]:
    return [restored(reason) for reason in run.brake_reasons]


def view(run: Run, waiting_for: int | None = None) -> dict[str, Any]:
    ids = {
        "undoOf": run.undoes,
        "undoneBy": run.undone_by,
        "appliedAs": run.applied_as,
        "waitingFor": waiting_for,
    }
    fields = {
        "id": str(run.id),
        "state": run.state,
        "description": run.description,
        "stopped": bool(run.stop),
        "fileName": run.file_name,
        "dryRun": run.dry_run,
        "notify": run.notify,
        "brake": run.brake,
        "brakePercent": float(run.brake_percent),
        "missing": run.missing,
        "asOf": clock.iso(run.as_of // 1000),
        "createdAt": clock.iso(run.created_at),
        "lastUpdate": clock.iso(run.updated_at),
        "keyId": run.key_id,
        "progress": {"step": step_of(run), "total": run.total, "processed": run.processed},
        "counts": {name: run.counts.get(name, 0) for name in COUNTS},
        "lineCounts": {name: run.line_counts.get(name, 0) for name in LINE_COUNTS},
        "brakeReasons": brake_reasons(run),
    } | {name: str(run_id) for name, run_id in ids.items() if run_id}
    return {name: value for name, value in fields.items() if value is not None}


def step_of(run: Run) -> str:
    return "writing" if run.has_written else "planning" if run.step else "reading"
