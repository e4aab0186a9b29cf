"""Times epicut and its peers on folders of integer models, each with an `optima.csv`.

    pip install --pre highspy pyscipopt casadi shotpy
    python benches/peers/integers.py [--bin PATH] [--seconds S] [--without SOLVER] FOLDER...

A `.opt` model is a nonlinear one, whose `.cip` twin the peers read. Every solver has one thread and a relative gap of
1e-6, and runs in a process of its own. Times are processor times: of the solve alone for a peer, and of the whole
command for epicut. A model that a solver does not get right counts as the whole limit.
"""

import argparse
import csv
import importlib.util
import json
import math
import multiprocessing
import os
import re
import resource
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path

GAP = 1e-6
# The peers' points are feasible only to 1e-6, which moves their objectives by more than the gap.
AGREEMENT = 1e-4

# The objective, or NaN if the solver does not call it optimal, and the seconds.
Answer = tuple[float, float]
Solver = Callable[[Path, float], Answer]


def epicut(runner: str, method: str, file: Path, seconds: float) -> Answer:
    command = [runner, "solve", str(file), "--json", "--method", method, "--seconds", str(seconds)]
    found = json.loads(subprocess.run(command, capture_output=True, check=False).stdout)
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return (found["objective"] if found["status"] == "optimal" else math.nan), usage.ru_utime + usage.ru_stime


def scip(file: Path, seconds: float) -> Answer:
    import pyscipopt

    model = pyscipopt.Model()
    model.readProblem(str(file.with_suffix(".cip") if file.suffix == ".opt" else file))
    model.setParams({"limits/gap": GAP, "limits/time": seconds, "display/verblevel": 0})
    began = time.process_time()
    model.optimize()
    spent = time.process_time() - began
    return (model.getObjVal() if model.getStatus() in ("optimal", "gaplimit") else math.nan), spent


def highs(file: Path, seconds: float) -> Answer:
    import highspy

    model = highspy.Highs()
    for name, value in {"output_flag": False, "mip_rel_gap": GAP, "time_limit": seconds, "threads": 1}.items():
        model.setOptionValue(name, value)
    model.readModel(str(file))
    began = time.process_time()
    model.run()
    spent = time.process_time() - began
    is_optimal = model.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return (model.getInfo().objective_function_value if is_optimal else math.nan), spent


def as_nl(file: Path) -> tuple[str, float]:
    """The twin as an AMPL file in the working folder, and the sign of its objective."""
    import pyscipopt

    text = file.with_suffix(".cip").read_text()
    sign = -1.0 if re.search(r"Sense\s*: maximize", text) else 1.0

    # The row that defines `objvar` is convex only as an inequality, which these solvers need.
    def loosened(row: re.Match[str]) -> str:
        is_subtracted = "-<objvar>" in row[1] or "<objvar>*(-1)" in row[1]
        return row[1] + ("<=" if is_subtracted == (sign > 0) else ">=")

    Path("model.cip").write_text(re.sub(r"(\[nonlinear\].*<objvar>.*)==", loosened, text))
    model = pyscipopt.Model()
    model.readProblem("model.cip")
    model.writeProblem("model.nl", verbose=False)
    return "model.nl", sign


def bonmin(file: Path, seconds: float) -> Answer:
    import casadi

    path, sign = as_nl(file)
    nl = casadi.NlpBuilder()
    nl.import_nl(path)
    options = {"allowable_fraction_gap": GAP, "time_limit": seconds, "bb_log_level": 0, "nlp_log_level": 0}
    solver = casadi.nlpsol("peer", "bonmin", nl, {"discrete": nl.discrete, "expand": True, "bonmin": options})
    began = time.process_time()
    found = solver(lbx=nl.x_lb, ubx=nl.x_ub, lbg=nl.g_lb, ubg=nl.g_ub, x0=nl.x_init)
    spent = time.process_time() - began
    return (sign * float(found["f"]) if solver.stats()["return_status"] == "SUCCESS" else math.nan), spent


