//! A conic form as the interior-point method takes it: minimize `½xᵀPx + qᵀx` with `Ax + s = b` and `s` in the cones.
//!
//! Fixed variables and empty rows are gone, and the rest is equilibrated by powers of two. The rows come in the order
//! equations, curved cones, inequalities, bounds, and semidefinite blocks. The last two stay out of the factorization.

use super::blocks::{Elimination, eliminations, svec_factors};
use crate::linalg::Rows;
use epicut_graph::{Cone, ConicForm, Form, Matrix, simd, symmetric};
use std::ops::Range;

/// The most passes of Ruiz's equilibration. The form comes nearly scaled.
const PASSES: usize = 6;

/// An inequality whose side is more than this many times its coefficients is scaled by its side, so that a generous
/// bound does not draw the first point out to it.
const GENEROUS: f64 = 1e4;

const FIXED: u32 = u32::MAX;

pub(super) struct Standard {
    /// `P`, on its diagonal and left of it.
    pub p_diagonal: Vec<f64>,
    pub p_lower: Rows,
    pub q: Vec<f64>,
    pub constant: f64,
    /// `A` without the bounds, and the variable and coefficient of each of those.
    pub a: Rows,
    pub bounds: Vec<(u32, f64)>,
    pub b: Vec<f64>,
    pub equations: usize,
    /// A rotated cone is `2 a b >= ‖c‖²`, which is its own dual.
    pub curved: Vec<(Cone, Range<usize>)>,
    pub orthant: Range<usize>,
    /// The rows of the semidefinite blocks, with √2 off the diagonal so that inner products are those of matrices.
    pub g: Rows,
    pub blocks: Vec<(Range<usize>, Elimination)>,
    /// By block: the `w` of a term `-w log det S` of the objective, or 0.
    pub weights: Vec<f64>,
    /// The objective is this number times the form's.
    pub cost_scale: f64,
    /// The form's variable behind each column and its row behind each row, with what scales it.
    columns: Vec<(u32, f64)>,
    rows: Vec<(u32, f64)>,
}

impl Standard {
    pub fn new(form: &ConicForm) -> Self {
        let (eliminations, is_own) = eliminations(form);
        let mut places = vec![FIXED; form.variables()];
        let mut columns = Vec::with_capacity(places.len());
        for j in (0..places.len())
            .filter(|&j| form.lower[j] != form.upper[j] || is_own.get(j) == Some(&true))
        {
            places[j] = columns.len() as u32;
            columns.push((j as u32, 1.0));
        }
        let has_fixed = columns.len() < places.len();
        let free_terms = |row: Form| {
            form.arena
                .terms(row)
                .filter(|term| places[term.0] != FIXED)
                .map(|(j, a)| (places[j] as usize, a))
        };
        let constant = |row: Form| {
            let fixed = form
                .arena
                .terms(row)
                .take_while(|_| has_fixed)
                .filter(|term| places[term.0] == FIXED);
            fixed.fold(row.constant, |sum, (j, a)| sum + a * form.lower[j])
        };

        let is_on_own_variable =
            |row: Form| !is_own.is_empty() && form.arena.terms(row).any(|term| is_own[term.0]);
        let [mut rows, mut in_cones, mut inequalities, mut bounds] = [(); 4].map(|()| Vec::new());
        let mut curved = Vec::new();
        for (cone, range) in form
            .cones
            .iter()
            .filter(|cone| cone.0 != Cone::Semidefinite)
        {
            let first = in_cones.len();
            for i in range.clone() {
                let own = (
                    i as u32,
                    if *cone == Cone::Rotated && i == range.start + 1 {
                        0.5
                    } else {
                        1.0
                    },
                );
                match (cone, free_terms(form.rows[i]).take(2).count()) {
                    (Cone::Zero | Cone::Nonnegative, 0) => {}
                    (Cone::Zero, _) => rows.push(own),
                    (Cone::Nonnegative, 1) if !is_on_own_variable(form.rows[i]) => bounds.push(own),
                    (Cone::Nonnegative, _) => inequalities.push(own),
                    _ => in_cones.push(own),
                }
            }
            if in_cones.len() > first {
                curved.push((*cone, first..in_cones.len()));
            }
        }
        let equations = rows.len();
        for (_, range) in &mut curved {
            *range = equations + range.start..equations + range.end;
        }
        rows.extend(in_cones);
        let orthant = rows.len()..rows.len() + inequalities.len() + bounds.len();
        rows.extend(inequalities);

        let row = |&(i, factor): &(u32, f64)| form.rows[i as usize].times(factor);
        let mut a = Rows::with_capacity(
            rows.len(),
            rows.iter().map(|own| row(own).term_count()).sum(),
        );
        for own in &rows {
            a.push(free_terms(-row(own)));
        }
        rows.extend(&bounds);
        let bounds = bounds
            .iter()
            .flat_map(|own| free_terms(-row(own)))
            .map(|(j, a)| (j as u32, a))
            .collect();
        let mut g = Rows::with_capacity(0, 0);
        let mut blocks = Vec::new();
        let mut weights = Vec::new();
        for ((_, range), elimination) in form
            .cones
            .iter()
            .filter(|cone| cone.0 == Cone::Semidefinite)
            .zip(eliminations)
        {
            blocks.push((rows.len()..rows.len() + range.len(), elimination));
            let term = form
                .determinants
                .binary_search_by_key(&range.start, |own| own.rows.start);
            weights.push(term.map_or(0.0, |k| form.determinants[k].weight));
            for (i, factor) in range.clone().zip(svec_factors(range.len())) {
                g.push(free_terms(-row(&(i as u32, factor))));
                rows.push((i as u32, factor));
            }
        }
        let mut this = Self {
            g,
            blocks,
            weights,
            p_diagonal: vec![0.0; columns.len()],
            p_lower: Rows::with_capacity(columns.len(), 0),
            q: vec![0.0; columns.len()],
            constant: constant(form.cost),
            b: rows.iter().map(|own| constant(row(own))).collect(),
            a,
            bounds,
            equations,
            curved,
            orthant,
            cost_scale: 1.0,
            columns,
            rows,
        };
        for (j, cost) in free_terms(form.cost) {
            this.q[j] = cost;
        }
        this.set_hessian(form, &places);
        for _ in 0..PASSES {
            if !this.equilibrate() {
                break;
            }
        }
        this.scale_objective();
        this
    }

