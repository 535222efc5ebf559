import pytest
from hypothesis import HealthCheck, settings

pytest_plugins = ["tests.kafka.fixtures"]
pytest.register_assert_rewrite("tests.support")

# Tests assert no speed, and a loaded machine must not fail them.
settings.register_profile(
    "untimed", deadline=None, suppress_health_check=[HealthCheck.too_slow], database=None
)
settings.load_profile("untimed")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """The Kafka tests go first, in one process, because together they take longest."""
    items.sort(key=lambda item: item.get_closest_marker("kafka") is None)
    for item in items:
        if item.get_closest_marker("kafka"):
            item.add_marker(pytest.mark.xdist_group("kafka"))


@pytest.fixture
def desk():
    from tests.support.desk import Desk

    return Desk()
