//! The up-looking factorization, for a factor with short columns. The pattern of each row is found once and kept.

use super::{Compressed, LEAST_PIVOT, REPLACED_PIVOT};

const NONE: u32 = u32::MAX;

pub(super) struct Simplicial {
    /// `L` under its diagonal, by columns.
    pub lower: Compressed,
    pub inverse_pivots: Vec<f64>,
    /// For each row of `L`, the column of each entry and its place in `lower`, by rising column.
    row_starts: Vec<usize>,
    row_entries: Vec<(u32, u32)>,
    row: Vec<f64>,
}

/// Visits each entry `(k, j)` of the factor by rising row, walking up the elimination tree as it is built.
fn visit_factor(upper: &Compressed, mut visit: impl FnMut(usize, usize)) {
    let mut parents = vec![NONE; upper.lines()];
    let mut marks = vec![NONE; upper.lines()];
    for k in 0..upper.lines() {
        marks[k] = k as u32;
        for &i in upper.line(k).0 {
            let mut j = i as usize;
            while marks[j] != k as u32 {
                marks[j] = k as u32;
                visit(k, j);
                parents[j] = parents[j].min(k as u32);
                j = parents[j] as usize;
            }
        }
    }
}

impl Simplicial {
    pub fn new(upper: &Compressed) -> Self {
        let n = upper.lines();
        let mut starts = vec![0; n + 1];
        let mut row_starts = vec![0; n + 1];
        visit_factor(upper, |k, j| {
            starts[j + 1] += 1;
            row_starts[k + 1] += 1;
        });
        for k in 0..n {
            starts[k + 1] += starts[k];
            row_starts[k + 1] += row_starts[k];
        }
        let mut indices = vec![0; starts[n]];
        let mut next = starts.clone();
        visit_factor(upper, |k, j| {
            indices[next[j]] = k as u32;
            next[j] += 1;
        });
        let mut row_entries = vec![(0, 0); starts[n]];
        next.copy_from_slice(&row_starts);
        for j in 0..n {
            for (place, &k) in (starts[j]..).zip(&indices[starts[j]..starts[j + 1]]) {
                row_entries[next[k as usize]] = (j as u32, place as u32);
                next[k as usize] += 1;
            }
        }
        let lower = Compressed {
            values: vec![0.0; indices.len()],
            starts,
            indices,
            slots: Vec::new(),
        };
        Self {
            lower,
            inverse_pivots: vec![0.0; n],
            row_starts,
            row_entries,
            row: vec![0.0; n],
        }
    }

    pub fn factor(&mut self, upper: &Compressed, signs: &[i8]) -> bool {
        let Self {
            lower,
            inverse_pivots,
            row_starts,
            row_entries,
            row,
        } = self;
        for k in 0..upper.lines() {
            let (indices, values) = upper.line(k);
            for (&i, &value) in indices.iter().zip(values) {
                row[i as usize] = value;
            }
            let mut pivot = std::mem::take(&mut row[k]);
            for &(j, place) in &row_entries[row_starts[k]..row_starts[k + 1]] {
                let (j, place) = (j as usize, place as usize);
                let entry = std::mem::take(&mut row[j]);
                let above = lower.starts[j]..place;
                for (&i, value) in lower.indices[above.clone()]
                    .iter()
                    .zip(&lower.values[above])
                {
                    row[i as usize] -= value * entry;
                }
                lower.values[place] = entry * inverse_pivots[j];
                pivot -= entry * entry * inverse_pivots[j];
            }
            let sign = f64::from(signs[k]);
            if !pivot.is_finite() {
                return false;
            }
            if sign * pivot <= LEAST_PIVOT {
                pivot = sign * pivot.abs().max(REPLACED_PIVOT);
            }
            inverse_pivots[k] = pivot.recip();
        }
        true
    }

    /// `x ← D⁻¹L⁻¹x`.
    pub fn forward(&self, x: &mut [f64]) {
        for (j, inverse_pivot) in self.inverse_pivots.iter().enumerate() {
            let (indices, values) = self.lower.line(j);
            let entry = x[j];
            for (&i, value) in indices.iter().zip(values) {
                x[i as usize] -= value * entry;
            }
            x[j] = entry * inverse_pivot;
        }
    }

    /// `x ← L⁻ᵀx`.
    pub fn backward(&self, x: &mut [f64]) {
        for j in (0..x.len()).rev() {
            let (indices, values) = self.lower.line(j);
            let mut entry = x[j];
            for (&i, value) in indices.iter().zip(values) {
                entry -= value * x[i as usize];
            }
            x[j] = entry;
        }
    }
}
