//! What is peculiar to the macros: lexing, hygiene, Rust data and typed results.

use crate::support::{assert_brackets, assert_near};
use epicut::nalgebra::{DMatrix, DVector, dmatrix, dvector};
use epicut::nalgebra_sparse::{CooMatrix, CscMatrix, CsrMatrix};
use epicut::{Code, problem};

#[test]
fn rusts_lexing_does_not_change_a_meaning() {
    let found = problem! {
        /// A comment that Rust turns into an attribute.
        var x[2] in [.5, 3];
        MINIMISE sum(2.*x + 1./x) + 1e-1 * x[0]**2 - 1_0 / 100. * x[0]^2; # to the end of the line
        s.t. sum(x[0..=1]) = 2;
    };
    assert_near(found.solve().unwrap().objective(), 6.0, 1e-6);
}

#[test]
fn every_kind_of_data_binds_alike() {
    macro_rules! fit {
        ($a:expr, $b:expr) => {{
            let (a, b) = ($a, $b);
            problem! { param a[m, n], b[m]; var x[n]; minimize sum_squares(a * x - b) }
                .solve()
                .unwrap()
                .x
        }};
    }
    let dense = dmatrix![1.0, 2.0; 0.0, 4.0];
    let wide = dmatrix![1.0, 2.0, 9.0; 0.0, 4.0, 9.0];
    let found = [
        fit!([[1, 2], [0, 4]], [5, 8]),
        fit!(vec![vec![1.0_f32, 2.0], vec![0.0, 4.0]], &[5_usize, 8][..]),
        fit!(&dense, dvector![5.0, 8.0]),
        fit!(wide.columns(0, 2), dmatrix![5.0; 8.0]),
        fit!(CooMatrix::from(&dense), vec![5.0, 8.0]),
        fit!(CsrMatrix::from(&dense), [5.0, 8.0]),
        fit!(CscMatrix::from(&dense), [5.0, 8.0]),
    ];
    assert!(
        found.iter().all(|x| (x - dvector![1.0, 2.0]).norm() < 1e-9),
        "{found:?}"
    );
}

#[test]
fn one_row_or_none_keeps_its_width() {
    fn least_norm(a: impl epicut::MatrixData, centre: impl epicut::VectorData) -> DVector<f64> {
        let problem = problem! { param a[m, n], centre[n]; var x[n]; minimize sum_squares(x - centre); subject to a * x >= 5 };
        problem.solve().unwrap().x
    }
    let (row, origin) = (epicut::nalgebra::RowVector2::new(1.0, 2.0), [0, 0]);
    let found = [
        least_norm(row, origin),
        least_norm([row, row], origin),
        least_norm(dmatrix![1.0, 2.0; 3.0, 4.0].row(0), origin),
        least_norm(Vec::<[f64; 2]>::new(), row),
        least_norm(Vec::<Vec<f64>>::new(), row),
    ];
    assert!(
        found.iter().all(|x| (x - dvector![1.0, 2.0]).norm() < 1e-9),
        "{found:?}"
    );
    let (none, a) = (Vec::<[f64; 2]>::new(), row);
    assert_eq!(
        problem! { param none[m, n]; var x[n]; minimize sum_squares(x) }
            .solve()
            .unwrap()
            .x
            .len(),
        2
    );
    assert_eq!(
        problem! { param a[m, n]; var x[n]; minimize sum_squares(a * x) }
            .solve()
            .unwrap()
            .x
            .len(),
        2
    );
}

#[test]
fn a_result_passes_between_typed_and_plain() {
    fn distance_to(point: impl epicut::ScalarData) -> epicut::Problem<'static> {
        problem! { param point; var x; minimize abs(x - point) }.untyped()
    }
    let first = distance_to(3).solve().unwrap();
    assert_near(
        distance_to(first.variable("x").unwrap())
            .solve()
            .unwrap()
            .point()[0],
        3.0,
        1e-9,
    );
    let stopped = problem! { var y in [1, 2]; start y = 1.5; minimize exp(y) }.iterations(0);
    assert_eq!(
        stopped
            .typed(stopped.solve().unwrap_err().solution().unwrap())
            .unwrap()
            .y,
        1.5
    );
    assert!(stopped.typed(&first).is_none());
}

