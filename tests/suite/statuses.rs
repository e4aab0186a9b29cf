//! A status is never false, under any method.

use crate::support::{GENERAL, ROSEN_SUZUKI, any_status, assert_brackets, problem, run};
use epicut::{Code, Status, method};

#[test]
fn infeasible_models_are_found_so_with_an_irreducible_conflict() {
    for (text, members) in [
        (
            "minimize x^2 + y^2; subject to a: x + y == 1; b: x >= 2; c: y >= 0; spare: x + z <= 9",
            vec!["a", "b", "c"],
        ),
        (
            "var x, y; var z >= 3; minimize -x; subject to ball: y^2 + z^2 <= 1; spare: y <= x",
            vec!["the bounds of z", "ball"],
        ),
        (
            "minimize x; subject to a: (x - 2)^2 + y^2 <= 1; b: (x + 2)^2 + y^2 <= 1; spare: abs(y) <= 5",
            vec!["a", "b"],
        ),
        (
            "maximize log(x); subject to a: x <= -1",
            vec!["the domain of log(x)", "a"],
        ),
        (
            "var x[5]; subject to rise: x[i + 1] >= x[i] + 1 for i in 0..4; back: x[3] <= x[1]",
            vec!["rise[i = 1]", "rise[i = 2]", "back"],
        ),
        (
            "minimize x^2; subject to a: (1000 * x - 2)^4 <= 1; b: x <= 0",
            vec!["a", "b"],
        ),
        (
            "var x, y >= 1e8; var z; maximize z; subject to a: x - y >= 1; b: y - x >= 1",
            vec!["a", "b"],
        ),
        (
            "var s[3] >= 1.7e9; subject to a: s[1] >= s[0] + 60; b: s[2] >= s[1] + 60; c: s[2] <= s[0] + 100",
            vec!["a", "b", "c"],
        ),
        (
            "minimize x; subject to x + y >= 4e9; a: y >= x + 60; b: y <= x + 50",
            vec!["a", "b"],
        ),
        (
            "minimize x + y; subject to a: x - y >= 1e-6; b: y - x >= 0",
            vec!["a", "b"],
        ),
    ] {
        for name in GENERAL {
            let solution = run(text, name);
            assert_eq!(solution.status(), Status::Infeasible, "{name}: {text}");
            assert_eq!(
                solution
                    .conflict()
                    .iter()
                    .map(ToString::to_string)
                    .collect::<Vec<_>>(),
                members,
                "{name}"
            );
        }
    }
}

#[test]
fn unbounded_models_name_what_runs_away() {
    for (text, runaway) in [
        ("minimize x + y^2", "x"),
        ("minimize y^2 + 1e-9 * x", "x"),
        ("maximize log(x) - abs(y)", "x"),
        ("maximize sqrt(x) - y^2; subject to x >= y", "x"),
        ("minimize (x - y)^2 - x + z^2", "x y"),
        ("minimize x^2 - 2*x*y + y^2 + x", "x y"),
        ("minimize abs(x) + 1e-10 * y", "y"),
        ("minimize exp(x) + x - y; subject to y^2 <= 4", "x"),
        ("var x >= 0; var y in [0, 1]; maximize sqrt(x * y)", "x"),
        ("maximize x; subject to norm([x, y]) <= x + 1", "x"),
        ("maximize x; subject to norm([x, y]) <= 1.001 * y", "x y"),
        ("maximize x; subject to x <= 1e-9 * y", "x y"),
        (
            "minimize x + y; subject to x + 2*y == 5; 3*x + 2*y <= 8",
            "x y",
        ),
    ] {
        for name in GENERAL
            .into_iter()
            .chain(text.contains("==").then_some("linear"))
        {
            let solution = run(text, name);
            assert_eq!(
                (solution.status(), solution.violation() <= 1e-8),
                (Status::Unbounded, true),
                "{name}: {text}"
            );
            assert_eq!(
                solution
                    .runaway()
                    .into_iter()
                    .map(|found| found.0)
                    .collect::<Vec<_>>()
                    .join(" "),
                runaway,
                "{name}: {text}"
            );
        }
    }
}

