"""The real handlers, each in a process of its own, against the stand-in."""

import json
import os
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from types import SimpleNamespace

import requests

from benchmarks.stand_in import object_path
from tests.support import http, template
from wholesale.aws.table import encode
from wholesale.local.emulator import aws_environment
from wholesale.tasks.task import Task

TASK_ID = 200_000


class Rig:
    def __init__(self, folder, port):
        self.folder, self.url = folder, f"http://127.0.0.1:{port}"
        settings = template.environment(AllowPrivateEndpoints="true")
        self.environment = (
            {"PATH": os.environ["PATH"]} | aws_environment(port) | settings | {"AWS_ENDPOINT_URL": self.url}
        )

    def object(self, key):
        return object_path(self.folder, key)

    def set_task(self, **fields):
        described = {
            "operator": "4",
            "operator_name": "x",
            "dialect": "v1",
            "class_name": "x",
            "base_type": "x",
            "file_name": "x",
            "table_type": http.EQUIPMENT,
        }
        times = dict.fromkeys(("created_at", "updated_at", "moved_at"), 0)
        task = Task(id=TASK_ID, **described | times | fields)
        requests.post(f"{self.url}/task", json=encode(task.attributes()), timeout=10)
        return task

    def invoke(self, function, event, times=1):
        file = function if function.endswith(".py") else f"functions/{function}/app.py"
        command = [sys.executable, "benchmarks/invoke.py", file, str(times)]
        result = subprocess.run(
            command, input=json.dumps(event), env=self.environment, capture_output=True, text=True
        )
        assert result.returncode == 0, result.stdout[-2000:] + result.stderr
        return SimpleNamespace(**json.loads(result.stdout.splitlines()[-1]))


def queued(*bodies):
    attributes = [
        {"ApproximateReceiveCount": "1", "MessageGroupId": f"4/{number}"} for number in range(len(bodies))
    ]
    records = zip(bodies, attributes, strict=True)
    return {
        "Records": [
            {"messageId": "m", "receiptHandle": "r", "body": json.dumps(b), "attributes": a}
            for b, a in records
        ]
    }


@contextmanager
def rig():
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "benchmarks.stand_in", folder]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                yield Rig(folder, int(server.stdout.readline()))
            finally:
                server.terminate()
