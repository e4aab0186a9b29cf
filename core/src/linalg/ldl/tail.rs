//! The dense tail. With the leading block `LDLᵀ`, the border `B` and the corner `C`, it factors `C - YᵀD⁻¹Y`, where
//! `Y = L⁻¹B`. Rows of `Y` with the same pattern lie together as a dense panel.

use super::supernodal::regularization;
use super::{Compressed, DENSE_SPEED, Ordering, Pattern, Simplicial, Work, panel};
use crate::base::MEMORY_LIMIT;
use epicut_graph::simd;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::ldlt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::{MatMut, Par};
use std::collections::HashMap;
use std::ops::Range;

/// A panel has at least this many rows and columns. Dense kernels gain nothing on less.
const LEAST_PANEL: usize = 6;

/// `Y` may have this many times the entries of the whole matrix. With more, a sparse ordering of the whole does better.
const MOST_FILL: usize = 10;

/// A row of `Y`: where its columns and its values start, and how many there are.
#[derive(Clone, Copy, Default)]
struct Line {
    columns: u32,
    values: u32,
    len: u32,
}

impl Line {
    #[inline(always)]
    fn columns(self) -> Range<usize> {
        self.columns as usize..(self.columns + self.len) as usize
    }

    #[inline(always)]
    fn values(self) -> Range<usize> {
        self.values as usize..(self.values + self.len) as usize
    }
}

struct Panel {
    first: Line,
    /// The leading position of each row.
    members: Vec<u32>,
    /// Whether its rows never change. `product` then stands for as long as `weights` do, as in least squares.
    is_fixed: bool,
    weights: Vec<f64>,
    product: Vec<f64>,
}

impl Panel {
    fn values(&self) -> Range<usize> {
        let start = self.first.values as usize;
        start..start + self.members.len() * self.first.len as usize
    }
}

pub(super) struct Tail {
    order: usize,
    /// `B` by leading position, and `C` under its diagonal by columns.
    border: Compressed,
    corner: Compressed,
    lines: Vec<Line>,
    columns: Vec<u32>,
    values: Vec<f64>,
    /// The rows of `Y` that change with each factorization, and those that lie in no panel.
    changing: Vec<u32>,
    loose: Vec<u32>,
    /// The row and the column of each of the latter's entries, which are the first of `values`.
    loose_entries: Vec<(u32, u32)>,
    panels: Vec<Panel>,
    /// The complement and then its factors, by columns.
    dense: Vec<f64>,
    by_row: Vec<f64>,
    by_column: Vec<f64>,
}

impl Tail {
    pub fn new(pattern: &Pattern, ordering: &Ordering, leading: &Simplicial) -> Option<Self> {
        let first = ordering.leading;
        let order = pattern.order() - first;
        if 8 * order * order > MEMORY_LIMIT / 4 {
            return None;
        }
        let mut this = Self {
            order,
            border: ordering.border(pattern),
            corner: ordering.corner(),
            lines: vec![Line::default(); first],
            columns: (0..order as u32).collect(),
            values: Vec::new(),
            changing: Vec::new(),
            loose: Vec::new(),
            loose_entries: Vec::new(),
            panels: Vec::new(),
            dense: Vec::new(),
            by_row: Vec::new(),
            by_column: vec![0.0; order],
        };
        let most = (MOST_FILL * (pattern.entry_count() + pattern.order())).min(MEMORY_LIMIT / 32);
        let is_changing = this.find_patterns(leading, most)?;
        this.form_panels(&is_changing);
        Some(this)
    }

