"""Measuring a workload in rounds, and showing the result."""

import statistics
from collections import defaultdict
from typing import Any

from .workloads import Target, Workload

Result = dict[str, Any]
MAIN_FIGURES = ("value", "floor", "asyn")
SCALES = {"ns": [(1e6, "ms"), (1e3, "µs")], "s": [(1, "s"), (1e-3, "ms")]}
VERDICTS = {True: "met", False: "**missed**", None: "not measured"}


def measure(workload: Workload, rounds: int, with_asyn: bool) -> Result:
    """Every side runs once in each round, and another goes first each time, so that drift hits them all."""
    named = {"": workload.ours, "floor": workload.floor, "asyn": workload.asyn if with_asyn else None}
    sides = [(name, side) for name, side in named.items() if side]
    samples = defaultdict(list)
    for _ in range(rounds):
        for name, side in sides:
            for figure, number in side().items():
                samples[figure if not name else name if figure == "value" else f"{name}_{figure}"].append(number)
        sides.append(sides.pop(0))
    medians = {figure: statistics.median(numbers) for figure, numbers in samples.items()}
    return {
        "value": medians["value"],
        "unit": workload.unit,
        "floor": None,
        **medians,
        "rounds": rounds,
        "spread": {figure: [min(numbers), max(numbers)] for figure, numbers in samples.items()},
        "targets": [judge(target, medians) for target in workload.targets],
    }


def judge(target: Target, figures: dict[str, float]) -> Result:
    divisor = figures.get(target.over) if target.over else 1
    if target.figure not in figures or not divisor:
        return {"target": target.text, "measured": None, "met": None}
    measured = figures[target.figure] / divisor
    return {"target": target.text, "measured": measured, "met": target.least <= measured <= target.most}


def rounded(number: float) -> str:
    return f"{float(f'{number:.3g}'):,.10g}"


def quantity(number: float, unit: str, spread: list[float] | None = None) -> str:
    scale, unit = next(((size, name) for size, name in SCALES.get(unit, []) if number >= size), (1, unit))
    text = f"{rounded(number / scale)} {unit}".strip()
    if spread and spread[0] != spread[1]:
        text += f" ({rounded(spread[0] / scale)}–{rounded(spread[1] / scale)})"
    return text


def cells(workload: Workload, result: Result) -> list[str]:
    """hwtree, the floor, asyn and the targets."""
    columns = {name: [] for name in MAIN_FIGURES}
    for figure, spread in result["spread"].items():
        if figure in MAIN_FIGURES:
            columns[figure].insert(0, quantity(result[figure], workload.unit, spread))
            continue
        side, _, rest = figure.partition("_")
        column, label = (side, rest) if side in MAIN_FIGURES else ("value", figure)
        shown = quantity(result[figure], workload.units.get(figure, workload.unit))
        columns[column].append(f"{label.replace('_', ' ')} {shown}")
    verdicts = [
        f"{each['target']}: {VERDICTS[each['met']]}"
        + ("" if each["met"] is None else f" ({rounded(each['measured'])})")
        for each in result["targets"]
    ]
    return ["; ".join(parts) for parts in [*columns.values(), verdicts]]


def as_text(key: str, workload: Workload, result: Result) -> str:
    rows = zip(("hwtree", "floor", "asyn", "target"), cells(workload, result), strict=True)
    return "\n".join([key, *(f"  {name:7} {cell.replace('**', '')}" for name, cell in rows if cell)])


def as_markdown(rows: list[tuple[str, Workload, Result]]) -> str:
    lines = ["| Key | hwtree | Floor | asyn | Target |", "|---|---|---|---|---|"]
    lines += [f"| `{key}` | {' | '.join(cells(workload, result))} |" for key, workload, result in rows]
    return "\n".join(lines)