    fn set_hessian(&mut self, form: &ConicForm, places: &[u32]) {
        let mut lower = Vec::new();
        for (i, j, entry) in form.hessian() {
            match (places[i], places[j]) {
                (FIXED, FIXED) => self.constant += 0.5 * entry * form.lower[i] * form.lower[j],
                (FIXED, _) => {}
                (own, FIXED) => self.q[own as usize] += entry * form.lower[j],
                (own, other) if own == other => self.p_diagonal[own as usize] += entry,
                (own, other) => {
                    lower.extend((other < own).then_some((own as usize, other as usize, entry)))
                }
            }
        }
        let lower = Matrix::sparse(self.q.len(), self.q.len(), &lower);
        for i in 0..self.q.len() {
            self.p_lower.push(lower.row(i).entries());
        }
    }

    /// Takes each row and column halfway to a largest entry of 1. Returns whether any was far from that.
    fn equilibrate(&mut self) -> bool {
        let mut columns: Vec<f64> = self.p_diagonal.clone();
        let mut rows = Vec::with_capacity(self.b.len());
        for i in 0..self.q.len() {
            let largest = raise_to_entries(&mut columns, self.p_lower.row(i));
            columns[i] = columns[i].max(largest);
        }
        rows.extend((0..self.a.len()).map(|i| raise_to_entries(&mut columns, self.a.row(i))));
        for (_, range) in &self.curved {
            let largest = simd::norm_inf(&rows[range.clone()]);
            rows[range.clone()].fill(largest);
        }
        for (size, side) in rows.iter_mut().zip(&self.b).skip(self.orthant.start) {
            *size = size.max(side / GENEROUS);
        }
        let first = self.orthant.end;
        let mut blocks: Vec<f64> = self
            .blocks
            .iter()
            .map(|(range, _)| {
                range
                    .clone()
                    .map(|i| raise_to_entries(&mut columns, self.g.row(i - first)))
                    .fold(0.0, f64::max)
            })
            .collect();
        for size in columns.iter_mut().chain(&mut rows).chain(&mut blocks) {
            *size = simd::power_of_two((2.0 * *size).sqrt()).recip();
        }
        // A bound weighs on no column, and is brought to 1 at once.
        for (&(j, a), side) in self.bounds.iter().zip(&self.b[self.a.len()..]) {
            rows.push(
                simd::power_of_two((a * columns[j as usize]).abs().max(side / GENEROUS)).recip(),
            );
        }
        for ((range, _), scale) in self.blocks.iter().zip(blocks) {
            rows.resize(range.end, scale);
        }
        let has_changed = columns.iter().chain(&rows).any(|&scale| scale != 1.0);
        if has_changed {
            self.scale(&rows, &columns);
        }
        has_changed
    }

