"""Times epicut beside its peers, checks every answer, and prints the tables. Run it through `benches/run`."""

import json
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any

import cvxpy as cp
import daqp
import numpy as np

import applied
import classic
import more_classic
import smooth

ROOT = Path(__file__).resolve().parents[2]
# The default gap of epicut.
GAP = {"tol_gap_rel": 1e-6, "tol_gap_abs": 1e-8}
TURNS = 11

# One timing of epicut: its objective, method and seconds.
Ours = Callable[[], dict[str, Any]]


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


def in_turns(ours: Ours, theirs: Callable[[], float]) -> tuple[dict[str, Any], float]:
    """The turn with the median ratio. Taking turns cancels drift in the machine's speed."""
    turns = [(ours(), theirs()) for _ in range(TURNS)]
    return sorted(turns, key=lambda turn: turn[0]["seconds"] / turn[1])[TURNS // 2]


def clarabel_seconds(problem: cp.Problem) -> Callable[[], float]:
    data, chain, _ = problem.get_problem_data(cp.CLARABEL)
    return lambda: median(chain.solver.solve_via_data(data, False, False, dict(GAP)).solve_time for _ in range(3))


def against_clarabel(runs: Iterable[tuple[str, Ours, Callable[[], cp.Problem]]]) -> None:
    rows, ratios = [], []
    for name, measure, build in runs:
        ours, theirs = in_turns(measure, clarabel_seconds(build()))
        whole = []
        for _ in range(3):
            began = time.perf_counter()
            agree(name, ours["objective"], build().solve(solver=cp.CLARABEL, **GAP))
            whole.append(time.perf_counter() - began)
        ratios.append(theirs / ours["seconds"])
        times = map(micros, (ours["seconds"], theirs, median(whole)))
        rows.append([name, ours["method"], *times, f"{ratios[-1]:.2f}"])
    rows.append(["geometric mean", "", "", "", "", f"**{geometric_mean(ratios):.2f}**"])
    print_table(["case", "method", "epicut, µs", "Clarabel, µs", "CVXPY in all, µs", "Clarabel / epicut"], rows)


def through_runner(file: Path) -> Ours:
    command = [str(ROOT / "target/release/epicut"), "solve", str(file), "--json"]
    return lambda: json.loads(subprocess.check_output(command))


def through_macro(bench: subprocess.Popen[str], case: str) -> Ours:
    def measure() -> Any:
        assert bench.stdin and bench.stdout
        print(case, file=bench.stdin, flush=True)
        return json.loads(bench.stdout.readline())

    return measure


def control_data(file: Path) -> tuple[dict[str, Any], tuple[Any, ...]]:
    """The data as JSON, and as DAQP's arguments."""
    data = applied.named(file)
    arguments = data["P"], data["q"], data["G"], data["h"], np.full(len(data["h"]), -1e30)
    return {name: array.tolist() for name, array in data.items()}, arguments


def control_row(name: str, ours: dict[str, Any], theirs: float) -> list[str]:
    return [name, micros(ours["seconds"]), micros(theirs), f"{ours['seconds'] / theirs:.2f}"]


def cold_against_daqp(bench: subprocess.Popen[str], file: Path) -> list[str]:
    data, arguments = control_data(file)

    def seconds() -> float:
        reports = [daqp.solve(*arguments)[3] for _ in range(100)]
        return median(float(report["setup_time"] + report["solve_time"]) for report in reports)

    ours, theirs = in_turns(through_macro(bench, json.dumps(data)), seconds)
    agree(file.stem, ours["objective"], daqp.solve(*arguments)[1])
    return control_row(f"{file.stem}, from cold", ours, theirs)


def warm_against_daqp(bench: subprocess.Popen[str], file: Path) -> list[str]:
    """Each entry of `q` and `h` swings by a twentieth, in a cycle of 64 steps."""
    data, arguments = control_data(file)
    _, q, _, h, _ = arguments
    angles = np.linspace(0, 2 * np.pi, 64, endpoint=False)
    steps = [
        (q * (1 + np.sin(t + np.arange(len(q))) / 20), h + np.abs(h) * (1 + np.cos(t + np.arange(len(h)))) / 20)
        for t in angles
    ]
    model, least = daqp.Model(), daqp.Model()
    one = np.ones(1)
    model.setup(*arguments)
    least.setup(np.eye(1), one, np.eye(1), one)

    def walk() -> tuple[float, float]:
        """DAQP does not time an update, so that is its call's time less that of a model of one variable."""
        seconds = objective = 0.0
        for q, h in steps:
            seconds += wall_seconds(partial(model.update, None, q, None, h))
            seconds -= wall_seconds(partial(least.update, None, one, None, one))
            _, value, _, report = model.solve()
            seconds += report["solve_time"]
            objective += value
        return seconds / len(steps), objective / len(steps)

    case = json.dumps(data | {"steps": [[q.tolist(), h.tolist()] for q, h in steps]})
    ours, theirs = in_turns(through_macro(bench, case), lambda: median(walk()[0] for _ in range(9)))
    agree(file.stem, ours["objective"], walk()[1])
    return control_row(f"{file.stem}, with new vectors", ours, theirs)


def against_smooth_solvers(bench: subprocess.Popen[str]) -> None:
    rows = []
    for name, model in smooth.models().items():
        ours = through_macro(bench, name)()
        row = [name, micros(ours["seconds"])]
        for solve in model.slsqp(), model.ipopt():
            agree(name, ours["objective"], solve())
            row.append(micros(median(wall_seconds(solve) for _ in range(TURNS))))
        rows.append(row)
    print_table(["case", "epicut, µs", "SLSQP, µs", "Ipopt, µs"], rows)


def main() -> None:
    warnings.simplefilter("ignore")
    command = ["cargo", "bench", "--quiet", "--bench", "solves"]
    with subprocess.Popen(command, cwd=ROOT, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as bench:
        for models in classic.MODELS, more_classic.TUNED, more_classic.UNSEEN:
            against_clarabel((name, through_macro(bench, name), build) for name, build in models.items())
        for cases in (Path(argument).resolve() for argument in sys.argv[1:2]):
            files = [cases / "applied" / file for file in ("mpc16.json", "mpc50.json")]
            rows = (measure(bench, file) for measure in (cold_against_daqp, warm_against_daqp) for file in files)
            print_table(["case", "epicut, µs", "DAQP, µs", "epicut / DAQP"], rows)
            against_clarabel((file.stem, through_runner(file), build) for file, build in applied.models(cases).items())
        against_smooth_solvers(bench)


if __name__ == "__main__":
    main()
