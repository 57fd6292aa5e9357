"""A local endpoint that verifies notifications, and `wholesale listen`."""

import re
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Annotated, Any

import typer
from standardwebhooks import Webhook
from standardwebhooks.webhooks import WebhookVerificationError

from wholesale import clock
from wholesale.cli.console import Failure, JsonFlag, note, say, say_json
from wholesale.cli.products import values_of

_LARGEST = 1024 * 1024

Notification = dict[str, Any]


class _Server(ThreadingHTTPServer):
    request_queue_size = 128


@contextmanager
def receiver(port: int, secret: Callable[[], str], received: Callable[[Notification], None]) -> Iterator[str]:
    """Yields its URL. `received` gets only what is signed with the secret, one at a time."""
    one_at_a_time = threading.Lock()

    class Handler(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"

        def do_POST(self) -> None:
            try:
                body = self.rfile.read(max(0, min(int(self.headers.get("Content-Length", 0)), _LARGEST)))
                notification = Webhook(secret()).verify(body, dict(self.headers))
            except (WebhookVerificationError, ValueError) as error:
                note(f"Refused a request: {error}.")
                self.send_error(401)
                return
            with one_at_a_time:
                received(notification)
            self.send_response(204)
            self.end_headers()

        def log_message(self, format: str, *args: Any) -> None:
            pass

    try:
        server = _Server(("127.0.0.1", port), Handler)
    except OSError as error:
        raise Failure(f"Cannot listen on port {port} ({error.strerror}); pick another with --port.") from None
    with server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/"
        finally:
            server.shutdown()


def summary(notification: Notification) -> str:
    event = notification["event"]
    if task := event.get("updateTableTask"):
        subject = f"task {task['id']} {task['state']}"
    elif product := event.get("product"):
        subject = f"product {product['id']} {values_of(product)}"
    else:
        subject = "nothing has changed"
    return f"{notification['eventType']}: {subject}"


def describe(notification: Notification) -> str:
    return f"{summary(notification)} (signature verified)"


def listen(
    secret: Annotated[
        str, typer.Option(envvar="WHOLESALE_SIGNING_SECRET", help="Your signing secret, whsec_...")
    ],
    port: Annotated[int, typer.Option(min=0, max=65535)] = 8081,
    as_json: JsonFlag = False,
) -> None:
    """Verify and print notifications, on this machine."""
    if not re.fullmatch(r"whsec_(?:[A-Za-z0-9+/]{4})+(?:[A-Za-z0-9+/]{2,3}={0,2})?", secret):
        raise Failure("That is not a signing secret; it starts with whsec_.")

    def show(notification: Notification) -> None:
        if as_json:
            say_json(notification, indent=None)
        else:
            say(f"{notification['eventTime']} {describe(notification)}")

    with receiver(port, lambda: secret, show) as url:
        note(f"Listening at {url} until Ctrl-C. Make it your notificationUrl.")
        try:
            while True:  # On Windows, Ctrl-C ends a sleep but not a wait for a lock.
                clock.sleep(clock.HOUR)
        except KeyboardInterrupt:
            return
