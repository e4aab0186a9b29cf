//! Takes the semidefinite blocks out of the Newton system. A block of order n never becomes one of order n²/2.
//!
//! A matrix inequality adds `⟨F[i], H⁻¹F[j]⟩` between its variables. A block whose entries are variables of its own
//! goes the other way: those are eliminated too, which adds `⟨F[i], (c + H⁻¹)⁻¹F[j]⟩` between the rows that they are in.
//! Either Schur complement is formed from the sparsity of the `F`, as in Fujisawa, Kojima and Nakata (1997).

use super::cones::semidefinite::{Operator, Semidefinite};
use super::kkt::Entries;
use super::standard::Standard;
use crate::base::MEMORY_LIMIT;
use crate::linalg::Rows;
use crate::linalg::dense::{self, Dense};
use epicut_graph::{Cone, ConicForm, simd, symmetric};
use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};
use std::ops::Range;

/// A dense multiply-add takes this share of the time of a sparse one.
const DENSE_COST: f64 = 0.04;

/// With this many matrices for each row of a block, their inner products cost as much as a congruence of each.
const GRAM_MATRICES: usize = 8;

/// Curvatures that agree to this share are the same. Refinement takes out the difference.
const SAME_CURVATURE: f64 = 1e-12;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Elimination {
    Duals,
    DualsAndVariables,
}

/// What each entry of a triangle is multiplied by.
pub(super) fn svec_factors(count: usize) -> impl Iterator<Item = f64> {
    symmetric::positions(symmetric::order(count)).map(|(i, j)| if i == j { 1.0 } else { SQRT_2 })
}

/// The way for each block that leaves the smaller system, and whether each variable goes with its block, if any does.
pub(super) fn eliminations(form: &ConicForm) -> (Vec<Elimination>, Vec<bool>) {
    let blocks = || {
        form.cones
            .iter()
            .filter(|cone| cone.0 == Cone::Semidefinite)
            .map(|cone| &form.rows[cone.1.clone()])
    };
    if blocks().next().is_none() {
        return (Vec::new(), Vec::new());
    }
    // In how many entries of blocks each variable is, with one that has a product counted as in many.
    let mut uses = vec![0; form.variables()];
    let mut curvatures = vec![0.0; form.variables()];
    for (j, _) in blocks().flatten().flat_map(|&row| form.arena.terms(row)) {
        uses[j] += 1;
    }
    for (i, j, entry) in form.hessian() {
        if i == j {
            curvatures[i] += entry;
        } else {
            uses[i] += 2;
        }
    }
    let mut owners = vec![None; form.variables()];
    let mut free = Vec::new();
    for (k, rows) in blocks().enumerate() {
        let own = |(&row, factor): (_, f64)| {
            form.arena
                .only_term(row)
                .filter(|term| uses[term.0] == 1)
                .map(|(j, a)| (j, curvatures[j] / (a * factor).powi(2)))
        };
        let variables: Vec<(usize, f64)> = rows
            .iter()
            .zip(svec_factors(rows.len()))
            .map(own)
            .collect::<Option<_>>()
            .unwrap_or_default();
        let is_even = variables
            .iter()
            .all(|own| (own.1 - variables[0].1).abs() <= SAME_CURVATURE * own.1);
        let variables = if is_even { &variables[..] } else { &[] };
        for &(j, _) in variables {
            owners[j] = Some(k);
        }
        free.push(
            variables
                .iter()
                .filter(|own| form.lower[own.0] != form.upper[own.0])
                .count(),
        );
    }
    let mut rows = vec![0; free.len()];
    for &row in form
        .cones
        .iter()
        .filter(|cone| cone.0 != Cone::Semidefinite)
        .flat_map(|cone| &form.rows[cone.1.clone()])
    {
        let mut met: Vec<usize> = form
            .arena
            .terms(row)
            .filter_map(|term| owners[term.0])
            .collect();
        met.dedup();
        for k in met {
            rows[k] += 1;
        }
    }
    let way = |k: usize| {
        if rows[k] < free[k] {
            Elimination::DualsAndVariables
        } else {
            Elimination::Duals
        }
    };
    (
        (0..free.len()).map(way).collect(),
        owners
            .iter()
            .map(|owner| owner.is_some_and(|k| rows[k] < free[k]))
            .collect(),
    )
}

pub(super) struct Block {
    rows: Range<usize>,
    /// The variable and the coefficient of each entry, if those are eliminated, and the curvature `c` that they share.
    own: Vec<(usize, f64)>,
    curvature: f64,
    /// The unknowns that it joins, from the one with the most entries down, and the triangle `F` of each.
    unknowns: Vec<usize>,
    matrices: Rows,
    positions: Vec<(usize, usize)>,
    operator: Option<Operator>,
    /// The diagonal of the Schur complement, if only that is formed.
    diagonal: Option<Vec<f64>>,
}

