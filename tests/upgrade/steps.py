"""What the runs from all releases share.

In a run, a release is deployed, filled and left with work in every queue, then updated in place. The steps
share one stack and run in order; after one fails, the rest are skipped. To add one, put a function under the
right heading. Every command is the released one, also after the upgrade; `new_command(shell)` gives the
working tree's.

Each operator's products are labelled with the stage at which they change. "all" changes at every stage.
"""

import sys

from tests.support.command import Shell, eventually, variables
from tests.upgrade import plumbing, versions
from tests.upgrade.operators import PATIENCE, by_resource
from wholesale.local import deploy
from wholesale.local.emulator import HOST

STREAMS = ("TasksTable", "ProductsTable")


def new_command(shell):
    return Shell(
        shell.folder, **{name: value for name, value in shell.environment.items() if name != "PYTHONPATH"}
    )


def with_key(shell, key):
    return Shell(shell.folder, **shell.environment | {"WHOLESALE_API_KEY": key})


def invocations(run):
    """Each as the function, the version of its own code, and the version of the package that it imported."""
    return [tuple(line.split()) for line in run.invocations.read_text().splitlines()]


def owed(run, but=None):
    """By operator, the events that the released code makes of every write so far, `but` one product's."""
    records = [record for table in STREAMS for record in plumbing.stream_records(table)]
    records = [record for record in records if record["dynamodb"]["Keys"] != {"id": {"S": but}}]
    events = versions.events_of(records, run.commit, run.provider)
    return {name: [event for owner, event in events if owner == name] for name, _ in events}


def count(events_by_operator):
    return sum(map(len, events_by_operator.values()))


def ids(events):
    return {event["eventId"] for event in events}


def without_report_links(body):
    if isinstance(body, list):
        return list(map(without_report_links, body))
    return {name: name == "reportUrl" or value for name, value in body.items()}


def deploy_the_release(run):
    deploy.deploy(run.released)
    run.provider.environment |= variables(
        run.provider.wholesale("provider", "bootstrap", "--stack", deploy.STACK).stdout
    ) | {"WHOLESALE_URL": f"http://{HOST}:{run.port}"}
    imported = run.provider.run(sys.executable, "-c", "import wholesale; print(wholesale.__path__[0])")
    assert imported.stdout.strip() == str(run.released / versions.PACKAGE)
    for kind, known in versions.STATEFUL.items():
        assert set() < plumbing.resources_of_type(kind) <= known


def upgrade(run):
    run.errors_of_the_release = set(plumbing.logged_errors())
    before = plumbing.resources()
    after = deploy.update(run.new).resources
    run.invocations.write_text("")
    stateful = [
        name for name in before if name.endswith(("Table", "Bucket", "Queue", "DeadLetters", "Topic"))
    ]
    assert {name: after.get(name) for name in stateful} == {name: before[name] for name in stateful}


def assert_events_kept_their_ids_and_bodies(run, operators):
    for operator in operators:
        eventually(lambda o=operator: ids(o.accepted) >= ids(run.owed[o.name]), PATIENCE)
        delivered, expected = by_resource(operator.accepted), by_resource(run.owed[operator.name])
        assert {resource: delivered[resource][: len(line)] for resource, line in expected.items()} == expected


def assert_nothing_is_left(run, operators):
    for operator in operators:
        operator.assert_all_arrives_in_order()
    eventually(lambda: not any(operator.undelivered() for operator in operators), PATIENCE)
    assert not [
        name for name in plumbing.resources() if name.endswith("DeadLetters") and plumbing.waiting(name)
    ]
    assert set(plumbing.logged_errors()) <= run.errors_of_the_release
