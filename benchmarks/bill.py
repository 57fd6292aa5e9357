"""What a task uses, counted from every request that the real handlers make on moto, and its price."""

import io
from collections import Counter
from contextlib import redirect_stdout
from math import ceil

from benchmarks import data
from tests.support import template
from tests.support.world import new_world
from wholesale.aws.clients import client
from wholesale.local import samples
from wholesale.telemetry import logger

# USD a million, Frankfurt, June 2025.
PRICES = {
    "write units": 0.7625,
    "read units": 0.1525,
    "SQS requests": 0.40,
    "SQS FIFO requests": 0.50,
    "SNS messages": 0.36 + 0.012,
    "SNS kilobytes": 0.0204 + 0.0012,
    "Lambda requests": 0.20,
    "Lambda GB-seconds": 13.33,
    "API requests": 3.70,
    "S3 writes": 5.40,
    "S3 reads": 0.43,
}
_ONE_VCPU = 1769


def size(item):
    """A little over DynamoDB's own count: numbers are taken at a byte a digit."""
    return sum(len(name) + len(str(*value.values()).encode()) for name, value in item.items())


def write_units(item):
    return max(1, ceil(size(item) / 1024))


def read_units(*items):
    return max(1, ceil(sum(map(size, items)) / 4096))


def count_call(used, call, reply):
    request, operation = call.request, call.operation
    if operation in ("PutItem", "UpdateItem", "DeleteItem"):
        used["write units"] += write_units(request.get("Item") or reply.get("Attributes") or request["Key"])
    elif operation == "TransactWriteItems":
        used["write units"] += 2 * sum(
            write_units(write["Put"]["Item"]) for write in request["TransactItems"]
        )
    elif operation == "BatchGetItem":
        used["read units"] += sum(read_units(item) for items in reply["Responses"].values() for item in items)
    elif operation in ("GetItem", "Query"):
        used["read units"] += read_units(reply.get("Item", {}), *reply.get("Items", ()))
    elif operation == "PublishBatch":
        for entry in request["PublishBatchRequestEntries"]:
            used.update(
                {
                    "SNS messages": 1,
                    "SQS FIFO requests": 1,
                    "SNS kilobytes": max(1, len(entry["Message"].encode()) / 1000),
                }
            )
    elif call.service == "sqs":
        used["SQS requests"] += 1
    else:
        used["S3 writes" if operation == "PutObject" else "S3 reads"] += 1


def count_task(world, file):
    used, invoke, written = Counter(), world.invoke, len(world.writes)

    def hook(call, proceed):
        count_call(used, call, reply := proceed(call.request))
        return reply

    def counted(function, event):
        used.update({"Lambda requests": 1, f"{function} runs": 1, "API requests": function == "api"})
        if function in ("processor", "worker", "notifier"):  # Lambda receives and deletes each batch.
            used["SQS FIFO requests" if function == "notifier" else "SQS requests"] += 2
        return invoke(function, event)

    world.hook, world.invoke = hook, counted
    task_id = world.submit(file)
    world.run(only=["IntakeQueue", "ChunkQueue"])
    while world.streams["ProductsTable"]:
        world.publish("ProductsTable", size=template.properties("ProductsStream")["BatchSize"])
        world.run(only=["ProductEventsQueue"])
    world.run()
    world.hook, world.invoke = lambda call, proceed: proceed(call.request), invoke
    for images in (
        record["dynamodb"] for record in world.writes[written:] if "id" in record["dynamodb"]["Keys"]
    ):
        used["product writes"] += 1
        # A keys-only index is written when its key changes: a delete and a put.
        used["write units"] += 2 * any(
            images["OldImage"][name] != images["NewImage"][name] for name in ("owner", "listing")
        )
    used["changed"] = world.task(task_id)["progress"]["changedProducts"]
    return used


def usage(rows):
    """Of a file that changes every product, each with a full history, and of the same file again."""
    logger.setLevel("ERROR")
    with new_world() as world, redirect_stdout(io.StringIO()):
        for number in range(rows // 2):
            record = data.record_of(samples.device(str(data.FIRST_ID + number)), with_history=True)
            client("dynamodb").put_item(TableName="ProductsTable", Item=data.item_of(record))
        counter = {"pk": {"S": "counter"}, "sk": {"S": "task"}, "last": {"N": "200000"}}
        client("dynamodb").put_item(TableName="TasksTable", Item=counter)
        world.streams["ProductsTable"].clear()
        file = data.HEADER + "".join(f"{line}\n" for line, _ in data.rows(rows))
        first = count_task(world, file)
        assert len(world.product_events()) == first["changed"] == rows // 2
        return first, count_task(world, file)


def gigabyte_seconds(function, run):
    """Below 1,769 MB, Lambda gives a function that share of a core."""
    memory = template.properties(f"{function.title()}Function")["MemorySize"]
    return (run.wall + run.cpu * (max(_ONE_VCPU / memory, 1) - 1)) * memory / 1024


def per_million(used):
    return {name: price * used[name] / used["changed"] for name, price in PRICES.items()}