    /// A row of `Y` has the columns of its row of `B`, and those of its children in the elimination tree.
    ///
    /// Returns whether each row changes, unless there are more than `most` entries.
    fn find_patterns(&mut self, leading: &Simplicial, most: usize) -> Option<Vec<bool>> {
        let count = self.lines.len();
        let mut is_changing = vec![false; count];
        for &(_, slot) in &self.border.slots {
            is_changing[self.border.starts.partition_point(|&start| start <= slot) - 1] = true;
        }
        let mut last_child: Vec<Option<u32>> = vec![None; count];
        let mut siblings = last_child.clone();
        let mut known: HashMap<Vec<u32>, u32> = HashMap::new();
        let mut columns = Vec::new();
        let mut total = 0;
        for k in 0..count {
            self.border.line(k).0.clone_into(&mut columns);
            for child in std::iter::successors(last_child[k], |&child| siblings[child as usize]) {
                columns.extend_from_slice(&self.columns[self.lines[child as usize].columns()]);
                is_changing[k] = true;
            }
            if !columns.is_sorted_by(|a, b| a < b) {
                columns.sort();
                columns.dedup();
            }
            total += columns.len();
            if total > most {
                return None;
            }
            let next = self.columns.len() as u32;
            let start = match columns.len() {
                0 => continue,
                len if len == self.order => 0,
                len if len < LEAST_PANEL => next,
                _ => known
                    .get(&columns)
                    .copied()
                    .unwrap_or_else(|| *known.entry(columns.clone()).or_insert(next)),
            };
            if start == next {
                self.columns.extend_from_slice(&columns);
            }
            self.lines[k] = Line {
                columns: start,
                values: 0,
                len: columns.len() as u32,
            };
            if let Some(&parent) = leading.lower.line(k).0.first() {
                siblings[k] = last_child[parent as usize].replace(k as u32);
            }
        }
        Some(is_changing)
    }

    fn form_panels(&mut self, is_changing: &[bool]) {
        let mut members: Vec<u32> = (0..self.lines.len() as u32)
            .filter(|&k| self.lines[k as usize].len > 0)
            .collect();
        self.changing = members
            .iter()
            .copied()
            .filter(|&k| is_changing[k as usize])
            .collect();
        let mut sharing = vec![0_u32; self.columns.len()];
        for &k in &members {
            sharing[self.lines[k as usize].columns as usize] += 1;
        }
        // A long row with a pattern of its own is quicker padded with zeros.
        for line in self
            .lines
            .iter_mut()
            .filter(|line| line.len as usize >= LEAST_PANEL)
        {
            let is_long = DENSE_SPEED * f64::from(line.len).powi(2) >= (self.order as f64).powi(2);
            if is_long && (sharing[line.columns as usize] as usize) < LEAST_PANEL {
                *line = Line {
                    columns: 0,
                    values: 0,
                    len: self.order as u32,
                };
            }
        }
        let keys: Vec<_> = self
            .lines
            .iter()
            .zip(is_changing)
            .map(|(line, &changes)| (line.columns, changes))
            .collect();
        members.sort_by_key(|&k| keys[k as usize]);
        let groups = members.chunk_by(|&a, &b| keys[a as usize] == keys[b as usize]);
        let (loose, panels): (Vec<&[u32]>, Vec<&[u32]>) = groups.partition(|group| {
            group.len().min(self.lines[group[0] as usize].len as usize) < LEAST_PANEL
        });
        self.loose = loose.concat();
        let mut next = 0;
        for &k in self.loose.iter().chain(panels.iter().copied().flatten()) {
            self.lines[k as usize].values = next;
            next += self.lines[k as usize].len;
        }
        for &k in &self.loose {
            self.loose_entries.extend(
                self.columns[self.lines[k as usize].columns()]
                    .iter()
                    .map(|&j| (k, j)),
            );
        }
        let panel = |group: &[u32]| Panel {
            first: self.lines[group[0] as usize],
            members: group.to_vec(),
            is_fixed: !is_changing[group[0] as usize],
            weights: Vec::new(),
            product: Vec::new(),
        };
        self.panels = panels.into_iter().map(panel).collect();
        self.values = vec![0.0; next as usize];
        for k in members {
            self.load(k as usize);
        }
    }

