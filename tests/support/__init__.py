import pytest

pytest.register_assert_rewrite("tests.support.guarantees", "tests.support.schedule", "tests.support.world")
