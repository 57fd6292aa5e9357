"""`wholesale tasks` and `wholesale provider tasks`."""

from collections.abc import Iterator
from itertools import islice
from typing import Annotated

import typer

from wholesale.cli.client import PROVIDER, TASKS, Client
from wholesale.cli.console import Columns, JsonFlag, first, say_list
from wholesale.cli.keys import id_of
from wholesale.cli.operator import outcome
from wholesale.cli.operator.reports import TaskView
from wholesale.cli.options import All, Limit, OfOperator, OnBehalf, Since

State = Annotated[str | None, typer.Option(help="acknowledged, inprogress, rejected or done.")]
TableType = Annotated[str | None, typer.Option(help="subjectEquipmentData or subjectPriorityLinks.")]
Failed = Annotated[bool, typer.Option("--failed", help="Only those rejected, or with failed rows.")]
ByKey = Annotated[str | None, typer.Option("--key", help="Only those submitted with the key of this id.")]


def _state(task: TaskView) -> str:
    return f"{task['state']} {task.get('rejectionCode', '')}".strip() + (
        " (dry run)" if task["dryRun"] else ""
    )


_COLUMNS: Columns = {
    "ID": "id",
    "STATE": _state,
    "UPDATED": "lastUpdate",
    "ROWS": lambda task: task["progress"]["total"],
    "FAILED": lambda task: task["progress"]["failed"],
    "FILE": "fileName",
}


def _found(
    client: Client, path: str, query: dict[str, object], failed: bool, key: str | None, page: int
) -> Iterator[TaskView]:
    key_id = None if key is None else id_of(key)
    query = query | {"failed": "true" if failed else None, "limit": 1000 if key_id else min(page, 1000)}
    return (task for task in client.each(path, query) if key_id is None or task.get("keyId") == key_id)


def tasks(
    state: State = None,
    table_type: TableType = None,
    since: Since = None,
    failed: Failed = False,
    key: ByKey = None,
    limit: Limit = 20,
    everything: All = False,
    operator: OnBehalf = None,
    as_json: JsonFlag = False,
) -> None:
    """List your tasks, newest first."""
    fields = outcome.FIELDS + ("" if key is None else ",keyId")
    query: dict[str, object] = {"state": state, "tableType": table_type, "since": since, "fields": fields}
    found = _found(Client.operator(operator), TASKS, query, failed, key, 1000 if everything else limit)
    say_list(islice(found, None if everything else limit), as_json, _COLUMNS)


def all_tasks(
    operator: OfOperator = None,
    state: State = None,
    table_type: TableType = None,
    since: Since = None,
    failed: Failed = False,
    key: ByKey = None,
    limit: Limit = 20,
    everything: All = False,
    as_json: JsonFlag = False,
) -> None:
    """List every operator's tasks, newest first."""
    query: dict[str, object] = {"operator": operator, "state": state, "tableType": table_type, "since": since}
    query["fields"] = f"{outcome.FIELDS},createdAt,keyId,waitingFor"
    found = _found(
        Client.provider(), f"{PROVIDER}/task", query, failed, key, 1000 if everything else limit + 1
    )
    columns = {"ID": "id", "OPERATOR": "operatorId", **_COLUMNS, "KEY": "keyId", "WAITS FOR": "waitingFor"}
    say_list(first(found, None if everything else limit), as_json, columns)
