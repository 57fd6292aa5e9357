"""Structured logs and metrics. Log ids and counts; never a body, a key, a secret or a link."""

import traceback
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

from aws_lambda_powertools import Logger, single_metric
from aws_lambda_powertools.utilities.typing import LambdaContext

logger = Logger(service="wholesale")

R = TypeVar("R")
Handler = Callable[[dict[str, Any], LambdaContext], R]


def observed(handler: Handler[R]) -> Handler[R]:
    """Start each invocation's log lines afresh, with its request id."""

    @wraps(handler)
    def run(event: dict[str, Any], context: LambdaContext) -> R:
        logger.clear_state()
        logger.append_keys(request_id=context.aws_request_id)
        return handler(event, context)

    return run


def without_message(error: Exception) -> dict[str, Any]:
    """Log fields that say what was raised and where. An exception's message may quote a stored value."""
    frames = traceback.extract_tb(error.__traceback__)
    return {"error": type(error).__name__, "raised_at": [f"{f.filename}:{f.lineno}" for f in frames]}


def count(metric: str, value: int = 1) -> None:
    with single_metric(name=metric, unit="Count", value=value, namespace="Wholesale"):  # type: ignore[arg-type]
        pass
