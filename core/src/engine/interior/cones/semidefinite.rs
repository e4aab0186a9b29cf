//! The semidefinite cone, with Nesterov and Todd's scaling: `H(Z) = WZW`, where `W = RRᵀ` and `RᵀZR = R⁻¹SR⁻ᵀ = Λ`.

use super::{Aim, Pair};
use crate::linalg::dense::{self, Dense, congruence, product};
use epicut_graph::{simd, symmetric};
use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};
use std::ops::Range;

/// A step that goes too far is cut to this share, and counts as none under the shortest.
const BACKTRACK: f64 = 0.9;
const SHORTEST_STEP: f64 = 1e-6;

/// A step goes at most this share of the way to the boundary. Nearer, the next steps are short.
const STEP_SHARE: f64 = 0.95;

fn matrix(u: &[f64]) -> Dense {
    dense::unpack(u.iter().copied(), FRAC_1_SQRT_2)
}

/// A linear map of symmetric matrices.
pub(in crate::engine::interior) enum Operator {
    /// `U ↦ WUW`.
    Congruence(Dense),
    /// `U ↦ Q((QᵀUQ) ∘ C)Qᵀ`, as `Q` and `C`.
    Diagonal(Dense, Dense),
}

impl Operator {
    fn basis(&self) -> &Dense {
        let (Self::Congruence(basis) | Self::Diagonal(basis, _)) = self;
        basis
    }

    /// What follows the congruence with the transpose of the basis.
    fn finish(&self, mut inner: Dense) -> Dense {
        let Self::Diagonal(q, weights) = self else {
            return inner;
        };
        for j in 0..inner.ncols() {
            for (entry, weight) in inner
                .col_as_slice_mut(j)
                .iter_mut()
                .zip(weights.col_as_slice(j))
            {
                *entry *= weight;
            }
        }
        congruence(q.as_ref(), &inner)
    }

    pub fn apply(&self, u: &mut [f64]) {
        if u.iter().any(|&entry| entry != 0.0) {
            dense::pack(
                &self.finish(congruence(self.basis().transpose(), &matrix(u))),
                SQRT_2,
                u,
            );
        }
    }

    /// The image of a sum of terms `weight (E[i, j] + E[j, i])`.
    pub fn apply_to_terms(&self, terms: &[(usize, usize, f64)]) -> Dense {
        self.finish(self.in_basis(terms))
    }

    /// The congruence of such a sum with the transpose of the basis. Only the rows that it is in are multiplied.
    pub fn in_basis(&self, terms: &[(usize, usize, f64)]) -> Dense {
        let basis = self.basis();
        let mut used = Vec::new();
        let mut slots = vec![None; basis.nrows()];
        for i in terms.iter().flat_map(|&(i, j, _)| [i, j]) {
            if slots[i].is_none() {
                slots[i] = Some(used.len());
                used.push(i);
            }
        }
        let mut small = Dense::zeros(used.len(), used.len());
        for &(i, j, weight) in terms {
            let [i, j] = [i, j].map(|own| slots[own].unwrap_or(0));
            small[(i, j)] += weight;
            small[(j, i)] += weight;
        }
        congruence(
            Dense::from_fn(basis.ncols(), used.len(), |i, k| basis[(used[k], i)]).as_ref(),
            &small,
        )
    }
}

pub(in crate::engine::interior) struct Semidefinite {
    pub rows: Range<usize>,
    /// The `w` of a term `-w log det S` of the objective, or 0 in a constraint.
    pub weight: f64,
    r: Dense,
    /// `R⁻ᵀ`.
    r_inverse: Dense,
    lambda: Vec<f64>,
}

impl Semidefinite {
    pub fn new(rows: Range<usize>, weight: f64) -> Self {
        Self {
            rows,
            weight,
            r: Dense::new(),
            r_inverse: Dense::new(),
            lambda: Vec::new(),
        }
    }

    pub fn order(&self) -> usize {
        symmetric::order(self.rows.len())
    }

    pub fn add_identity(&self, weight: f64, u: &mut [f64]) {
        for ((i, j), entry) in symmetric::positions(self.order()).zip(u) {
            *entry += if i == j { weight } else { 0.0 };
        }
    }

    pub fn margin(u: &[f64]) -> f64 {
        dense::least_eigenvalue(&matrix(u))
    }

