//! Nearly dependent rows and extreme scales give no false answer.

use crate::random::Generator;
use crate::support::{
    GENERAL, any_status, assert_brackets, assert_brackets_within, distance, problem, run, seeds,
};
use epicut::{Status, method};

#[test]
fn rounding_makes_no_ray_where_constraints_touch_or_nearly_coincide() {
    for text in [
        "maximize x; subject to norm([x, y]) <= y",
        "maximize 4*x - 3*y; subject to 5 * norm([x, y]) <= 3*x + 4*y",
        "var x, y >= 0; maximize x - y; subject to sqrt(x * y) >= (x + y) / 2",
        "var x, y >= 0; maximize x - y; subject to rel_entropy(x, y) - x + y <= 0",
        "maximize x; subject to quad_over_lin(x, y) <= 0",
        "var x, y; var w >= 0; minimize w + quad_form([1e8*x + (1e8 + 1)*y - 7, 3e8*x + (3e8 - 5)*y - 6], [[2, 1], [1, 2]])",
        "maximize x - 1e-3 * y; subject to norm([x, y], 8) <= y + 1",
        "var x[3]; minimize dot([2, -2, 10], x); subject to dot([-1, 3, -1], x) <= 21;
        dot([-300000000, 99999998, -200000001], x) == 8e8; dot([299999999, -99999997, 199999996], x) == -799999960",
        "maximize y - z; subject to -1 <= x + 1e7 * (y - z) <= 1; -1 <= x + (1e7 + 1) * (y - z) <= 1",
    ] {
        for name in ["auto", "conic", "level"] {
            assert!(!matches!(run(text, name).status(), Status::Unbounded | Status::Infeasible), "{name}: {text}");
        }
    }
}

#[test]
fn rows_that_nearly_cancel_give_no_false_bracket_and_no_false_ray() {
    for seed in seeds(20) {
        let (text, optimum) = Generator::new(seed).nearly_dependent_model();
        // The barrier takes seconds to stall on these, and offers its points as the centres do.
        for name in GENERAL.into_iter().filter(|&name| name != "barrier") {
            let found = any_status(
                problem(&text)
                    .iterations(100)
                    .solve_with(method::parse(name).unwrap()),
            );
            assert!(
                !matches!(found.status(), Status::Unbounded | Status::Infeasible),
                "{name}: {text}"
            );
            // The rows' terms reach 1e10, where doubles are 2e-6 apart, and the multipliers are 2.
            let holds = found.lower() <= optimum + 1e-4 && optimum - 1e-4 <= found.upper();
            assert!(
                holds,
                "seed {seed}, {name}: {found:?} misses {optimum}\n{text}"
            );
        }
    }
}

#[test]
fn a_very_light_term_is_not_taken_for_rounding() {
    for (text, optimum) in [
        ("minimize 1 + (x - y - 1)^2 + 1e-14 * abs(x - 1e14)", 1.0),
        (
            "minimize 1e3 + 1e9 * abs(x - y - 1) + 1e-6 * abs(x - 1e6)",
            1e3,
        ),
        (
            "minimize 1e6 + 1e9 * (x - y - 1)^2 + 1e-12 * (x - 1e7)^2",
            1e6,
        ),
        (
            "var x, y >= 0; minimize 1 + abs(x - y - 1) - 1e-14 * x; subject to x + y <= 2e14",
            0.0,
        ),
        (
            "minimize 1e8 + (x - y - 1e6)^2 - 1e-8 * x",
            f64::NEG_INFINITY,
        ),
        ("minimize (x - y - 1)^2 - 1e-14 * x", f64::NEG_INFINITY),
    ] {
        for name in ["auto", "primal_dual", "conic", "newton", "level"] {
            let method = method::parse(name).unwrap();
            let found = any_status(problem(text).iterations(100).solve_with(method));
            assert!(found.lower() <= optimum + 1e-6, "{name}: {found:?}\n{text}");
        }
    }
}

#[test]
fn nearly_parallel_rows_are_found_in_a_large_model() {
    let text = "var x[2] in [-20, 20]; var w[400] >= 0; minimize sum(w) - 2 * x[0]; subject to
        dot([10000000004, -20000000003], x) <= -9999999994; dot([-10000000003, 20000000003], x) <= 9999999997;
        x[1] - x[0] <= 3; w[..398] + w[1..399] + 0.5 * w[2..] >= 2.5; w[1..] == w[..399]";
    // The two long rows add up to x[0] <= 3, and every w is 1.
    assert_brackets(&run(text, "auto"), 394.0);
}

