"""More cases from the same collections, as in `classic`. The solver is tuned on the first half only."""

import cvxpy as cp
import numpy as np

from classic import Cases, least

TUNED = Cases()
UNSEEN = Cases()

PARTS = np.array([[1, -1, 0, 0, 0], [0, 1, 1, 0, 0], [0, 0, 0, 1, 0], [0, 0, 0, 0, 1]])
ROWS = np.array([[1, 3, 0, 0, 0], [0, 0, 1, 1, -2], [0, 1, 0, 0, -1]])


@TUNED.add
def cb3() -> cp.Problem:
    x = cp.Variable(2)
    return least(cp.maximum(x[0] ** 4 + x[1] ** 2, cp.sum_squares(2 - x), 2 * cp.exp(x[1] - x[0])))


@TUNED.add
def lq() -> cp.Problem:
    x = cp.Variable(2)
    return least(cp.maximum(-cp.sum(x), cp.sum_squares(x) - cp.sum(x) - 1))


@TUNED.add
def maxl() -> cp.Problem:
    return least(cp.max(cp.abs(cp.Variable(20))))


@TUNED.add
def l1hilb() -> cp.Problem:
    return least(cp.norm1(1 / (np.add.outer(np.arange(50), np.arange(50)) + 1) @ (cp.Variable(50) - 1)))


@TUNED.add
def chained_lq() -> cp.Problem:
    x = cp.Variable(50)
    a, b = x[:-1], x[1:]
    return least(cp.sum(cp.maximum(-a - b, -a - b + a**2 + b**2 - 1)))


@TUNED.add
def polak1() -> cp.Problem:
    x = cp.Variable(2)
    return least(cp.max(cp.exp(0.001 * x[0] ** 2 + (x[1] - np.array([1, -1])) ** 2)))


@TUNED.add
def hs010() -> cp.Problem:
    x = cp.Variable(2)
    return least(x[0] - x[1], cp.quad_form(x, np.array([[3, -1], [-1, 1]])) <= 1)


@TUNED.add
def hs012() -> cp.Problem:
    x = cp.Variable(2)
    form = cp.quad_form(x, np.array([[0.5, -0.5], [-0.5, 1]]))
    return least(form - 7 * cp.sum(x), cp.quad_form(x, np.diag([4, 1])) <= 25)


@TUNED.add
def hs022() -> cp.Problem:
    x = cp.Variable(2)
    return least(cp.sum_squares(x - [2, 1]), cp.sum(x) <= 2, x[0] ** 2 <= x[1])


@TUNED.add
def hs048() -> cp.Problem:
    x = cp.Variable(5)
    parts = np.array([[1, 0, 0, 0, 0], [0, 1, -1, 0, 0], [0, 0, 0, 1, -1]])
    return least(cp.sum_squares(parts @ x - [1, 0, 0]), cp.sum(x) == 5, x @ [0, 0, 1, -2, -2] == -3)


@TUNED.add
def hs053() -> cp.Problem:
    x = cp.Variable(5)
    return least(cp.sum_squares(PARTS @ x - [0, 2, 1, 1]), ROWS @ x == 0, x >= -10, x <= 10)


@TUNED.add
def hs072() -> cp.Problem:
    x = cp.Variable(4)
    rows = np.array([[4, 2.25, 1, 0.25], [0.16, 0.36, 0.64, 0.64]]) @ cp.inv_pos(x) <= [0.0401, 0.010085]
    return least(1 + cp.sum(x), rows, x >= 0.001, x <= [4e5, 3e5, 2e5, 1e5])


@UNSEEN.add
def ql() -> cp.Problem:
    x = cp.Variable(2)
    return least(cp.max(cp.sum_squares(x) + np.array([0, 40, 60]) - np.array([[0, 0], [40, 10], [10, 20]]) @ x))


@UNSEEN.add
def mifflin2() -> cp.Problem:
    x = cp.Variable(2)
    r = cp.sum_squares(x) - 1
    return least(-x[0] + cp.maximum(3.75 * r, 0.25 * r))


@UNSEEN.add
def rosen_minimax() -> cp.Problem:
    x = cp.Variable(4)
    squares = np.array([[1, 1, 1, 1], [1, 2, 1, 2], [1, 1, 1, 0]])
    slopes = np.array([[1, -1, 1, -1], [-1, 0, 0, -1], [2, -1, 0, -1]])
    f = cp.quad_form(x, np.diag([1, 1, 2, 1])) + x @ [-5, -5, -21, 7]
    return least(f + 10 * cp.pos(cp.max(squares @ x**2 + slopes @ x - [8, 10, 5])))


@UNSEEN.add
def davidon2() -> cp.Problem:
    x, t = cp.Variable(4), np.linspace(0.2, 4, 20)
    return least(cp.max((x[0] + x[1] * t - np.exp(t)) ** 2 + (x[2] + x[3] * np.sin(t) - np.cos(t)) ** 2))


@UNSEEN.add
def chained_cb3_2() -> cp.Problem:
    x = cp.Variable(50)
    a, b = x[:-1], x[1:]
    parts = cp.sum(a**4) + cp.sum_squares(b), cp.sum_squares(2 - a) + cp.sum_squares(2 - b)
    return least(cp.maximum(*parts, 2 * cp.sum(cp.exp(b - a))))


@UNSEEN.add
def polak3() -> cp.Problem:
    x, j = cp.Variable(11), np.arange(11)
    return least(cp.maximum(*[cp.exp((x - np.sin(i + 2 * j + 2)) ** 2) @ (1 / (j + 1)) for i in range(10)]))


@UNSEEN.add
def hs003() -> cp.Problem:
    x = cp.Variable(2)
    return least(x[1] + 1e-5 * (x[1] - x[0]) ** 2, x[1] >= 0)


@UNSEEN.add
def hs011() -> cp.Problem:
    x = cp.Variable(2)
    return least(cp.sum_squares(x - [5, 0]) - 25, x[0] ** 2 <= x[1])


@UNSEEN.add
def hs014() -> cp.Problem:
    x = cp.Variable(2)
    return least(cp.sum_squares(x - [2, 1]), cp.quad_form(x, np.diag([0.25, 1])) <= 1, x @ [1, -2] == -1)


@UNSEEN.add
def hs050() -> cp.Problem:
    x = cp.Variable(5)
    steps = cp.diff(x)
    return least(cp.sum_squares(steps[[0, 1, 3]]) + steps[2] ** 4, x[:3] + 2 * x[1:4] + 3 * x[2:] == 6)


@UNSEEN.add
def hs051() -> cp.Problem:
    x = cp.Variable(5)
    return least(cp.sum_squares(PARTS @ x - [0, 2, 1, 1]), ROWS @ x == [4, 0, 0])


@UNSEEN.add
def hs066() -> cp.Problem:
    x = cp.Variable(3)
    return least(0.2 * x[2] - 0.8 * x[0], x[1:] >= cp.exp(x[:-1]), x >= 0, x <= [100, 100, 10])
