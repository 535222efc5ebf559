import pytest

from tests.service.importing.wire import Scratch, day_of, stream


@pytest.fixture
def scratch(tmp_path):
    return Scratch(tmp_path)


@pytest.fixture(scope="session")
def whole(tmp_path_factory):
    """The books of the usual day, from a clean stream."""
    scratch = Scratch(tmp_path_factory.mktemp("whole"))
    scratch.take(stream(day_of()))
    books = scratch.books()
    assert books.sessions == [("DAY1", 200, True)]
    assert len(books.fills) > 10
    return books
