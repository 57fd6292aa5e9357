"""The stack's queues and streams, by their logical ids: holding them up, and seeing what waits."""

from wholesale.aws.clients import client
from wholesale.aws.stack import Stack
from wholesale.aws.table import decode
from wholesale.local import deploy

_WAITING = [f"ApproximateNumberOfMessages{kind}" for kind in ("", "NotVisible", "Delayed")]


def resources():
    return Stack(deploy.STACK).resources


def resources_of_type(kind):
    pages = client("cloudformation").get_paginator("list_stack_resources").paginate(StackName=deploy.STACK)
    found = (resource for page in pages for resource in page["StackResourceSummaries"])
    return {resource["LogicalResourceId"] for resource in found if resource["ResourceType"] == kind}


def items(table):
    pages = client("dynamodb").get_paginator("scan").paginate(TableName=resources()[table])
    return [decode(item) for page in pages for item in page["Items"]]


def hold(*sources):
    """Stops what reads these queues, or these tables' streams. It lasts through an update of the stack."""
    _switch(sources, enabled=False)


def release(*sources):
    _switch(sources, enabled=True)


def waiting(queue):
    counts = client("sqs").get_queue_attributes(QueueUrl=resources()[queue], AttributeNames=_WAITING)
    return sum(int(counts["Attributes"][name]) for name in _WAITING)


def stream_records(table):
    """All of them, read or not."""
    streams, stream = client("dynamodbstreams"), _arn(table)
    for shard in streams.describe_stream(StreamArn=stream)["StreamDescription"]["Shards"]:
        start = {"ShardId": shard["ShardId"], "ShardIteratorType": "TRIM_HORIZON"}
        position = streams.get_shard_iterator(StreamArn=stream, **start)["ShardIterator"]
        while position and (page := streams.get_records(ShardIterator=position))["Records"]:
            yield from page["Records"]
            position = page.get("NextShardIterator")


def invoke(function):
    reply = client("lambda").invoke(FunctionName=resources()[function], Payload=b"{}")
    assert "FunctionError" not in reply, reply["Payload"].read()


def logged_errors():
    for group in client("logs").describe_log_groups()["logGroups"]:
        events = client("logs").filter_log_events(logGroupName=group["logGroupName"])["events"]
        yield from (event["message"] for event in events if '"ERROR"' in event["message"])


def _switch(sources, enabled):
    for source in sources:
        found = client("lambda").list_event_source_mappings(EventSourceArn=_arn(source))[
            "EventSourceMappings"
        ]
        assert found, f"nothing reads {source}"
        for mapping in found:
            client("lambda").update_event_source_mapping(UUID=mapping["UUID"], Enabled=enabled)


def _arn(source):
    name = resources()[source]
    if source.endswith("Table"):
        return client("dynamodb").describe_table(TableName=name)["Table"]["LatestStreamArn"]
    return client("sqs").get_queue_attributes(QueueUrl=name, AttributeNames=["QueueArn"])["Attributes"][
        "QueueArn"
    ]
