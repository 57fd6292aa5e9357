"""A task or a product was written: publish the events that follow from it."""

from typing import Any

from aws_lambda_powertools.utilities.typing import LambdaContext

from wholesale.services import services
from wholesale.telemetry import observed


@observed
def handler(event: dict[str, Any], context: LambdaContext) -> dict[str, Any]:
    return services().publisher.on_records(event)
