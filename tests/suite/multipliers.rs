//! Tretyakov's theorems.

use crate::support::{
    ROSEN_SUZUKI, assert_brackets, assert_near, distance, problem, refusal, run, watch,
};
use epicut::Status;

#[test]
fn on_half_a_square_the_error_in_the_multiplier_shrinks_by_one_plus_k() {
    for k in [0.5, 3.0] {
        let text = "var x[2]; minimize sum_squares(x) / 2; subject to (x[0] + x[1]) / sqrt(2) == 1";
        let (_, duals) = watch(text, &format!("multipliers(k = fixed({k}))"), |iteration| {
            iteration.duals()[0]
        });
        for (step, dual) in duals.iter().take(8).enumerate() {
            assert_near(1.0 - dual, (1.0_f64 + k).powi(-1 - step as i32), 1e-6);
        }
    }
}

/// The distance from each iteration's multipliers to the true ones.
fn errors(name: &str) -> Vec<f64> {
    let truth: Vec<f64> = run(ROSEN_SUZUKI, "newton")
        .named_duals()
        .flat_map(|(_, dual)| dual.entries())
        .collect();
    let (solution, errors) = watch(ROSEN_SUZUKI, name, |iteration| {
        distance(&iteration.duals(), &truth)
    });
    assert_brackets(&solution, -44.8661638194);
    errors
}

#[test]
fn the_distance_to_the_true_multipliers_never_grows() {
    for rule in ["fixed(0.05)", "fixed(1)", "growing(0.1, 3)"] {
        assert!(
            errors(&format!("multipliers(k = {rule})"))
                .windows(2)
                .all(|pair| pair[1] <= pair[0] + 1e-7),
            "{rule}"
        );
    }
}

#[test]
fn the_rate_improves_with_k() {
    let rates = [1.0, 10.0, 100.0]
        .map(|k| errors(&format!("multipliers(k = fixed({k}))")))
        .map(|errors| errors[2] / errors[1]);
    assert!(
        rates[1] < 0.5 * rates[0] && rates[2] < 0.5 * rates[1],
        "{rates:?}"
    );
}

#[test]
fn a_linear_program_ends_in_finitely_many_steps() {
    let text = "var x, y >= 0; maximize 3*x + 5*y; subject to x + y <= 4; x + 3*y <= 6; stop at gap = 1e-10";
    let solution = run(text, "multipliers(k = fixed(1))");
    assert_eq!(solution.status(), Status::Optimal);
    assert!(solution.iterations() <= 5 && distance(solution.point(), &[3.0, 1.0]) < 1e-9);
}

#[test]
fn a_nonsmooth_model_goes_to_cuts() {
    let solution = run(
        "var x, y; minimize abs(x - 3) + 2 * abs(y); subject to budget: x + y == 1",
        "multipliers",
    );
    assert_eq!(solution.status(), Status::Optimal);
    assert_brackets(&solution, 2.0);
    assert_near(
        solution.dual("budget").unwrap().scalar().unwrap(),
        -1.0,
        1e-3,
    );
}

#[test]
fn ten_thousand_variables_with_sparse_constraints_agree_with_the_conic_route() {
    let text = "param n = 10000; var x[n];
        minimize sum((x[i] - sin(i))^2 + softplus(x[i]) for i in 0..n);
        subject to x[i] + x[i + 1] >= 0.2 for i in 0..n - 1; x[i] == x[i + 3] for i in 0..n - 3 if i % 10 == 0";
    let solution = run(text, "multipliers");
    assert_eq!(solution.status(), Status::Optimal);
    assert_near(
        solution.objective(),
        problem(text).solve().unwrap().objective(),
        2e-6,
    );
}

#[test]
fn uzawa_claims_no_success_that_it_has_not_earned() {
    assert_eq!(
        run(ROSEN_SUZUKI, "uzawa(step = 0.1)").status(),
        Status::Optimal
    );
    let too_long = run(
        "var x, y; minimize x^2 + y^2; subject to x + y == 2",
        "uzawa(step = 2.5)",
    );
    assert_eq!(too_long.status(), Status::Stalled);
    assert_brackets(&too_long, 2.0);
    assert!(
        refusal("var x, y >= 0; minimize x + y^2; subject to x + y >= 1; solve with uzawa")
            .to_string()
            .contains("strictly convex")
    );
    let flat = run(
        "var x, y in [0, 5]; minimize (x + y)^2; subject to x - y == 1",
        "uzawa",
    );
    assert_brackets(&flat, 1.0);
    assert!(flat.status() == Status::Stalled || (flat.objective() - 1.0).abs() < 1e-6);
}
