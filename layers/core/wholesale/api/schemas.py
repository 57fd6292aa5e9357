"""The JSON Schemas of request and reply bodies. A body that has a model gets its schema from the model."""

from typing import Any, get_args

from pydantic.json_schema import models_json_schema

from wholesale.accounts.endpoints import TEST_EVENT, EndpointPatch
from wholesale.accounts.keys import KeyCreate
from wholesale.accounts.operators import OperatorPatch, OperatorUpdate
from wholesale.api.product_schemas import product_schemas
from wholesale.api.routing import Schema
from wholesale.api.run_schemas import run_schemas
from wholesale.api.shapes import COUNT, FLAG, TEXT, TIME, FromModels, array, one_of, record, ref
from wholesale.exports.inventory import ExportCreate
from wholesale.files.layout import LAYOUTS
from wholesale.inventory.product import Product, ProviderProduct
from wholesale.journal import changes
from wholesale.notifications.lanes import ReplayCreate
from wholesale.operators.keys import Scope
from wholesale.sync.runs.requests import SyncRunCreate
from wholesale.tasks.metadata import UpdateTableTaskCreate, UpdateTableTaskV2Create, UploadFile
from wholesale.tasks.names import MEDIA_TYPES
from wholesale.tasks.task import REJECTIONS, State

_MODELS = (
    Product,
    ProviderProduct,
    OperatorUpdate,
    KeyCreate,
    OperatorPatch,
    EndpointPatch,
    ReplayCreate,
    ExportCreate,
    SyncRunCreate,
    UploadFile,
    UpdateTableTaskCreate,
    UpdateTableTaskV2Create,
)
_FILE: Schema = {"type": "string", "format": "binary"}
_TABLES = {"text/csv": {"schema": TEXT}, MEDIA_TYPES["xlsx"]: {"schema": _FILE}}

EVENTS = {
    changes.TASK_STATE: ("updateTableTask", "Task", "A task became inprogress, rejected or done."),
    changes.CREATION: ("product", "Product", "A product was created, or became yours."),
    changes.REMOVAL: ("product", "Product", "A product was terminated, or went to another operator."),
    changes.CHANGE: ("product", "Product", "A product changed."),
}


def _asked(schema: Schema) -> Schema:
    return schema | {"description": "Only when named in `fields`."}


def _task_schemas() -> dict[str, Schema]:
    types = {"@type": TEXT, "@baseType": TEXT}
    required = {
        "id": TEXT,
        "state": one_of(*get_args(State)),
        "lastUpdate": TIME,
        "tableType": one_of(*LAYOUTS),
    }
    optional = {
        "rejectionCode": one_of(*REJECTIONS),
        "description": TEXT,
        "reportUrl": TEXT,
        "relatedParty": array(ref("RelatedPartyRef"))
        | {"description": "On V2 tasks, and under V2's prefix."},
    }
    extra = {
        "progress": _asked(record(dict.fromkeys(("total", "processed", "failed", "changedProducts"), COUNT))),
        "dryRun": _asked(FLAG),
        "undoOf": _asked(TEXT),
        "fileName": _asked(TEXT),
        "createdAt": _asked(TIME),
        "keyId": _asked(TEXT),
        "waitingFor": _asked(TEXT),
        "operatorId": TEXT | {"description": "In the provider's list."},
    }
    target = {"uploadUrl": TEXT, "uploadHeaders": {"type": "object", "additionalProperties": TEXT}}
    return {
        "Task": record(types | required, optional),
        "TaskFields": record(types, required | optional | extra),
        "Upload": record(types | required | target, optional),
    }


def _upload_schemas(models: dict[str, Schema], file: Schema) -> dict[str, Schema]:
    """Builds flat schemas, as client generators lose the fields of an `anyOf` within an `allOf`."""
    flat = {
        name: {
            "type": "object",
            "properties": models[metadata]["properties"] | file["properties"],
            "required": models[metadata]["required"] + file["required"],
        }
        for name, metadata in (
            ("UploadV1Create", "UpdateTableTaskCreate"),
            ("UploadV2Create", "UpdateTableTaskV2Create"),
        )
    }
    return flat | {"UploadCreate": {"anyOf": [ref(name) for name in flat]}}