    pub fn work(&self, leading: &Simplicial) -> Work {
        let triangle = |line: Line| 0.5 * f64::from(line.len).powi(2);
        let updates =
            |(k, line): (usize, &Line)| f64::from(line.len) * leading.lower.line(k).0.len() as f64;
        let order = self.order as f64;
        let panels: f64 = self
            .panels
            .iter()
            .map(|panel| panel.members.len() as f64 * triangle(panel.first))
            .sum();
        let loose: f64 = self
            .loose
            .iter()
            .map(|&k| triangle(self.lines[k as usize]))
            .sum();
        let entries = self.values.len() as f64 + 0.5 * order * order;
        let updates: f64 = self.lines.iter().enumerate().map(updates).sum();
        Work {
            factor: updates + loose + (panels + order.powi(3) / 6.0) / DENSE_SPEED,
            solve: entries,
        }
    }

    /// Sets a row of `Y` to its row of `B`.
    fn load(&mut self, k: usize) {
        let line = self.lines[k];
        let values = &mut self.values[line.values()];
        let columns = &self.columns[line.columns()];
        let (indices, given) = self.border.line(k);
        if indices == columns {
            return values.copy_from_slice(given);
        }
        values.fill(0.0);
        for (&j, &value) in indices.iter().zip(given) {
            let place = if columns.len() == self.order {
                j as usize
            } else {
                columns.partition_point(|&own| own < j)
            };
            values[place] += value;
        }
    }

    /// `Y = L⁻¹B`.
    fn eliminate(&mut self, leading: &Simplicial) {
        if self.changing.is_empty() {
            return;
        }
        for k in 0..self.changing.len() {
            self.load(self.changing[k] as usize);
        }
        for (j, &from) in self
            .lines
            .iter()
            .enumerate()
            .filter(|(_, line)| line.len > 0)
        {
            let (rows, factors) = leading.lower.line(j);
            for (&k, &factor) in rows.iter().zip(factors) {
                let to = self.lines[k as usize];
                let Ok([source, target]) =
                    self.values.get_disjoint_mut([from.values(), to.values()])
                else {
                    continue;
                };
                if from.columns == to.columns {
                    simd::axpy(-factor, source, target);
                    continue;
                }
                // Both rise, and a column that the target lacks is only padding in the source.
                let columns = &self.columns[to.columns()];
                let mut place = 0;
                for (&column, &value) in self.columns[from.columns()]
                    .iter()
                    .zip(&*source)
                    .filter(|pair| *pair.1 != 0.0)
                {
                    place = if columns.len() == self.order {
                        column as usize
                    } else {
                        place
                    };
                    while columns[place] < column {
                        place += 1;
                    }
                    target[place] -= factor * value;
                }
            }
        }
    }

    pub fn factor(
        &mut self,
        leading: &Simplicial,
        diagonal: &[f64],
        varying: &[f64],
        signs: &[i8],
    ) -> bool {
        let n = self.order;
        self.border.update(varying);
        self.corner.update(varying);
        self.eliminate(leading);
        self.dense.clear();
        self.dense.resize(n * n, 0.0);
        for (j, column) in self.dense.chunks_exact_mut(n).enumerate() {
            column[j] = diagonal[j];
            let (rows, values) = self.corner.line(j);
            for (&i, &value) in rows.iter().zip(values) {
                column[i as usize] += value;
            }
        }
        for &k in &self.loose {
            let line = self.lines[k as usize];
            let (columns, values) = (&self.columns[line.columns()], &self.values[line.values()]);
            for (a, &j) in columns.iter().enumerate() {
                let weight = values[a] * leading.inverse_pivots[k as usize];
                let column = &mut self.dense[j as usize * n..][..n];
                for (&i, value) in columns[a..].iter().zip(&values[a..]) {
                    column[i as usize] -= weight * value;
                }
            }
        }
        self.subtract_panels(leading);
        let mut memory = MemBuffer::new(cholesky_in_place_scratch::<f64>(
            n,
            Par::Seq,
            Default::default(),
        ));
        let matrix = MatMut::from_column_major_slice_mut(&mut self.dense, n, n);
        cholesky_in_place(
            matrix,
            regularization(signs, diagonal),
            Par::Seq,
            MemStack::new(&mut memory),
            Default::default(),
        )
        .is_ok()
    }