#[test]
fn results_are_typed_and_no_name_clashes() {
    struct Solution {
        weights: Vec<f64>,
    }
    let (model, given) = (
        Solution {
            weights: vec![1.0, 2.0],
        },
        3.0,
    );
    let found = problem! {
        param weights[n] = { model.weights }, given, twice = { let own = given; 2.0 * own };
        var objective, type, lower[n], M[2, n];
        minimize (objective - given)^2 + (type - twice)^2 + dot(weights, lower) + sum(M);
        subject to
            duals: lower >= 1;
            each: M[0, j] >= j for j in 0..n;
            rows: M[i, ..] >= -1 for i in 1..2;
    }
    .solve()
    .unwrap();
    let (duals, matrix): (_, &DMatrix<f64>) = (found.duals(), &found.M);
    let rows: &Vec<DVector<f64>> = &duals.rows;
    assert!(
        (found.objective - 3.0).abs()
            + (found.r#type - 6.0).abs()
            + (matrix - dmatrix![0.0, 1.0; -1.0, -1.0]).norm()
            < 1e-6
    );
    assert!(
        (&duals.duals - dvector![1.0, 2.0]).norm() + (&duals.each - &rows[0]).norm() < 1e-6
            && found.lower.len() == model.weights.len()
    );
    assert_near(found.objective(), 2.0, 1e-6);
}

#[test]
fn what_depends_on_data_is_checked_at_binding_with_its_place() {
    let weight = -1.0;
    let line = line!() + 1;
    let outcome = problem! { param weight; var x; minimize x^2 + weight * abs(x) }.solve();
    let error = outcome.unwrap_err();
    let fault = &error.diagnostics()[0];
    assert_eq!(
        (fault.code(), fault.text(), fault.position().unwrap().0),
        (Code::Convexity, Some("weight * abs(x)"), line as usize)
    );
}

#[test]
fn a_file_compiles_and_a_closure_may_borrow() {
    assert_brackets(
        &epicut::include_problem!("../../examples/models/rosen_suzuki.opt")
            .solve()
            .unwrap(),
        -44.8661638194,
    );
    let mut calls = 0;
    let bowl = |x: &[f64], slope: &mut [f64]| {
        calls += 1;
        slope[0] = -2.0 * x[0];
        1.0 - x[0] * x[0]
    };
    let found = problem! { extern concave bowl; var x; maximize bowl([x - 2]) + x }
        .solve()
        .unwrap();
    assert_brackets(&found, 3.25);
    assert!(calls > 2);
}

#[test]
fn a_macro_and_a_script_build_the_same_methods() {
    macro_rules! both {
        ($([$($method:tt)*])*) => {$(
            let compiled = problem! { var x[2]; minimize sum_squares(x - 2); subject to sum(x) == 1; solve with $($method)* }.solve().unwrap();
            assert_eq!(compiled.method(), epicut::method::parse(stringify!($($method)*)).unwrap().to_string());
            assert_brackets(&compiled, 4.5);
        )*};
    }
    both! {
        [epigraph_cuts(keep = last(9), eps = geometric(2), improve = best, split = false, shrink = true, floor = true, anchors = 2, lift = 9)]
        [supporting_planes(cuts = deepest, keep = last, eps = halving, master = good_lp)]
        [subgradient_cuts(cuts = max, mix = penalty, keep = first(2), eps = power(3))]
        [multipliers(k = growing(1, 4), inner = lbfgs)]
        [polyhedral_projection(variant = nonnegative, order = barrier(0.5))]
        [penalty(power = 1, fold = max, margin = uniformly_convex(1, 2, 3))]
        [centers(side = outer, margin = none)]
    }
}