#[test]
fn an_infimum_that_is_far_or_not_attained_is_not_unbounded() {
    for (text, infimum) in [
        ("minimize exp(-x)", 0.0),
        ("minimize 1 / x + 2; subject to x >= 1", 2.0),
        ("minimize sqrt(x^2 + 1) - x", 0.0),
        ("minimize y; subject to y >= exp(-x)", 0.0),
        ("maximize x - 1e-12 * x^2", 2.5e11),
        ("maximize log(x) - 1e-9 * x", 1e9_f64.ln() - 1.0),
        (
            "maximize x; subject to x - y <= 0; y - 0.999999 * x <= 1",
            1.0 / (1.0 - 0.999999),
        ),
    ] {
        for name in GENERAL {
            let solution = run(text, name);
            assert!(
                !matches!(solution.status(), Status::Unbounded | Status::Infeasible),
                "{name}: {text}"
            );
            assert_brackets(&solution, infimum);
            let is_right = (solution.objective() - infimum).abs() <= 1e-5 * infimum.abs().max(1.0);
            assert!(
                is_right || solution.status() == Status::Stalled && name != "auto",
                "{name}: {text}: {solution:?}"
            );
        }
    }
}

#[test]
fn a_stopped_solve_keeps_a_point_as_large_as_its_data() {
    let text = "var x[66] in [0, 1e8]; minimize norm(x); subject to x[2*i] + 1.1 * x[2*i + 1] == (i + 1) * 1e6 for i in 0..33";
    let optimum = 1e6 * (f64::from(33 * 34 * 67 / 6) / 2.21).sqrt();
    let found = any_status(problem(text).iterations(3).solve());
    assert!(
        found.status() == Status::Stopped && found.lower() <= optimum,
        "{found:?}"
    );
    assert!(
        (optimum..1.1 * optimum).contains(&found.upper()),
        "{found:?}"
    );
}

#[test]
fn a_ray_is_found_along_a_long_chain_of_equations() {
    for (n, unit, curve) in [
        (64, 1e-7, ""),
        (1500, 1.0, ""),
        (1500, 1.0, "; norm([x[1] - x[0], 1]) <= y"),
    ] {
        let text = format!(
            "var x[{n}] >= 0; var y; maximize y; subject to y == {unit:e} * x[0]{curve};
            x[i + 1] == (1 + 0.1 * sin(i)) * x[i] for i in 0..{n} - 1"
        );
        assert_eq!(run(&text, "conic").status(), Status::Unbounded, "{text}");
    }
}

#[test]
fn a_model_that_is_unbounded_along_no_ray_gets_no_lower_bound() {
    for name in GENERAL {
        let solution = run("maximize x; subject to x^2 <= y", name);
        assert!(
            solution.status() == Status::Stalled && solution.upper() == f64::INFINITY,
            "{name}: {solution:?}"
        );
    }
}

#[test]
fn a_stopped_solve_keeps_a_true_bracket() {
    for name in GENERAL {
        for limit in [0, 1, 2] {
            let solution = any_status(
                problem(ROSEN_SUZUKI)
                    .iterations(limit)
                    .solve_with(method::parse(name).unwrap()),
            );
            assert!(
                solution.status() == Status::Stopped && solution.iterations() <= limit,
                "{name}: {solution:?}"
            );
            assert_brackets(&solution, -44.8661638194);
        }
        assert_eq!(
            any_status(
                problem(ROSEN_SUZUKI)
                    .seconds(0.0)
                    .solve_with(method::parse(name).unwrap())
            )
            .status(),
            Status::Stopped,
            "{name}"
        );
    }
}

#[test]
fn a_false_promise_and_a_nan_are_reported_with_their_points() {
    let wavy = problem("var x in [-4, 5]; minimize assume_convex(sin(3 * x) + 0.05 * x^2)")
        .solve()
        .unwrap_err();
    assert_eq!(wavy.diagnostics()[0].code(), Code::Convexity);
    let with = |function: fn(f64) -> (f64, f64)| {
        let oracle =
            move |x: &[f64], slope: &mut [f64]| (slope[0] = function(x[0]).1, function(x[0]).0).1;
        problem("extern convex f; var x[1] in [-2, 3]; start x = 1; minimize f(x)")
            .function("f", oracle)
            .solve()
    };
    assert!(
        with(|x| (x * x, -2.0 * x))
            .unwrap_err()
            .to_string()
            .contains("[1.0]")
    );
    assert!(
        with(|x| (if x < 0.5 { f64::NAN } else { x * x }, 2.0 * x))
            .unwrap_err()
            .to_string()
            .contains("returned NaN at [")
    );
    let infinite_outside = with(|x| {
        if x > 0.0 {
            (2.0 * x - x.ln(), 2.0 - x.recip())
        } else {
            (f64::INFINITY, 0.0)
        }
    })
    .unwrap();
    assert_brackets(&infinite_outside, 1.0 + 2.0_f64.ln());
}
