"""The JSON Schemas of sync runs."""

from typing import get_args

from wholesale.api.routing import Schema
from wholesale.api.shapes import COUNT, FLAG, TEXT, TIME, array, one_of, record, ref
from wholesale.sync.runs.run import COUNTS, LINE_COUNTS, Missing, RunState


def run_schemas() -> dict[str, Schema]:
    required = {
        "id": TEXT,
        "state": one_of(*get_args(RunState)),
        "fileName": TEXT,
        **dict.fromkeys(("dryRun", "notify", "brake"), FLAG),
        "stopped": FLAG
        | {"description": "It was cancelled or given up, and may have done part of its plan."},
        "brakePercent": {"type": "number"},
        "missing": one_of(*get_args(Missing)),
        **dict.fromkeys(("asOf", "createdAt", "lastUpdate"), TIME),
        "keyId": TEXT,
        "progress": ref("SyncRunProgress"),
        "counts": ref("SyncRunCounts"),
        "lineCounts": ref("SyncRunLineCounts"),
        "brakeReasons": array(TEXT) | {"description": "Why the brake holds it, or would if it were on."},
    }
    optional = dict.fromkeys(("description", "undoOf", "undoneBy", "appliedAs", "waitingFor"), TEXT)
    target = {"uploadUrl": TEXT, "uploadHeaders": {"type": "object", "additionalProperties": TEXT}}
    progress = {"step": one_of("reading", "planning", "writing"), "total": COUNT, "processed": COUNT}
    return {
        "SyncRun": record(required, optional),
        "SyncRunUpload": record(required | target, optional),
        "SyncRunProgress": record(progress),
        "SyncRunCounts": record(dict.fromkeys(COUNTS, COUNT)),
        "SyncRunLineCounts": record(dict.fromkeys(LINE_COUNTS, COUNT)),
    }
