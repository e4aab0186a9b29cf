//! The contract of every function: macro equals script, slopes match differences, tangents lie below, cones match values.

use crate::support::{assert_near, problem, seeds};
use epicut::{Functions, Problem, method};
use epicut_dsl::Function;

const DATA: &str =
    "param a = [[1, -2, 0.5], [0.3, 1, 2]], b = [0.4, -1], c = [1, 2, 3], P = [[2, 1, 0], [0, 2, 1], [0, -1, 3]];
    var x[3] in [0.2, 3]; var M[2, 2] in [0.2, 3];";

fn random_point(rng: &mut fastrand::Rng) -> Vec<f64> {
    (0..7).map(|_| 0.3 + 2.6 * rng.f64()).collect()
}

/// The value and subgradient of the objective, then of each constraint.
fn evaluations(functions: &mut Functions, x: &[f64]) -> Vec<(f64, Vec<f64>)> {
    let count = functions.constraint_count();
    let one = |k: usize| {
        let mut slope = vec![f64::NAN; x.len()];
        let value = if k == 0 {
            functions.objective(x, &mut slope)
        } else {
            functions.constraint(k - 1, x, &mut slope)
        };
        (value, slope)
    };
    (0..=count).map(one).collect()
}

fn hold<S>(compiled: &Problem<S>, statements: &str) {
    let text = format!("{DATA} {statements}");
    let script = problem(&text);
    let (mut native, mut scripted) = (compiled.functions().unwrap(), script.functions().unwrap());
    for mut rng in seeds(5).map(fastrand::Rng::with_seed) {
        let (x, other) = (random_point(&mut rng), random_point(&mut rng));
        let (here, there) = (
            evaluations(&mut scripted, &x),
            evaluations(&mut scripted, &other),
        );
        for (k, ((value, slope), own)) in here.iter().zip(evaluations(&mut native, &x)).enumerate()
        {
            let is_same = |a: f64, b: f64| (a - b).abs() <= 1e-11 * (1.0 + a.abs());
            assert!(
                is_same(*value, own.0) && slope.iter().zip(&own.1).all(|(a, b)| is_same(*a, *b)),
                "{statements}: {own:?} is not {value} {slope:?}"
            );
            let rise: f64 = (0..x.len()).map(|j| slope[j] * (other[j] - x[j])).sum();
            assert!(
                there[k].0 >= value + rise - 1e-9,
                "{statements}: a tangent lies above"
            );
            for (j, slope) in slope.iter().enumerate() {
                let mut at = |step: f64| {
                    evaluations(
                        &mut scripted,
                        &(0..x.len())
                            .map(|i| x[i] + if i == j { step } else { 0.0 })
                            .collect::<Vec<_>>(),
                    )[k]
                        .0
                };
                assert!(
                    (slope - (at(1e-6) - at(-1e-6)) / 2e-6).abs() < 1e-5 * (1.0 + value.abs()),
                    "{statements}: slope {j}"
                );
            }
        }
        // At a fixed point, the least value that the cones allow is the function's own.
        if !statements.contains("assume_") && !statements.contains("subject to") {
            let fixed = format!("{text}; subject to concat(x, M) == {x:?}");
            let applicable = script.summary().unwrap().applicable;
            let name = if applicable.contains(&"conic") {
                "conic"
            } else {
                "primal_dual"
            };
            assert_near(
                problem(&fixed)
                    .solve_with(method::parse(name).unwrap())
                    .unwrap_or_else(|error| panic!("{statements}: {error}"))
                    .lower(),
                here[0].0,
                2e-6,
            );
        }
    }
}

macro_rules! contracts {
    ($($name:ident { $($statements:tt)* })*) => {
        const ALL: &[&str] = &[$(stringify!($($statements)*)),*];
        $(
            #[test]
            fn $name() {
                let compiled = epicut::problem! {
                    param a = [[1, -2, 0.5], [0.3, 1, 2]], b = [0.4, -1], c = [1, 2, 3], P = [[2, 1, 0], [0, 2, 1], [0, -1, 3]];
                    var x[3] in [0.2, 3]; var M[2, 2] in [0.2, 3];
                    $($statements)*
                };
                hold(&compiled, stringify!($($statements)*));
            }
        )*
    };
}