def shot(file: Path, seconds: float) -> Answer:
    import SHOTpy

    solver = SHOTpy.Solver()
    solver.updateSetting("Termination.ObjectiveGap.Relative", GAP)
    solver.updateSetting("Termination.ObjectiveGap.Absolute", 1e-8)
    solver.updateSetting("Termination.TimeLimit", seconds)
    solver.updateSetting("Dual.MIP.NumberOfThreads", 1)
    solver.updateSetting("Model.Convexity.AssumeConvex", True)
    solver.setProblem(as_nl(file)[0])
    began = time.process_time()
    solver.solveProblem()
    spent = time.process_time() - began
    return (solver.getPrimalBound() if solver.getRelativeObjectiveGap() <= AGREEMENT else math.nan), spent


def quietly(solver: Solver, file: Path, seconds: float, folder: str, pipe: Connection) -> None:
    os.chdir(folder)
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    pipe.send(solver(file, seconds))


def timed(solver: Solver, file: Path, optimum: float, seconds: float) -> float | None:
    """The seconds, if the answer is right and in time."""
    ours, theirs = multiprocessing.Pipe()
    with tempfile.TemporaryDirectory() as folder:
        process = multiprocessing.Process(target=quietly, args=(solver, file, seconds, folder, theirs))
        process.start()
        process.join(seconds + 10)
        process.kill()
    objective, spent = ours.recv() if ours.poll() else (math.nan, seconds)
    return spent if abs(objective - optimum) <= AGREEMENT * max(1.0, abs(optimum)) and spent <= seconds else None


def solvers_for(file: str, runner: str) -> dict[str, Solver]:
    chosen: dict[str, Solver] = {"epicut": partial(epicut, runner, "auto")}
    if file.endswith(".opt"):
        peers = [("SCIP", "pyscipopt", scip), ("Bonmin", "casadi", bonmin), ("SHOT", "SHOTpy", shot)]
    else:
        chosen["microlp"] = partial(epicut, runner, "linear")
        peers = [("HiGHS", "highspy", highs)]
    return chosen | {name: solver for name, package, solver in peers if importlib.util.find_spec(package)}


def ratio(times: list[float | None], others: list[float | None]) -> float:
    shared = [own / other for own, other in zip(times, others, strict=True) if own and other]
    return statistics.geometric_mean(shared) if shared else math.nan


def table(folder: Path, runner: str, seconds: float, without: list[str]) -> None:
    rows = list(csv.DictReader((folder / "optima.csv").read_text().splitlines()))
    solvers = {name: own for name, own in solvers_for(rows[0]["file"], runner).items() if name not in without}
    times: dict[str, list[float | None]] = {name: [] for name in solvers}
    print(f"| {folder.name} | {' | '.join(solvers)} |\n|{' --- |' * (len(solvers) + 1)}")
    for row in rows:
        for name, solver in solvers.items():
            times[name].append(timed(solver, folder / row["file"], float(row["optimum"]), seconds))
        cells = ["-" if own[-1] is None else f"{own[-1]:.4f}" for own in times.values()]
        print(f"| {row['file']} | {' | '.join(cells)} |", flush=True)
    counts = [f"{sum(spent is not None for spent in own)} of {len(rows)}" for own in times.values()]
    means = [statistics.geometric_mean(spent or seconds for spent in own) for own in times.values()]
    print(f"| right in {seconds:g} s | {' | '.join(counts)} |")
    print(f"| geometric mean, s | {' | '.join(f'{mean:.4f}' for mean in means)} |")
    ratios = [ratio(own, next(iter(times.values()))) for own in times.values()]
    print(f"| over the first, where both are right | {' | '.join(f'{own:.1f}' for own in ratios)} |\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--bin", type=Path, default=Path("target/release/epicut"))
    parser.add_argument("--seconds", type=float, default=20.0)
    parser.add_argument("--without", action="append", default=[], metavar="SOLVER")
    options = parser.parse_args()
    os.environ["OMP_NUM_THREADS"] = "1"
    for folder in options.folders:
        table(folder.resolve(), str(options.bin.resolve()), options.seconds, options.without)


if __name__ == "__main__":
    main()
