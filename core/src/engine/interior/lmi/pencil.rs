//! The slack `B + Σ x[j] F[j]` of all the inequalities, as one block-diagonal matrix.
//!
//! Such a matrix is one vector: an entry for each linear row, and then each block, whole and by columns.

use super::super::standard::Standard;
use super::block::Block;
use crate::linalg::{Rows, square};
use epicut_graph::{simd, symmetric};
use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};

pub(super) struct Pencil {
    pub cost: Vec<f64>,
    pub constant: Vec<f64>,
    pub linear: Rows,
    pub blocks: Vec<Block>,
    /// The number here of each variable of the standard form. Those with the most entries come first.
    pub numbers: Vec<usize>,
}

impl Pencil {
    pub fn new(problem: &Standard) -> Self {
        let m = problem.q.len();
        let mut counts = vec![0_usize; m];
        for (j, _) in (0..problem.g.len()).flat_map(|k| problem.g.entries(k)) {
            counts[j] += 1;
        }
        let mut ranking: Vec<usize> = (0..m).collect();
        ranking.sort_by_key(|&j| std::cmp::Reverse(counts[j]));
        let mut numbers = vec![0; m];
        for (number, &j) in ranking.iter().enumerate() {
            numbers[j] = number;
        }
        let first = problem.orthant.end;
        let mut linear = Rows::with_capacity(first, problem.a.entry_count());
        for i in 0..problem.a.len() {
            let mut terms: Vec<_> = problem
                .a
                .entries(i)
                .map(|(j, a)| (numbers[j], -a))
                .collect();
            terms.sort_by_key(|term| term.0);
            linear.push(terms);
        }
        for &(j, a) in &problem.bounds {
            linear.push([(numbers[j as usize], -a)]);
        }
        let mut constant = problem.b[..first].to_vec();
        let mut blocks = Vec::with_capacity(problem.blocks.len());
        for (rows, _) in &problem.blocks {
            let n = symmetric::order(rows.len());
            let range = constant.len()..constant.len() + n * n;
            constant.resize(range.end, 0.0);
            let own = &mut constant[range.clone()];
            let mut entries = Vec::new();
            for ((i, j), row) in symmetric::positions(n).zip(rows.clone()) {
                let factor = if i == j { 1.0 } else { SQRT_2 };
                own[i * n + j] = factor * problem.b[row];
                let terms = problem.g.entries(row - first);
                entries.extend(terms.map(|(k, a)| (numbers[k], i * n + j, -factor * a)));
            }
            square::symmetrize(n, own);
            entries.sort_by_key(|entry| entry.0);
            blocks.push(Block::new(range, &entries, own));
        }
        Self {
            cost: ranking.iter().map(|&j| problem.q[j]).collect(),
            constant,
            linear,
            blocks,
            numbers,
        }
    }

    pub fn zeros(&self) -> Vec<f64> {
        vec![0.0; self.constant.len()]
    }