contracts! {
    affine { minimize square(mean(x) + dot(c, x) - sum(M)) + sum_squares(concat(x, M[0, ..], 1)) }
    margins { minimize sum_squares(row_sums(M) - b) + norm2(column_sums(M)) + sum_squares(diag(x)) + sum(diag(M)) }
    kinks { minimize sum(abs(x - 1) + pos(x - 2) + 2 * neg(x - c / 2)) + sum(max(x, c / 2, 1.2)) - sum(min(M, M.T + 0.1)) }
    smooth { minimize sum(exp(x / 2) + softplus(1 - x) + huber(x - 1, 0.5) + huber(x - 2)) }
    entropies { minimize sum(rel_entropy(x, c) + rel_entropy(c, x) - entropy(x) - log(x) - sqrt(x)) + rel_entropy(x[0], M[1, 0]) }
    extremes { minimize max(a * x - b) - min(M) + max(x[i] * c[i] for i in 0..3 if i != 1) }
    norms { minimize norm(a * x - b) + norm1(x - c) + norm_inf(M - 1) + norm(x - 1, inf) + norm([x[0], 2, M[0, 1]], 2) }
    other_norms { minimize norm(x - c, 3) + norm(M, 1.5) + sum_largest(concat(x, M), 3) }
    quadratics { minimize quad_form(x, P) + x.T * P * x + quad_form(x - c, P) + dot(x, P * x) + quad_over_lin(x[1..], M[0, 0]) }
    symmetric_forms { let S = P + P.T; minimize quad_form(x - c, S) + max(quad_form(x, S), 9 * sum(x)) + quad_form(M[0, ..], S[1.., 1..]) }
    means { minimize log_sum_exp(a * x) - geo_mean(x) - geo_mean(M) + log_sum_exp(M[i, j] * i for i in 0..2, j in 0..2) }
    powers { minimize sum(x^3 + x^1.5 - x^0.3 + x^-2 + 2 / x + 2^x + (x - 1)^4) + x[0]^2 / x[1] }
    textbook { minimize sqrt(x[0]^2 + 3 * x[1]^2 + 1) + x[0] * log(x[0] / x[2]) + log(exp(x[0]) + 3 * exp(x[1])) - sqrt(x[1] * x[2]) }
    constants { minimize sum(x[i]^2 * (2 + sin(i) * cos(i) + floor(i / 2) + ceil(i / 3) + i % 2) for i in 0..len(x)) + sum_squares(identity(3) * x + zeros(3) - ones(3)) }
    promises { minimize assume_convex(x[0]^2 + sin(x[0]) + x[1]^4 / x[2]) - assume_concave(cos(x[1] / 2)) }
    stages { let r = a * (x - mean(x)) - b; let s = r .* b + M * b; minimize sum_squares(r) + norm(s)^2 + exp(max(s) / 9) }
    slices { minimize sum_squares(x[1..] - x[..2]) + sum(dot(a[i, ..], x)^2 + norm(M[.., i] - M[i, ..] + b) for i in 0..2) + sum_squares(x[[2, 0]] - b) + sum_squares([x[i] * i for i in 1..3] - b) }
    neighbours { minimize sum((x[i + 1] - 2 * x[i])^2 + exp(x[i] / 2) for i in 0..2) + sum(abs(x[i - 1] - x[i + 1]) + x[i]^3 for i in -2..5 if i == 1) + norm(x[2..] - 2 * x[1..2] + x[..1]) + max(x[i + 1] * j - x[i] + sum(x[i - 0] + x[k]^2 for k in 1..1) for j in 1..3, i in 0..2) + sum(x[i - 3]^2 for i in 9..2) }
    differences { minimize sum_squares(diff(x) - b) + norm(diff(concat(x, 1), 2)) + sum(diff(x, 2)^2) + sum_squares(conv(b, x) - 1) + norm1(conv(x, c) - 4) + tv(x) + tv(M) + tv(a * x) }
    rearranged { minimize sum_squares(flatten(M) - linspace(0, 1, 4)) + sum_squares(reshape(kron(x, b), 2, 3) - a) + norm(outer(b, x) - a) + norm(kron(M, a) - 1) + sum_squares(kron(a, x) - kron(x, a)) + dot(flatten(a), flatten(outer(M[0, ..], c))) }
    stacked { minimize sum_squares(cumsum(x) - c) + sum_squares(hstack(M, b) - a) + norm(vstack(a, x) * c) }
    spreads { minimize variance(x) + std(M) + std(x - c)^2 + sum(kl_div(x, c) + kl_div(c, x)) + kl_div(x[0], M[1, 1])^2 }
    tails { minimize cvar(concat(x, M), 0.6) + cvar(x, 0.9) + cvar(M, 0.5) - sum_smallest(concat(x, M), 3) }
    other_means { minimize -harmonic_mean(x) - harmonic_mean(sqrt(M)) - geo_mean(x, c) - sum(log2(x) + log10(x + c) + log1p(x)) }
    more_constants { minimize quad_form(x, inv(P + P.T)) * det(P) + sum(x[i]^2 * (prod(c) + sign(i - 1) + round(i / 2 + 0.1)) for i in 0..3) }
    products_of_powers { minimize 1 / (x[0] * x[1]) + x[0]^3 / x[1]^2 + (x[0] - 1)^4 / (x[1] * sqrt(x[2])) - x[0]^0.3 * x[1]^0.7 - sqrt(x[0]) * M[0, 0]^0.2 * x[2]^0.1 - prod(x)^(1 / 3) + sum(x^2.5 ./ (c + x[0])) }
    perspectives { minimize x[0] * exp(x[1] / x[0]) + x[2] * log(mean(exp(M / x[2]))) - x[0] * log(1 + 1 / x[0]) - sum(x .* log(1 + 3 * M[0, 1] / x)) + huber((x[0] - x[1]) / x[2], 0.5) * x[2] + x[1] * softplus(x[0] / x[1]) + x[1] * ((x[0] / x[1])^3 - sqrt(x[2] / x[1])) }
    quotients { minimize sum((x + 2) ./ (x + 1)) - log(1 / (1 + exp(-x[0]))) - log(x[0] * x[1]^2) - sqrt(x[2]) / (2 + sqrt(x[2])) }
    eigenvalues { let S = outer(x, c) + outer(c, x) + diag(x); minimize lambda_max(S) - lambda_min(M + M.T) + lambda_sum_largest(S, 2) + trace(M) }
    definite { let S = M + M.T + 7 * identity(2); minimize trace_inverse(S) + matrix_frac(x[1..], S) - log_det(S) - det(S)^0.5 - det(S)^0.2 }
    singular_values { minimize norm_spectral(M * a) + norm_nuclear(vstack(M, x[1..])) + norm_nuclear(sum_arrays(x[i] * a + i for i in 0..3)) }
    ratio_rows { minimize x[0]; subject to x[0] / (x[1] + x[2]) <= 0.4; sqrt(x[0]) / norm(M) >= 0.2 }
    families { minimize x[0]; subject to norm(x - a[i, ..]) <= M[i, j] for i in 0..2, j in 0..2 if i <= j; exp(x) <= c + sqrt(x[0]); M^2 <= 5 - x[1] <= log(M.T) }
}

