"""Times semidefinite models beside CSDP and CVXPY's default solver. Run it through `benches/semidefinite`."""

import argparse
import contextlib
import csv
import gzip
import json
import re
import subprocess
import tempfile
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import cvxpy as cp
import numpy as np

from large import GAP, RUNNER, SECONDS, Answer, epicut, in_turns, print_table


@dataclass
class Model:
    """`text` names its one matrix of data `C`."""

    name: str
    data: Any
    text: str
    twin: Callable[[Any], Any]


def nearest_correlation(n: int) -> Model:
    def twin(c: Any) -> Any:
        x = cp.Variable((n, n), PSD=True)
        return cp.Problem(cp.Minimize(cp.sum_squares(x - c)), [cp.diag(x) == 1])

    upper = np.triu(np.random.default_rng(0).uniform(-1, 1, (n, n)), 1)
    text = f"var X[{n}, {n}] psd; minimize sum_squares(X - C); subject to diag(X) == 1"
    return Model(f"nearest correlation, {n}", upper + upper.T + np.eye(n), text, twin)


def covariance(n: int) -> Any:
    """Of 2n samples of a first-order autoregression."""
    true = 0.7 ** np.abs(np.subtract.outer(np.arange(n), np.arange(n)))
    samples = np.random.default_rng(0).multivariate_normal(np.zeros(n), true, 2 * n, method="cholesky")
    return np.cov(samples.T)


def graphical_lasso(n: int) -> Model:
    def twin(c: Any) -> Any:
        x = cp.Variable((n, n), symmetric=True)
        return cp.Problem(cp.Maximize(cp.log_det(x) - cp.trace(c @ x) - 0.1 * cp.sum(cp.abs(x))))

    text = f"var X[{n}, {n}] symmetric; maximize log_det(X) - sum(C .* X) - 0.1 * sum(abs(X))"
    return Model(f"`log_det`, graphical lasso, {n}", covariance(n), text, twin)


def entropy_completion(n: int) -> Model:
    def twin(c: Any) -> Any:
        x = cp.Variable((n, n), symmetric=True)
        return cp.Problem(cp.Maximize(cp.log_det(x)), [cp.diag(x, k) == np.diag(c, k) for k in range(3)])

    band = f"X[i, j] == C[i, j] for i in 0..{n} for j in i..min(i + 3, {n})"
    text = f"var X[{n}, {n}] symmetric; maximize log_det(X); subject to {band}"
    return Model(f"`log_det`, band completion, {n}", covariance(n), text, twin)


def experiment_design(n: int) -> Model:
    m = 4 * n

    def twin(c: Any) -> Any:
        w = cp.Variable(m, nonneg=True)
        return cp.Problem(cp.Maximize(cp.log_det(c.T @ cp.diag(w) @ c)), [cp.sum(w) == 1])

    text = f"var w[{m}] >= 0; maximize log_det(C.T * diag(w) * C); subject to sum(w) == 1"
    return Model(f"`log_det`, D-optimal design, {n}", np.random.default_rng(0).normal(size=(m, n)), text, twin)


def default_solver(model: Model) -> tuple[str, Callable[[], Answer]]:
    """Its name, and a solve whose time is the solver's own report."""
    name = model.twin(model.data).get_problem_data(None)[1].solver.name()
    accuracy = {"eps_abs": GAP, "eps_rel": GAP} if name == cp.SCS else {"tol_gap_rel": GAP}

    def solve() -> Answer:
        problem = model.twin(model.data)
        problem.solve(**accuracy)
        report = problem.solver_stats
        seconds = report.solve_time + (report.setup_time or 0)
        return Answer(problem.value if problem.status == cp.OPTIMAL else np.nan, seconds)

    return name, solve


def beside_cvxpy() -> None:
    rows = []
    for model in nearest_correlation(100), graphical_lasso(50), entropy_completion(50), experiment_design(50):
        file = Path("model.opt")
        file.write_text(f"param C = {model.data.tolist()}; {model.text}")
        name, solve = default_solver(model)
        ours, theirs = in_turns({"epicut": partial(epicut, file), name: solve}).values()
        ratio = f"{theirs.seconds / ours.seconds:.2f}" if ours.matches(theirs.objective) else "they differ"
        times = (f"{1e3 * answer.seconds:,.0f}" for answer in (ours, theirs))
        rows.append([model.name, f"{ours.megabytes:.0f}", name, *times, ratio])
    print_table(["model and order", "epicut, MiB", "peer", "epicut, ms", "peer, ms", "peer / epicut"], rows)


def timed(*command: str | Path) -> tuple[str, float]:
    began = time.perf_counter()
    output = subprocess.run(command, capture_output=True, text=True, check=False).stdout
    return output, time.perf_counter() - began


def by_epicut(file: Path) -> Answer:
    output, seconds = timed(RUNNER, "solve", file, "--json", "--seconds", str(SECONDS))
    result = json.loads(output)
    return Answer(result["objective"] if result["status"] == "optimal" else np.nan, seconds)


def by_csdp(file: Path) -> Answer:
    """A solve "with reduced accuracy" counts too."""
    output, seconds = timed("csdp", file)
    value = re.search(r"Success: SDP solved.*Primal objective value: (\S+)", output, re.DOTALL)
    return Answer(float(value[1]) if value else np.nan, seconds)


def beside_csdp(folder: Path) -> None:
    """Each time is that of a whole process on the unpacked file, since CSDP reports none."""
    Path("param.csdp").write_text(f"objtol={GAP}\n")
    file = Path("model.dat-s")
    rows, ratios = [], []
    for row in csv.DictReader((folder / "optima.csv").open()):
        if not row["optimum"][-1].isdigit():
            continue
        file.write_bytes(gzip.decompress((folder / row["file"]).read_bytes()))
        ours, theirs = in_turns({"epicut": partial(by_epicut, file), "CSDP": partial(by_csdp, file)}).values()
        right = [answer.matches(float(row["optimum"]), 1e-5 + float(row["slack"])) for answer in (ours, theirs)]
        times = (f"{1e3 * own.seconds:,.0f}" if ok else "open" for own, ok in zip((ours, theirs), right, strict=True))
        if all(right):
            ratios.append(theirs.seconds / ours.seconds)
        rows.append([row["file"].partition(".")[0], *times, f"{ratios[-1]:.2f}" if all(right) else ""])
    rows.append([f"geometric mean of {len(ratios)}", "", "", f"**{geometric_mean(ratios):.2f}**"])
    print_table([folder.name, "epicut, ms", "CSDP, ms", "CSDP / epicut"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path, help="each with SDPA files and `optima.csv`")
    folders = [folder.resolve() for folder in parser.parse_args().folders]
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        beside_cvxpy()
        for folder in folders:
            beside_csdp(folder)


if __name__ == "__main__":
    main()
