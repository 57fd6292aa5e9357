"""Runs MiniStack as a child process on loopback, with dummy credentials, and stops it on exit."""

import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

HOST = "127.0.0.1"
REGION = "eu-central-1"
_START_SECONDS = 60
_PASSED_ON = ("PATH", "LANG", "LC_ALL", "LD_LIBRARY_PATH", "SYSTEMROOT")


class LocalStackError(Exception):
    pass


def aws_environment(port: int) -> dict[str, str]:
    """Points an AWS SDK at the emulator, and away from the user's own account."""
    return {
        # API requests go to 127.0.0.1, a custom domain; AWS requests to localhost.
        "AWS_ENDPOINT_URL": f"http://localhost:{port}",
        "AWS_ACCESS_KEY_ID": "test",
        "AWS_SECRET_ACCESS_KEY": "test",
        "AWS_DEFAULT_REGION": REGION,
        "AWS_REGION": REGION,
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        "AWS_EC2_METADATA_DISABLED": "true",
        "NO_PROXY": f"localhost,{HOST}",
        "no_proxy": f"localhost,{HOST}",
    }


def use_emulator(port: int) -> None:
    """Points this process's AWS clients at the emulator from now on."""
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        del os.environ[name]
    os.environ.update(aws_environment(port))


def claim_port(port: int) -> int:
    """Checks that the port is free and returns it. For 0, it picks a free one."""
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((HOST, port))
        except OSError as error:
            why = "is not allowed" if isinstance(error, PermissionError) else "is already in use"
            raise LocalStackError(f"Port {port} {why}; pick another with --port.") from None
        return int(probe.getsockname()[1])


@contextmanager
def emulator(
    port: int, python: str = sys.executable, options: Mapping[str, str] | None = None
) -> Iterator[subprocess.Popen[bytes]]:
    with tempfile.TemporaryDirectory(prefix="wholesale-") as scratch:
        log = Path(os.environ.get("WHOLESALE_EMULATOR_LOG") or Path(scratch, "emulator.log"))
        environment = {name: os.environ[name] for name in _PASSED_ON if name in os.environ}
        environment |= aws_environment(port) | {
            "BIND_HOST": HOST,
            "GATEWAY_PORT": str(port),
            "MINISTACK_HOST": "localhost",
            "MINISTACK_REGION": REGION,
            "SFTP_ENABLED": "0",
            "IOT_MTLS_ENABLED": "0",
            "LAMBDA_EXECUTOR": "local",
            "HOME": scratch,
            "TMPDIR": scratch,
            **(options or {}),
        }
        with log.open("wb") as output:
            # In a session of its own, the functions' processes can be ended along with it.
            process = subprocess.Popen(
                [python, "-m", "ministack"],
                env=environment,
                cwd=scratch,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
        try:
            _wait_until_listening(process, port, log)
            yield process
        finally:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)  # It holds nothing worth a graceful end.
            process.wait()


def _wait_until_listening(process: subprocess.Popen[bytes], port: int, log: Path) -> None:
    deadline = time.monotonic() + _START_SECONDS
    while process.poll() is None and time.monotonic() < deadline:
        with suppress(OSError), socket.create_connection((HOST, port), 1):
            return
        time.sleep(0.05)
    last_words = log.read_text(errors="replace").strip().splitlines()[-1:]
    raise LocalStackError(f"MiniStack did not start: {''.join(last_words)}")
