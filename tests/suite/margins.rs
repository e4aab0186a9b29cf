//! Andrianova's guarantee.

use crate::random::{Generator, Temper};
use crate::support::{
    ROSEN_SUZUKI, assert_brackets, assert_near, problem, refusal, run, seeds, watch,
};
use epicut::{Code, Status};

const METHODS: [&str; 8] = [
    "penalty(power = 2, fold = sum",
    "penalty(power = 1, fold = max",
    "parametrization(power = 2, fold = max",
    "parametrization(power = 1, fold = sum",
    "centers(side = inner",
    "centers(side = outer",
    "barrier(kind = log",
    "barrier(kind = inverse",
];

#[test]
fn with_the_automatic_margin_the_point_is_feasible_and_within_the_gap() {
    let mut interior = 0;
    for seed in seeds(60) {
        let text = Generator::new(seed).model(Temper::Mild) + "stop at gap = 1e-4";
        let (model, exact) = (problem(&text), problem(&text).gap(1e-7).solve().unwrap());
        interior += usize::from(exact.binding().count() == 0);
        let mut functions = model.functions().unwrap();
        for name in METHODS {
            let solution = run(&text, &format!("{name})"));
            assert_eq!(
                solution.status(),
                Status::Optimal,
                "{name}), seed {seed}\n{text}"
            );
            assert!(
                (solution.objective() - exact.objective()).abs() <= 1.01e-4,
                "{name})\n{text}"
            );
            assert!(
                (0..functions.constraint_count()).all(|k| functions.constraint(
                    k,
                    solution.point(),
                    &mut []
                ) <= 1e-8),
                "{name})\n{text}"
            );
        }
    }
    assert!(interior >= 5);
}

#[test]
fn every_margin_ends_within_the_gap() {
    let margins = [
        "none",
        "fixed(1e-4)",
        "strongly_convex(2, 25)",
        "uniformly_convex(1, 2, 25)",
        "approximable(1, 25)",
        "quasiconvex(2, 25)",
    ];
    for (name, margin) in METHODS
        .iter()
        .flat_map(|name| margins.map(|margin| (name, margin)))
    {
        let solution = run(
            &format!("{ROSEN_SUZUKI} stop at gap = 1e-3"),
            &format!("{name}, margin = {margin})"),
        );
        assert!(
            matches!(solution.status(), Status::Optimal | Status::Converged),
            "{name}, {margin}"
        );
        assert_brackets(&solution, -44.8661638194);
        assert!(
            (solution.objective() + 44.8661638).abs() <= 1e-3,
            "{name}, {margin}"
        );
    }
}

/// The constraint x² + y² - 2 at the method's last minimizer.
fn last_excess(name: &str) -> f64 {
    let disc = "var x, y; minimize x + y; subject to x^2 + y^2 <= 2; stop at gap = 1e-3";
    let (found, excesses) = watch(disc, name, |iteration| {
        iteration.point().iter().map(|x| x * x).sum::<f64>() - 2.0
    });
    assert_brackets(&found, -2.0);
    *excesses.last().unwrap()
}

#[test]
fn only_a_margin_brings_an_exterior_method_inside() {
    for name in [
        "penalty(power = 2",
        "parametrization(power = 2",
        "centers(side = outer",
    ] {
        assert!(
            last_excess(&format!("{name}, margin = none)")) > 0.0,
            "{name}"
        );
        assert!(
            last_excess(&format!("{name}, margin = auto)")) < -1e-5,
            "{name}"
        );
    }
}

#[test]
fn an_exact_penalty_lands_on_the_margin_of_each_formula() {
    let ratio: f64 = 1e-3 / 1.5;
    for (margin, size) in [
        ("fixed(0.25)", 0.25),
        ("strongly_convex(2, 1.5)", ratio.powi(2)),
        ("uniformly_convex(0.5, 2, 1.5)", 0.5 * ratio.powi(2)),
        ("approximable(2, 1.5)", 2.0 * ratio),
        ("quasiconvex(3, 1.5)", 0.75 * ratio.powi(2)),
    ] {
        // The minimizations take a fiftieth of the gap.
        let depth = -last_excess(&format!("penalty(power = 1, margin = {margin})"));
        assert!(
            (0.95 * size..=1.0001 * size).contains(&depth),
            "{margin}: {depth}"
        );
    }
}

#[test]
fn an_interior_method_ends_on_the_whole_of_a_fixed_margin() {
    for name in [
        "centers(side = inner",
        "barrier(kind = log",
        "barrier(kind = inverse",
    ] {
        let excess = last_excess(&format!("{name}, margin = fixed(0.25))"));
        assert_near(excess, 0.25, 1e-3);
    }
}

#[test]
fn a_far_start_or_a_weak_penalty_does_not_end_a_run_early() {
    let far = "minimize abs(x - 1e6) + abs(y - 1e6); subject to x + y <= 1999999";
    assert_near(
        run(far, "penalty(margin = approximable(1.4, 1.5))").objective(),
        1.0,
        1e-5,
    );
    let weak = "var x >= 0; var y, z in [0, 1]; minimize (y - 2)^2 + (z - 3)^2; subject to x + 1e-4 * (y + z) <= 0.5e-4";
    assert_near(run(weak, "penalty(margin = none)").objective(), 10.25, 1e-4);
    assert_eq!(
        run(ROSEN_SUZUKI, "centers(margin = fixed(0.01))").violation(),
        0.0
    );
}

#[test]
fn centres_need_no_more_minimizations_than_the_paper() {
    for (side, most) in [("inner", 11), ("outer", 8)] {
        assert!(
            run(
                &format!("{ROSEN_SUZUKI} stop at gap = 1e-3"),
                &format!("centers(side = {side})")
            )
            .iterations()
                <= most
        );
    }
}

#[test]
fn a_margin_that_leaves_no_point_is_an_error() {
    let error = refusal(
        "var x, y; minimize x; subject to x^2 + y^2 <= 1; solve with penalty(margin = fixed(2))",
    );
    assert!(error.diagnostics()[0].code() == Code::Method && error.to_string().contains("empty"));
}

#[test]
fn ratios_have_their_closed_form_optima() {
    for (text, optimum) in [
        ("var x >= 0; minimize (x^2 + x + 4) / (x + 1)", 3.0),
        (
            "var x, y in [1, 2]; maximize (x + 1) / (x + y); subject to x + 2*y >= 3.5",
            1.0,
        ),
        ("var x in [0.1, 9]; minimize (x + 1) / sqrt(x)", 2.0),
        (
            "var x, y >= 0; minimize 1 + (x + 3) / y; subject to x + y <= 4; y >= x^2",
            1.75,
        ),
    ] {
        for name in ["auto", "centers(side = outer)"] {
            let solution = run(text, name);
            assert_eq!(solution.status(), Status::Optimal, "{name}: {text}");
            assert_brackets(&solution, optimum);
            assert_near(solution.objective(), optimum, 2e-6);
        }
    }
}
