"""A file arrived, or a task or a run was woken: take it as far as it can go."""

from typing import Any

from aws_lambda_powertools.utilities.typing import LambdaContext

from wholesale.services import services
from wholesale.telemetry import observed


@observed
def handler(event: dict[str, Any], context: LambdaContext) -> dict[str, Any]:
    return services().intake_consumer.consume(event, context)
