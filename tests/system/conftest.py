import pytest
from epics_support import Client
from supply_line import SupplyLine
from support import HALL_A, Server


@pytest.fixture
def serve(tmp_path):
    """Starts servers from a config's text or path, and checks that each one stops cleanly."""
    servers = []

    def start(config, *arguments, **options):
        if isinstance(config, str):
            path = tmp_path / f"server{len(servers)}.cfg"
            path.write_text(config)
            config = path
        server = Server(config, tmp_path / f"server{len(servers)}.log", arguments, **options)
        servers.append(server)
        server.wait_until_running()
        return server

    yield start
    statuses = [server.stop() for server in servers]
    for server, status in zip(servers, statuses, strict=True):
        assert status == server.expected_status, server.log


@pytest.fixture
def ca():
    client = Client()
    yield client
    client.close()


@pytest.fixture
def hall_a(serve, ca):
    server = serve(HALL_A, "--simulate", "--macro", f"HWTREE_PREFIX={ca.prefix}")
    server.wait_until_on()
    return server


@pytest.fixture
def line():
    with SupplyLine() as line:
        yield line
