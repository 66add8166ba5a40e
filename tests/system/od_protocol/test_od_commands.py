"""Commands and the lifecycle, as docs/od-protocol.md has them."""

import pytest
from od_client import (
    Entry,
    get,
)
from od_host import APPLICATION_IDLE, CONFIRMED, CREATE, FIRST_TYPE, IDLE, REFUSED, SHUTDOWN, START, outcome

# Commands


def taken(name, command):
    return [(f"{name}.command", command), (f"{name}.command", command, CONFIRMED)]


def ended(name, command):
    return [(f"{name}.previous", command), (f"{name}.command", IDLE)]


def test_a_command_stays_in_the_register_until_it_ends(board, host):
    assert host.send("Pump Down.command", IDLE) == 9
    assert host.send("AppCommand.command", 77) == 11
    for _ in range(2):
        board.tell("hold")
        assert host.settle("Pump Down.command", 1) == taken("Pump Down", 1)
        assert (host.read("Pump Down.command"), host.send("Pump Down.command", 2)) == (1, 10)
        board.tell("release")
        assert host.news(until=("Pump Down.command", IDLE)) == ended("Pump Down", 1)
        assert host.read("Pump Down.previous") == 1


def test_cancelling(board, host):
    board.tell("hold")
    assert host.settle("Pump Down.command", 0) == taken("Pump Down", 0) + ended("Pump Down", 0)
    host.settle("Pump Down.command", 10000)
    assert host.settle("Pump Down.command", 0) == taken("Pump Down", 0)
    assert host.send("Pump Down.command", 1) == 10
    board.tell("release")
    assert host.news(until=("Pump Down.command", IDLE)) == ended("Pump Down", 0)


def test_a_command_that_cannot_be_cancelled(board, host):
    board.tell("hold")
    host.settle("AppCommand.command", 2)
    assert host.send("AppCommand.command", 0) == 11
    board.tell("release")
    assert host.news(until=("AppCommand.command", IDLE)) == ended("AppCommand", 2)


# Lifecycle

HEATER_IDLE = ("0/Heater.command", APPLICATION_IDLE)


def status(number):
    return "0/Heater.status", number


def error(number):
    return "0/Heater.error", number


def bring_heater_to(board, host, wanted):
    """Leaves the board's slow jobs held, so that a passing status stays."""
    if wanted:
        host.lead("Heater", CREATE, 1)
    if wanted in (3, 4):
        host.lead("Heater", START, 3)
    board.tell("hold")
    if wanted == 4:
        board.tell("fail Heater")
    if wanted in (2, 5):
        host.lead("Heater", START if wanted == 2 else SHUTDOWN, wanted)
    host.news()
    assert host.read("0/Heater.status") == wanted


def test_a_whole_life(host):
    assert host.lead("Heater", CREATE, 1) == [*taken("0/Heater", CREATE), status(1), HEATER_IDLE]
    assert host.lead("Heater", START, 3) == [*taken("0/Heater", START), status(2), HEATER_IDLE, status(3)]
    assert host.lead("Heater", SHUTDOWN, 0) == [*taken("0/Heater", SHUTDOWN), status(5), HEATER_IDLE, status(0)]


@pytest.mark.parametrize("before", range(6))
def test_what_each_status_allows(board, host, before):
    bring_heater_to(board, host, before)
    assert host.send("2/Power.raw", 1) == (11 if before in (0, 5) else 0)
    host.news()
    allowed = {CREATE: [0], START: [1], SHUTDOWN: [1, 2, 3, 4]}
    for command in (command for command in allowed if before not in allowed[command]):
        assert host.settle("0/Heater.command", 3) == [*taken("0/Heater", 3), error(5), HEATER_IDLE]
        assert host.settle("0/Heater.command", command) == [*taken("0/Heater", command), error(4), HEATER_IDLE]
    if before in allowed[SHUTDOWN]:
        assert host.lead("Heater", SHUTDOWN, 5) == [*taken("0/Heater", SHUTDOWN), status(5), error(0), HEATER_IDLE]


def test_the_lifecycle_register_takes_one_command_at_a_time(board, host):
    assert host.send("0/Heater.command", APPLICATION_IDLE) == 9
    board.tell("hold")
    assert host.settle("0/Heater.command", CREATE) == taken("0/Heater", CREATE)
    assert [host.send("0/Heater.command", command) for command in (CREATE, START, SHUTDOWN)] == [10, 10, 10]


def test_failed_steps(board, host):
    board.tell("fail Heater create")
    host.write("0/Heater.command", CREATE)
    assert host.news(until=HEATER_IDLE)[2:] == [error(1), HEATER_IDLE]
    assert host.lead("Heater", CREATE, 1)[2:] == [status(1), error(0), HEATER_IDLE]
    board.tell("fail Heater start")
    assert host.lead("Heater", START, 4)[2:] == [status(2), HEATER_IDLE, error(2), status(4)]
    board.tell("fail Heater shutdown")
    assert host.lead("Heater", SHUTDOWN, 4)[2:] == [status(5), error(0), HEATER_IDLE, error(3), status(4)]


def test_no_set_or_command_outlives_a_shutdown(board, host):
    board.tell("hold")
    host.settle("Slow Valve.raw", 5, "Pump Down.command", 10000)
    host.write("0/Vacuum.command", SHUTDOWN)
    board.tell("release")
    news = host.news(until=("0/Vacuum.status", 0))
    assert news[-1] == ("0/Vacuum.status", 0)
    assert set(ended("Pump Down", 0)) <= set(news)
    # A board that was kept waiting may end the set before the shutdown.
    assert {0: ("Slow Valve.raw", 0, REFUSED), 5: ("Slow Valve.raw", 5, CONFIRMED)}[host.read("Slow Valve.raw")] in news


@pytest.mark.parametrize("board", [["--hide"]], indirect=True)
def test_a_hidden_dictionary(host):
    name = get(Entry(2, 0x1005, 1))
    assert {item.application for item in host.objects.values()} == {0, 1}
    assert outcome(host, name) == (4, 0)
    host.lead("Heater", CREATE, 1)
    assert outcome(host, name) == (0, 0)
    host.lead("Heater", SHUTDOWN, 0)
    assert outcome(host, name) == (4, 0)


def test_the_board_restarts_only_when_all_applications_are_gone(host):
    boot = host.boot
    assert host.send("0/AppCommand.command", 2) == 11
    host.lead("Vacuum", SHUTDOWN, 0)
    host.write("0/AppCommand.command", 2)
    assert outcome(host, get(FIRST_TYPE)) == (3, 0)
    news = [item for item in map(host.tell_of, host.inbox) if item[0].startswith("0/AppCommand")]
    assert news == taken("0/AppCommand", 2) + ended("0/AppCommand", 2)
    host.hello()
    assert host.boot != boot
