import pytest
from hypothesis import HealthCheck, settings

from tests.support.runs import Runs
from tests.support.world import new_world
from wholesale.local import samples
from wholesale.tasks.running import applying, cutting

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=300,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def world():
    """Products 1 to 6 are the operator's devices, and 9 is the other operator's."""
    with new_world() as world:
        world.stock(
            *(samples.device(str(number)) for number in range(1, 7)),
            samples.device("9", samples.OTHER_OPERATOR),
        )
        world.calls.clear()
        yield world


@pytest.fixture
def runs():
    """The inventory is empty, and the operators have no URL."""
    with new_world() as world:
        for operator in samples.OPERATORS:
            world.put_operator(operator, notificationUrl=None)
        yield Runs(world)


@pytest.fixture
def tiny_chunks(monkeypatch):
    monkeypatch.setattr(cutting, "CHUNK_ROWS", 3)
    monkeypatch.setattr(applying, "PRODUCTS_AT_ONCE", 2)
