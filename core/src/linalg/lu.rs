//! Sparse LU factors of a simplex basis, with updates in product form.
//!
//! A basis is some unit columns and some columns of a matrix. Each takes the place of the row that it pivots on, so
//! solves work in place and the unit columns cost nothing. faer has no update of its LU factors.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// The nonzeros of a row or a column.
pub(crate) type Sparse = Vec<(u32, f64)>;

/// A pivot may be this share of the largest entry left in its column, if that saves fill.
const THRESHOLD: f64 = 0.1;

/// The same for a singleton, which changes no other column.
const SINGLETON_THRESHOLD: f64 = 1e-4;

/// A column with no larger pivot depends on the others. The matrix is scaled to entries near 1.
const SINGULAR: f64 = 1e-11;

/// A smaller entry of a solution is what cancellation left.
const NEGLIGIBLE: f64 = 1e-30;

const NONE: u32 = u32::MAX;

/// The identity with one column replaced.
#[derive(Clone, Copy)]
struct Eta {
    row: u32,
    start: u32,
    end: u32,
    inverse_pivot: f64,
}

#[derive(Clone, Default)]
struct EtaFile {
    etas: Vec<Eta>,
    entries: Sparse,
}

impl EtaFile {
    /// Makes an eta of the entries pushed since the last one.
    fn close(&mut self, row: usize, pivot: f64) {
        self.etas.push(Eta {
            row: row as u32,
            start: self.etas.last().map_or(0, |eta| eta.end),
            end: self.entries.len() as u32,
            inverse_pivot: pivot.recip(),
        });
    }

    fn truncate(&mut self, count: usize) {
        self.etas.truncate(count);
        self.entries
            .truncate(self.etas.last().map_or(0, |eta| eta.end as usize));
    }

    #[inline]
    fn entries_of(&self, eta: &Eta) -> &[(u32, f64)] {
        &self.entries[eta.start as usize..eta.end as usize]
    }

    #[inline]
    fn solve(&self, eta: &Eta, x: &mut [f64]) {
        let own = &mut x[eta.row as usize];
        if own.abs() > NEGLIGIBLE {
            *own *= eta.inverse_pivot;
            let value = *own;
            for &(i, a) in self.entries_of(eta) {
                x[i as usize] -= a * value;
            }
        }
    }

    #[inline]
    fn solve_transposed(&self, eta: &Eta, x: &mut [f64]) {
        let mut value = x[eta.row as usize];
        for &(i, a) in self.entries_of(eta) {
            value -= a * x[i as usize];
        }
        x[eta.row as usize] = value * eta.inverse_pivot;
    }
}

#[derive(Clone, Default)]
pub(crate) struct Lu {
    lower: EtaFile,
    upper: EtaFile,
    updates: EtaFile,
}

/// What is left to eliminate.
struct Elimination {
    is_done: Vec<bool>,
    /// How many of the remaining columns have an entry in each row.
    row_counts: Vec<u32>,
    /// The eta of the lower factor that pivots on each row.
    eta_of: Vec<u32>,
    values: Vec<f64>,
    is_touched: Vec<bool>,
    touched: Vec<u32>,
    waiting: BinaryHeap<Reverse<u32>>,
}

impl Elimination {
    #[inline]
    fn add(&mut self, row: u32, value: f64) {
        let i = row as usize;
        self.values[i] += value;
        if !std::mem::replace(&mut self.is_touched[i], true) {
            self.touched.push(row);
            if self.eta_of[i] != NONE {
                self.waiting.push(Reverse(self.eta_of[i]));
            }
        }
    }

    /// The preferred row if it is large enough, and else the shortest row among the large ones.
    fn pivot_row(&self, preferred: u32) -> Option<usize> {
        let open = || {
            self.touched
                .iter()
                .map(|&i| i as usize)
                .filter(|&i| !self.is_done[i])
        };
        let size = |i: usize| self.values[i].abs();
        let largest = open().map(size).fold(0.0, f64::max);
        if largest <= SINGULAR {
            return None;
        }
        let own = preferred as usize;
        if preferred != NONE && !self.is_done[own] && size(own) >= SINGLETON_THRESHOLD * largest {
            return Some(own);
        }
        open()
            .filter(|&i| size(i) >= THRESHOLD * largest)
            .min_by_key(|&i| (self.row_counts[i], Reverse(size(i).to_bits())))
    }
}

impl Lu {
    /// Factors the unit columns of the rows marked in `has_unit`, and `columns`. Returns the row of each column, or
    /// `None` for one that depends on the others. A row that is left over gets its unit column.
    pub fn factor(&mut self, has_unit: Vec<bool>, columns: &[&Sparse]) -> Vec<Option<usize>> {
        for file in [&mut self.lower, &mut self.upper, &mut self.updates] {
            file.truncate(0);
        }
        let m = has_unit.len();
        let (order, row_counts) = pivot_order(&has_unit, columns);
        let mut state = Elimination {
            is_done: has_unit,
            row_counts,
            eta_of: vec![NONE; m],
            values: vec![0.0; m],
            is_touched: vec![false; m],
            touched: Vec::new(),
            waiting: BinaryHeap::new(),
        };
        let mut rows = vec![None; columns.len()];
        for (k, preferred) in order {
            rows[k as usize] = self.eliminate(&mut state, columns[k as usize], preferred);
        }
        rows
    }