    fn subtract_panels(&mut self, leading: &Simplicial) {
        let n = self.order;
        let mut shared = Vec::new();
        for panel in &mut self.panels {
            let columns = &self.columns[panel.first.columns()];
            let width = columns.len();
            let rows = &self.values[panel.values()];
            self.by_row.clear();
            self.by_row.extend(
                panel
                    .members
                    .iter()
                    .map(|&k| leading.inverse_pivots[k as usize]),
            );
            // Only a product that is not much larger than its rows is kept.
            let is_kept = panel.is_fixed && 4 * panel.members.len() >= width;
            let product = if is_kept {
                &mut panel.product
            } else {
                &mut shared
            };
            if !is_kept || panel.weights != self.by_row {
                product.resize(width * width, 0.0);
                panel::weighted_gram(rows, &self.by_row, product);
                panel.weights.clone_from(&self.by_row);
            }
            for (a, (&j, own)) in columns.iter().zip(product.chunks_exact(width)).enumerate() {
                let column = &mut self.dense[j as usize * n..][..n];
                for (&i, value) in columns[a..].iter().zip(&own[a..]) {
                    column[i as usize] -= value;
                }
            }
        }
    }

    /// Given `u = D⁻¹L⁻¹b` for the leading part, solves for the tail `x` in place and takes `D⁻¹Yx` from `u`.
    pub fn solve(&mut self, leading: &Simplicial, u: &mut [f64], x: &mut [f64]) {
        let Self {
            columns,
            values,
            by_row,
            by_column,
            ..
        } = self;
        for (&(k, j), value) in self.loose_entries.iter().zip(&*values) {
            x[j as usize] -= value * u[k as usize];
        }
        for panel in &self.panels {
            by_row.clear();
            by_row.extend(panel.members.iter().map(|&k| u[k as usize]));
            let sum = &mut by_column[..panel.first.len as usize];
            sum.fill(0.0);
            simd::add_rows(&values[panel.values()], by_row, sum);
            for (&j, entry) in columns[panel.first.columns()].iter().zip(sum) {
                x[j as usize] -= *entry;
            }
        }
        solve_dense(&self.dense, x);
        for (&(k, j), value) in self.loose_entries.iter().zip(&*values) {
            u[k as usize] -= leading.inverse_pivots[k as usize] * value * x[j as usize];
        }
        for panel in &self.panels {
            by_row.resize(panel.members.len(), 0.0);
            let own = &mut by_column[..panel.first.len as usize];
            for (entry, &j) in own.iter_mut().zip(&columns[panel.first.columns()]) {
                *entry = x[j as usize];
            }
            simd::dot_rows(&values[panel.values()], own, by_row);
            for (&k, product) in panel.members.iter().zip(&*by_row) {
                u[k as usize] -= leading.inverse_pivots[k as usize] * product;
            }
        }
    }
}

/// Solves with `LDLᵀ` stored by columns, `D` on the diagonal.
fn solve_dense(factors: &[f64], x: &mut [f64]) {
    let columns = factors.chunks_exact(x.len()).enumerate();
    for (j, column) in columns.clone() {
        let entry = x[j];
        simd::axpy(-entry, &column[j + 1..], &mut x[j + 1..]);
        x[j] = entry / column[j];
    }
    for (j, column) in columns.rev() {
        x[j] -= simd::dot(&column[j + 1..], &x[j + 1..]);
    }
}