    /// The place of each entry on the diagonal.
    pub fn diagonal(&self) -> impl Iterator<Item = usize> + '_ {
        let of_block = |block: &Block| block.range.clone().step_by(block.order + 1);
        (0..self.linear.len()).chain(self.blocks.iter().flat_map(of_block))
    }

    pub fn trace(&self, matrix: &[f64]) -> f64 {
        self.diagonal().map(|place| matrix[place]).sum()
    }

    pub fn add_identity(&self, weight: f64, out: &mut [f64]) {
        for place in self.diagonal() {
            out[place] += weight;
        }
    }

    /// Whether some variable seems to add a semidefinite matrix at no cost. No dual is then positive definite.
    pub fn has_free_ray(&self) -> bool {
        // By variable: the sum of the signs of its matrices, and their number.
        let mut signs = vec![[0.0; 2]; self.cost.len()];
        let mut add = |j: usize, sign: f64| signs[j] = [signs[j][0] + sign, signs[j][1] + 1.0];
        for (j, a) in (0..self.linear.len()).flat_map(|i| self.linear.entries(i)) {
            add(j, a.signum());
        }
        for block in &self.blocks {
            for (a, &j) in block.variables.iter().enumerate() {
                add(
                    j,
                    if self.cost[j] == 0.0 {
                        block.sign(a)
                    } else {
                        0.0
                    },
                );
            }
        }
        let is_ray = |(&[sum, count], &cost): (&[f64; 2], &f64)| {
            cost == 0.0 && count > 0.0 && sum.abs() == count
        };
        signs.iter().zip(&self.cost).any(is_ray)
    }

    /// `out = Σ x[j] F[j]`.
    pub fn combine(&self, x: &[f64], out: &mut [f64]) {
        for (i, entry) in out[..self.linear.len()].iter_mut().enumerate() {
            *entry = self.linear.dot(i, x);
        }
        for block in &self.blocks {
            block.combine(x, &mut out[block.range.clone()]);
        }
    }

    /// `out[j] += weight ⟨F[j], Z⟩`.
    pub fn add_products(&self, weight: f64, z: &[f64], out: &mut [f64]) {
        for (i, z) in z[..self.linear.len()].iter().enumerate() {
            self.linear.add_to(i, weight * z, out);
        }
        for block in &self.blocks {
            let own = &z[block.range.clone()];
            for (a, &j) in block.variables.iter().enumerate() {
                out[j] += weight * block.matrices.dot(a, own);
            }
        }
    }

    /// `cost[j] - ⟨F[j], Z⟩`.
    pub fn dual_residual(&self, z: &[f64]) -> Vec<f64> {
        let mut residual = self.cost.clone();
        self.add_products(-1.0, z, &mut residual);
        residual
    }

    fn multiply(
        &self,
        [a, b]: [&[f64]; 2],
        out: &mut [f64],
        of_block: impl Fn(&Block, &[f64], &[f64], &mut [f64]),
    ) {
        for i in 0..self.linear.len() {
            out[i] = a[i] * b[i];
        }
        for block in &self.blocks {
            let own = || block.range.clone();
            of_block(block, &a[own()], &b[own()], &mut out[own()]);
        }
    }

    /// `out = XD`, for a symmetric `D` with the pattern of the data.
    pub fn times_data(&self, x: &[f64], d: &[f64], out: &mut [f64]) {
        self.multiply([x, d], out, Block::times_data);
    }

    /// `out = ABᵀ`.
    pub fn product(&self, a: &[f64], b: &[f64], out: &mut [f64]) {
        self.multiply([a, b], out, |block, a, b, out| {
            square::times_transpose(block.order, a, b, out)
        });
    }

    /// `out` becomes the symmetric part of `ABᵀ`.
    pub fn symmetric_product(&self, a: &[f64], b: &[f64], out: &mut [f64]) {
        self.multiply([a, b], out, |block, a, b, out| {
            square::times_transpose(block.order, a, b, out);
            square::symmetrize(block.order, out);
        });
    }

    /// Sets the Cholesky factor of each block, and returns whether the whole is positive definite.
    pub fn factor(&self, x: &[f64], factor: &mut [f64]) -> bool {
        factor.copy_from_slice(x);
        x[..self.linear.len()].iter().all(|&entry| entry > 0.0)
            && (self.blocks.iter())
                .all(|block| square::cholesky(block.order, &mut factor[block.range.clone()]))
    }

    pub fn invert(&self, factor: &[f64], scratch: &mut [f64], out: &mut [f64]) {
        for i in 0..self.linear.len() {
            out[i] = factor[i].recip();
        }
        for block in &self.blocks {
            let own = || block.range.clone();
            square::inverse(
                block.order,
                &factor[own()],
                &mut scratch[own()],
                &mut out[own()],
            );
        }
    }

    /// About the longest step, up to `most`, from a matrix with its factor along a direction.
    pub fn longest_step(&self, line: [&[f64]; 3], most: f64, scratch: &mut [f64]) -> f64 {
        let [x, _, d] = line;
        let mut length = super::super::cones::longest_in_orthant(&x[..self.linear.len()], d, most);
        for block in &self.blocks {
            let own = || block.range.clone();
            length = length.min(block.longest_step(
                line.map(|matrix| &matrix[own()]),
                length,
                &mut scratch[own()],
            ));
        }
        if simd::all_finite(d) { length } else { 0.0 }
    }

    /// A matrix as the rows of the standard form hold it.
    pub fn packed(&self, z: &[f64]) -> Vec<f64> {
        let mut packed = z[..self.linear.len()].to_vec();
        for block in &self.blocks {
            let (n, own) = (block.order, &z[block.range.clone()]);
            let entry = |(i, j)| own[i * n + j] / if i == j { 1.0 } else { FRAC_1_SQRT_2 };
            packed.extend(symmetric::positions(n).map(entry));
        }
        packed
    }
}
