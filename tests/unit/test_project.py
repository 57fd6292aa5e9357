"""Rules about the template and the tree that no running test would notice."""

import ast
import json

import pytest

from tests.support import template
from tests.support.pipeline import CONSUMERS
from tests.support.template import RESOURCES, ROOT
from tests.upgrade.versions import STATEFUL
from wholesale.api.openapi import document
from wholesale.api.routes.registry import ROUTES
from wholesale.errors import Problem
from wholesale.settings import Settings


@pytest.mark.parametrize("kind", STATEFUL)
def test_no_stateful_resource_is_renamed(kind):
    assert STATEFUL[kind] <= set(template.of_type(kind))


def test_data_outlives_the_stack():
    for name in (*template.of_type("AWS::DynamoDB::Table"), *template.of_type("AWS::S3::Bucket")):
        assert (RESOURCES[name]["DeletionPolicy"], RESOURCES[name]["UpdateReplacePolicy"]) == (
            "Retain",
            "Retain",
        )


@pytest.mark.parametrize("queue", CONSUMERS)
def test_a_message_comes_back_only_after_its_lease_has_ended(queue):
    function, _ = CONSUMERS[queue]
    assert (
        template.properties(queue)["VisibilityTimeout"]
        > template.properties(f"{function.title()}Function")["Timeout"] + 10
    )


def test_any_name_starts_with_the_stacks():
    fields = (
        "TableName",
        "BucketName",
        "QueueName",
        "TopicName",
        "LayerName",
        "RoleName",
        "LogGroupName",
        "AlarmName",
        "Name",
    )
    names = [
        resource["Properties"][field]
        for resource in RESOURCES.values()
        for field in fields
        if field in resource.get("Properties", {})
    ]
    assert names
    assert all("AWS::StackName" in str(name) for name in names)


def test_the_gateways_own_errors_are_in_our_format():
    reasons = {(problem.code, problem.reason) for problem in Problem}
    for kind, response in template.properties("Api")["GatewayResponses"].items():
        body = json.loads(response["ResponseTemplates"]["application/json"])
        assert set(body) == {"code", "reason", "message"}
        assert kind == "THROTTLED" or (body["code"], body["reason"]) in reasons


def test_the_file_for_sam_local_sets_every_setting():
    assert (
        Settings.model_validate(
            json.loads((ROOT / "events/env.json").read_text())["Parameters"]
        ).retention_days
        == 90
    )


def test_the_openapi_file_matches_the_code():
    assert json.loads((ROOT / "docs/openapi.json").read_text()) == document(ROUTES), "run `make openapi`"


def test_a_handler_imports_only_the_wiring_and_its_edge():
    """import-linter holds the package itself, but does not see functions/."""
    imported = {
        node.module.split(".")[1]
        for file in (ROOT / "functions").glob("*/app.py")
        for node in ast.walk(ast.parse(file.read_text()))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("wholesale.")
    }
    assert imported == {"api", "portal", "services", "telemetry"}


def test_an_edge_only_reads_from_a_store():
    reads = {"get", "all", "current", "page", "exists", "address", "holding_up"}
    stores = {"files", "operators", "priority", "products", "tasks"}
    called = {
        node.attr
        for edge in ("api", "portal")
        for file in (ROOT / "layers/core/wholesale" / edge).rglob("*.py")
        for node in ast.walk(ast.parse(file.read_text()))
        if isinstance(node, ast.Attribute) and ast.unparse(node.value).partition("use.")[2] in stores
    }
    assert called == reads