#[test]
fn multipliers_from_an_earlier_point_do_not_excuse_a_violation() {
    let text = "param p = [2, -1, 9]; var x[3] in [-20, 20]; minimize dot([10, 4, 10], x); subject to
        (x[0] - 2)^2 + dot(1e8 * [3, 1, 3] - [4, 0, 2], x - p) <= 0; dot(1e8 * [3, 1, 3] + [1, 2, 3], x - p) >= 0";
    // The objective is stationary at p, with both multipliers 2.
    assert_brackets_within(&run(text, "newton"), 106.0, 1e-4);
}

#[test]
fn rounding_in_a_curve_far_away_does_not_make_an_upper_bound() {
    let text = "param p = [4, -2, -2, -2]; var x[4]; minimize dot([8, -2, 6, -2], x); subject to
        exp(x[0] - 4) + 3 - x[0] + dot(1e9 * [1, 2, 3, 1] + [-2, 4, 0, 4], x - p) <= 0;
        (x[0] - 4)^2 + dot(-1e9 * [1, 2, 3, 1] + [-2, -3, -3, -3], x - p) <= 0";
    // The objective is stationary at p, with both multipliers 2.
    for name in ["auto", "level"] {
        let found = any_status(
            problem(text)
                .iterations(200)
                .solve_with(method::parse(name).unwrap()),
        );
        assert_brackets_within(&found, 28.0, 1e-4);
    }
}

#[test]
fn many_pairs_of_nearly_parallel_rows_give_no_false_bracket_and_no_false_ray() {
    // In each, the two rows add up to a bound on the objective of a block.
    for (declared, cost, rows, optimum) in [
        (
            "x[40, 3]",
            "[10, -2, 8]",
            "x * [1999999996, 1000000002, 2e9] <= 17999999988; x * [2000000001, 1000000001, 2000000004] >= 18000000012",
            40.0 * 48.0,
        ),
        (
            "x[50, 2] in [-20, 20]",
            "[0, 10]",
            "x * [3000000003, 1999999998] <= -11999999988; x * [3000000003, 2000000003] >= -12000000018",
            50.0 * -60.0,
        ),
        (
            "x[90, 2]",
            "[8, -8]",
            "x * [1e8, -99999997] <= -1599999979; x * [-100000004, 100000001] <= 1600000043",
            90.0 * -128.0,
        ),
        (
            "x[1, 2]",
            "[2, 2]",
            "x * [20000000002, 19999999997] <= -19999999997; x * [20000000003, 19999999998] >= -19999999998",
            -2.0,
        ),
    ] {
        let text = format!("var {declared}; minimize sum(x * {cost}); subject to {rows}");
        for name in ["auto", "linear"] {
            let found = run(&text, name);
            // The rows' terms reach 1e10, where doubles are 2e-6 apart, in each of up to 90 blocks.
            assert_brackets_within(&found, optimum, 1e-3);
            assert_ne!(found.status(), Status::Unbounded, "{name}: {text}");
        }
    }
}

#[test]
fn large_variables_that_differ_by_little_are_solved() {
    for (text, optimum) in [
        (
            "var a, b >= 1.7e9; minimize pos(a - b); subject to a - b >= 5",
            5.0,
        ),
        (
            "var a, b >= 1e8; minimize (a - b)^2; subject to a - b >= 1",
            1.0,
        ),
        (
            "var s[3] >= 1.7e9; minimize s[2] - s[0]; subject to s[1..] >= s[..2] + 60",
            120.0,
        ),
        (
            "var x, y >= 1699999980; minimize (x - 1700000007)^2 + (y - 1700000014)^2 + (x - y)^2",
            49.0 / 3.0,
        ),
        (
            "minimize (x - 100000003)^2 + (y - 100000007)^2; subject to x >= y + 20",
            288.0,
        ),
        (
            "minimize quad_form([x - 100003, y - 100007], [[2, 1], [1, 2]]); subject to x >= y + 20",
            288.0,
        ),
    ] {
        // Doubles near 1e9 are 1e-7 apart.
        for (name, found) in GENERAL.map(|name| (name, run(text, name))) {
            assert!(
                found.lower() <= optimum + 1e-5 && found.upper() >= optimum - 1e-5,
                "{name}: {text}: {found:?}"
            );
            assert!(
                found.status() == Status::Optimal || name != "auto",
                "{text}: {found:?}"
            );
        }
    }
}

