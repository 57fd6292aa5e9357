"""A DynamoDB table in plain Python values. Reads are strongly consistent unless they use an index.

Expressions name attributes as `#name` and values as `:name`, passed by keyword, so no user's text
is ever part of one.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from typing import Any

from boto3.dynamodb.types import TypeDeserializer, TypeSerializer
from botocore.exceptions import ClientError

from wholesale import clock, parallel
from wholesale.aws.clients import Busy, client, error_code
from wholesale.parallel import batched
from wholesale.stored import FORMAT, Item, check_format

_LARGEST_PAGE = 1000
_serialize = TypeSerializer().serialize
_deserialize = TypeDeserializer().deserialize


class ConditionFailed(Exception):
    """A write was not made, because its condition did not hold or another writer came first."""


def encode(item: Mapping[str, Any]) -> Item:
    return {
        name: {"S": value} if type(value) is str else _serialize(value)
        for name, value in item.items()
        if value is not None
    }


def decode(raw: Mapping[str, Any]) -> Item:
    item = {
        name: value["S"] if "S" in value else Decimal(value["N"]) if "N" in value else _deserialize(value)
        for name, value in raw.items()
    }
    check_format(item)
    return item


class Table:
    def __init__(self, name: str) -> None:
        self.name = name

    def get(self, key: Item) -> Item | None:
        reply = client("dynamodb").get_item(TableName=self.name, Key=encode(key), ConsistentRead=True)
        return decode(reply["Item"]) if "Item" in reply else None

    def get_many(self, ids: Iterable[str]) -> Iterator[Item]:
        """Returns the items that exist, in any order. The table must be keyed by `id` alone."""
        for batch in batched(dict.fromkeys(ids), 100):  # BatchGetItem refuses a repeated key.
            wanted = {self.name: {"Keys": [{"id": {"S": id_}} for id_ in batch], "ConsistentRead": True}}
            for _ in clock.attempts(12):
                reply = client("dynamodb").batch_get_item(RequestItems=wanted)
                yield from map(decode, reply["Responses"].get(self.name, []))
                if not (wanted := reply.get("UnprocessedKeys")):
                    break
            else:
                raise Busy("DynamoDB keeps leaving keys unread")

    def query(
        self, where: str, *, index: str = "", backwards: bool = False, page: int = 0, **values: Any
    ) -> Iterator[Item]:
        """`page` is the size of the first page. Each later one is twice as large, up to 1,000 items.

        So a caller that stops early has read at most twice what it took, and the first page.
        """
        request = self._request({"KeyConditionExpression": where}, values)
        request |= {"IndexName": index} if index else {"ConsistentRead": True}
        request |= {"ScanIndexForward": not backwards} | ({"Limit": page} if page else {})
        for reply in _pages(request):
            yield from map(decode, reply["Items"])

    def scan(self, after: Item | None, limit: int) -> tuple[list[Item], Item | None]:
        """Returns a page and the key to continue after. Only commands use this, as no function may scan."""
        start = {"ExclusiveStartKey": encode(after)} if after else {}
        reply = client("dynamodb").scan(TableName=self.name, Limit=limit, ConsistentRead=True, **start)
        return list(map(decode, reply["Items"])), decode(reply.get("LastEvaluatedKey", {})) or None

    def write_many(self, put: list[Item], delete: list[Item]) -> None:
        """Puts and deletes items in any order, with no conditions."""

        def write(batch: list[Item]) -> None:
            left = {self.name: batch}
            for _ in clock.attempts(12):
                if not (
                    left := client("dynamodb").batch_write_item(RequestItems=left).get("UnprocessedItems")
                ):
                    return
            raise Busy("DynamoDB keeps leaving items unwritten")

        puts = [{"PutRequest": {"Item": encode(item | {"format": FORMAT})}} for item in put]
        parallel.each(
            write, batched([*puts, *({"DeleteRequest": {"Key": encode(key)}} for key in delete)], 25)
        )

    def count(self, where: str, *, index: str, most: int | None = None, **values: Any) -> int:
        request = self._request({"KeyConditionExpression": where}, values)
        total = 0
        for reply in _pages(request | {"IndexName": index, "Select": "COUNT"}):
            total += reply["Count"]
            if most and total >= most:
                return most
        return total

    def putting(self, item: Item, when: str = "", **values: Any) -> Item:
        request = self._request({"ConditionExpression": when}, values)
        return {"Put": request | {"Item": encode(item | {"format": FORMAT})}}

    def updating(
        self,
        key: Item,
        assign: Item | None = None,
        *,
        add: Item | None = None,
        take: Item | None = None,
        when: str = "",
        **values: Any,
    ) -> Item:
        """Builds an update that assigns attributes (None removes one), adds to numbers and changes sets."""
        changes = (assign or {}) | {"format": FORMAT}
        kept = {name: value for name, value in changes.items() if value is not None}
        clauses = {
            "SET": [f"#{name} = :new_{name}" for name in kept],
            "REMOVE": [f"#{name}" for name in changes if name not in kept],
            "ADD": [f"#{name} :new_{name}" for name in add or {}],
            "DELETE": [f"#{name} :new_{name}" for name in take or {}],
        }
        update = " ".join(f"{verb} {', '.join(parts)}" for verb, parts in clauses.items() if parts)
        values |= {f"new_{name}": value for name, value in (kept | (add or {}) | (take or {})).items()}
        request = self._request({"UpdateExpression": update, "ConditionExpression": when}, values)
        return {"Update": request | {"Key": encode(key)}}

    def put(self, item: Item, when: str = "", **values: Any) -> None:
        _conditionally("put_item", self.putting(item, when, **values)["Put"])

    def update(self, key: Item, assign: Item | None = None, **options: Any) -> Item:
        """Takes what `updating` takes, and returns the item as it is afterwards."""
        request = self.updating(key, assign, **options)["Update"] | {"ReturnValues": "ALL_NEW"}
        return decode(_conditionally("update_item", request)["Attributes"])

    def delete(self, key: Item, when: str = "", **values: Any) -> None:
        _conditionally(
            "delete_item", self._request({"ConditionExpression": when}, values) | {"Key": encode(key)}
        )

    def _request(self, expressions: dict[str, str], values: Item) -> Item:
        names = {name: name[1:] for name in re.findall(r"#\w+", " ".join(expressions.values()))}
        request = {
            "TableName": self.name,
            **expressions,
            "ExpressionAttributeNames": names,
            "ExpressionAttributeValues": encode({f":{name}": value for name, value in values.items()}),
        }
        return {field: value for field, value in request.items() if value}  # AWS refuses empty ones.


def transact(*writes: Item) -> None:
    """Makes all of the writes or none. Any conflict with another writer raises `ConditionFailed`."""
    try:
        client("dynamodb").transact_write_items(TransactItems=list(writes))
    except ClientError as error:
        reasons = {reason.get("Code") for reason in error.response.get("CancellationReasons", [])}
        if reasons & {"ConditionalCheckFailed", "TransactionConflict"}:
            raise ConditionFailed from None
        if reasons & {"ThrottlingError", "ProvisionedThroughputExceeded"}:  # boto3 retries neither.
            raise Busy("DynamoDB throttled a transaction") from None
        raise


def _conditionally(operation: str, request: Item) -> Any:
    for _ in clock.attempts(8):
        try:
            return getattr(client("dynamodb"), operation)(**request)
        except ClientError as error:
            if error_code(error) == "ConditionalCheckFailedException":
                raise ConditionFailed from None
            if error_code(error) != "TransactionConflictException":  # boto3 does not retry this one.
                raise
    raise Busy("transactions keep holding the item")


def _pages(request: Item) -> Iterator[Any]:
    while True:
        reply = client("dynamodb").query(**request)
        yield reply
        if "LastEvaluatedKey" not in reply:
            return
        request = request | {"ExclusiveStartKey": reply["LastEvaluatedKey"]}
        if 0 < request.get("Limit", 0) < _LARGEST_PAGE:
            request["Limit"] = min(2 * request["Limit"], _LARGEST_PAGE)
