from contextlib import ExitStack
from types import SimpleNamespace

import pytest

pytest.register_assert_rewrite("tests.upgrade.operators", "tests.upgrade.plumbing", "tests.upgrade.steps")

from tests.support.command import Shell  # noqa: E402
from tests.support.servers import endpoint  # noqa: E402
from tests.upgrade import plumbing, versions  # noqa: E402
from tests.upgrade.operators import Operator  # noqa: E402
from wholesale.aws.clients import client  # noqa: E402
from wholesale.local.emulator import aws_environment, claim_port, emulator, use_emulator  # noqa: E402

_FAILED = pytest.StashKey[str]()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.failed:
        item.parent.stash[_FAILED] = item.name
    return report


def pytest_runtest_setup(item):
    if failed := item.parent.stash.get(_FAILED, None):
        pytest.skip(f"it builds on {failed}")


@pytest.fixture(scope="module")
def run(request, tmp_path_factory):
    """An empty emulator, the module's `RELEASE` and the working tree. Steps add what later ones need."""
    folder, port = tmp_path_factory.mktemp("upgrade"), claim_port(0)
    log, commit = folder / "invocations", request.module.RELEASE
    released = versions.released(commit, folder / "released", log)
    new = versions.working_tree(folder / "new", log)
    provider = Shell(folder, PYTHONPATH=str(released / "layers/core"), **aws_environment(port))
    use_emulator(port)
    client.cache_clear()  # The clients of another release's run lead to its emulator.
    with emulator(port):
        yield SimpleNamespace(
            commit=commit, port=port, released=released, new=new, provider=provider, invocations=log
        )
        print(*plumbing.logged_errors(), sep="\n")  # Shown if a step has failed.


@pytest.fixture(scope="module")
def operators(request):
    with ExitStack() as servers:
        yield [Operator(name, servers.enter_context(endpoint())) for name in request.module.OPERATORS]


@pytest.fixture
def steady(operators):
    """Its endpoint always works."""
    return operators[0]


@pytest.fixture
def recovered(operators):
    """Its endpoint refuses every event until the upgrade, and it never asks for a retry."""
    return operators[1]


@pytest.fixture
def dead(operators):
    """Its endpoint is down until well after the upgrade."""
    return operators[2]