#[test]
fn scaling_the_objective_or_a_row_leaves_the_point() {
    let text = |objective: f64, row: f64| {
        format!(
            "minimize {objective:e} * ((x - 3)^2 + exp(y) + abs(x - y)); subject to {row:e} * (x + 2*y) >= {row:e} * 4; {row:e} * x^2 <= {row:e} * 4"
        )
    };
    for name in GENERAL {
        for (objective, row) in [(1e-10, 1.0), (1e10, 1.0), (1.0, 1e-10), (1.0, 1e10)] {
            let solution = run(&text(objective, row), name);
            assert_eq!(
                solution.status(),
                Status::Optimal,
                "{name} at {objective:e}, {row:e}"
            );
            assert!(
                distance(solution.point(), &[2.0, 1.0]) < 1e-4,
                "{name} at {objective:e}, {row:e}"
            );
        }
    }
}

#[test]
fn a_violation_that_only_a_long_step_could_mend_does_not_pass_as_small() {
    let text =
        "var x >= 0; var y in [0, 1]; minimize (y - 2)^2 + x; subject to x + 1e-9 * y <= 0.5e-9";
    GENERAL
        .into_iter()
        .for_each(|name| assert_brackets(&run(text, name), 2.25));
    assert_eq!(run(text, "auto").status(), Status::Optimal);
}

#[test]
fn no_scale_inside_a_function_or_along_a_chain_gives_a_false_answer() {
    for (text, optimum) in [
        (
            "minimize (1000 * x)^2; subject to (1000 * x - 2)^4 <= 1",
            1.0,
        ),
        ("minimize 1e6 * x; subject to (1e6 * x - 2)^4 <= 1", 1.0),
        ("maximize x; subject to exp(x) <= 1e-20", 1e-20_f64.ln()),
        ("maximize 100 * x; subject to x^8 <= 1e-16", 1.0),
        ("var x >= 0; minimize x; subject to 1 / x <= 1e-9", 1e9),
        (
            "minimize 1e6 * (x + y); subject to x^2 + y^2 <= 2e-12",
            -2.0,
        ),
        (
            "maximize c; subject to a <= 1e-6; b <= 1e7 * a; c <= 1e7 * b",
            1e8,
        ),
        (
            "var x[50]; maximize x[49]; subject to x[0] <= 1; x[1..] <= 2 * x[..49]",
            2.0_f64.powi(49),
        ),
    ] {
        for name in GENERAL {
            let solution = run(text, name);
            assert!(
                !matches!(solution.status(), Status::Unbounded | Status::Infeasible),
                "{name}: {text}"
            );
            assert_brackets(&solution, optimum);
        }
    }
}

#[test]
fn least_squares_on_uncentred_data_is_solved() {
    for (text, optimum) in [
        (
            "minimize sum((a + b * t + c * t^2 - (t - 2000)^2)^2 for t in 2000..2010)",
            0.0,
        ),
        (
            "param t = [45000, 45001, 45002, 45003]; var c[3]; minimize sum_squares(c[0] + c[1]*t + c[2]*t^2 - [18, 19, 1, 1])",
            68.45,
        ),
        (
            "minimize sum((a + b * (1e6 + i) - i)^2 for i in 0..5) + (a + b * (1e6 + 2) - 3)^2",
            5.0 / 6.0,
        ),
        (
            "minimize sum((a + b * (1.7e12 + 1024 * i) - i)^2 for i in 0..100)",
            0.0,
        ),
        (
            "minimize sum(abs(a + b * (1.7e12 + 1024 * i) - i) for i in 0..9) + abs(a + b * (1.7e12 + 4096) - 7)",
            3.0,
        ),
    ] {
        let solution = run(text, "auto");
        assert_eq!(solution.status(), Status::Optimal, "{text}: {solution:?}");
        assert_brackets(&solution, optimum);
    }
}

#[test]
fn conic_closes_the_bracket_on_free_variables_and_on_large_ones() {
    for (text, optimum) in [
        // The ends of the path are free, so the duals of their steps must be exactly 0.
        (
            "var P[40, 2]; minimize sum(norm(P[i + 1, ..] - P[i, ..]) for i in 0..39);
            subject to norm(P[3, ..]) <= 1; norm(P[30, ..] - [6, 8]) <= 1",
            8.0,
        ),
        (
            "var x[300]; minimize sum((x[i] - x[i + 1] - 1)^4 for i in 0..299) + (x[0] - 1)^2 + x[0]^2",
            0.5,
        ),
        (
            "var x[50]; maximize sum(log(x)); subject to sum(x) <= 5e10",
            50.0 * 1e9_f64.ln(),
        ),
    ] {
        let solution = run(text, "conic");
        assert_eq!(solution.status(), Status::Optimal, "{text}: {solution:?}");
        assert_brackets(&solution, optimum);
    }
}
