"""A release and the working tree as project folders, marked so that a function can tell which it runs."""

import json
import shutil
import subprocess
import sys

import pytest

from tests.support.template import ROOT

RELEASED, NEW = "released", "new"
PACKAGE = "layers/core/wholesale"
MARK = "version.mark"

STATEFUL = {
    "AWS::DynamoDB::Table": {
        f"{name}Table" for name in ("Products", "Links", "Tasks", "Operators", "Parked", "Journal", "Search")
    },
    "AWS::S3::Bucket": {"FilesBucket", "StreamFailuresBucket"},
    "AWS::SQS::Queue": {
        name + kind
        for name in (
            "Intake",
            "Chunk",
            "Export",
            "Retry",
            "TaskLane",
            "ProductLane",
            "TaskEvents",
            "ProductEvents",
        )
        for kind in ("Queue", "DeadLetters")
    },
}
"""Every table, bucket and queue that a release has had. Each run checks that its release's are here."""

# Added to each function. The layer holds the mark, so the editable install, should it win, has none.
_WITNESS = """

import pathlib as _pathlib
import wholesale as _wholesale

_mark = _pathlib.Path(_wholesale.__file__).with_name({mark!r})
_layer = _mark.read_text() if _mark.exists() else "unmarked"
_handler = handler


def handler(event, context):
    with open({log!r}, "a") as log:
        log.write(f"{function} {version} {{_layer}}\\n")
    return _handler(event, context)
"""

# Run by the released code, which therefore decides the ids and bodies that an upgrade must keep.
_EVENTS_OF_RECORDS = """
import json, sys
{events_of}
events = (event for record in json.load(sys.stdin) for event in events_of(record))
json.dump([(event.operator, event.envelope(report_link)) for event in events], sys.stdout)
"""
_EVENTS_OF = {
    "eb2f478": """
from wholesale.notifications.changes import events_of
report_link = None
""",
    "d0bf319": """
from wholesale.journal import changes
report_link = str
def events_of(record):
    write = changes.products_of(record)
    return [*changes.task_events(record), *(changes.product_events(*write) if write else ())]
""",
}


def released(commit, folder, log):
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.fail(
            f"The released commit, {commit}, is not in this clone. If the clone is shallow, run "
            f"`git fetch --unshallow`. Git says: {archive.stderr.decode().strip()}",
            pytrace=False,
        )
    folder.mkdir()
    subprocess.run(["tar", "-x"], input=archive.stdout, cwd=folder, check=True)
    return _marked(folder, RELEASED, log)


def working_tree(folder, log):
    for name in ("functions", "layers"):
        shutil.copytree(ROOT / name, folder / name)
    shutil.copy(ROOT / "template.yaml", folder)
    return _marked(folder, NEW, log)


def _marked(project, version, log):
    (project / PACKAGE / MARK).write_text(version)
    for app in project.glob("functions/*/app.py"):
        with app.open("a") as source:
            source.write(_WITNESS.format(mark=MARK, log=str(log), function=app.parent.name, version=version))
    return project


def events_of(stream_records, commit, released_shell):
    """Each with its operator."""
    made = subprocess.run(
        [sys.executable, "-c", _EVENTS_OF_RECORDS.format(events_of=_EVENTS_OF[commit])],
        input=json.dumps(stream_records, default=str),
        env=released_shell.environment,
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    )
    return json.loads(made.stdout)
