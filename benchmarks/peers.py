"""newton against pytraf and AequilibraE."""

from __future__ import annotations

import statistics
from functools import partial

import acsta
from benchmarks.bench import Bench
from benchmarks.chart import Curve, draw_chart
from benchmarks.measuring import Measurement, median_of

NETWORKS = ("Barcelona", "Winnipeg", "ChicagoSketch", "BerlinCenter", "Austin")
WHOLE_COMMAND = ("ChicagoSketch", "BerlinCenter", "Austin")
AEQUILIBRAE = ("Winnipeg", "ChicagoSketch")
CHARTED = "ChicagoSketch"
COLUMNS = ["network", "tool", "runs", "solve s", "times ours", "command s", "peak GB", "judged gap"]


def _wall(run: Measurement) -> float:
    return run.wall


def _row(bench: Bench, name: str, tool: str, runs: list[Measurement], ours: float) -> list[object]:
    memory = median_of(runs, lambda each: each.gigabytes)
    if runs[-1].timed_out:
        return [
            name,
            tool,
            1,
            f"over {bench.peer_limit:g}",
            f"over {bench.peer_limit / ours:.0f}",
            "",
            memory,
            "stopped",
        ]
    solve = median_of(runs)
    return [
        name,
        tool,
        len(runs),
        solve,
        solve / ours,
        median_of(runs, _wall),
        memory,
        bench.judged_gap(name),
    ]


def peers(bench: Bench) -> None:
    curves: dict[str, Curve] = {}
    beyond_pytraf = set()
    for gap in (1e-6, 1e-10):
        rows, ratios = [], {}
        for name in NETWORKS:
            ours = bench.repeated(partial(bench.acsta, 2, name, "--method", "newton", "--gap", gap))
            solve = median_of(ours)
            rows.append(_row(bench, name, "acsta newton", ours, solve))
            if name == "Austin" and gap == 1e-10:
                bench.at_most(
                    "GB for Austin to 1e-10 by newton, both ranks", max(each.gigabytes for each in ours), 1.5
                )
            if name in beyond_pytraf:
                continue
            theirs = bench.repeated(partial(bench.pytraf, name, gap))
            rows.append(_row(bench, name, "pytraf", theirs, solve))
            bound = "over " if theirs[-1].timed_out else ""
            if bound:
                beyond_pytraf.add(name)
            ratios[name] = median_of(theirs) / solve
            bench.at_least(f"pytraf / newton, to {gap:g}, {name}", ratios[name], 4, bound)
            if gap == 1e-6 and name in WHOLE_COMMAND:
                ratio = median_of(theirs, _wall) / median_of(ours, _wall)
                bench.at_least(f"pytraf / newton, whole command, {name}", ratio, 1, bound)
            if gap == 1e-6 and name in AEQUILIBRAE:
                run = bench.aequilibrae(name, "bfw", gap, 10**5)
                rows.append(_row(bench, name, "AequilibraE BFW", [run], solve))
                bench.at_least(f"AequilibraE BFW / newton, to {gap:g}, {name}", run.solve / solve, 100)
                curves["AequilibraE BFW"] = Curve(**run.figures["history"])
        mean = statistics.geometric_mean(ratios.values())
        bench.at_least(
            f"pytraf / newton, to {gap:g}, geometric mean",
            mean,
            8,
            "over " * bool(beyond_pytraf & ratios.keys()),
        )
        bench.say(f"## To a gap of {gap:g}, on 2 cores")
        bench.table(COLUMNS, rows)
    _chart(bench, curves)


def _chart(bench: Bench, curves: dict[str, Curve]) -> None:
    for method, gap in (("newton", 1e-12), ("bfw", 1e-7), ("ants", 0)):
        bench.acsta(2, CHARTED, "--method", method, "--gap", gap)
        history = acsta.read_result(bench.result, routes=False).history
        curves[f"acsta {method}"] = Curve(history["seconds"], history["relative_gap"])
    # pytraf's history has no times, so each point is a run of its own.
    points = [
        (bench.pytraf(CHARTED, 1e-12, sweeps).solve, bench.judged_gap(CHARTED))
        for sweeps in (2, 5, 10, 25, 60, 120)
    ]
    curves["pytraf"] = Curve(*zip(*points, strict=True))
    draw_chart(curves, "Chicago Sketch on 2 cores", bench.scratch / "gap-against-time.png")
    bench.say("![Relative gap against solving time](gap-against-time.png)")