def components() -> dict[str, Schema]:
    _, generated = models_json_schema(
        [(model, "validation") for model in _MODELS],
        ref_template="#/components/schemas/{model}",
        schema_generator=FromModels,
    )
    models = generated["$defs"]
    uploads = _upload_schemas(models, models.pop("UploadFile"))
    event = {"eventId": TEXT, "eventTime": TIME}
    detail = record({"code": COUNT, "description": TEXT, "message": TEXT})
    outcome = one_of("created", "updated", "unchanged", "failed")
    written = {
        "ErrorRepresentation": record(
            {"code": COUNT, "reason": TEXT, "message": TEXT}, {"details": array(detail)}
        ),
        "Operator": record(
            {"id": TEXT, "name": TEXT, "priorityLinkLimitPercent": {"type": "number"}},
            {"notificationUrl": TEXT, "signingSecret": TEXT, "suspended": FLAG},
        ),
        "Key": record(
            {"id": TEXT, "createdAt": TIME, "scope": one_of(*get_args(Scope))},
            dict.fromkeys(("expiresAt", "lastUsedAt", "revokedAt"), TIME) | {"label": TEXT, "key": TEXT},
        ),
        "Endpoint": record(
            {},
            dict.fromkeys(("url", "clientCertificate", "caCertificate"), TEXT)
            | {
                "eventTypes": array(one_of(*EVENTS)),
                "headers": {"type": "object", "additionalProperties": TEXT},
                "oauth": record(
                    dict.fromkeys(("tokenUrl", "clientId", "clientSecret"), TEXT), {"scope": TEXT}
                ),
            },
        ),
        "TestResult": record({}, {"status": COUNT, "error": TEXT}),
        "Allowance": record(
            {"limit": COUNT, "used": COUNT, "staleLinks": array(ref("StaleLink"))}, {"nextUpdateAt": TIME}
        ),
        "StaleLink": record({"linkId": TEXT, "description": TEXT}),
        "Event": {
            "oneOf": [ref(name) for name in EVENTS],
            # OpenAPI lets the mapping be left out, but OpenAPI Generator's TypeScript client needs it.
            "discriminator": {
                "propertyName": "eventType",
                "mapping": {name: ref(name)["$ref"] for name in EVENTS},
            },
        },
        TEST_EVENT: record(event | {"eventType": one_of(TEST_EVENT), "event": record({})}),
        "HistoryEntry": record(
            {"time": TIME, "source": one_of("task", "provider"), "changes": array(ref("Change"))},
            dict.fromkeys(("taskId", "runId", "keyId", "operatorId"), TEXT),
        ),
        "Change": record({"name": TEXT, "from": {}, "to": {}}),
        "ErrorV4": record(dict.fromkeys(("code", "reason", "message", "status"), TEXT)),
        "Secret": record({"signingSecret": TEXT}),
        "PriorityLink": record({"linkId": TEXT}),
        "ImportResult": record(
            {"line": COUNT, "status": outcome},
            {
                "id": TEXT,
                "error": ref("ErrorRepresentation"),
                "overwritten": array(TEXT),
                "kept": array(TEXT),
            },
        ),
        "Export": record(
            {"id": TEXT, "state": one_of(*get_args(State)), "format": one_of(*MEDIA_TYPES)}
            | {"createdAt": TIME, "rows": COUNT},
            dict.fromkeys(("specification", "description", "url"), TEXT),
        ),
        "UndeliveredEvent": record(
            event
            | {"eventType": one_of(*EVENTS), "resource": TEXT, "attempts": COUNT}
            | {"lastError": TEXT, "keptUntil": TIME}
        ),
    }
    envelopes = {
        name: record(event | {"eventType": one_of(name), "event": record({field: ref(subject)})})
        for name, (field, subject, _) in EVENTS.items()
    }
    derived = product_schemas(models) | run_schemas() | uploads
    return dict(sorted((models | derived | _task_schemas() | written | envelopes).items()))


def _submission(metadata: str) -> dict[str, Any]:
    """Describes the one kind of multipart that generators can write. The route's text names the others."""
    body = {
        "schema": record({"metadata": ref(metadata), "file": _FILE}),
        "encoding": {
            "metadata": {"contentType": "application/json"},
            "file": {"contentType": ", ".join(_TABLES)},
        },
    }
    return {"multipart/form-data": body}


def content(name: str) -> dict[str, Any]:
    """The OpenAPI `content` that a route's name for a body stands for."""
    lists = {
        "Tasks": "TaskFields",
        "Links": "PriorityLink",
        "Undelivered": "UndeliveredEvent",
        "Operators": "Operator",
        "Keys": "Key",
        "ProductsV4": "ProductV4",
        "ProviderProducts": "ProviderProductFields",
        "Events": "Event",
        "History": "HistoryEntry",
        "Imported": "ImportResult",
        "SyncRuns": "SyncRun",
    }
    other = {
        "SubmissionV1": _submission("UpdateTableTaskCreate"),
        "SubmissionV2": _submission("UpdateTableTaskV2Create"),
        "Csv": {"text/csv": {"schema": TEXT}},
        "Html": {"text/html": {"schema": TEXT}},
        "Lines": {"application/octet-stream": {"schema": _FILE}},
        "Report": _TABLES,
        "Nothing": {"application/json": {"schema": record({})}},
        "Anything": {"application/json": {"schema": {"type": "object"}}},
    }
    return other.get(name) or {
        "application/json": {"schema": array(ref(lists[name])) if name in lists else ref(name)}
    }
