"""The classic cases as vectorized CVXPY models. Each function has the name of its case."""

from collections.abc import Callable

import cvxpy as cp
import numpy as np

Build = Callable[[], cp.Problem]


class Cases(dict[str, Build]):
    def add(self, build: Build) -> Build:
        self[build.__name__] = build
        return build


MODELS = Cases()


def least(objective: cp.Expression, *constraints: cp.Constraint) -> cp.Problem:
    return cp.Problem(cp.Minimize(objective), list(constraints))


@MODELS.add
def cb2() -> cp.Problem:
    x = cp.Variable(2)
    return least(cp.maximum(x[0] ** 2 + x[1] ** 4, cp.sum_squares(2 - x), 2 * cp.exp(x[1] - x[0])))


@MODELS.add
def chained_cb3_1() -> cp.Problem:
    x = cp.Variable(50)
    a, b = x[:-1], x[1:]
    return least(cp.sum(cp.maximum(a**4 + b**2, (2 - a) ** 2 + (2 - b) ** 2, 2 * cp.exp(b - a))))


@MODELS.add
def dem() -> cp.Problem:
    x = cp.Variable(2)
    return least(cp.maximum(5 * x[0] + x[1], -5 * x[0] + x[1], cp.sum_squares(x) + 4 * x[1]))


@MODELS.add
def goffin() -> cp.Problem:
    x = cp.Variable(50)
    return least(50 * cp.max(x) - cp.sum(x))


@MODELS.add
def hs004() -> cp.Problem:
    x = cp.Variable(2)
    return least((x[0] + 1) ** 3 / 3 + x[1], x >= [1, 0])


@MODELS.add
def hs021() -> cp.Problem:
    x = cp.Variable(2)
    return least(0.01 * x[0] ** 2 + x[1] ** 2 - 100, 10 * x[0] - x[1] >= 10, x >= [2, -50], x <= 50)


@MODELS.add
def hs028() -> cp.Problem:
    x = cp.Variable(3)
    return least(cp.sum_squares(x[:-1] + x[1:]), x @ [1, 2, 3] == 1)


@MODELS.add
def hs034() -> cp.Problem:
    x = cp.Variable(3)
    return least(-x[0], x[1:] >= cp.exp(x[:-1]), x >= 0, x <= [100, 100, 10])


@MODELS.add
def hs035() -> cp.Problem:
    x = cp.Variable(3)
    form = cp.quad_form(x, np.array([[2, 1, 1], [1, 2, 0], [1, 0, 1]]))
    return least(9 - x @ [8, 6, 4] + form, x @ [1, 1, 2] <= 3, x >= 0)


@MODELS.add
def hs043() -> cp.Problem:
    x = cp.Variable(4)

    def bowl(squares: list[int], slopes: list[int]) -> cp.Expression:
        return cp.quad_form(x, np.diag(squares)) + x @ slopes

    return least(
        bowl([1, 1, 2, 1], [-5, -5, -21, 7]),
        bowl([1, 1, 1, 1], [1, -1, 1, -1]) <= 8,
        bowl([1, 2, 1, 2], [-1, 0, 0, -1]) <= 10,
        bowl([2, 1, 1, 0], [2, -1, 0, -1]) <= 5,
    )


@MODELS.add
def hs049() -> cp.Problem:
    x = cp.Variable(5)
    objective = (x[0] - x[1]) ** 2 + (x[2] - 1) ** 2 + (x[3] - 1) ** 4 + cp.abs(x[4] - 1) ** 6
    return least(objective, x @ [1, 1, 1, 4, 0] == 7, x[2] + 5 * x[4] == 6)


@MODELS.add
def hs052() -> cp.Problem:
    x = cp.Variable(5)
    parts = np.array([[4, -1, 0, 0, 0], [0, 1, 1, 0, 0], [0, 0, 0, 1, 0], [0, 0, 0, 0, 1]])
    rows = np.array([[1, 3, 0, 0, 0], [0, 0, 1, 1, -2], [0, 1, 0, 0, -1]])
    return least(cp.sum_squares(parts @ x - [0, 2, 1, 1]), rows @ x == 0)


@MODELS.add
def hs064() -> cp.Problem:
    x = cp.Variable(3)
    inverse = cp.inv_pos(x)
    return least(x @ [5, 20, 10] + inverse @ [50000, 72000, 144000], inverse @ [4, 32, 120] <= 1, x >= 1e-5)


@MODELS.add
def hs065() -> cp.Problem:
    x, reach = cp.Variable(3), np.array([4.5, 4.5, 5])
    objective = (x[0] - x[1]) ** 2 + (x[0] + x[1] - 10) ** 2 / 9 + (x[2] - 5) ** 2
    return least(objective, cp.sum_squares(x) <= 48, x <= reach, x >= -reach)


@MODELS.add
def hs073() -> cp.Problem:
    x = cp.Variable(4)
    spread = cp.norm(cp.multiply(np.sqrt([0.28, 0.19, 20.5, 0.62]), x))
    rows = x @ [2.3, 5.6, 11.1, 1.3] >= 5, x @ [12, 11.9, 41.8, 52.1] - 1.645 * spread >= 21
    return least(x @ [24.55, 26.75, 39, 40.5], *rows, cp.sum(x) == 1, x >= 0)


