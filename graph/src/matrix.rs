//! A matrix of numbers, stored by rows, dense or sparse.

use crate::simd;

#[derive(Clone, Debug, PartialEq)]
struct Pattern {
    offsets: Vec<usize>,
    columns: Vec<u32>,
}

/// A matrix stored by rows. A vector is a matrix with one row.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Matrix {
    rows: usize,
    cols: usize,
    values: Vec<f64>,
    pattern: Option<Pattern>,
}

/// The stored entries of one row.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    columns: Option<&'a [u32]>,
    pub values: &'a [f64],
}

impl<'a> Row<'a> {
    /// Each stored entry, with its column.
    #[inline]
    pub fn entries(self) -> impl Iterator<Item = (usize, f64)> + Clone + 'a {
        self.values
            .iter()
            .enumerate()
            .map(move |(k, &value)| (self.columns.map_or(k, |c| c[k] as usize), value))
    }

    #[inline(always)]
    pub fn dot(self, x: &[f64]) -> f64 {
        match self.columns {
            None => simd::dot(self.values, x),
            Some(columns) => columns
                .iter()
                .zip(self.values)
                .map(|(&j, value)| value * x[j as usize])
                .sum(),
        }
    }

    /// `out += weight * self`.
    #[inline(always)]
    pub fn add_to(self, weight: f64, out: &mut [f64]) {
        match self.columns {
            None => simd::axpy(weight, self.values, out),
            Some(columns) => columns
                .iter()
                .zip(self.values)
                .for_each(|(&j, value)| out[j as usize] += weight * value),
        }
    }
}

impl Matrix {
    pub fn dense(rows: usize, cols: usize, values: Vec<f64>) -> Self {
        debug_assert_eq!(rows * cols, values.len());
        Self {
            rows,
            cols,
            values,
            pattern: None,
        }
    }

    pub fn vector(values: Vec<f64>) -> Self {
        Self::dense(1, values.len(), values)
    }

    /// A sparse matrix from `(row, column, value)`; repeated positions add up.
    pub fn sparse(rows: usize, cols: usize, entries: &[(usize, usize, f64)]) -> Self {
        let mut ends = vec![0; rows + 1];
        entries.iter().for_each(|&(i, ..)| ends[i + 1] += 1);
        (0..rows).for_each(|i| ends[i + 1] += ends[i]);
        let mut placed = vec![(0, 0.0); entries.len()];
        for &(i, j, value) in entries {
            placed[ends[i]] = (j as u32, value);
            ends[i] += 1;
        }
        let mut pattern = Pattern {
            offsets: Vec::with_capacity(rows + 1),
            columns: Vec::with_capacity(entries.len()),
        };
        let (mut values, mut start) = (Vec::with_capacity(entries.len()), 0);
        pattern.offsets.push(0);
        for &end in &ends[..rows] {
            let row = &mut placed[start..end];
            row.sort_by_key(|entry| entry.0);
            for run in row.chunk_by(|a, b| a.0 == b.0) {
                pattern.columns.push(run[0].0);
                values.push(run.iter().map(|entry| entry.1).sum());
            }
            pattern.offsets.push(values.len());
            start = end;
        }
        Self {
            rows,
            cols,
            values,
            pattern: Some(pattern),
        }
    }

    #[inline]
    pub fn rows(&self) -> usize {
        self.rows
    }

    #[inline]
    pub fn cols(&self) -> usize {
        self.cols
    }

    /// The number of positions, stored or not.
    #[inline]
    pub fn size(&self) -> usize {
        self.rows * self.cols
    }

    #[inline]
    pub fn is_sparse(&self) -> bool {
        self.pattern.is_some()
    }

    /// The stored values: all of them, by rows, if the matrix is dense.
    #[inline]
    pub fn stored(&self) -> &[f64] {
        &self.values
    }

    #[inline(always)]
    pub fn row(&self, i: usize) -> Row<'_> {
        match &self.pattern {
            None => Row {
                columns: None,
                values: &self.values[i * self.cols..][..self.cols],
            },
            Some(pattern) => {
                let range = pattern.offsets[i]..pattern.offsets[i + 1];
                Row {
                    columns: Some(&pattern.columns[range.clone()]),
                    values: &self.values[range],
                }
            }
        }
    }

    #[inline(always)]
    pub fn at(&self, i: usize, j: usize) -> f64 {
        let row = self.row(i);
        match row.columns {
            None => row.values[j],
            Some(columns) => columns
                .binary_search(&(j as u32))
                .map_or(0.0, |k| row.values[k]),
        }
    }

    /// The entry at a position counted along the rows.
    #[inline(always)]
    pub fn flat(&self, k: usize) -> f64 {
        if self.is_sparse() {
            self.at(k / self.cols, k % self.cols)
        } else {
            self.values[k]
        }
    }

    /// Each nonzero, as `(row, column, value)`.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        (0..self.rows).flat_map(|i| {
            self.row(i)
                .entries()
                .filter(|e| e.1 != 0.0)
                .map(move |(j, value)| (i, j, value))
        })
    }

    /// Applies a function to the stored values. On a sparse matrix it must take 0 to 0.
    pub fn map(&self, f: impl Fn(f64) -> f64) -> Self {
        Self {
            values: self.values.iter().map(|&v| f(v)).collect(),
            pattern: self.pattern.clone(),
            ..*self
        }
    }

    pub fn to_dense(&self) -> Self {
        if !self.is_sparse() {
            return self.clone();
        }
        let mut values = vec![0.0; self.size()];
        self.entries()
            .for_each(|(i, j, value)| values[i * self.cols + j] = value);
        Self::dense(self.rows, self.cols, values)
    }

    pub fn transpose(&self) -> Self {
        if self.is_sparse() {
            return Self::sparse(
                self.cols,
                self.rows,
                &self
                    .entries()
                    .map(|(i, j, v)| (j, i, v))
                    .collect::<Vec<_>>(),
            );
        }
        let mut values = Vec::with_capacity(self.size());
        (0..self.cols)
            .for_each(|j| values.extend((0..self.rows).map(|i| self.values[i * self.cols + j])));
        Self::dense(self.cols, self.rows, values)
    }

    /// `out = self * x`.
    #[inline]
    pub fn multiply(&self, x: &[f64], out: &mut [f64]) {
        if self.is_sparse() || self.cols == 0 {
            out[..self.rows]
                .iter_mut()
                .enumerate()
                .for_each(|(i, out)| *out = self.row(i).dot(x));
        } else {
            simd::dot_rows(&self.values, &x[..self.cols], out);
        }
    }

    pub fn is_symmetric(&self) -> bool {
        let n = self.rows;
        if self.is_sparse() {
            return self.entries().all(|(i, j, value)| self.at(j, i) == value);
        }
        (0..n).all(|i| {
            self.values[i * n..][..i]
                .iter()
                .zip(self.values[i..].iter().step_by(n))
                .all(|(a, b)| a == b)
        })
    }

    /// The mean of a square matrix and its transpose.
    pub fn symmetric_part(&self) -> Self {
        let n = self.rows;
        if self.is_sparse() {
            let halves: Vec<_> = self
                .entries()
                .flat_map(|(i, j, v)| [(i, j, 0.5 * v), (j, i, 0.5 * v)])
                .collect();
            return Self::sparse(n, n, &halves);
        }
        let mut mean = self.transpose();
        mean.values
            .iter_mut()
            .zip(&self.values)
            .for_each(|(a, b)| *a = 0.5 * (*a + b));
        mean
    }
}
