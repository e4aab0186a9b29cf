"""Times large models beside Clarabel, PIQP and HiGHS. Run it through `benches/large`."""

import argparse
import contextlib
import csv
import gzip
import json
import runpy
import shutil
import subprocess
import tempfile
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import clarabel
import cvxpy as cp
import highspy
import numpy as np
import piqp
import scipy.sparse as sp

RUNNER = Path(__file__).resolve().parents[2] / "target/release/epicut"
GAP = 1e-6
SECONDS = 20.0
# A solve that is quicker than this is timed in several turns, of which the best counts.
QUICK = 0.2
TURNS = 3

# The model of each family, with `n` for its size, and the smaller of its two sizes.
FAMILIES = {
    "tall fit": (
        "param A = [[sin(i * j + j * j) for j in 0..20] for i in 0..n]; var x[20];"
        "minimize norm1(A * x - [cos(i * i) for i in 0..n])",
        10_000,
    ),
    "transport": (
        "param C = [[2 + sin(i * j + i * i) for j in 0..20] for i in 0..n]; var X[n, 20] >= 0;"
        "minimize sum(C .* X); subject to row_sums(X) == 1; column_sums(X) == n / 20",
        1_000,
    ),
    "chain": (
        "var x[n]; minimize sum_squares(x - [sin(i / 50) + cos(i * i) for i in 0..n]) + norm1(diff(x))",
        10_000,
    ),
}


@dataclass
class Answer:
    """The objective is NaN if the solver does not claim an optimum."""

    objective: float
    seconds: float
    megabytes: float = 0.0

    def matches(self, optimum: float, tolerance: float = 1e-5) -> bool:
        return abs(self.objective - optimum) <= tolerance * max(1, abs(optimum))


def print_table(header: list[str], rows: Iterable[list[str]]) -> None:
    for row in [header, ["---"] * len(header), *rows]:
        print("|", " | ".join(row), "|")
    print(flush=True)