#[test]
fn every_function_is_under_contract() {
    for function in Function::ALL {
        let is_called = |text: &&str| {
            text.replace([' ', '\n'], "")
                .contains(&format!("{}(", function.name()))
        };
        assert!(ALL.iter().any(is_called), "{}", function.name());
    }
}

#[test]
fn a_long_chained_sum_has_the_same_slopes_however_often_it_is_evaluated() {
    let compiled = epicut::problem! {
        var x[150]; minimize sum((x[i + 2] - 3 * x[i])^2 + 2 * abs(x[i] - sin(i)) + exp(x[i + 1]) for i in 0..148)
    };
    let script = problem(
        "var x[150]; minimize sum((x[i + 2] - 3 * x[i])^2 + 2 * abs(x[i] - sin(i)) + exp(x[i + 1]) for i in 0..148)",
    );
    let (mut native, mut scripted) = (compiled.functions().unwrap(), script.functions().unwrap());
    for mut rng in (0..12).map(fastrand::Rng::with_seed) {
        let x: Vec<f64> = (0..150).map(|_| rng.f64()).collect();
        let [(own, slope), (other, other_slope)] =
            [&mut native, &mut scripted].map(|f| evaluations(f, &x).remove(0));
        assert_near(own, other, 1e-12);
        assert!(
            slope
                .iter()
                .zip(other_slope)
                .all(|(a, b)| (a - b).abs() < 1e-12)
        );
    }
}
