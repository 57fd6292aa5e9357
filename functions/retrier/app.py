"""An operator has parked events that are due: try them again."""

from typing import Any

from aws_lambda_powertools.utilities.typing import LambdaContext

from wholesale.notifications.retrier import on_wake
from wholesale.services import services
from wholesale.telemetry import observed


@observed
def handler(event: dict[str, Any], context: LambdaContext) -> dict[str, Any]:
    return on_wake(services(), event, context)
