from collections.abc import Iterator, Sequence

import pytest

from support.postgres import Cluster, Database, running_cluster
from support.process import Argument, Serve, Server
from support.sandbox import Sandbox


@pytest.fixture
def serve(tmp_path_factory: pytest.TempPathFactory) -> Iterator[Serve]:
    """Starts servers for one check, and fails it if one of them panicked."""
    servers: list[Server] = []

    def start(*arguments: Argument, wrapper: Sequence[Argument] = (), output: int | None = None) -> Server:
        servers.append(Server(tmp_path_factory.mktemp("server"), arguments, wrapper, output))
        return servers[-1]

    yield start
    for server in servers:
        server.kill()
    assert [server.stderr for server in servers if "panicked" in server.stderr] == []


@pytest.fixture
def server(serve: Serve) -> Server:
    return serve()


@pytest.fixture
def sandbox(server: Server) -> Sandbox:
    return Sandbox(server.url).create()


@pytest.fixture(scope="session")
def cluster() -> Iterator[Cluster]:
    with running_cluster() as cluster:
        yield cluster


@pytest.fixture
def database(cluster: Cluster) -> Database:
    return cluster.create_database()
