//! The up-looking factorization, for short columns. The pattern of each row is found once and kept.

use super::{Compressed, REPLACED_PIVOT, least_pivot};

const NONE: u32 = u32::MAX;

/// The first columns of the factor of a matrix.
pub(super) struct Simplicial {
    /// `L` under its diagonal, by columns.
    pub lower: Compressed,
    pub inverse_pivots: Vec<f64>,
    /// For each row of `L`, the column of each entry and its place in `lower`, by rising column.
    row_starts: Vec<usize>,
    row_entries: Vec<(u32, u32)>,
    row: Vec<f64>,
}

/// Visits each entry `(k, j)` in the first columns of the factor by rising row, walking up the elimination tree as it
/// is built. Returns the parent of each column.
pub(super) fn visit_factor(
    upper: &Compressed,
    columns: usize,
    mut visit: impl FnMut(usize, usize),
) -> Vec<u32> {
    let mut parents = vec![NONE; columns];
    let mut marks = vec![NONE; upper.lines()];
    for k in 0..upper.lines() {
        marks[k] = k as u32;
        for &i in upper.line(k).0 {
            let mut j = i as usize;
            while j < columns && marks[j] != k as u32 {
                marks[j] = k as u32;
                visit(k, j);
                parents[j] = parents[j].min(k as u32);
                j = parents[j] as usize;
            }
        }
    }
    parents
}

impl Simplicial {
    pub fn new(upper: &Compressed, columns: usize) -> Self {
        let n = upper.lines();
        let mut lengths = vec![0; columns];
        let mut row_starts = vec![0; n + 1];
        visit_factor(upper, columns, |k, j| {
            lengths[j] += 1;
            row_starts[k + 1] += 1;
        });
        for k in 0..n {
            row_starts[k + 1] += row_starts[k];
        }
        let (mut lower, mut free) = Compressed::with_lengths(lengths.into_iter());
        visit_factor(upper, columns, |k, j| {
            lower.indices[free[j]] = k as u32;
            free[j] += 1;
        });
        let mut row_entries = vec![(0, 0); lower.indices.len()];
        free.clone_from(&row_starts);
        for j in 0..columns {
            for (place, &k) in (lower.starts[j]..).zip(lower.line(j).0) {
                row_entries[free[k as usize]] = (j as u32, place as u32);
                free[k as usize] += 1;
            }
        }
        Self {
            lower,
            inverse_pivots: vec![0.0; columns],
            row_starts,
            row_entries,
            row: vec![0.0; n],
        }
    }

    /// Computes row `k` of `L`, and returns its pivot. What it leaves in `row` is its row of the Schur complement.
    #[inline(always)]
    fn eliminate(&mut self, upper: &Compressed, k: usize) -> f64 {
        let Compressed {
            starts,
            indices,
            values,
            ..
        } = &mut self.lower;
        let (row, values) = (&mut self.row[..], &mut values[..]);
        let given = upper.line(k);
        for (&i, &value) in given.0.iter().zip(given.1) {
            row[i as usize] += value;
        }
        let mut pivot = std::mem::take(&mut row[k]);
        for &(j, place) in &self.row_entries[self.row_starts[k]..self.row_starts[k + 1]] {
            let (j, place) = (j as usize, place as usize);
            let entry = std::mem::take(&mut row[j]);
            let above = starts[j]..place;
            for (&i, value) in indices[above.clone()].iter().zip(&values[above]) {
                row[i as usize] -= value * entry;
            }
            values[place] = entry * self.inverse_pivots[j];
            pivot -= entry * values[place];
        }
        pivot
    }

    pub fn factor(&mut self, upper: &Compressed, signs: &[i8]) -> bool {
        let replaced = REPLACED_PIVOT;
        for (k, &sign) in signs.iter().enumerate().take(self.lower.lines()) {
            let pivot = f64::from(sign) * self.eliminate(upper, k);
            let least = least_pivot(upper.values[upper.starts[k + 1] - 1]);
            if !pivot.is_finite() {
                return false;
            }
            self.inverse_pivots[k] = f64::from(sign)
                / if pivot > least {
                    pivot
                } else {
                    replaced.max(-pivot)
                };
        }
        true
    }

    /// The upper triangle of what these columns leave of the matrix. Each column ends in its diagonal entry.
    pub fn complement_pattern(&self, upper: &Compressed) -> Compressed {
        let first = self.lower.lines();
        let mut complement = Compressed {
            starts: vec![0],
            ..Compressed::default()
        };
        let mut marks = vec![NONE; upper.lines()];
        for k in first..upper.lines() {
            let columns = self.row_entries[self.row_starts[k]..self.row_starts[k + 1]].iter();
            let fill = columns.flat_map(|&(j, place)| {
                &self.lower.indices[self.lower.starts[j as usize]..place as usize]
            });
            for &i in fill.chain(upper.line(k).0) {
                if i as usize >= first
                    && std::mem::replace(&mut marks[i as usize], k as u32) != k as u32
                {
                    complement.indices.push(i - first as u32);
                }
            }
            complement.starts.push(complement.indices.len());
        }
        complement.values = vec![0.0; complement.indices.len()];
        complement
    }

    /// Finishes the rows of `L` below its columns, and writes the values of that complement.
    pub fn form_complement(&mut self, upper: &Compressed, complement: &mut Compressed) {
        let first = self.lower.lines();
        for k in first..upper.lines() {
            self.row[k] = self.eliminate(upper, k);
            let range = complement.starts[k - first]..complement.starts[k - first + 1];
            for (&i, value) in complement.indices[range.clone()]
                .iter()
                .zip(&mut complement.values[range])
            {
                *value = std::mem::take(&mut self.row[first + i as usize]);
            }
        }
    }

    /// `x ← D⁻¹L⁻¹x`.
    pub fn forward(&self, x: &mut [f64]) {
        let Compressed {
            starts,
            indices,
            values,
            ..
        } = &self.lower;
        for (j, (ends, inverse_pivot)) in starts.windows(2).zip(&self.inverse_pivots).enumerate() {
            let entry = x[j];
            x[j] = entry * inverse_pivot;
            for (&i, value) in indices[ends[0]..ends[1]]
                .iter()
                .zip(&values[ends[0]..ends[1]])
            {
                x[i as usize] -= value * entry;
            }
        }
    }

    /// `x ← L⁻ᵀx`.
    pub fn backward(&self, x: &mut [f64]) {
        let Compressed {
            starts,
            indices,
            values,
            ..
        } = &self.lower;
        for (j, ends) in starts.windows(2).enumerate().rev() {
            // The nearest row was solved last, so it is read last.
            let column = indices[ends[0]..ends[1]]
                .iter()
                .zip(&values[ends[0]..ends[1]])
                .rev();
            x[j] = column.fold(x[j], |entry, (&i, value)| entry - value * x[i as usize]);
        }
    }
}
