"""template.yaml as data, so that tests use the real tables, settings, time-outs and permissions."""

import fnmatch
import re
from functools import cache
from pathlib import Path

import yaml

ROOT = Path(__file__).parents[2]
BUCKETS = {"FilesBucket": "files", "StreamFailuresBucket": "failures"}


class _Loader(yaml.SafeLoader):
    pass


def _intrinsic(loader, name, node):
    value = (
        loader.construct_scalar(node)
        if isinstance(node, yaml.ScalarNode)
        else loader.construct_sequence(node, True)
    )
    return {name: value}


_Loader.add_multi_constructor("!", _intrinsic)
TEMPLATE = yaml.load((ROOT / "template.yaml").read_text(), _Loader)
RESOURCES = TEMPLATE["Resources"]


def of_type(kind):
    return {
        name: resource.get("Properties", {})
        for name, resource in RESOURCES.items()
        if resource["Type"] == kind
    }


def properties(name):
    return RESOURCES[name]["Properties"]


def environment(**parameters):
    """The functions' variables, with each resource named by its logical id."""
    values = {name: str(parameter["Default"]) for name, parameter in TEMPLATE["Parameters"].items()}
    values |= BUCKETS | {"AWS::StackName": "test"} | parameters
    variables = TEMPLATE["Globals"]["Function"]["Environment"]["Variables"]
    return {
        name: values.get(value["Ref"], value["Ref"]) for name, value in variables.items() if "Ref" in value
    }


def table_definitions():
    for name, table in of_type("AWS::DynamoDB::Table").items():
        wanted = ("AttributeDefinitions", "KeySchema", "BillingMode", "GlobalSecondaryIndexes")
        definition = {"TableName": name} | {field: table[field] for field in wanted if field in table}
        if "StreamSpecification" in table:
            definition["StreamSpecification"] = table["StreamSpecification"] | {"StreamEnabled": True}
        yield definition


@cache
def grants(function):
    """Each action and resource that a function's role allows, resources as `LogicalId[/path]`."""
    (policy,) = properties(f"{function.title()}Role")["Policies"]
    return [
        (
            action,
            re.sub(
                r"\$\{|\}|\.Arn",
                "",
                next(iter(resource.values())) if isinstance(resource, dict) else resource,
            ),
        )
        for statement in policy["PolicyDocument"]["Statement"]
        for resource in (
            statement["Resource"] if isinstance(statement["Resource"], list) else [statement["Resource"]]
        )
        for action in statement["Action"]
    ]


def needs(service, operation, request):
    """The IAM actions and resources that AWS checks for a call."""
    if operation == "TransactWriteItems":
        return [
            (f"dynamodb:{verb}Item", w["TableName"])
            for item in request["TransactItems"]
            for verb, w in item.items()
        ]
    if service == "dynamodb":
        index = f"/index/{request['IndexName']}" if "IndexName" in request else ""
        return [
            (f"dynamodb:{operation}", name + index)
            for name in request.get("RequestItems") or [request["TableName"]]
        ]
    if service == "s3":
        (bucket,) = (name for name, physical in BUCKETS.items() if physical == request["Bucket"])
        return [(f"s3:{operation.replace('Head', 'Get')}", f"{bucket}/{request['Key']}")]
    return [(f"{service}:{operation.removesuffix('Batch')}", request.get("QueueUrl") or request["TopicArn"])]


def allows(function, action, resource):
    return any(
        action == granted and fnmatch.fnmatchcase(resource, pattern) for granted, pattern in grants(function)
    )
