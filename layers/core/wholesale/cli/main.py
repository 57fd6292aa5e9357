"""The command's entry point. It imports next to nothing until it is ready for Ctrl-C."""

import signal
import sys


def _interrupt(*_: object) -> None:
    """Treats every signal to stop as Ctrl-C. Only the first counts, so none cuts the clean-up short."""
    _on_signals(signal.SIG_IGN)
    raise KeyboardInterrupt


def _on_signals(handler: "signal._HANDLER") -> None:
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)  # Windows has no SIGHUP, and nohup asks us to ignore it.
        if number and (name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN):
            signal.signal(number, handler)


def main() -> None:
    try:
        _on_signals(_interrupt)
        from wholesale.cli import commands

        commands.run()
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)
    finally:
        _on_signals(signal.SIG_IGN)  # Nothing is left to stop.