impl Block {
    pub fn new(problem: &Standard, rows: Range<usize>, elimination: Elimination) -> Self {
        let n = problem.q.len();
        let terms = || {
            rows.clone().enumerate().flat_map(|(k, i)| {
                problem
                    .g
                    .entries(i - problem.orthant.end)
                    .map(move |(j, a)| (j, k, a))
            })
        };
        let mut own = Vec::new();
        let mut entries: Vec<(usize, usize, f64)> = terms().collect();
        if elimination == Elimination::DualsAndVariables {
            let mut places = vec![None; n];
            for (j, k, a) in entries.drain(..) {
                places[j] = Some(k);
                own.push((j, a));
            }
            for i in 0..problem.a.len() {
                entries.extend(
                    problem
                        .a
                        .entries(i)
                        .filter_map(|(j, a)| places[j].map(|k| (n + i, k, a / own[k].1))),
                );
            }
        }
        entries.sort_by_key(|entry| (entry.0, entry.1));
        let mut groups: Vec<_> = entries.chunk_by(|a, b| a.0 == b.0).collect();
        groups.sort_by_key(|group| std::cmp::Reverse(group.len()));
        let mut matrices = Rows::with_capacity(groups.len(), entries.len());
        for group in &groups {
            matrices.push(group.iter().map(|entry| (entry.1, entry.2)));
        }
        Self {
            curvature: own
                .first()
                .map_or(0.0, |&(j, a)| problem.p_diagonal[j] / (a * a)),
            own,
            unknowns: groups.iter().map(|group| group[0].0).collect(),
            matrices,
            positions: symmetric::positions(symmetric::order(rows.len())).collect(),
            rows,
            operator: None,
            diagonal: None,
        }
    }

    pub fn own_variables(&self) -> impl Iterator<Item = usize> + '_ {
        self.own.iter().map(|own| own.0)
    }

    /// Leaves all but the diagonal of the Schur complement to products with it, if the `F` are sparse.
    pub fn make_implicit(&mut self) {
        let m = self.unknowns.len();
        let work: usize = (0..m).map(|a| self.matrices.row(a).0.len().pow(2)).sum();
        if self.own.is_empty() && work <= m * m {
            self.diagonal = Some(vec![0.0; m]);
        }
    }

    pub fn is_implicit(&self) -> bool {
        self.diagonal.is_some()
    }

    /// The work of forming and factoring the Schur complement, and of a product with it, in sparse multiply-adds.
    pub fn work(&self) -> [f64; 2] {
        const PER_ENTRY: f64 = 8.0;
        let m = self.unknowns.len() as f64;
        let n = symmetric::order(self.rows.len()) as f64;
        let product =
            n * n * (PER_ENTRY + 2.0 * DENSE_COST * n) + 2.0 * self.matrices.entry_count() as f64;
        [m * m * (PER_ENTRY + DENSE_COST * m / 6.0), product]
    }

    /// Adds a multiple of the product with the entries that are not formed.
    pub fn add_implicit_part(&self, weight: f64, x: &[f64], out: &mut [f64]) {
        let Some(diagonal) = &self.diagonal else {
            return;
        };
        let mut image = self.combination(x);
        self.apply(&mut image);
        for (a, (&unknown, entry)) in self.unknowns.iter().zip(diagonal).enumerate() {
            out[unknown] += weight * (self.matrices.dot(a, &image) - entry * x[unknown]);
        }
    }

    /// `Σ x[j] F[j]`.
    fn combination(&self, x: &[f64]) -> Vec<f64> {
        let mut sum = vec![0.0; self.rows.len()];
        for (a, &unknown) in self.unknowns.iter().enumerate() {
            self.matrices.add_to(a, x[unknown], &mut sum);
        }
        sum
    }

    pub fn entry_count(&self) -> usize {
        if self.is_implicit() {
            0
        } else {
            self.unknowns.len().pow(2) / 2
        }
    }

    pub fn lay_out(&self, entries: &mut Entries) {
        if self.is_implicit() {
            return;
        }
        for (a, &i) in self.unknowns.iter().enumerate() {
            entries
                .positions
                .extend(self.unknowns[a + 1..].iter().map(|&j| (i as u32, j as u32)));
        }
    }

    /// An `F` as a sum of terms `weight (E[i, j] + E[j, i])`.
    fn terms(&self, a: usize) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        self.matrices.entries(a).map(|(k, value)| {
            let (i, j) = self.positions[k];
            (i, j, value * if i == j { 0.5 } else { FRAC_1_SQRT_2 })
        })
    }

    /// Adds the Schur complement, in the order of [`Self::lay_out`]. Returns whether it could.
    pub fn fill(&mut self, cone: &Semidefinite, entries: &mut Entries) -> bool {
        let sign = if self.own.is_empty() { 1.0 } else { -1.0 };
        self.operator = if self.own.is_empty() {
            Some(cone.inverse_scaling())
        } else {
            cone.damped_scaling(self.curvature)
        };
        let Some(operator) = &self.operator else {
            return false;
        };
        let n = symmetric::order(self.rows.len()) as f64;
        let mut later = self.matrices.entry_count() as f64;
        let mut image = vec![0.0; self.rows.len()];
        let terms: Vec<Vec<_>> = (0..self.unknowns.len())
            .map(|a| self.terms(a).collect())
            .collect();
        if let (Some(diagonal), Operator::Congruence(w)) = (&mut self.diagonal, operator) {
            for ((entry, own), &unknown) in diagonal.iter_mut().zip(&terms).zip(&self.unknowns) {
                *entry = sparse_product(w, own, own);
                entries.diagonal[unknown] += *entry;
            }
            return true;
        }
        let gram = gram(operator, &terms);
        for (a, &unknown) in self.unknowns.iter().enumerate() {
            let own = &terms[a];
            let count = own.len() as f64;
            let start = entries.values.len();
            match (operator, &gram) {
                (_, Some(gram)) => {
                    let column = &gram.col_as_slice(a)[a..];
                    entries
                        .values
                        .extend(column.iter().map(|entry| sign * entry));
                }
                (Operator::Congruence(w), None)
                    if 2.0 * count * later
                        < n * n * (2.0 + DENSE_COST * count.min(2.0 * n)) + later =>
                {
                    entries.values.extend(
                        terms[a..]
                            .iter()
                            .map(|other| sign * sparse_product(w, own, other)),
                    );
                }
                _ => {
                    dense::pack(&operator.apply_to_terms(own), SQRT_2, &mut image);
                    entries
                        .values
                        .extend((a..terms.len()).map(|b| sign * self.matrices.dot(b, &image)));
                }
            }
            entries.diagonal[unknown] += entries.values.remove(start);
            later -= count;
        }
        for j in self.own_variables() {
            entries.diagonal[j] = 1.0;
        }
        true
    }

    fn apply(&self, u: &mut [f64]) {
        if let Some(operator) = &self.operator {
            operator.apply(u);
        }
    }

    /// Moves the block's part of the right side `(x, z)` to the unknowns that it joins.
    pub fn condense(&self, x: &[f64], z: &[f64], right: &mut [f64]) {
        let z = &z[self.rows.clone()];
        let mut moved = z.to_vec();
        for (entry, &(j, a)) in moved.iter_mut().zip(&self.own) {
            *entry = self.curvature * *entry - x[j] / a;
            right[j] = 0.0;
        }
        self.apply(&mut moved);
        if !self.own.is_empty() {
            simd::axpy(-1.0, z, &mut moved);
        }
        for (a, &unknown) in self.unknowns.iter().enumerate() {
            right[unknown] += self.matrices.dot(a, &moved);
        }
    }

    /// Overwrites the block's part of the right side `z`, and of `solution`, given the other unknowns.
    pub fn recover(&self, x: &[f64], z: &mut [f64], solution: &mut [f64]) {
        let z = &mut z[self.rows.clone()];
        let sum = self.combination(solution);
        if self.own.is_empty() {
            for (z, sum) in z.iter_mut().zip(sum) {
                *z = sum - *z;
            }
            return self.apply(z);
        }
        // With t the force on the entries u, they satisfy c u + z = t and u - Hz = r.
        let force: Vec<f64> = self
            .own
            .iter()
            .zip(sum)
            .map(|(&(j, a), sum)| x[j] / a - sum)
            .collect();
        let mut moved: Vec<f64> = force
            .iter()
            .zip(&*z)
            .map(|(force, r)| force - self.curvature * r)
            .collect();
        self.apply(&mut moved);
        for (((z, &(j, a)), force), moved) in z.iter_mut().zip(&self.own).zip(force).zip(moved) {
            let entry = *z + moved;
            solution[j] = entry / a;
            *z = force - self.curvature * entry;
        }
    }
}

