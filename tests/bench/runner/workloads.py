"""What each workload runs, and its targets."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from . import asyn, sides
from .processes import PROGRAMS, Figures, run

Side = Callable[[], Figures]


@dataclass(frozen=True)
class Target:
    """A bound on a figure, or on its ratio to another."""

    text: str
    figure: str
    over: str | None = None
    least: float = 0
    most: float = float("inf")


@dataclass(frozen=True)
class Workload:
    """The figure `value` of the side `floor` is called `floor`, and its `memory` is called `floor_memory`."""

    unit: str
    ours: Side
    floor: Side | None = None
    asyn: Side | None = None
    targets: tuple[Target, ...] = ()
    rounds: int = 7
    units: dict[str, str] = field(default_factory=dict)  # of the figures that are not in `unit`


def faster_than_asyn(times: float) -> Target:
    return Target(f"at least {times}x as fast as asyn", "asyn", "value", least=times)


def within_floor(times: float) -> Target:
    return Target(f"at most {times}x the floor", "value", "floor", most=times)


def within_floor_memory(times: float) -> Target:
    return Target(f"at most {times}x the floor's memory", "memory", "floor_memory", most=times)


def of_floor_rate(part: float) -> Target:
    return Target(f"at least {part}x the floor's rate", "value", "floor", least=part)


def ours(name: str, *arguments: object) -> Side:
    return partial(run, PROGRAMS / f"bench-{name}", *arguments)


def theirs(name: str, *arguments: object) -> Side:
    return lambda: run(asyn.program(name), *arguments)


def acquire(seconds: float) -> Figures:
    figures = ours("acquire", seconds)()
    return figures | {name: 2**20 / figures[name] * 1e3 for name in ("value", "floor")}


def workloads(quick: bool) -> dict[str, Workload]:
    """Quick ones are shorter, and the large ones smaller."""
    short, long = (0.05, 0.3) if quick else (0.5, 5)
    ioc_size = (4, 250) if quick else (400, 250)
    checked_devices = 200 if quick else 10_000
    watched = (10, 100) if quick else (100, 1000)
    megabytes = dict.fromkeys(("memory", "floor_memory", "asyn_memory"), "MB")

    def calls(key: str, *targets: Target) -> Workload:
        return Workload("ns", ours("calls", key, short), asyn=theirs("calls", key, short), targets=targets)

    def latency(side: Side) -> Workload:
        return Workload("ns", side, rounds=3, units={"samples": ""})

    return {
        "read_cached": calls(
            "read_cached",
            faster_than_asyn(5),
            Target("no slower, within 10%, beside a publisher", "while_publishing", "idle_tree_meanwhile", most=1.1),
        ),
        "read_blocking": calls("read_blocking", faster_than_asyn(50)),
        "publish_64": calls("publish_64", faster_than_asyn(3)),
        "publish_10000": calls("publish_10000", within_floor(1.5)),
        "query_tcp": calls("query_tcp", within_floor(1.15)),
        "scan_records": Workload(
            "ns", ours("ioc", "scan", short), asyn=theirs("ioc", "scan", short), targets=(faster_than_asyn(4),)
        ),
        "start_100k": Workload(
            "s",
            ours("ioc", "start", *ioc_size),
            ours("ioc-empty", "start", *ioc_size),
            theirs("ioc", "start", *ioc_size),
            (within_floor(1.25), within_floor_memory(1.25)),
            rounds=3,
            units=megabytes,
        ),
        "http_get": Workload(
            "requests/s",
            partial(sides.http_get, 1 if quick else 2),
            partial(sides.nginx_get, 1 if quick else 2),
            targets=(of_floor_rate(0.7),),
            rounds=5,
        ),
        "http_events": Workload(
            "cores",
            partial(sides.http_events, *watched, long),
            targets=(
                Target("under one core", "value", most=1),
                Target("also if no sample were skipped", "cores_for_all", most=1),
            ),
            rounds=3,
            units={"delivered": "%", "cores_for_all": ""},
        ),
        "acquire": Workload(
            "Msamples/s",
            partial(acquire, short),
            targets=(of_floor_rate(0.5), Target("no allocation for a block", "allocations", most=0)),
            units={"allocations": ""},
        ),
        "links_1000": Workload(
            "%",
            ours("links", 50 if quick else 1000, long),
            targets=(Target("99% of the rate", "value", least=99), Target("under 200 MB", "memory", most=200)),
            rounds=3,
            units={"memory": "MB", "cores": ""},
        ),
        "check_growth": Workload(
            "s",
            partial(sides.check, checked_devices),
            partial(sides.check, checked_devices // 10),
            targets=(within_floor(12), within_floor_memory(12)),
            rounds=5,
            units=megabytes,
        ),
        "interrupt_latency": latency(ours("latency", "interrupt", long)),
        "interrupt_latency_http": latency(partial(sides.latency_under_load, "interrupt", long)),
        "poll_jitter": latency(ours("latency", "poll", long)),
        "poll_jitter_http": latency(partial(sides.latency_under_load, "poll", long)),
        "idle_cpu": Workload("% of a core", partial(sides.idle_cpu, long), rounds=3),
    }
