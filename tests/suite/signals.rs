//! Long signals stay sparse, and the variables that keep them so are never seen.

use crate::support::{any_status, assert_brackets, assert_near, problem, watch};
use epicut::Status;

#[test]
fn a_hundred_thousand_samples_bind_within_the_limits() {
    let model = problem(
        "param n = 100000; var x[n];
        minimize tv(x) + norm1(diff(x, 2)) + sum_squares(conv([1, 2, 1], x)) + sum_squares(cumsum(x)) + variance(x)",
    );
    // At x = 1 the terms are 0, 0, 16 (n - 2) + 20, the sum of the first n squares, and 0.
    let n = 100_000.0;
    let value = model
        .functions()
        .unwrap()
        .objective(&vec![1.0; 100_000], &mut []);
    assert_near(
        value,
        16.0 * (n - 2.0) + 20.0 + n * (n + 1.0) * (2.0 * n + 1.0) / 6.0,
        1e-12,
    );
}

/// Stock must cover a demand of 1 a day, and each day's production is dearer than the next.
const STOCK: &str =
    "param n = 300; let stock = cumsum(made - 1); var made[n] >= 0; var late in [1, 2];
    minimize dot(linspace(n, 1, n), made) + late; subject to covered: stock >= 0";

#[test]
fn a_long_running_sum_has_the_answer_of_a_short_one() {
    let (solution, seen) = watch(STOCK, "auto", |now| (now.point().len(), now.duals().len()));
    assert_brackets(&solution, 300.0 * 301.0 / 2.0 + 1.0);
    assert_eq!(solution.point().len(), 301);
    assert!(seen.iter().all(|&sizes| sizes == (301, 300)));
    assert!(
        solution
            .dual("covered")
            .unwrap()
            .entries()
            .iter()
            .all(|dual| (dual - 1.0).abs() < 1e-3)
    );
    assert!(
        solution
            .binding()
            .all(|(name, _)| name.starts_with("covered"))
    );
    let model = problem(STOCK).warm_start(&solution);
    assert_eq!(model.solve().unwrap().status(), Status::Optimal);
    let summary = model.summary().unwrap();
    assert_eq!(summary.variables, 301);
    let mut functions = model.functions().unwrap();
    let mut slopes = vec![0.0; 301];
    assert_eq!(functions.constraint_count(), 300);
    assert_eq!(functions.constraint(2, &[0.0; 301], &mut slopes), 3.0);
    assert_eq!(slopes[..4], [-1.0, -1.0, -1.0, 0.0]);
}

#[test]
fn a_conflict_through_a_long_running_sum_names_only_the_users_rows() {
    let solution =
        any_status(problem("var x[200] <= 1; subject to soon: cumsum(x)[1] >= 3").solve());
    let names: Vec<_> = solution
        .conflict()
        .iter()
        .map(|member| member.name().to_owned())
        .collect();
    assert_eq!(names, ["x", "x", "soon"]);
}

#[test]
fn a_long_running_sum_has_the_sign_of_its_entries() {
    let solution = problem("var x[200] in [0, 1]; minimize sum(1 / cumsum(x))")
        .solve()
        .unwrap();
    assert_brackets(&solution, (1..=200).map(|k| 1.0 / f64::from(k)).sum());
}
