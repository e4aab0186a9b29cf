//! An estimate of the least eigenvalue of a symmetric operator, by Lanczos's method.

use epicut_graph::simd;

/// With fewer steps, an eigenvalue just outside a cluster goes unseen.
const FEWEST_STEPS: usize = 8;
const MOST_STEPS: usize = 40;

/// It ends when the residual of the Ritz pair is this share of the value. The error is nearer to its square.
const ACCURACY: f64 = 0.01;

const BISECTIONS: usize = 24;

/// The least eigenvalue, or `ceiling` if that is less. The ceiling is negative, and the estimate errs upwards.
pub(crate) fn least_eigenvalue(
    n: usize,
    ceiling: f64,
    mut apply: impl FnMut(&[f64], &mut [f64]),
) -> f64 {
    const GOLDEN: f64 = 0.618_033_988_749_895;
    let most = n.min(MOST_STEPS);
    let mut next: Vec<f64> = (1..=n)
        .map(|i| (GOLDEN * (i * i) as f64).fract() - 0.4)
        .collect();
    let mut length = simd::dot(&next, &next).sqrt();
    let mut basis = Vec::with_capacity(n * most);
    // Each row of the tridiagonal matrix: its diagonal entry, and the one to the right.
    let mut rows = Vec::with_capacity(most);
    loop {
        basis.extend(next.iter().map(|entry| entry / length));
        let last = &basis[basis.len() - n..];
        apply(last, &mut next);
        let diagonal = simd::dot(last, &next);
        for vector in basis.chunks_exact(n).rev() {
            simd::axpy(-simd::dot(vector, &next), vector, &mut next);
        }
        length = simd::dot(&next, &next).sqrt();
        if !length.is_finite() {
            return f64::NEG_INFINITY;
        }
        rows.push((diagonal, length));
        let is_spent = rows.len() == most || length <= -ceiling * f64::EPSILON.sqrt();
        if is_spent || rows.len() >= FEWEST_STEPS && rows.len() % 2 == 0 {
            let value = least_ritz_value(&rows, ceiling);
            if is_spent || residual(&rows, value) <= -ACCURACY * value {
                return value;
            }
        }
    }
}

/// The pivots of the tridiagonal matrix less a shift.
fn pivots(rows: &[(f64, f64)], shift: f64) -> impl Iterator<Item = f64> {
    rows.iter().scan(0.0, move |taken, &(diagonal, beside)| {
        let pivot = diagonal - shift - *taken;
        *taken = beside * beside / pivot;
        Some(pivot)
    })
}

/// By bisection from Gershgorin's bound, and from below.
fn least_ritz_value(rows: &[(f64, f64)], ceiling: f64) -> f64 {
    let is_below = |shift| pivots(rows, shift).all(|pivot| pivot > 0.0);
    if is_below(ceiling) {
        return ceiling;
    }
    let radius = rows.iter().map(|row| row.1).fold(0.0, f64::max);
    let mut low = rows.iter().map(|row| row.0).fold(ceiling, f64::min) - 2.0 * radius;
    let mut high = ceiling;
    for _ in 0..BISECTIONS {
        let middle = -(low * high).sqrt();
        *(if is_below(middle) {
            &mut low
        } else {
            &mut high
        }) = middle;
    }
    low
}

/// The residual of the Ritz vector at this shift, whose entries are the Lanczos polynomials there.
fn residual(rows: &[(f64, f64)], shift: f64) -> f64 {
    let mut entry = 1.0;
    let mut squares = 0.0;
    let mut last = 0.0;
    for (pivot, &(_, beside)) in pivots(rows, shift).zip(rows) {
        squares += entry * entry;
        last = entry * beside;
        entry *= pivot / beside;
    }
    let norm = squares.sqrt();
    // Under the whole spectrum the entries grow instead, and `1 / norm` bounds the start's part below the shift.
    (last / norm).min(-shift / (ACCURACY * norm))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_finds_the_end_of_a_spectrum_and_a_value_beside_a_cluster() {
        let spread = |i: usize| -3.0 + 0.1 * i as f64;
        let cluster = |i: usize| if i == 1 { -3.0 } else { -2.7 };
        for spectrum in [spread, cluster] {
            for n in [2, 9, 300] {
                let apply = |x: &[f64], out: &mut [f64]| {
                    for i in 0..n {
                        out[i] = spectrum(i) * x[i];
                    }
                };
                assert!((least_eigenvalue(n, -1.0, apply) + 3.0).abs() < 0.03);
                assert_eq!(least_eigenvalue(n, -4.0, apply), -4.0);
            }
        }
    }
}