def epicut(file: Path) -> Answer:
    # A child of this process would report our own peak memory, so GNU time starts it.
    command = ["time", "-f", "%M", str(RUNNER), "solve", str(file), "--json", "--seconds", str(SECONDS)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    result = json.loads(done.stdout)
    objective = result["objective"] if result["status"] == "optimal" else np.nan
    return Answer(objective, result.get("seconds", SECONDS), int(done.stderr.split()[-1]) / 1024)


def in_turns(solvers: dict[str, Callable[[], Answer]]) -> dict[str, Answer]:
    best = {name: solve() for name, solve in solvers.items()}
    for _ in range(TURNS - 1 if max(answer.seconds for answer in best.values()) < QUICK else 0):
        best = {name: min(best[name], solve(), key=lambda answer: answer.seconds) for name, solve in solvers.items()}
    return best


class Program:
    """An MPS or QPS file as HiGHS reads it."""

    def __init__(self, file: Path) -> None:
        self.file = file
        model = self.read().getModel()
        lp, hessian, matrix = model.lp_, model.hessian_, model.lp_.a_matrix_
        n = lp.num_col_
        self.cost, self.offset = np.array(lp.col_cost_), lp.offset_
        self.rows = sp.csc_matrix((matrix.value_, matrix.index_, matrix.start_), shape=(lp.num_row_, n)).tocsr()
        self.sides = np.array(lp.row_lower_), np.array(lp.row_upper_)
        self.bounds = np.array(lp.col_lower_), np.array(lp.col_upper_)
        lower = (hessian.value_, hessian.index_, hessian.start_) if hessian.dim_ else (n, n)
        self.hessian = sp.csc_matrix(lower, shape=(n, n)).T.tocsc()

    def read(self) -> Any:
        solver = highspy.Highs()
        solver.setOptionValue("output_flag", False)
        solver.setOptionValue("time_limit", 2.0)
        solver.readModel(str(self.file))
        return solver

    def by_highs(self) -> Answer:
        solver = self.read()
        solver.run()
        is_solved = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return Answer(solver.getObjectiveValue() if is_solved else np.nan, solver.getRunTime())

    def by_clarabel(self) -> Answer:
        rows = sp.vstack([self.rows, sp.eye(len(self.cost))]).tocsr()
        lower, upper = np.hstack([self.sides, self.bounds])
        equal = lower == upper
        above, below = ~equal & np.isfinite(upper), ~equal & np.isfinite(lower)
        matrix = sp.vstack([rows[equal], rows[above], -rows[below]]).tocsc()
        cones = [clarabel.ZeroConeT(int(equal.sum())), clarabel.NonnegativeConeT(int(above.sum() + below.sum()))]
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.tol_gap_rel, settings.time_limit = False, GAP, SECONDS
        sides = np.r_[upper[equal], upper[above], -lower[below]]
        found = clarabel.DefaultSolver(self.hessian, self.cost, matrix, sides, cones, settings).solve()
        return Answer(found.obj_val + self.offset if str(found.status) == "Solved" else np.nan, found.solve_time)

    def by_piqp(self) -> Answer:
        lower, upper = self.sides
        equal = lower == upper
        solver = piqp.SparseSolver()
        solver.settings.eps_duality_gap_rel, solver.settings.compute_timings = GAP, True
        rows = self.rows[equal].tocsc(), upper[equal], self.rows[~equal].tocsc(), lower[~equal], upper[~equal]
        solver.setup(self.hessian, self.cost, *rows, *self.bounds)
        is_solved = solver.solve() == piqp.PIQP_SOLVED
        info = solver.result.info
        return Answer(info.primal_obj + self.offset if is_solved else np.nan, info.run_time)


def solvers_of(file: Path, too_slow: float) -> dict[str, Callable[[], Answer]]:
    """PIQP has no time limit, so the peers after Clarabel skip a file on which epicut is slow."""
    plain = Path("model.mps")
    plain.write_bytes(gzip.decompress(file.read_bytes()))
    program = Program(plain)
    solvers = {"epicut": lambda: epicut(file), "Clarabel": program.by_clarabel}
    others = {"PIQP": program.by_piqp, "HiGHS": program.by_highs}
    return solvers | others if epicut(file).seconds < too_slow else solvers


def public_set(folder: Path) -> None:
    ratios: dict[str, list[float]] = {}
    right: dict[str, list[bool]] = {}
    for row in csv.DictReader((folder / "optima.csv").open()):
        if not row["optimum"][-1].isdigit():
            continue
        answers = in_turns(solvers_of(folder / row["file"], too_slow=1.0))
        for name, answer in answers.items():
            right.setdefault(name, []).append(answer.matches(float(row["optimum"]), 1e-5 + float(row["slack"])))
            if right[name][-1] and right["epicut"][-1]:
                ratios.setdefault(name, []).append(answer.seconds / answers["epicut"].seconds)
    rows = (
        [name, f"{sum(own)} of {len(own)}", f"{geometric_mean(ratios.get(name, [np.nan])):.2f}"]
        for name, own in right.items()
    )
    print_table([folder.name, "right", "its time over epicut's"], rows)


def gallery(folder: Path) -> None:
    rows, ratios = [], []
    for name, twin in runpy.run_path(str(folder / "twins.py"))["PORTS"].items():
        problem = twin()
        problem.solve(solver=cp.CLARABEL, tol_gap_rel=GAP)
        theirs, ours = problem.solver_stats.solve_time, epicut(Path(shutil.copy(folder / f"{name}.opt", ".")))
        ratios.append(theirs / ours.seconds if ours.matches(problem.value) else 0.01)
        rows.append([name, f"{1e3 * ours.seconds:,.1f}", f"{1e3 * theirs:,.1f}", f"{ratios[-1]:.1f}"])
    rows.append(["geometric mean", "", "", f"**{geometric_mean(ratios):.1f}**"])
    print_table(["model", "epicut, ms", "Clarabel, ms", "Clarabel / epicut"], rows)


def growth() -> None:
    def solved(text: str, size: int) -> Answer:
        Path("model.opt").write_text(f"param n = {size}; {text}")
        answer = min((epicut(Path("model.opt")) for _ in range(TURNS)), key=lambda answer: answer.seconds)
        assert np.isfinite(answer.objective)
        return answer

    rows = []
    for name, (text, size) in FAMILIES.items():
        small, large = solved(text, size), solved(text, 10 * size)
        ratios = large.seconds / small.seconds, large.megabytes / small.megabytes
        rows.append([name, f"{size:,}", f"{1e3 * small.seconds:,.0f}", *(f"{ratio:.1f}" for ratio in ratios)])
    print_table(["family", "rows or steps", "ms", "time at ten times that", "memory"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path, help="each with `twins.py` or with `optima.csv`")
    folders = [folder.resolve() for folder in parser.parse_args().folders]
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        for folder in folders:
            (gallery if (folder / "twins.py").exists() else public_set)(folder)
        if not folders:
            growth()


if __name__ == "__main__":
    main()
