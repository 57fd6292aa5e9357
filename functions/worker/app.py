"""A chunk of a large file is queued: apply it, or for a run plan it first."""

from typing import Any

from aws_lambda_powertools.utilities.typing import LambdaContext

from wholesale.services import services
from wholesale.telemetry import observed


@observed
def handler(event: dict[str, Any], context: LambdaContext) -> dict[str, Any]:
    return services().chunk_consumer.consume(event, context)
