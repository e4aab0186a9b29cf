//! The derived value and subgradient, from the macro and from a script, beside hand-written Rust.

mod common;

use epicut::{Problem, Script};
use std::{hint::black_box, time::Duration};

/// An inner product with eight accumulators, so that it vectorizes.
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a8, a1), (b8, b1)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let lanes = a8.iter().zip(b8).fold([0.0; 8], |lanes, (a, b)| {
        std::array::from_fn(|k| lanes[k] + a[k] * b[k])
    });
    lanes.iter().sum::<f64>() + a1.iter().zip(b1).map(|(a, b)| a * b).sum::<f64>()
}

/// A loss of each row's product with `x`, in one pass over the rows.
fn row_losses(
    rows: &[f64],
    x: &[f64],
    gradient: &mut [f64],
    loss: impl Fn(usize, f64) -> (f64, f64),
) -> f64 {
    gradient.fill(0.0);
    let mut total = 0.0;
    for (i, row) in rows.chunks_exact(x.len()).enumerate() {
        let (value, slope) = loss(i, dot(row, x));
        gradient
            .iter_mut()
            .zip(row)
            .for_each(|(g, a)| *g += slope * a);
        total += value;
    }
    total
}

fn largest_quadratic(
    matrices: &[f64],
    b: &[f64],
    x: &[f64],
    gradient: &mut [f64],
    image: &mut [f64],
) -> f64 {
    let (n, mut best) = (x.len(), f64::NEG_INFINITY);
    for (matrix, b) in matrices.chunks_exact(n * n).zip(b.chunks_exact(n)) {
        image
            .iter_mut()
            .zip(matrix.chunks_exact(n))
            .for_each(|(out, row)| *out = dot(row, x));
        let value = dot(image, x) - dot(b, x);
        if value > best {
            best = value;
            gradient
                .iter_mut()
                .zip(&*image)
                .zip(b)
                .for_each(|((g, image), b)| *g = 2.0 * image - b);
        }
    }
    best
}

fn chained_sum(x: &[f64], gradient: &mut [f64]) -> f64 {
    let (mut total, mut carried) = (0.0, 0.0);
    for (pair, g) in x.windows(2).zip(&mut *gradient) {
        let (rise, offset) = (pair[1] - pair[0], pair[0] - 1.0);
        total += rise * rise + offset.abs();
        (*g, carried) = (carried - 2.0 * rise + offset.signum(), 2.0 * rise);
    }
    gradient[x.len() - 1] = carried;
    total
}

fn compare<S>(
    name: &str,
    n: usize,
    compiled: &Problem<S>,
    script: &Script,
    mut by_hand: impl FnMut(&[f64], &mut [f64]) -> f64,
) {
    let (x, mut expected) = (
        (0..n)
            .map(|j| (j as f64).sin() / n as f64)
            .collect::<Vec<_>>(),
        vec![0.0; n],
    );
    let (value, scripted) = (by_hand(&x, &mut expected), script.problem());
    let [[hand, native], [beside, scripted]] =
        [compiled.functions(), scripted.functions()].map(|functions| {
            let (mut functions, mut gradient, mut moved) =
                (functions.unwrap(), vec![0.0; n], x.clone());
            let is_near = |a: f64, b: f64| (a - b).abs() <= 1e-9 * (1.0 + b.abs());
            assert!(
                is_near(functions.objective(&x, &mut gradient), value)
                    && gradient.iter().zip(&expected).all(|(&a, &b)| is_near(a, b))
            );
            // The point moves, so that nothing is remembered from the call before.
            let derived = || {
                moved[0] += 1e-12;
                functions.objective(black_box(&moved), &mut gradient)
            };
            common::in_turns(
                Duration::from_secs(1),
                || by_hand(black_box(&x), &mut expected),
                derived,
            )
        });
    println!(
        "| {name} | {n} | {:.3} | {:.2} | {:.2} |",
        hand * 1e6,
        native / hand,
        scripted / beside
    );
}

/// The same model through the macro and as a script, with the same data.
macro_rules! both {
    ($name:literal, $n:expr, [$($data:ident),*], $by_hand:expr, $($model:tt)*) => {
        let mut script = Script::parse(stringify!($($model)*)).unwrap();
        $(script.set(stringify!($data), &$data).unwrap();)*
        compare($name, $n, &epicut::problem! { $($model)* }, &script, $by_hand);
    };
}

fn main() {
    println!(
        "| function | n | by hand, µs | macro / hand | script / hand |\n| --- | --- | --- | --- | --- |"
    );
    for n in [10, 1_000] {
        let table = |rows: usize, entry: &dyn Fn(usize, usize) -> f64| {
            (0..rows)
                .map(|i| (0..n).map(|j| entry(i, j)).collect())
                .collect::<Vec<Vec<f64>>>()
        };
        let (a, b) = (
            table(n, &|i, j| ((i * j + 2 * i + j) as f64).cos()),
            (0..n)
                .map(|i| if i % 3 == 0 { -1.0 } else { 1.0 })
                .collect::<Vec<f64>>(),
        );
        let p = table(5 * n, &|i, j| {
            if i % n == j {
                (n + i / n) as f64
            } else {
                ((i % n + j + i / n) as f64).sin()
            }
        });
        let c = table(5, &|k, j| ((k * j) as f64).cos());
        let (rows, matrices, slopes, mut image) =
            (a.concat(), p.concat(), c.concat(), vec![0.0; n]);
        let squares = |i: usize, u: f64| ((u - b[i]).powi(2), 2.0 * (u - b[i]));
        both!("least squares", n, [a, b], |x: &[f64], g: &mut [f64]| row_losses(&rows, x, g, squares),
            param a[m, n], b[m]; var x[n]; minimize sum_squares(a * x - b));
        let logistic = |i: usize, u: f64| {
            let small = (-u.abs()).exp();
            (
                (-b[i] * u).max(0.0) + small.ln_1p(),
                -b[i] * if b[i] * u < 0.0 { 1.0 } else { small } / (1.0 + small),
            )
        };
        both!("logistic loss", n, [a, b], |x: &[f64], g: &mut [f64]| row_losses(&rows, x, g, logistic),
            param a[m, n], b[m]; var x[n]; minimize sum(softplus(-b .* (a * x))));
        both!("maximum of quadratics", n, [p, c], |x: &[f64], g: &mut [f64]| largest_quadratic(&matrices, &slopes, x, g, &mut image),
            param c[count, n], p[count * n, n]; var x[n];
            minimize max(quad_form(x, p[k * n..(k + 1) * n, ..]) - dot(c[k, ..], x) for k in 0..count));
        both!("chained sum", n, [n], chained_sum, param n; var x[n]; minimize sum((x[i + 1] - x[i])^2 + abs(x[i] - 1) for i in 0..n - 1));
    }
}
