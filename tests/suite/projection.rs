//! Lobyrev's theorems.

use crate::support::{assert_near, distance, problem, refusal, run, watch};
use epicut::nalgebra::{DMatrix, DVector};
use epicut::{Polyhedron, Status};

fn matrix(m: usize, n: usize) -> DMatrix<f64> {
    DMatrix::from_fn(m, n, |i, j| (((i + 1) * (j + 2) + i * i) as f64).sin())
}

fn target(n: usize) -> DVector<f64> {
    DVector::from_fn(n, |j, _| 3.0 * ((j * j + 1) as f64).cos())
}

/// Each variant and order, with a system of a size and kind that it suits.
fn cases() -> impl Iterator<Item = (String, String, usize, usize)> {
    let kinds = [
        ("two_groups", 9, 6, "", ">= -0.5"),
        ("one_group", 20, 10, "", ">= -0.5"),
        ("nonnegative", 10, 40, ">= 0", "== A * ones(n)"),
    ];
    kinds.into_iter().flat_map(|(variant, m, n, bound, relation)| {
        let text = format!(
            "param m = {m}, n = {n}, A = [[sin((i + 1) * (j + 2) + i * i) for j in 0..n] for i in 0..m];
            var x[n] {bound}; minimize sum_squares(x - [3 * cos(j * j + 1) for j in 0..n]); subject to A * x {relation}"
        );
        ["cyclic", "barrier(0.5)"]
            .map(|order| (format!("polyhedral_projection(variant = {variant}, order = {order})"), text.clone(), m, n))
    })
}

#[test]
fn the_distance_grows_and_the_point_is_the_target_plus_the_weighted_rows() {
    for (name, text, m, n) in cases() {
        let (solution, steps) = watch(&text, &name, |iteration| {
            let sum = target(n) + matrix(m, n).tr_mul(&DVector::from_vec(iteration.duals())) / 2.0;
            let expected = if name.contains("nonnegative") {
                sum.map(|x| x.max(0.0))
            } else {
                sum
            };
            assert!(
                distance(iteration.point(), expected.as_slice()) < 1e-9,
                "{name}"
            );
            distance(iteration.point(), target(n).as_slice())
        });
        assert_eq!(solution.status(), Status::Optimal, "{name}");
        assert!(
            steps.len() > 5 && steps.windows(2).all(|pair| pair[1] >= pair[0] - 1e-10),
            "{name}"
        );
    }
}

#[test]
fn the_error_at_last_falls_geometrically_to_the_dense_masters_answer() {
    for (name, text, ..) in cases() {
        let exact = run(&text, "active_set");
        let (solution, errors) = watch(&text, &name, |iteration| {
            distance(iteration.point(), exact.point())
        });
        assert_near(solution.objective(), exact.objective(), 1e-6);
        let steps_to = |error: f64| {
            errors
                .iter()
                .position(|&own| own < error)
                .unwrap_or(errors.len())
        };
        // Under a rate of 1/k, the second hundredfold would take a hundred times as long as the first.
        assert!(
            steps_to(1e-6) - steps_to(1e-4) <= 3 * (steps_to(1e-4) - steps_to(1e-2)) + 20,
            "{name}"
        );
    }
}

#[test]
fn parallel_rows_zero_rows_and_empty_polyhedra() {
    for variant in ["one_group", "two_groups", "nonnegative"] {
        let (name, relation) = (
            format!("polyhedral_projection(variant = {variant})"),
            if variant == "nonnegative" { "==" } else { ">=" },
        );
        let solve = |rows: &str| {
            run(
                &format!("var x[2] >= 0; minimize norm(x); subject to {rows}"),
                &name,
            )
        };
        let parallel = solve(&format!(
            "[[1, 1], [2, 2], [0, 0], [3, 3]] * x {relation} [2, 4, 0, 6]"
        ));
        assert_eq!(parallel.status(), Status::Optimal, "{name}");
        assert_near(parallel.objective(), 2.0_f64.sqrt(), 1e-6);
        for empty in [
            "[[1, 1], [-1, -1]] * x R [2, -1]",
            "[[1, 1], [0, 0]] * x R 1",
            "[[1, -1], [-2, 1]] * x R 1",
        ] {
            assert_eq!(
                solve(&empty.replace('R', relation)).status(),
                Status::Infeasible,
                "{name}: {empty}"
            );
        }
    }
    let far_bounds = run(
        "var x[2] in [-1e20, 1e20]; minimize sum_squares(x); subject to sum(x) >= 2",
        "polyhedral_projection",
    );
    assert_near(far_bounds.objective(), 2.0, 1e-9);
    refusal(
        "var x[2]; minimize norm(x); subject to sum(x) >= 1; solve with polyhedral_projection(variant = nonnegative)",
    );
}

#[test]
fn a_point_is_projected_with_no_model() {
    let simplex = Polyhedron::new([[1.0; 3]], [1.0], [1.0])
        .unwrap()
        .within([0.0; 3], [1.0; 3])
        .unwrap();
    let nearest = simplex.project([1.0, 0.6, -2.0]).unwrap().solve().unwrap();
    assert!(
        distance(nearest.point(), &[0.7, 0.3, 0.0]) < 1e-6
            && nearest.method().starts_with("polyhedral_projection")
    );
    assert!(simplex.project([1.0]).unwrap().solve().is_err());
    let inside = problem(
        "var x[2]; minimize norm(x - 1); subject to sum(x) >= 0; solve with polyhedral_projection",
    )
    .solve()
    .unwrap();
    assert_eq!(inside.point(), [1.0, 1.0]);
}
