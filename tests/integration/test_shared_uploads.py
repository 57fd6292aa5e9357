"""One Idempotency-Key, and so one reserved upload, used with two keys of an operator."""

import pytest

from tests.support.http import equipment
from tests.support.world import ME

FILE = equipment("1;serialNumber;A")


@pytest.fixture
def reserved(world):
    """Each key's id, and its answer."""
    keys = {"first": world.keys[ME], "second": world.new_key("write")}
    return {
        name: (key.split(".")[2], world.reserve(who=key, headers={"Idempotency-Key": "same"}).json)
        for name, key in keys.items()
    }


@pytest.mark.parametrize("revoked", ["first", "second"])
def test_revoking_either_key_ends_the_upload(world, reserved, revoked):
    key_id, answer = reserved[revoked]
    world.provider("DELETE", f"/operator/{ME}/key/{key_id}")
    world.upload(answer, FILE)
    world.run()
    (task,) = world.provider("GET", "/task").json
    assert (task["state"], world.values("1")["serialNumber"]) == ("rejected", "OLD1")


@pytest.mark.parametrize("sender", ["first", "second"])
def test_the_task_and_history_name_the_key_whose_link_was_used(world, reserved, sender):
    key_id, answer = reserved[sender]
    world.upload(answer, FILE)
    world.run()
    (task,) = world.provider("GET", "/task?fields=keyId").json
    assert (task["keyId"], world.history("1")[0]["keyId"]) == (key_id, key_id)


def test_a_later_keys_link_cannot_be_used_without_naming_that_key(world, reserved):
    assert "x-amz-meta-key-id" in reserved["second"][1]["uploadUrl"].partition("SignedHeaders=")[2]
    assert set(reserved["first"][1]["uploadHeaders"]) == {"If-None-Match", "Content-Length"}
