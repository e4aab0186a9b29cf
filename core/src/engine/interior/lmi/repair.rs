//! Takes the residual out of a dual matrix by a congruence, which cannot leave the cone.
//!
//! `Z` becomes `(I + DW) Z (I + DW)ᵀ`, with `W = Σ w[j] F[j]` and `D = diag Z`. Gauss and Newton's `w` solves a Schur
//! complement in `Z` and `D`, which stays well conditioned where that in `Z` and `S⁻¹` does not.

use super::pencil::Pencil;
use super::schur::Schur;
use crate::base::tolerance::{ASSUMED_WORTH, ROUNDING_RESIDUAL};
use crate::linalg::square;
use epicut_graph::simd;

const MOST_STEPS: usize = 12;

/// It ends after this many steps in a row that have not halved the residual.
const PATIENCE: usize = 3;

/// The share of what the check allows that a residual may take.
const ALLOWANCE_SHARE: f64 = 0.25;

/// A few roundings of the Schur complement's terms, under which it says nothing.
const DAMPING: f64 = 4.0 * f64::EPSILON;

/// The share by which the slack's diagonal is raised before it is inverted, and the steps taken in that metric.
const METRIC_SHIFT: f64 = 1e-6;
const METRIC_STEPS: usize = 2;

/// Takes out most of the residual with `D` near `S⁻¹`, for which the change costs the least complementarity.
pub(super) fn reduce_in_slack_metric(pencil: &Pencil, schur: &mut Schur, s: &[f64], z: &mut [f64]) {
    let [mut metric, mut first, mut second] = [(); 3].map(|()| pencil.zeros());
    first.copy_from_slice(s);
    for place in pencil.diagonal() {
        first[place] *= 1.0 + METRIC_SHIFT;
    }
    if !pencil.factor(&first, &mut second) {
        return;
    }
    pencil.invert(&second, &mut first, &mut metric);
    for _ in 0..METRIC_STEPS {
        if !schur.factor(pencil, z, &metric, DAMPING) {
            return;
        }
        let mut w = pencil.dual_residual(z);
        schur.solve(&mut w);
        for entry in &mut w {
            *entry *= 0.5;
        }
        pencil.combine(&w, &mut second);
        pencil.times_data(&metric, &second, &mut first);
        pencil.add_identity(1.0, &mut first);
        pencil.product(&first, z, &mut second);
        pencil.symmetric_product(&second, &first, z);
    }
}

/// The matrix with the least residual that a few steps find.
pub(super) fn repaired(pencil: &Pencil, schur: &mut Schur, x: &[f64], mut z: Vec<f64>) -> Vec<f64> {
    let mut best = z.clone();
    let mut least = excess(pencil, x, &z);
    if least <= 1.0 {
        return best;
    }
    let [mut metric, mut linear, mut quadratic, mut scratch] = [(); 4].map(|()| pencil.zeros());
    let mut length = 1.0;
    let mut record = f64::INFINITY;
    let mut last_gain = 0;
    for step in 0..MOST_STEPS {
        for place in pencil.diagonal() {
            metric[place] = z[place].abs();
        }
        if least <= 1.0
            || step >= last_gain + PATIENCE
            || !schur.factor(pencil, &z, &metric, DAMPING)
        {
            break;
        }
        let residual = pencil.dual_residual(&z);
        let mut w = residual.clone();
        schur.solve(&mut w);
        pencil.combine(&w, &mut scratch);
        expand(pencil, [&z, &scratch, &metric], &mut linear, &mut quadratic);
        let left = |length: f64| {
            let mut left = residual.clone();
            pencil.add_products(-length, &linear, &mut left);
            pencil.add_products(-0.25 * length * length, &quadratic, &mut left);
            let mut weighted = left.clone();
            schur.solve(&mut weighted);
            simd::dot(&left, &weighted)
        };
        // If the equations force an eigenvalue to 0 the root is double, and Newton's step goes half way. Twice that
        // step only turns the sign of the other residuals, so a plain one follows.
        length = if length == 1.0 && left(2.0) < left(1.0) {
            2.0
        } else {
            1.0
        };
        simd::axpy(length, &linear, &mut z);
        simd::axpy(0.25 * length * length, &quadratic, &mut z);
        let now = excess(pencil, x, &z);
        if now < 0.5 * record {
            record = now;
            last_gain = step + 1;
        }
        if now < least {
            least = now;
            best.copy_from_slice(&z);
        }
    }
    best
}

/// Sets `sym(ZWD)` and `DWZWD`.
fn expand(pencil: &Pencil, [z, w, metric]: [&[f64]; 3], linear: &mut [f64], quadratic: &mut [f64]) {
    for i in 0..pencil.linear.len() {
        linear[i] = z[i] * w[i] * metric[i];
        quadratic[i] = linear[i] * w[i] * metric[i];
    }
    for block in &pencil.blocks {
        let (n, own) = (block.order, || block.range.clone());
        let times_wd = |x: &[f64], out: &mut [f64]| {
            block.times_data(x, &w[own()], out);
            for (column, d) in out
                .chunks_exact_mut(n)
                .zip(metric[own()].iter().step_by(n + 1))
            {
                for entry in column {
                    *entry *= d;
                }
            }
        };
        let (linear, quadratic) = (&mut linear[own()], &mut quadratic[own()]);
        times_wd(&z[own()], linear);
        square::map_pairs(n, linear, |lower, upper| (upper, lower));
        times_wd(linear, quadratic);
        square::symmetrize(n, linear);
        square::symmetrize(n, quadratic);
    }
}

/// The residual as a multiple of what is allowed: beside its terms, and in its worth beside the objective.
fn excess(pencil: &Pencil, x: &[f64], z: &[f64]) -> f64 {
    let mut sizes: Vec<f64> = pencil.cost.iter().map(|cost| cost.abs()).collect();
    for (i, dual) in z[..pencil.linear.len()].iter().enumerate() {
        for (j, a) in pencil.linear.entries(i) {
            sizes[j] += (a * dual).abs();
        }
    }
    for block in &pencil.blocks {
        let (n, z) = (block.order, &z[block.range.clone()]);
        for (a, &j) in block.variables.iter().enumerate() {
            let is_alone = block.matrices.row(a).0.len() == 1;
            for (place, value) in block.matrices.entries(a) {
                // The check sets a lone entry to 0, for which it need only be small beside the diagonal.
                let entry = if is_alone {
                    (z[place % n * (n + 1)] * z[place / n * (n + 1)]).sqrt()
                } else {
                    z[place]
                };
                sizes[j] += (value * entry).abs();
            }
        }
    }
    let mut relative: f64 = 0.0;
    let mut worth = 0.0;
    for ((residual, size), x) in pencil.dual_residual(z).iter().zip(sizes).zip(x) {
        relative = relative.max(residual.abs() / size);
        worth += residual.abs() * (1.0 + x.abs());
    }
    let objective = simd::dot(&pencil.cost, x).abs().max(ASSUMED_WORTH.sqrt());
    if worth.is_nan() {
        return f64::INFINITY;
    }
    (relative / ROUNDING_RESIDUAL).max(worth / (ASSUMED_WORTH * objective)) / ALLOWANCE_SHARE
}
