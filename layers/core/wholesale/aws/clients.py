"""boto3 clients, made on first use, and what their failures mean."""

import json
from functools import cache
from threading import Lock
from typing import Any

import boto3
from botocore import exceptions
from botocore.config import Config

_COMMON = Config(retries={"mode": "standard"}, connect_timeout=3, read_timeout=10, max_pool_connections=32)
_SPECIAL = {
    # Left alone, boto3 presigns with SigV2 for the global host, which new buckets redirect.
    "s3": Config(signature_version="s3v4", s3={"addressing_style": "path"}, read_timeout=60),
    "lambda": Config(read_timeout=130),  # Longer than the publisher may run.
    # Checking parameters, which DynamoDB does again, and composing a User-Agent take much of a call's time.
    "dynamodb": Config(parameter_validation=False, user_agent="wholesale-inventory"),
}
_PASSING = ("Throttl", "ProvisionedThroughput", "RequestLimitExceeded", "SlowDown", "TransactionConflict")
_making = Lock()


class Busy(Exception):
    """The work cannot be done now and should be tried again later. This does not count as a failure."""


AWS_FAILURES = (exceptions.ClientError, exceptions.BotoCoreError, Busy)


@cache
def client(service: str) -> Any:
    with _making:  # Clients are thread-safe; making one is not.
        made = boto3.client(service, config=_COMMON.merge(_SPECIAL.get(service, Config())))  # type: ignore[call-overload]
    for operation in ("BatchGetItem", "Query"):
        made.meta.events.register(f"before-parse.dynamodb.{operation}", _take_as_json)
    return made


def _take_as_json(response_dict: dict[str, Any], customized_response_dict: dict[str, Any], **_: Any) -> None:
    """Skips boto3's parsing, which visits every attribute only to decode binary ones. We store none."""
    if response_dict["status_code"] == 200:
        customized_response_dict.update(json.loads(response_dict["body"]))
        response_dict["body"] = b"{}"


def error_code(error: exceptions.ClientError) -> str:
    return error.response.get("Error", {}).get("Code", "")


def will_pass(error: Exception) -> bool:
    """Whether an error is temporary, as throttling and outages are. Any other counts as a failed run."""
    if isinstance(error, exceptions.ClientError):
        status = error.response.get("ResponseMetadata", {}).get("HTTPStatusCode", 0)
        return status >= 500 or any(mark in error_code(error) for mark in _PASSING)
    return isinstance(error, Busy | exceptions.ConnectionError | exceptions.HTTPClientError)