    fn scale(&mut self, rows: &[f64], columns: &[f64]) {
        let scale_row = |(indices, values): (&[u32], &mut [f64]), scale: f64| {
            for (value, &j) in values.iter_mut().zip(indices) {
                *value *= scale * columns[j as usize];
            }
        };
        for (j, &scale) in columns.iter().enumerate() {
            scale_row(self.p_lower.row_mut(j), scale);
            self.p_diagonal[j] *= scale * scale;
            self.q[j] *= scale;
            self.columns[j].1 *= scale;
        }
        for (i, &scale) in rows.iter().enumerate() {
            match i.checked_sub(self.a.len()) {
                Some(_) if i >= self.orthant.end => {
                    scale_row(self.g.row_mut(i - self.orthant.end), scale)
                }
                Some(k) => self.bounds[k].1 *= scale * columns[self.bounds[k].0 as usize],
                None => scale_row(self.a.row_mut(i), scale),
            }
            self.b[i] *= scale;
            self.rows[i].1 *= scale;
        }
    }

    fn scale_objective(&mut self) {
        let mean_curvature = self.p_diagonal.iter().sum::<f64>() / self.q.len().max(1) as f64;
        let slope = simd::norm_inf(&self.q).max(simd::norm_inf(&self.weights));
        self.cost_scale = simd::power_of_two(slope.max(mean_curvature)).recip();
        for ((rows, _), weight) in self.blocks.iter().zip(&self.weights) {
            self.constant +=
                weight * symmetric::order(rows.len()) as f64 * self.rows[rows.start].1.ln();
        }
        for entry in (self.q.iter_mut().chain(&mut self.p_diagonal)).chain(&mut self.weights) {
            *entry *= self.cost_scale;
        }
        for i in 0..self.q.len() {
            for entry in self.p_lower.row_mut(i).1 {
                *entry *= self.cost_scale;
            }
        }
    }

    /// `out = Px`.
    pub fn multiply_by_hessian(&self, x: &[f64], out: &mut [f64]) {
        for ((out, entry), x) in out.iter_mut().zip(&self.p_diagonal).zip(x) {
            *out = entry * x;
        }
        self.add_off_diagonal(1.0, x, out);
    }

    /// `out += weight * (P - diag(P)) x`.
    pub fn add_off_diagonal(&self, weight: f64, x: &[f64], out: &mut [f64]) {
        for i in 0..if self.p_lower.entry_count() > 0 {
            self.q.len()
        } else {
            0
        } {
            out[i] += weight * self.p_lower.dot(i, x);
            self.p_lower.add_to(i, weight * x[i], out);
        }
    }

    /// Sets the step of each curved cone's slack by its linear equation: `Δs = rest - AΔx`.
    pub fn curved_slack_step(&self, dx: &[f64], ds: &mut [f64], rest: impl Fn(usize) -> f64) {
        for (i, ds) in ds
            .iter_mut()
            .enumerate()
            .take(self.orthant.start)
            .skip(self.equations)
        {
            *ds = rest(i) - self.a.dot(i, dx);
        }
        for (k, ds) in ds[self.orthant.end..].iter_mut().enumerate() {
            *ds = rest(self.orthant.end + k) - self.g.dot(k, dx);
        }
    }

    /// The form's own point, from one here that is divided by `tau`.
    pub fn point(&self, form: &ConicForm, x: &[f64], tau: f64) -> Vec<f64> {
        let mut point = form.lower.clone();
        for (&(j, scale), x) in self.columns.iter().zip(x) {
            point[j as usize] = scale * x / tau;
        }
        point
    }

    /// The same for the duals.
    pub fn duals(&self, form: &ConicForm, z: &[f64], tau: f64) -> Vec<f64> {
        let mut duals = vec![0.0; form.rows.len()];
        for (&(i, scale), z) in self.rows.iter().zip(z) {
            duals[i as usize] = scale * z / (tau * self.cost_scale);
        }
        duals
    }
}

/// Raises each column's size to that of its entry in a row, and returns the row's largest.
fn raise_to_entries(sizes: &mut [f64], (columns, values): (&[u32], &[f64])) -> f64 {
    for (&j, value) in columns.iter().zip(values) {
        let size = &mut sizes[j as usize];
        *size = if value.abs() > *size {
            value.abs()
        } else {
            *size
        };
    }
    simd::norm_inf(values)
}
