"""The pytest plugin: the fixture `ti`, and the verdict at the end of each test that uses it."""

from collections.abc import Generator, Iterator

import pytest

from . import ClientMistake, MockTiError, Server, Ti
from .model import Config

# The sandbox of a test, until its verdict has been reported.
_UNJUDGED = pytest.StashKey[Ti]()


@pytest.fixture(scope="session")
def ti_server() -> Iterator[Server]:
    """The server at MOCK_TI_URL, or else one that is started for this run."""
    try:
        server = Server()
    except MockTiError as error:
        raise pytest.fail.Exception(str(error), pytrace=False) from None
    with server:
        yield server


@pytest.fixture
def ti_config() -> Config | None:
    """Override this fixture to give the sandboxes a config."""
    return None


@pytest.fixture
def ti(request: pytest.FixtureRequest, ti_server: Server, ti_config: Config | None) -> Iterator[Ti]:
    """A sandbox for this test. The test fails if its client makes a mistake there."""
    try:
        sandbox = request.node.stash[_UNJUDGED] = ti_server.sandbox(ti_config)
    except MockTiError as error:
        raise pytest.fail.Exception(str(error), pytrace=False) from None
    yield sandbox
    try:
        # Other fixtures may have used the client after the test.
        _judge(request.node)
    finally:
        sandbox.close()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item: pytest.Item) -> Generator[None, None, None]:
    """Judges here, because pytest reports a failure in a fixture as an error after a passed test."""
    __tracebackhide__ = True
    try:
        yield
    except (pytest.skip.Exception, pytest.xfail.Exception):
        if _UNJUDGED in item.stash:
            del item.stash[_UNJUDGED]
        raise
    except (Exception, pytest.fail.Exception) as failure:
        if mistakes := _mistakes(item):
            failure.add_note(mistakes)
        raise
    _judge(item)


def _judge(item: pytest.Item) -> None:
    if mistakes := _mistakes(item):
        pytest.fail(mistakes, pytrace=False)


def _mistakes(item: pytest.Item) -> str | None:
    try:
        if _UNJUDGED in item.stash:
            item.stash[_UNJUDGED].verify()
    except (ClientMistake, MockTiError) as mistake:
        del item.stash[_UNJUDGED]
        return str(mistake)
    return None
