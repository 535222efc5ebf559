import pytest

from tests.service.importing.wire import Desk, day_of, stream


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


@pytest.fixture(scope="session")
def whole(tmp_path_factory):
    """The books of the usual day, from a clean stream."""
    desk = Desk(tmp_path_factory.mktemp("whole"))
    desk.take(stream(day_of()))
    books = desk.books()
    assert books.sessions == [("DAY1", 200, True)]
    assert len(books.fills) > 10
    return books
