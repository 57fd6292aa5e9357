"""Just enough of AWS, in memory, for the real code to apply a file hundreds of times a second."""

import io
from contextlib import contextmanager
from types import SimpleNamespace
from unittest.mock import patch

from wholesale import parallel
from wholesale.aws import bucket, table

_LARGEST_ITEM = 400 * 1024


class Memory:
    """Stands in for the clients of DynamoDB and S3. It has one writer, and so ignores conditions."""

    def __init__(self):
        self.items, self.objects, self.stream = {}, {}, []

    def put_item(self, Item, **_):
        texts = (name + str(*value.values()) for name, value in Item.items())
        assert sum(len(text.encode()) for text in texts) <= _LARGEST_ITEM
        old, self.items[Item["id"]["S"]] = self.items.get(Item["id"]["S"]), Item
        images = {"NewImage": Item} | ({"OldImage": old} if old else {})
        self.stream.append({"dynamodb": {"Keys": {"id": Item["id"]}} | images})

    def transact_write_items(self, TransactItems):
        """The updates in a transaction are of the links' pointers, which are left out."""
        for write in TransactItems:
            if "Put" in write:
                self.put_item(**write["Put"])

    def get_item(self, Key, **_):
        return {"Item": self.items[Key["id"]["S"]]} if Key["id"]["S"] in self.items else {}

    def batch_get_item(self, RequestItems):
        ((name, wanted),) = RequestItems.items()
        return {"Responses": {name: [item for key in wanted["Keys"] for item in self.get_item(key).values()]}}

    def put_object(self, Key, Body, **headers):
        assert headers.get("ContentDisposition", "").isascii()
        self.objects[Key] = Body if isinstance(Body, bytes) else Body.read()

    def get_object(self, Key, **_):
        return {"Body": io.BytesIO(self.objects[Key]), "Metadata": {"format": "1"}}


@contextmanager
def in_memory():
    memory = Memory()
    with (
        patch.object(table, "client", lambda service: memory),
        patch.object(bucket, "client", lambda service: memory),
        patch.object(parallel, "THREADS", 1),
    ):
        yield memory


NO_OTHER_TASKS = SimpleNamespace(
    unfinished_in_order=lambda operator: [],
    fresh=lambda task: task,
    horizons=lambda: lambda owner: 1,
    last_id=lambda: 0,
)
