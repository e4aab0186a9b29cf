//! The coordinates in which Clarabel sees a conic form.
//!
//! Its own equilibration reaches four orders of magnitude and treats a cone as a whole. Given a rough point, this
//! brings every variable and every entry of a cone near 1, by maps that leave the cones as they are.

use crate::linalg::Entry;
use epicut_graph::Form;
use epicut_graph::{Cone, ConicForm};

pub struct Frame {
    /// Each variable is this many of Clarabel's.
    pub columns: Vec<f64>,
    /// Row `i` of Clarabel's has this multiple of row `j` of the form.
    pub rows: Vec<Entry>,
    /// Clarabel's objective is this number times the form's.
    pub objective: f64,
}

/// A row with a larger side is scaled down to this. Clarabel would read one of 1e20 as infinite, and start far out.
const GENEROUS: f64 = 1e6;

/// The power of two nearest to a size, or 1 for a smaller one, which may be a zero in truth.
fn level(size: f64) -> f64 {
    if size.abs() > 1.0 && size.is_finite() {
        size.abs().log2().round().exp2()
    } else {
        1.0
    }
}

impl Frame {
    /// With no point, nothing is scaled.
    pub fn new(form: &ConicForm, point: Option<&[f64]>) -> Self {
        let mut x = point.unwrap_or_default().to_vec();
        x.resize(form.lower.len(), 0.0);
        let columns: Vec<f64> = x.iter().map(|&x| level(x)).collect();
        let scaled = |size: &dyn Fn() -> f64| if point.is_some() { level(size()) } else { 1.0 };
        let value = |i: usize| scaled(&|| form.arena.value(form.rows[i], &x));
        let largest = |row: Form| {
            form.arena
                .terms(row)
                .map(|(j, a)| (a * columns[j]).abs())
                .fold(0.0, f64::max)
        };
        let mut rows = Vec::with_capacity(form.rows.len());
        for (cone, range) in &form.cones {
            let i = range.start;
            let j = range.start + 1;
            let uniform =
                |first: usize, factor: f64| (first..range.end).map(move |k| (k, k, factor));
            match *cone {
                Cone::Zero | Cone::Nonnegative => {
                    let size =
                        |row: Form| scaled(&|| largest(row)).max(level(row.constant / GENEROUS));
                    rows.extend(range.clone().map(|k| (k, k, size(form.rows[k]).recip())));
                }
                Cone::SecondOrder | Cone::Semidefinite => rows.extend(uniform(i, value(i).recip())),
                // Clarabel takes a rotated cone as the second-order cone on `(a + b, a - b, 2c, ...)`.
                Cone::Rotated => {
                    let a = value(i).recip();
                    let b = value(j).recip();
                    rows.extend([(i, i, a), (i, j, b), (j, i, a), (j, j, -b)]);
                    rows.extend(uniform(i + 2, 2.0 * (a * b).sqrt()));
                }
                Cone::Power(p) => {
                    let a = value(i).recip();
                    let b = value(j).recip();
                    rows.extend([
                        (i, i, a),
                        (j, j, b),
                        (i + 2, i + 2, a.powf(p) * b.powf(1.0 - p)),
                    ]);
                }
                Cone::Exponential => {
                    let b = value(j).recip();
                    let c = value(i + 2).recip();
                    rows.extend([(i, i, b), (j, j, b), (i + 2, i + 2, c)]);
                    rows.extend((b != c).then(|| (i, j, b * (c / b).ln())));
                }
            }
        }
        let curvature = || {
            form.quadratic
                .iter()
                .map(|&(i, j, v)| (v * columns[i] * columns[j]).abs())
        };
        let objective = scaled(&|| {
            curvature()
                .fold(largest(form.cost), f64::max)
                .min(form.objective(&x).abs())
        })
        .recip();
        Self {
            columns,
            rows,
            objective,
        }
    }

    /// The form's own point and duals.
    pub fn undo(&self, mut x: Vec<f64>, z: &[f64]) -> (Vec<f64>, Vec<f64>) {
        for (x, unit) in x.iter_mut().zip(&self.columns) {
            *x *= unit;
        }
        let mut duals = vec![0.0; z.len()];
        for &(i, j, factor) in self.rows.iter() {
            duals[j] += factor * z[i] / self.objective;
        }
        (x, duals)
    }
}
