"""The applied and sparse cases as vectorized CVXPY models, on the data in a folder of cases."""

import json
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from classic import least


@cache
def table(path: Path) -> Any:
    return np.loadtxt(path, delimiter=",")


@cache
def named(path: Path) -> dict[str, Any]:
    def array(value: Any) -> Any:
        if isinstance(value, dict):
            return sp.csr_matrix((value["values"], (value["rows"], value["cols"])), shape=value["shape"])
        return np.array(value, dtype=float)

    return {name: array(value) for name, value in json.loads(path.read_text()).items()}


def regression(folder: Path, name: str) -> cp.Problem:
    features, y = table(folder / "diabetes_features.csv"), table(folder / "diabetes_progression.csv")
    beta, intercept = cp.Variable(features.shape[1]), cp.Variable()
    if name == "lasso":
        residual = (features - features.mean(axis=0)) / features.std(axis=0) @ beta + intercept - y
        return least(cp.sum_squares(residual) / (2 * len(y)) + 2 * cp.norm1(beta))
    residual = features @ beta + intercept - y
    return least(cp.norm_inf(residual) if name == "chebyshev_fit" else cp.mean(cp.huber(residual, 40)))


def classification(folder: Path, name: str) -> cp.Problem:
    features, y = table(folder / "wdbc_features.csv"), table(folder / "wdbc_labels.csv")
    w, slack = cp.Variable(features.shape[1]), cp.Variable(len(y))
    margin = cp.multiply(y, features @ w + cp.Variable())
    if name == "svm":
        return least(0.5 * cp.sum_squares(w) + cp.sum(slack), margin >= 1 - slack, slack >= 0)
    return least(cp.mean(cp.logistic(-margin)) + 0.005 * cp.sum_squares(w))


def irises(folder: Path, name: str) -> cp.Problem:
    points = table(folder / "iris.csv")
    if name == "max_entropy":
        p = cp.Variable(len(points))
        return cp.Problem(cp.Maximize(cp.sum(cp.entr(p))), [cp.sum(p) == 1, points.T @ p == [6.1, 3.0, 4.4, 1.5]])
    distances = cp.norm(points - np.ones((len(points), 1)) @ cp.Variable((1, 4)), axis=1)
    radius = cp.Variable()
    return least(cp.sum(distances)) if name == "fermat_weber" else least(radius, distances <= radius)


def markowitz(folder: Path, name: str) -> cp.Problem:
    data = named(folder / f"{name}.json")
    w = cp.Variable(len(data["mu"]))
    rows = [cp.sum(w) == 1, cp.quad_form(w, data["Sigma"]) <= 0.18**2, cp.sum(w[[7, 10, 13, 17]]) >= 0.25]
    return cp.Problem(cp.Maximize(data["mu"] @ w), [*rows, w >= 0, w <= 0.25])


def flow(folder: Path, name: str) -> cp.Problem:
    data = named(folder / f"{name}.json")
    tail, head, forward, backward, feed = (data[k].astype(int) for k in ("tail", "head", "forward", "backward", "feed"))
    x, nodes = cp.Variable(len(tail)), sp.identity(len(data["supply"]), format="csc")
    balance = (nodes[:, tail] - nodes[:, head])[:-1] @ x == data["supply"][:-1]
    return least(
        data["cost"] @ x, balance, x[forward] + x[backward] <= data["rating"], x[feed] <= data["capacity"], x >= 0
    )


def control(folder: Path, name: str) -> cp.Problem:
    data = named(folder / f"{name}.json")
    u = cp.Variable(len(data["q"]))
    return least(0.5 * cp.quad_form(u, data["P"], assume_PSD=True) + data["q"] @ u, data["G"] @ u <= data["h"])


def transportation(folder: Path, name: str) -> cp.Problem:
    data = named(folder / f"{name}.json")
    ship = cp.Variable(data["cost"].shape)
    rows = cp.sum(ship, axis=1) <= data["supply"], cp.sum(ship, axis=0) >= data["demand"]
    return least(cp.sum(cp.multiply(data["cost"], ship)), *rows, ship >= 0)


def water_filling(_folder: Path, _name: str) -> cp.Problem:
    power, gain = cp.Variable(32), (0.815 + 0.814 * np.cos(np.pi * (np.arange(32) + 0.5) / 32)) ** 2
    rate = cp.sum(cp.log(1 + cp.multiply(gain / 0.05, power))) / np.log(2)
    return cp.Problem(cp.Maximize(rate), [cp.sum(power) <= 8, power >= 0])


def sparse(folder: Path, name: str) -> cp.Problem:
    data = named(folder / f"{name}.json")
    x, constraints = cp.Variable(data["A"].shape[1]), []
    for rows, low, high in (
        (data["A"], data["l"], data["u"]),
        (sp.identity(x.size, format="csr"), data["lo"], data["hi"]),
    ):
        equal, above, below = low == high, np.isfinite(low) & (low < high), np.isfinite(high) & (low < high)
        constraints += [rows[equal] @ x == low[equal]] if equal.any() else []
        constraints += [rows[above] @ x >= low[above]] if above.any() else []
        constraints += [rows[below] @ x <= high[below]] if below.any() else []
    if "c" in data:
        return least(data["c"] @ x, *constraints)
    return least(0.5 * cp.quad_form(x, data["P"], assume_PSD=True) + data["q"] @ x + data["r"], *constraints)


BUILDERS: dict[Callable[[Path, str], cp.Problem], list[str]] = {
    regression: ["chebyshev_fit", "huber_regression", "lasso"],
    classification: ["logistic_regression", "svm"],
    irises: ["enclosing_ball", "fermat_weber", "max_entropy"],
    markowitz: ["markowitz"],
    flow: ["min_cost_flow"],
    control: ["mpc16", "mpc50"],
    transportation: ["transportation"],
    water_filling: ["water_filling"],
}


def models(cases: Path) -> dict[Path, Callable[[], cp.Problem]]:
    """Each case's file, with its CVXPY model."""
    builders = {cases / "applied" / f"{name}.opt": build for build, names in BUILDERS.items() for name in names}
    builders |= dict.fromkeys(sorted((cases / "sparse").glob("*.opt")), sparse)
    return {file: partial(build, file.parent, file.stem) for file, build in builders.items()}
