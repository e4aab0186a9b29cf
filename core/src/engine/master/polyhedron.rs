//! Bounds and rows, numbered together: constraint `j < n` is the bounds of variable `j`.

use epicut_graph::{Form, Graph, simd};
use multiversion::multiversion;

/// Once a row is violated by this distance, a farther one is taken without the cost of summing its terms.
const PLAIN_VIOLATION: f64 = 1e-3;

#[derive(Clone, Copy, Debug, PartialEq)]
struct Span {
    start: u32,
    len: u32,
    /// Where its columns start, if it is stored sparsely.
    columns: Option<u32>,
}

/// Which side of a constraint holds with equality.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Side {
    Lower,
    Upper,
}

impl Side {
    /// The sign of its multiplier.
    #[inline]
    pub fn sign(self) -> f64 {
        if self == Self::Upper { 1.0 } else { -1.0 }
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Polyhedron {
    pub n: usize,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    /// One over the length of each normal.
    pub inverse_norms: Vec<f64>,
    spans: Vec<Span>,
    values: Vec<f64>,
    columns: Vec<u32>,
}

impl Polyhedron {
    pub fn new(lower: &[f64], upper: &[f64], rows: usize) -> Self {
        let n = lower.len();
        let spans = Vec::with_capacity(rows);
        let values = Vec::with_capacity((rows * lower.len()).min(1 << 16));
        let with_room = |first: &mut dyn Iterator<Item = f64>| {
            let mut all = Vec::with_capacity(n + rows);
            all.extend(first);
            all
        };
        let lower = with_room(&mut lower.iter().copied());
        let upper = with_room(&mut upper.iter().copied());
        Self {
            n,
            lower,
            upper,
            inverse_norms: with_room(&mut (0..n).map(|_| 1.0)),
            spans,
            values,
            columns: Vec::new(),
        }
    }

    /// The number of bounds and rows.
    #[inline]
    pub fn len(&self) -> usize {
        self.lower.len()
    }

    pub fn stored(&self) -> usize {
        self.values.len()
    }

    pub fn has_the_normals_of(&self, other: &Self) -> bool {
        self.n == other.n
            && self.spans == other.spans
            && self.columns == other.columns
            && self.values == other.values
    }

    /// Whether a row with this many nonzeros is quicker stored sparsely.
    fn is_sparse(&self, count: usize) -> bool {
        6 * count + 20 <= self.n
    }

    pub fn push(&mut self, normal: &[f64], lower: f64, upper: f64) {
        let count = normal.iter().filter(|&&a| a != 0.0).count();
        if self.is_sparse(count) {
            return self.push_terms(
                normal
                    .iter()
                    .copied()
                    .enumerate()
                    .filter(|term| term.1 != 0.0),
                count,
                lower,
                upper,
            );
        }
        let start = self.values.len();
        self.values.extend_from_slice(normal);
        self.values.resize(start + self.n, 0.0);
        self.close_row(start, None, lower, upper);
    }

    pub fn push_form(&mut self, graph: &Graph, form: Form, lower: f64, upper: f64) {
        match graph
            .as_run(form)
            .filter(|_| !self.is_sparse(form.term_count()))
        {
            Some((first, coefficients, scale)) => {
                let start = self.values.len();
                self.values.resize(start + first, 0.0);
                self.values.extend(coefficients.iter().map(|a| scale * a));
                self.values.resize(start + self.n, 0.0);
                self.close_row(start, None, lower, upper);
            }
            None => self.push_terms(graph.terms(form), form.term_count(), lower, upper),
        }
    }

    fn push_terms(
        &mut self,
        terms: impl Iterator<Item = (usize, f64)>,
        count: usize,
        lower: f64,
        upper: f64,
    ) {
        let start = self.values.len();
        let columns = Some(self.columns.len() as u32).filter(|_| self.is_sparse(count));
        if columns.is_some() {
            for (j, a) in terms {
                self.columns.push(j as u32);
                self.values.push(a);
            }
        } else {
            self.values.resize(start + self.n, 0.0);
            for (j, a) in terms {
                self.values[start + j] = a;
            }
        }
        self.close_row(start, columns, lower, upper);
    }

    fn close_row(&mut self, start: usize, columns: Option<u32>, lower: f64, upper: f64) {
        let values = &self.values[start..];
        let norm = Some(simd::dot(values, values).sqrt())
            .filter(|norm| norm.is_normal())
            .unwrap_or_else(|| simd::norm_inf(values));
        self.spans.push(Span {
            start: start as u32,
            len: values.len() as u32,
            columns,
        });
        self.inverse_norms
            .push(if norm.is_normal() { norm.recip() } else { 1.0 });
        self.lower.push(lower);
        self.upper.push(upper);
    }

    /// Keeps the bounds and the first `rows` rows.
    pub fn truncate(&mut self, rows: usize) {
        if let Some(first) = self.spans.get(rows) {
            self.values.truncate(first.start as usize);
            let columns = self.spans[rows..].iter().find_map(|span| span.columns);
            self.columns
                .truncate(columns.map_or(usize::MAX, |start| start as usize));
        }
        self.spans.truncate(rows);
        for list in [&mut self.lower, &mut self.upper, &mut self.inverse_norms] {
            list.truncate(self.n + rows);
        }
    }

    /// Removes the rows that are not kept, in place.
    pub fn retain(&mut self, keeps: &[bool]) {
        let mut values = 0;
        let mut columns = 0;
        let mut count = 0;
        for row in (0..self.spans.len()).filter(|&row| keeps[row]) {
            let Span {
                start,
                len,
                columns: own,
            } = self.spans[row];
            self.values
                .copy_within(start as usize..(start + len) as usize, values as usize);
            self.spans[count] = Span {
                start: values,
                len,
                columns: own.map(|_| columns),
            };
            if let Some(own) = own {
                self.columns
                    .copy_within(own as usize..(own + len) as usize, columns as usize);
                columns += len;
            }
            for list in [&mut self.lower, &mut self.upper, &mut self.inverse_norms] {
                list[self.n + count] = list[self.n + row];
            }
            (values, count) = (values + len, count + 1);
        }
        self.spans.truncate(count);
        self.values.truncate(values as usize);
        self.columns.truncate(columns as usize);
        self.truncate(count);
    }

    #[inline(always)]
    fn row(&self, i: usize) -> (&[f64], Option<&[u32]>) {
        let Span {
            start,
            len,
            columns,
        } = self.spans[i - self.n];
        (
            &self.values[start as usize..][..len as usize],
            columns.map(|start| &self.columns[start as usize..][..len as usize]),
        )
    }

    /// The stored entries of a row.
    pub fn terms(&self, i: usize) -> impl Iterator<Item = (usize, f64)> + Clone + '_ {
        let (values, columns) = self.row(i);
        values
            .iter()
            .enumerate()
            .map(move |(k, &a)| (columns.map_or(k, |columns| columns[k] as usize), a))
    }

    #[inline(always)]
    pub fn dot(&self, i: usize, x: &[f64]) -> f64 {
        if i < self.n {
            return x[i];
        }
        match self.row(i) {
            (values, None) => simd::dot_inline(values, x),
            (values, Some(columns)) => values
                .iter()
                .zip(columns)
                .map(|(a, &j)| a * x[j as usize])
                .sum(),
        }
    }

    /// The sum of the sizes of the terms of [`Self::dot`].
    pub fn magnitude(&self, i: usize, x: &[f64]) -> f64 {
        if i < self.n {
            x[i].abs()
        } else {
            self.terms(i).map(|(j, a)| (a * x[j]).abs()).sum()
        }
    }

    /// `out += weight * normal`.
    #[inline]
    pub fn add_to(&self, i: usize, weight: f64, out: &mut [f64]) {
        if i < self.n {
            return out[i] += weight;
        }
        match self.row(i) {
            (values, None) => simd::axpy(weight, values, out),
            (values, Some(columns)) => {
                for (a, &j) in values.iter().zip(columns) {
                    out[j as usize] += weight * a;
                }
            }
        }
    }

    /// The inner product of a normal with each row of a square matrix.
    pub fn dot_rows(&self, i: usize, rows: &[f64], out: &mut [f64]) {
        match (i >= self.n).then(|| self.row(i)) {
            Some((values, None)) => simd::dot_rows(rows, values, out),
            _ => {
                for (out, row) in out.iter_mut().zip(rows.chunks_exact(self.n)) {
                    *out = self.dot(i, row);
                }
            }
        }
    }

    #[inline]
    pub fn level(&self, i: usize, side: Side) -> f64 {
        if side == Side::Upper {
            self.upper[i]
        } else {
            self.lower[i]
        }
    }

    #[inline]
    pub fn is_equality(&self, i: usize) -> bool {
        self.lower[i] == self.upper[i]
    }

    /// The constraint that `x` is farthest outside, among those not skipped, with the side and the signed excess.
    ///
    /// An excess under `tolerance` times the terms of its row does not count. `values` is scratch space.
    pub fn most_violated(
        &self,
        x: &[f64],
        skipped: &[bool],
        tolerance: f64,
        values: &mut Vec<f64>,
    ) -> Option<(usize, Side, f64)> {
        values.resize(self.len(), 0.0);
        let (own, rows) = values.split_at_mut(self.n);
        own.copy_from_slice(x);
        if self.values.len() == rows.len() * self.n {
            simd::dot_rows(&self.values, x, rows);
        } else {
            mixed_rows(self, x, rows);
        }
        // Entries that should be 0 come out as rounding of the larger ones.
        let mut found = None;
        let mut farthest = 0.01 * tolerance * simd::norm_inf(x).min(1.0);
        let sides = self.lower.iter().zip(&self.upper).zip(&self.inverse_norms);
        for (i, (value, ((lower, upper), inverse_norm))) in values.iter().zip(sides).enumerate() {
            let above = value - upper;
            let below = lower - value;
            let excess = if above > below { above } else { below };
            if excess * inverse_norm > farthest
                && !skipped[i]
                && (farthest > PLAIN_VIOLATION || excess > tolerance * self.magnitude(i, x))
            {
                let side = if above > below {
                    Side::Upper
                } else {
                    Side::Lower
                };
                (found, farthest) = (Some((i, side, side.sign() * excess)), excess * inverse_norm);
            }
        }
        found
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn mixed_rows(polyhedron: &Polyhedron, x: &[f64], out: &mut [f64]) {
    for (i, out) in (polyhedron.n..).zip(out) {
        *out = polyhedron.dot(i, x);
    }
}
