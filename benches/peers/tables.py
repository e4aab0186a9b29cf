"""Times epicut beside its peers, checks every answer, and prints the tables. Run it through `benches/run`."""

import json
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any

import cvxpy as cp
import daqp
import numpy as np

import applied
import classic
import smooth

ROOT = Path(__file__).resolve().parents[2]
# The default gap of epicut.
GAP = {"tol_gap_rel": 1e-6, "tol_gap_abs": 1e-8}
REPEATS = 11


def wall_seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def agree(name: str, ours: float, theirs: float) -> None:
    if abs(ours - theirs) > 1e-5 * max(1, abs(ours)):
        sys.exit(f"{name}: epicut has {ours}, and its peer {theirs}")


def print_table(header: list[str], rows: Iterable[list[str]]) -> None:
    for row in [header, ["---"] * len(header), *rows]:
        print("|", " | ".join(row), "|")
    print(flush=True)


def micros(seconds: float) -> str:
    return f"{seconds * 1e6:,.0f}" if seconds >= 1e-4 else f"{seconds * 1e6:.1f}"


def against_clarabel(runs: Iterable[tuple[str, dict[str, Any], Callable[[], cp.Problem]]]) -> None:
    rows, ratios = [], []
    for name, ours, build in runs:
        own, whole = [], []
        for _ in range(3):
            began = time.perf_counter()
            problem = build()
            agree(name, ours["objective"], problem.solve(solver=cp.CLARABEL, **GAP))
            whole.append(time.perf_counter() - began)
        data, chain, _ = problem.get_problem_data(cp.CLARABEL)
        for _ in range(REPEATS):
            own.append(chain.solver.solve_via_data(data, False, False, dict(GAP)).solve_time)
        ratios.append(median(own) / ours["seconds"])
        times = map(micros, (ours["seconds"], median(own), median(whole)))
        rows.append([name, ours["method"], *times, f"{ratios[-1]:.2f}"])
    rows.append(["geometric mean", "", "", "", "", f"**{geometric_mean(ratios):.2f}**"])
    print_table(["case", "method", "epicut, µs", "Clarabel, µs", "CVXPY in all, µs", "Clarabel / epicut"], rows)


def through_runner(file: Path) -> dict[str, Any]:
    command = [str(ROOT / "target/release/epicut"), "solve", str(file), "--json"]
    results: list[dict[str, Any]] = [json.loads(subprocess.check_output(command)) for _ in range(REPEATS)]
    return sorted(results, key=lambda result: result["seconds"])[REPEATS // 2]


def against_daqp(ours: dict[str, Any], cases: Path) -> None:
    rows = []
    for name in "mpc16", "mpc50":
        data = applied.named(cases / "applied" / f"{name}.json")
        arguments = data["P"], data["q"], data["G"], data["h"], np.full(len(data["h"]), -1e30)
        results = [daqp.solve(*arguments) for _ in range(500)]
        agree(name, ours[name]["objective"], results[0][1])
        theirs = median(result[3]["setup_time"] + result[3]["solve_time"] for result in results)
        rows.append([name, micros(ours[name]["seconds"]), micros(theirs), f"{ours[name]['seconds'] / theirs:.2f}"])
    print_table(["case", "epicut, µs", "DAQP, µs", "epicut / DAQP"], rows)


def against_smooth_solvers(ours: dict[str, Any]) -> None:
    rows = []
    for name, model in smooth.models().items():
        row = [name, micros(ours[name]["seconds"])]
        for solve in model.slsqp(), model.ipopt():
            agree(name, ours[name]["objective"], solve())
            row.append(micros(median(wall_seconds(solve) for _ in range(REPEATS))))
        rows.append(row)
    print_table(["case", "epicut, µs", "SLSQP, µs", "Ipopt, µs"], rows)


def main() -> None:
    warnings.simplefilter("ignore")
    folders = [Path(argument).resolve() for argument in sys.argv[1:2]]
    command = ["cargo", "bench", "--quiet", "--bench", "solves", "--", *map(str, folders)]
    ours = json.loads(subprocess.check_output(command, cwd=ROOT))
    against_clarabel((name, ours[name], build) for name, build in classic.MODELS.items())
    for cases in folders:
        against_daqp(ours, cases)
        against_clarabel((file.stem, through_runner(file), build) for file, build in applied.models(cases).items())
    against_smooth_solvers(ours)


if __name__ == "__main__":
    main()
