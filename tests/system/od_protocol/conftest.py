import socket

import pytest
from od_host import Host
from od_support import ExampleBoard
from support import PATIENCE


@pytest.fixture
def board(request):
    with ExampleBoard(*getattr(request, "param", ())) as board:
        yield board


@pytest.fixture
def connect(board, keep):
    return lambda: Host(keep(socket.create_connection(("127.0.0.1", board.port), timeout=PATIENCE)))


@pytest.fixture
def host(connect):
    return connect().learn()