/// The Schur complement of a diagonal operator as the inner products of the `√C ∘ QᵀFQ`, if they are few. That saves
/// taking each back from the basis.
fn gram(operator: &Operator, terms: &[Vec<(usize, usize, f64)>]) -> Option<Dense> {
    let Operator::Diagonal(_, weights) = operator else {
        return None;
    };
    let n = weights.nrows();
    let len = n * (n + 1) / 2;
    if terms.len() > GRAM_MATRICES * n || 8 * len * terms.len() > MEMORY_LIMIT / 8 {
        return None;
    }
    let roots: Vec<f64> = symmetric::positions(n)
        .map(|(i, j)| weights[(j, i)].sqrt())
        .collect();
    let mut columns = Dense::zeros(len, terms.len());
    for (a, own) in terms.iter().enumerate() {
        let column = columns.col_as_slice_mut(a);
        dense::pack(&operator.in_basis(own), SQRT_2, column);
        for (entry, root) in column.iter_mut().zip(&roots) {
            *entry *= root;
        }
    }
    Some(dense::gram(&columns))
}

/// `⟨G, WFW⟩`, term by term.
fn sparse_product(w: &Dense, f: &[(usize, usize, f64)], g: &[(usize, usize, f64)]) -> f64 {
    let mut sum = 0.0;
    for &(i, j, weight) in f {
        let (first, second) = (w.col_as_slice(i), w.col_as_slice(j));
        sum += weight
            * g.iter()
                .map(|&(k, l, other)| other * (first[k] * second[l] + first[l] * second[k]))
                .sum::<f64>();
    }
    2.0 * sum
}
