import pytest

from tests.support.command import Shell, serving


@pytest.fixture(scope="session")
def stack(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("stack")) as (_, settings):
        yield settings


@pytest.fixture
def shell(stack, tmp_path):
    return Shell(tmp_path, **stack)
