"""Sends files to S3 and fetches them from it, through the links that the service signs."""

import hashlib
import shutil
from collections.abc import Iterator, Mapping
from typing import IO, Any

from urllib3.exceptions import HTTPError

from wholesale import clock
from wholesale.cli.client import Client, retry_after
from wholesale.cli.console import Exit, Failure, bar, note

_CONFLICT_PAUSES = (0, 0.5, 1, 2, 4, 8)  # S3 answers 409 while an earlier attempt is still under way.
_PATIENCE = clock.HOUR


def sha256_of(file: IO[bytes]) -> str:
    file.seek(0)
    return str(hashlib.file_digest(file, "sha256").hexdigest())  # type: ignore[call-overload]


def upload(client: Client, target: Mapping[str, Any], file: IO[bytes], size: int, advice: str) -> None:
    """`target` is a task or a run, with its `uploadUrl` and `uploadHeaders`."""
    with bar("Uploading", "bytes", size) as progress:

        def blocks() -> Iterator[bytes]:
            file.seek(0)
            while block := file.read(256 * 1024):
                yield block
                progress.show(file.tell())

        for pause in _CONFLICT_PAUSES:
            clock.sleep(pause)
            reply = client.send("PUT", target["uploadUrl"], blocks, target["uploadHeaders"])
            if reply.status != 409:
                break
    if reply.status not in (200, 412):  # A 412 means that an earlier attempt got through.
        raise Failure(f"S3 refused the file (HTTP {reply.status}); {advice}.", Exit.UNREACHABLE)


def download(client: Client, link: str, target: IO[bytes]) -> None:
    reply = client.send("GET", link, None, {}, stream=True)
    if reply.status != 200:
        raise Failure(f"S3 answered HTTP {reply.status}.", Exit.UNREACHABLE)
    try:
        shutil.copyfileobj(reply, target)
    except HTTPError:
        raise Failure("The download was cut off.", Exit.UNREACHABLE) from None


def report_link(client: Client, path: str, form: Mapping[str, str | None]) -> str:
    """Returns the link to a form of a report. A large one is made on request, so this may wait."""
    waited = 0.0
    while (reply := client.call("GET", f"{path}/report", query=form)).status == 202:
        if waited > _PATIENCE:
            raise Failure("It was not made within an hour.", Exit.UNREACHABLE)
        if not waited:
            note("The report is being made...")
        clock.sleep(pause := min(max(retry_after(reply, 5), 1), 60))
        waited += pause
    return reply.headers["Location"]