    /// With `S = LLᵀ` and `LᵀZL = VΛ²Vᵀ`, which is well conditioned near the central path, `R = LVΛ^-½`.
    pub(super) fn scale(&mut self, at: Pair) -> bool {
        let Some(root) = dense::cholesky(&matrix(at.s)) else {
            return false;
        };
        let weighted = product(matrix(at.z).as_ref(), root.as_ref());
        let Some((squares, mut vectors)) =
            dense::eigen(&product(root.transpose(), weighted.as_ref()))
        else {
            return false;
        };
        self.lambda = squares.iter().map(|square| square.sqrt()).collect();
        let scale_columns = |matrix: &mut Dense, factor: fn(f64) -> f64| {
            for (j, &lambda) in self.lambda.iter().enumerate() {
                for entry in matrix.col_as_slice_mut(j) {
                    *entry *= factor(lambda);
                }
            }
        };
        scale_columns(&mut vectors, |lambda| lambda.sqrt().recip());
        self.r = product(root.as_ref(), vectors.as_ref());
        self.r_inverse = product(weighted.as_ref(), vectors.as_ref());
        scale_columns(&mut self.r_inverse, f64::recip);
        squares[0] > 0.0
    }

    /// `H⁻¹`.
    pub fn inverse_scaling(&self) -> Operator {
        Operator::Congruence(product(self.r_inverse.as_ref(), self.r_inverse.transpose()))
    }

    /// `(c + H⁻¹)⁻¹`, which is diagonal in the eigenvectors of `W`.
    pub fn damped_scaling(&self, c: f64) -> Option<Operator> {
        let w = product(self.r.as_ref(), self.r.transpose());
        if c == 0.0 {
            return Some(Operator::Congruence(w));
        }
        let (values, vectors) = dense::eigen(&w)?;
        let weight = |i: usize, j: usize| (c + (values[i] * values[j]).abs().recip()).recip();
        Some(Operator::Diagonal(
            vectors,
            Dense::from_fn(values.len(), values.len(), weight),
        ))
    }

    /// `-w log det S`, and its excess over the plane that `Z` gives: `⟨S, Z⟩ - w log det(SZ / w) - wn`.
    pub(super) fn value_and_gap(&self, at: Pair) -> [f64; 2] {
        let [of_slack, of_dual] = [at.s, at.z].map(|u| dense::log_determinant(&matrix(u)));
        let (w, n) = (self.weight, self.order() as f64);
        let gap = simd::dot(at.s, at.z) - w * (of_slack + of_dual + n * (1.0 - w.ln()));
        [-w * of_slack, gap.abs()]
    }

    /// `S - wZ⁻¹`.
    pub(super) fn predictor_offset(&self, s: &[f64], out: &mut [f64]) {
        let n = self.order();
        let scaled = Dense::from_fn(n, n, |i, j| -self.weight * self.r[(i, j)] / self.lambda[j]);
        dense::pack(&product(scaled.as_ref(), self.r.transpose()), SQRT_2, out);
        simd::axpy(1.0, s, out);
    }

    /// `S + RXRᵀ`, where `Λ ∘ X = correction · (A ∘ B) - max(target, w) I`. For a predictor `B = RᵀΔZR` and
    /// `A = wΛ⁻¹ - Λ - B`.
    pub(super) fn offset(&self, s: &[f64], dz: &[f64], aim: Aim, out: &mut [f64]) {
        let b = congruence(self.r.transpose(), &matrix(dz));
        let square = product(b.as_ref(), b.as_ref());
        let entry = |i: usize, j: usize| {
            let mean = 0.5 * (self.lambda[i] + self.lambda[j]);
            let kept = 1.0 - self.weight / (self.lambda[i] * self.lambda[j]);
            -aim.correction * (kept * b[(i, j)] + square[(i, j)] / mean)
                - if i == j {
                    aim.target.max(self.weight) / mean
                } else {
                    0.0
                }
        };
        dense::pack(
            &congruence(
                self.r.as_ref(),
                &Dense::from_fn(b.nrows(), b.nrows(), entry),
            ),
            SQRT_2,
            out,
        );
        simd::axpy(1.0, s, out);
    }

    /// By Cholesky factorizations, several of which cost less than an eigenvalue.
    pub fn longest_step(u: &[f64], step: &[f64], mut length: f64) -> f64 {
        let moved = |length: f64| {
            dense::unpack(
                u.iter()
                    .zip(step)
                    .map(|(u, step)| u + length / STEP_SHARE * step),
                FRAC_1_SQRT_2,
            )
        };
        while length >= SHORTEST_STEP {
            if dense::is_positive_definite(&moved(length)) {
                return length;
            }
            length *= BACKTRACK.min(BACKTRACK * 0.5 + length);
        }
        0.0
    }
}