@MODELS.add
def hs076() -> cp.Problem:
    x = cp.Variable(4)
    form = np.array([[1, 0, -0.5, 0], [0, 0.5, 0, 0], [-0.5, 0, 1, 0.5], [0, 0, 0.5, 0.5]])
    rows = np.array([[1, 2, 1, 1], [3, 1, 2, -1], [0, -1, -4, 0]])
    return least(cp.quad_form(x, form) + x @ [-1, -3, 1, -1], rows @ x <= [5, 4, -1.5], x >= 0)


ENERGIES = [-6.089, -17.164, -34.054, -5.914, -24.721, -14.986, -24.1, -10.708, -26.662, -22.179]
BALANCES = np.array([[1, 2, 2, 0, 0, 1, 0, 0, 0, 1], [0, 0, 0, 1, 2, 1, 1, 0, 0, 0], [0, 0, 1, 0, 0, 0, 1, 1, 2, 1]])


@MODELS.add
def hs112() -> cp.Problem:
    x = cp.Variable(10)
    return least(x @ ENERGIES + cp.sum(cp.rel_entr(x, cp.sum(x))), BALANCES @ x == [2, 1, 1], x >= 1e-6)


@MODELS.add
def hs113() -> cp.Problem:
    x = cp.Variable(10)
    rest = cp.sum_squares(cp.multiply(np.sqrt([1, 4, 1, 2, 5, 7, 2, 1]), x[2:] - [10, 5, 3, 1, 0, 11, 10, 7]))
    return least(
        cp.quad_form(x[:2], np.array([[1, 0.5], [0.5, 1]])) - 14 * x[0] - 16 * x[1] + rest + 45,
        4 * x[0] + 5 * x[1] - 3 * x[6] + 9 * x[7] <= 105,
        10 * x[0] - 8 * x[1] - 17 * x[6] + 2 * x[7] <= 0,
        -8 * x[0] + 2 * x[1] + 5 * x[8] - 2 * x[9] <= 12,
        cp.sum_squares(cp.multiply(np.sqrt([3, 4, 2]), x[:3] - [2, 3, 0])) - 7 * x[3] <= 120,
        5 * x[0] ** 2 + 8 * x[1] + (x[2] - 6) ** 2 - 2 * x[3] <= 40,
        cp.sum_squares(cp.multiply(np.sqrt([0.5, 2, 3]), x[[0, 1, 4]] - [8, 4, 0])) - x[5] <= 30,
        cp.quad_form(x[:2], np.array([[1, -1], [-1, 2]])) - 8 * x[1] + 8 + 14 * x[4] - 6 * x[5] <= 0,
        -3 * x[0] + 6 * x[1] + 12 * (x[8] - 8) ** 2 - 7 * x[9] <= 0,
    )


@MODELS.add
def hs118() -> cp.Problem:
    x = cp.Variable(15)
    objective = x @ np.tile([2.3, 1.7, 2.2], 5) + cp.quad_form(x, np.diag(np.tile([1e-4, 1e-4, 1.5e-4], 5)))
    change = x[3:] - x[:-3] + 7
    demand = x[0::3] + x[1::3] + x[2::3] >= [60, 50, 70, 85, 100]
    bounds = x >= [8, 43, 3] + [0] * 12, x <= [21, 57, 16] + [90, 120, 60] * 4
    return least(objective, change >= 0, change <= [13, 14, 13] * 4, demand, *bounds)


@MODELS.add
def maxq() -> cp.Problem:
    return least(cp.max(cp.Variable(20) ** 2))


@MODELS.add
def maxquad() -> cp.Problem:
    x, i = cp.Variable(10), np.arange(1, 11)
    off = (1 - np.eye(10)) * np.exp(np.minimum.outer(i, i) / np.maximum.outer(i, i)) * np.cos(np.outer(i, i))
    diagonal = np.diag(i / 10 + np.abs(off).sum(axis=1))
    forms = [cp.quad_form(x, np.sin(k) * off + abs(np.sin(k)) * diagonal) for k in range(1, 6)]
    return least(cp.maximum(*[form - x @ (np.exp(i / k) * np.sin(i * k)) for k, form in enumerate(forms, 1)]))


@MODELS.add
def mifflin1() -> cp.Problem:
    x = cp.Variable(2)
    return least(-x[0] + 20 * cp.pos(cp.sum_squares(x) - 1))


@MODELS.add
def mxhilb() -> cp.Problem:
    return least(cp.norm_inf(1 / (np.add.outer(np.arange(50), np.arange(50)) + 1) @ cp.Variable(50)))


@MODELS.add
def shor() -> cp.Problem:
    centres = ["00000", "21113", "12112", "14122", "32101", "02101", "11111", "10121", "00210", "11200"]
    x, weights = cp.Variable(5), [1, 5, 10, 2, 4, 3, 1.7, 2.5, 6, 3.5]
    bowls = [w * cp.sum_squares(x - [int(digit) for digit in c]) for w, c in zip(weights, centres, strict=True)]
    return least(cp.maximum(*bowls))
