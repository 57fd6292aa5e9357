"""An export, or a form of a large report, is asked for: make it."""

from typing import Any

from aws_lambda_powertools.utilities.typing import LambdaContext

from wholesale.services import services
from wholesale.telemetry import observed


@observed
def handler(event: dict[str, Any], context: LambdaContext) -> dict[str, Any]:
    return services().export_consumer.consume(event, context)