    /// One step of the left-looking method of Gilbert and Peierls.
    fn eliminate(
        &mut self,
        state: &mut Elimination,
        column: &Sparse,
        preferred: u32,
    ) -> Option<usize> {
        for &(i, a) in column {
            state.add(i, a);
            let count = &mut state.row_counts[i as usize];
            *count = count.saturating_sub(1);
        }
        while let Some(Reverse(k)) = state.waiting.pop() {
            let eta = &self.lower.etas[k as usize];
            let value = state.values[eta.row as usize];
            for &(i, a) in self.lower.entries_of(eta) {
                state.add(i, -a * value);
            }
        }
        let found = state.pivot_row(preferred);
        if let Some(row) = found {
            let pivot = state.values[row];
            let before = self.lower.entries.len();
            for &i in state.touched.iter().filter(|&&i| i as usize != row) {
                let value = state.values[i as usize];
                if value.abs() <= NEGLIGIBLE {
                    continue;
                }
                if state.is_done[i as usize] {
                    self.upper.entries.push((i, value));
                } else {
                    self.lower.entries.push((i, value / pivot));
                }
            }
            self.upper.close(row, pivot);
            if self.lower.entries.len() > before {
                state.eta_of[row] = self.lower.etas.len() as u32;
                self.lower.close(row, 1.0);
            }
            state.is_done[row] = true;
        }
        for i in state.touched.drain(..) {
            state.values[i as usize] = 0.0;
            state.is_touched[i as usize] = false;
        }
        found
    }

    /// Overwrites `x` with `B⁻¹x`.
    pub fn solve(&self, x: &mut [f64]) {
        for eta in &self.lower.etas {
            self.lower.solve(eta, x);
        }
        for eta in self.upper.etas.iter().rev() {
            self.upper.solve(eta, x);
        }
        for eta in &self.updates.etas {
            self.updates.solve(eta, x);
        }
    }

    /// Overwrites `x` with `B⁻ᵀx`.
    pub fn solve_transposed(&self, x: &mut [f64]) {
        for eta in self.updates.etas.iter().rev() {
            self.updates.solve_transposed(eta, x);
        }
        for eta in &self.upper.etas {
            self.upper.solve_transposed(eta, x);
        }
        for eta in self.lower.etas.iter().rev() {
            self.lower.solve_transposed(eta, x);
        }
    }

    /// Puts a column `a` in the place of `row`, given `B⁻¹a`.
    pub fn update(&mut self, row: usize, solved: &[f64]) {
        for (i, &value) in solved.iter().enumerate() {
            if value.abs() > NEGLIGIBLE && i != row {
                self.updates.entries.push((i as u32, value));
            }
        }
        self.updates.close(row, solved[row]);
    }

    pub fn update_count(&self) -> usize {
        self.updates.etas.len()
    }

    /// Takes back all but the first `count` updates.
    pub fn undo_updates(&mut self, count: usize) {
        self.updates.truncate(count);
    }

    /// The nonzeros of the factors, and of the updates.
    pub fn sizes(&self) -> (usize, usize) {
        let factors = self.lower.entries.len() + self.upper.entries.len() + self.upper.etas.len();
        (factors, self.updates.entries.len())
    }
}

/// The columns with their preferred rows: column singletons, row singletons, and then the rest from the shortest.
/// Also the number of entries in each row that has no unit column.
fn pivot_order(has_unit: &[bool], columns: &[&Sparse]) -> (Vec<(u32, u32)>, Vec<u32>) {
    let m = has_unit.len();
    let open_rows = |k: usize| {
        columns[k]
            .iter()
            .map(|entry| entry.0 as usize)
            .filter(|&i| !has_unit[i])
    };
    let mut row_counts = vec![0_u32; m];
    let mut column_counts = vec![0_u32; columns.len()];
    for (k, count) in column_counts.iter_mut().enumerate() {
        for i in open_rows(k) {
            row_counts[i] += 1;
            *count += 1;
        }
    }
    let mut starts = vec![0; m + 1];
    for i in 0..m {
        starts[i + 1] = starts[i] + row_counts[i] as usize;
    }
    let mut next = starts.clone();
    let mut members = vec![0; starts[m]];
    for k in 0..columns.len() {
        for i in open_rows(k) {
            members[next[i]] = k;
            next[i] += 1;
        }
    }
    let mut order = Vec::with_capacity(columns.len());
    let mut is_row_taken = has_unit.to_vec();
    let mut is_ordered = vec![false; columns.len()];
    let mut singletons: Vec<usize> = (0..columns.len())
        .filter(|&k| column_counts[k] == 1)
        .collect();
    while let Some(k) = singletons.pop() {
        let Some(row) = open_rows(k).find(|&i| !is_row_taken[i]) else {
            continue;
        };
        order.push((k as u32, row as u32));
        is_ordered[k] = true;
        is_row_taken[row] = true;
        for &other in &members[starts[row]..starts[row + 1]] {
            column_counts[other] -= 1;
            if column_counts[other] == 1 {
                singletons.push(other);
            }
        }
    }
    let mut left = row_counts.clone();
    singletons.extend((0..m).filter(|&i| !is_row_taken[i] && left[i] == 1));
    while let Some(row) = singletons.pop() {
        let Some(&k) = members[starts[row]..starts[row + 1]]
            .iter()
            .find(|&&k| !is_ordered[k])
        else {
            continue;
        };
        order.push((k as u32, row as u32));
        is_ordered[k] = true;
        is_row_taken[row] = true;
        for i in open_rows(k).filter(|&i| !is_row_taken[i]) {
            left[i] -= 1;
            if left[i] == 1 {
                singletons.push(i);
            }
        }
    }
    let first = order.len();
    order.extend(
        (0..columns.len())
            .filter(|&k| !is_ordered[k])
            .map(|k| (k as u32, NONE)),
    );
    order[first..].sort_by_key(|&(k, _)| column_counts[k as usize]);
    (order, row_counts)
}
