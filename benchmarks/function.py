"""A real handler in a process of its own, kept warm between events as Lambda keeps it."""

import json
import os
import subprocess
import sys
import sysconfig
import tempfile
from collections import Counter
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from tests.support import template

ONE_CORE = 1769
"""Megabytes. With less memory, Lambda gives a function that share of a core."""
_INHERITED = {name: os.environ[name] for name in ("PATH", "PYTHONPATH", "TMPDIR") if name in os.environ}
"""With these, a function imports the same code as the benchmark, and uses the same disk."""


@dataclass
class Run:
    function: str
    wall: float
    cpu: float
    megabytes: float
    log: str
    reply: dict
    used: Counter

    @property
    def memory(self):
        return settings(self.function)["MemorySize"]

    @property
    def on_lambda(self):
        """Its seconds at the function's share of a core, if waiting overlapped none of the added time."""
        return self.wall + self.cpu * (max(ONE_CORE / self.memory, 1) - 1)

    @property
    def json(self):
        return json.loads(self.reply["body"])


def settings(function):
    return template.properties(f"{'Worker' if function == 'baseline' else function.title()}Function")


@cache
def _bytecode():
    """Of the standard library alone. Lambda has none for a layer, and cannot write any."""
    folder = tempfile.TemporaryDirectory()
    fill = "import functions.api.app, openpyxl, xlsxwriter, runpy"
    environment = _INHERITED | {"PYTHONPYCACHEPREFIX": folder.name}
    subprocess.run([sys.executable, "-c", fill], env=environment, check=True)
    standard = Path(folder.name + sysconfig.get_path("stdlib"))
    for file in Path(folder.name).rglob("*.pyc"):
        if not file.is_relative_to(standard) or "site-packages" in file.parts:
            file.unlink()
    return folder


class Function:
    def __init__(self, name, environment):
        file = "benchmarks/baseline.py" if name == "baseline" else f"functions/{name}/app.py"
        self._name, self._timeout = name, settings(name)["Timeout"]
        self._process = subprocess.Popen(
            [sys.executable, "-B", "-P", "benchmarks/invoke.py", file, str(self._timeout)],
            env=_INHERITED | environment | {"PYTHONPYCACHEPREFIX": _bytecode().name},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        self.import_seconds = float(self._process.stdout.readline())

    def invoke(self, event, aws):
        before = aws.used.copy()
        print(json.dumps([event, aws.ahead]), file=self._process.stdin, flush=True)
        run = Run(self._name, used=None, **json.loads(self._process.stdout.readline()))
        run.used = aws.used - before
        assert not run.reply.get("batchItemFailures"), run.log[-3000:]
        assert run.wall < self._timeout, f"The {self._name} met its time-out."
        return run

    def close(self):
        self._process.communicate()
