//! A sparse matrix that is built row by row. A row of consecutive columns is multiplied as a dense one.

use epicut_graph::simd;

/// A shorter row gains nothing from vector instructions.
const VECTOR_LENGTH: usize = 8;

#[derive(Clone, Debug)]
pub(crate) struct Rows {
    starts: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<f64>,
    /// How many of the first columns of each row are consecutive, or 0 if too few are.
    runs: Vec<u32>,
}

impl Rows {
    pub fn with_capacity(rows: usize, entries: usize) -> Self {
        let mut starts = Vec::with_capacity(rows + 1);
        starts.push(0);
        Self {
            starts,
            columns: Vec::with_capacity(entries),
            values: Vec::with_capacity(entries),
            runs: Vec::with_capacity(rows),
        }
    }

    /// The columns must rise.
    pub fn push(&mut self, entries: impl IntoIterator<Item = (usize, f64)>) {
        for (column, value) in entries {
            self.columns.push(column as u32);
            self.values.push(value);
        }
        let columns = &self.columns[self.starts[self.runs.len()]..];
        let run = columns
            .iter()
            .zip(columns.first().map_or(0, |&first| first)..)
            .take_while(|(j, next)| *j == next)
            .count();
        self.runs
            .push(if run >= VECTOR_LENGTH { run as u32 } else { 0 });
        self.starts.push(self.values.len());
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn entry_count(&self) -> usize {
        self.values.len()
    }

    #[inline(always)]
    pub fn row(&self, i: usize) -> (&[u32], &[f64]) {
        let range = self.starts[i]..self.starts[i + 1];
        (&self.columns[range.clone()], &self.values[range])
    }

    #[inline(always)]
    pub fn row_mut(&mut self, i: usize) -> (&[u32], &mut [f64]) {
        let range = self.starts[i]..self.starts[i + 1];
        (&self.columns[range.clone()], &mut self.values[range])
    }

    #[inline(always)]
    pub fn entries(&self, i: usize) -> impl Iterator<Item = (usize, f64)> + Clone + '_ {
        let (columns, values) = self.row(i);
        columns
            .iter()
            .zip(values)
            .map(|(&j, &value)| (j as usize, value))
    }

    #[inline(always)]
    pub fn dot(&self, i: usize, x: &[f64]) -> f64 {
        let (columns, values) = self.row(i);
        let run = self.runs[i] as usize;
        let mut sum = if run > 0 {
            simd::dot(&values[..run], &x[columns[0] as usize..])
        } else {
            0.0
        };
        for (&j, value) in columns[run..].iter().zip(&values[run..]) {
            sum += value * x[j as usize];
        }
        sum
    }

    /// Both at once: returns `row·x`, and adds `weight * row` to `out`.
    #[inline(always)]
    pub fn dot_and_add_to(&self, i: usize, x: &[f64], weight: f64, out: &mut [f64]) -> f64 {
        let (columns, values) = self.row(i);
        let run = self.runs[i] as usize;
        let mut sum = 0.0;
        if run > 0 {
            sum = simd::dot(&values[..run], &x[columns[0] as usize..]);
            simd::axpy(weight, &values[..run], &mut out[columns[0] as usize..]);
        }
        for (&j, value) in columns[run..].iter().zip(&values[run..]) {
            sum += value * x[j as usize];
            out[j as usize] += weight * value;
        }
        sum
    }

    /// `out += weight * row`.
    #[inline(always)]
    pub fn add_to(&self, i: usize, weight: f64, out: &mut [f64]) {
        let (columns, values) = self.row(i);
        let run = self.runs[i] as usize;
        if run > 0 {
            simd::axpy(weight, &values[..run], &mut out[columns[0] as usize..]);
        }
        for (&j, value) in columns[run..].iter().zip(&values[run..]) {
            out[j as usize] += weight * value;
        }
    }
}
