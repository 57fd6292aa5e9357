"""Makes one signed attempt to deliver an event."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from standardwebhooks import Webhook

from wholesale import clock
from wholesale.documents import dumps
from wholesale.journal.event import Event
from wholesale.messages import message
from wholesale.notifications.http import oauth, transport
from wholesale.notifications.http.tls import Tls
from wholesale.notifications.http.transport import Answer
from wholesale.operators.store import Operator
from wholesale.tasks.views import Retention
from wholesale.telemetry import logger

NO_URL = message("the operator has no notificationUrl")


@dataclass(frozen=True)
class WebhookSender:
    retention: Retention
    allow_private: bool

    def deliver(self, operator: Operator, event: Event) -> Answer:
        answer = self.post(operator, event.envelope(self.retention.link))
        if answer.error:
            subject = {f"{event.kind}_id": event.resource_id}
            logger.warning(
                "Not delivered", extra={"operator_id": operator.id, "error": answer.error} | subject
            )
        return answer

    def post(self, operator: Operator, envelope: dict[str, Any]) -> Answer:
        url, settings = operator.notification_url, operator.endpoint
        if not url:
            return Answer(None, NO_URL)
        body = dumps(envelope)
        named = any(name.lower() == "user-agent" for name in settings.headers)
        headers = ({} if named else {"User-Agent": "wholesale-inventory"}) | settings.headers
        headers |= _signed(operator, envelope["eventId"], body)
        request = (
            url,
            body.encode(),
            headers,
            self.allow_private,
            Tls(settings.client_certificate, settings.ca_certificate),
        )
        return (
            oauth.post(oauth.Credentials(**dict(settings.oauth)), *request)
            if settings.oauth
            else transport.post(*request)
        )


def _signed(operator: Operator, event_id: str, body: str) -> dict[str, str]:
    moment = datetime.fromtimestamp(now := clock.now(), UTC)
    signatures = (Webhook(secret).sign(event_id, moment, body) for secret in operator.signing_secrets())
    return {
        "Content-Type": "application/json; charset=UTF-8",
        "webhook-id": event_id,
        "webhook-timestamp": str(now),
        "webhook-signature": " ".join(signatures),
    }
