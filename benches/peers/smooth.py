"""The smooth nonlinear classic cases for SLSQP and Ipopt, with exact derivatives from CasADi."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np
from scipy.optimize import Bounds, minimize

from classic import BALANCES, ENERGIES


@dataclass
class Smooth:
    """Minimize the objective within the bounds, with `rows` at least 0, or equal to 0."""

    x: Any
    objective: Any
    rows: Any
    lower: Any = -np.inf
    upper: Any = np.inf
    has_equalities: bool = False

    def start(self) -> Any:
        return np.clip(np.ones(self.x.numel()), self.lower, self.upper)

    def ipopt(self) -> Callable[[], float]:
        options: dict[str, Any] = {"print_time": False, "ipopt.print_level": 0, "ipopt.sb": "yes", "ipopt.tol": 1e-7}
        solver = ca.nlpsol("solver", "ipopt", {"x": self.x, "f": self.objective, "g": self.rows}, options)
        top = 0 if self.has_equalities else np.inf
        return lambda: float(solver(x0=self.start(), lbx=self.lower, ubx=self.upper, lbg=0, ubg=top)["f"])

    def slsqp(self) -> Callable[[], float]:
        def compiled(expression: Any) -> Callable[[Any], Any]:
            function = ca.Function("function", [self.x], [expression])
            return lambda x: function(x).full().squeeze()

        value, gradient = compiled(self.objective), compiled(ca.gradient(self.objective, self.x))
        kind = "eq" if self.has_equalities else "ineq"
        rows = {"type": kind, "fun": compiled(self.rows), "jac": compiled(ca.jacobian(self.rows, self.x))}
        settings = {"jac": gradient, "constraints": rows, "bounds": Bounds(self.lower, self.upper), "tol": 1e-7}
        return lambda: float(minimize(value, self.start(), method="SLSQP", **settings).fun)


def models() -> dict[str, Smooth]:
    x, y, z = ca.SX.sym("x", 3), ca.SX.sym("y", 4), ca.SX.sym("z", 10)

    def bowl(squares: list[int], slopes: list[int]) -> Any:
        return ca.dot(ca.DM(squares), y**2) + ca.dot(ca.DM(slopes), y)

    rooms = (
        8 - bowl([1, 1, 1, 1], [1, -1, 1, -1]),
        10 - bowl([1, 2, 1, 2], [-1, 0, 0, -1]),
        5 - bowl([2, 1, 1, 0], [2, -1, 0, -1]),
    )
    costs = ca.dot(ca.DM([5, 20, 10]), x) + ca.dot(ca.DM([50000, 72000, 144000]), 1 / x)
    misses = (x[0] - x[1]) ** 2 + (x[0] + x[1] - 10) ** 2 / 9 + (x[2] - 5) ** 2
    energy = ca.dot(z, ca.DM(ENERGIES) + ca.log(z / ca.sum1(z)))
    return {
        "hs034": Smooth(x, -x[0], x[1:] - ca.exp(x[:2]), 0, [100, 100, 10]),
        "hs043": Smooth(y, bowl([1, 1, 2, 1], [-5, -5, -21, 7]), ca.vertcat(*rooms)),
        "hs064": Smooth(x, costs, 1 - ca.dot(ca.DM([4, 32, 120]), 1 / x), 1e-5),
        "hs065": Smooth(x, misses, 48 - ca.sumsqr(x), [-4.5, -4.5, -5], [4.5, 4.5, 5]),
        "hs112": Smooth(z, energy, ca.DM(BALANCES) @ z - ca.DM([2, 1, 1]), 1e-6, has_equalities=True),
    }
