import pytest
from hypothesis import HealthCheck, settings

pytest_plugins = ["tests.kafka.fixtures"]
pytest.register_assert_rewrite("tests.support")

# Tests assert no speed, and a loaded machine must not fail them.
settings.register_profile(
    "untimed", deadline=None, suppress_health_check=[HealthCheck.too_slow], database=None
)
settings.load_profile("untimed")


@pytest.fixture
def desk():
    from tests.support.desk import Desk

    return Desk()
