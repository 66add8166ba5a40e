import contextlib
import subprocess

import pytest
from browser import chromium, opened
from epics_support import DBD, TEST_PLUGINS, Client, EmbeddingIoc
from p4p.client.thread import Context
from piped import Piped
from supply_line import SupplyLine
from support import BUILD, HALL_A, Server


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
def keep():
    """Enters a context that lasts until the test ends."""
    with contextlib.ExitStack() as stack:
        yield stack.enter_context


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def visit(browser, keep):
    """Opens a server's page."""
    return lambda server, view="", **options: keep(opened(browser, server, view, **options))


@pytest.fixture
def ca():
    client = Client()
    yield client
    client.close()


@pytest.fixture
def pva():
    with Context("pva", nt=False) as context:
        yield context


@pytest.fixture
def embed(tmp_path, ca):
    """Starts an IOC from the commands before its iocInit, and checks that it ends cleanly."""
    iocs = []

    def start(commands, init="iocInit", env=None):
        script = tmp_path / "st.cmd"
        script.write_text(f'dbLoadDatabase("{DBD}")\nlab_registerRecordDeviceDriver\n{commands}\n{init}\n')
        iocs.append(EmbeddingIoc(script, tmp_path / f"ioc{len(iocs)}.log", {"P": ca.prefix, **(env or {})}))
        iocs[-1].wait_until_running("epics>")
        return iocs[-1]

    yield start
    for ioc in iocs:
        assert ioc.stop() == 0, ioc.log


@pytest.fixture
def hosted(serve, ca, tmp_path):
    """Starts a hosted IOC for some devices, with their generated records and those of `db`."""

    def start(devices, db="", simulate=False, adapter=""):
        (tmp_path / "site.db").write_text(db)
        adapter += 'databases = [ "site.db" ];' if db else ""
        adapters = f'adapters = ({{ driver = "epics"; prefix = "{ca.prefix}"; {adapter} }});'
        return serve(f"{TEST_PLUGINS} devices = ({devices}); {adapters}", "--shell", *["--simulate"][:simulate])

    return start


@pytest.fixture
def embedded(embed, tmp_path):
    """The same in an IOC that embeds the tree."""

    def start(devices, db="", simulate=False):
        (tmp_path / "site.db").write_text(db)
        adapters = 'adapters = ({ driver = "rest"; listen = "127.0.0.1:0"; });'
        (tmp_path / "tree.cfg").write_text(f"{TEST_PLUGINS} devices = ({devices}); {adapters}")
        records = 'dbLoadRecords("site.db", "P=$(P)")' if db else ""
        return embed(f'hwtreeLoad("tree.cfg", "", {simulate:d})\nhwtreeLoadRecords("$(P)")\n{records}')

    return start


@pytest.fixture(params=["hosted", "embedded"])
def ioc(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def hall_a(serve, ca):
    server = serve(HALL_A, "--simulate", "--macro", f"HWTREE_PREFIX={ca.prefix}")
    server.wait_until_on()
    return server


@pytest.fixture
def line():
    with SupplyLine() as line:
        yield line


@pytest.fixture
def piped(serve):
    return Piped(serve)


@pytest.fixture(scope="session")
def installed(tmp_path_factory):
    """The prefix of an installed hwtree, which was moved after installing."""
    folder = tmp_path_factory.mktemp("installed")
    subprocess.run(["cmake", "--install", BUILD, "--prefix", folder / "first"], check=True, stdout=subprocess.DEVNULL)
    (folder / "moved").mkdir()
    return (folder / "first").rename(folder / "moved" / "prefix")
