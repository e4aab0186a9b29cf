//! The dense Schur complement `M[i, j] = ⟨F[i], X F[j] Y⟩`, formed as in Fujisawa, Kojima and Nakata (1997).
//!
//! With the columns `C` that `F[j]` uses, `X F[j] Y = UVᵀ` for `U = X F[j][.., C]` and `V = Y[.., C]`. That product is
//! formed whole, or only where the later matrices have entries, whichever is less work.

use super::block::{Block, DENSE_SHARE};
use super::pencil::Pencil;
use crate::linalg::square;
use epicut_graph::simd;

/// What a call of a dense product costs, each entry of it, and each of its multiply-adds, in sparse ones.
const DENSE_COSTS: [f64; 3] = [200.0, 0.1, 0.03];

/// The shares of itself by which the diagonal is raised, in turn, until it has factors.
const SHIFTS: [f64; 7] = [0.0, 1e-15, 1e-14, 1e-13, 1e-12, 1e-10, 1e-8];

#[derive(Default)]
pub(super) struct Schur {
    /// The lower triangle by columns, and its factor.
    matrix: Vec<f64>,
    factor: Vec<f64>,
    /// The size of the terms of each entry on the diagonal.
    terms: Vec<f64>,
    used: Vec<usize>,
    /// The place in `used` of each column of the block.
    slots: Vec<usize>,
    /// `[U V U]`, in which `[U V] [V U]ᵀ` is twice the symmetric part of the product.
    panels: Vec<f64>,
    product: Vec<f64>,
}

impl Schur {
    /// Forms and factors it, and returns whether it could. The diagonal is raised by this share of its terms.
    pub fn factor(&mut self, pencil: &Pencil, x: &[f64], y: &[f64], damping: f64) -> bool {
        let m = pencil.cost.len();
        self.matrix.clear();
        self.matrix.resize(m * m, 0.0);
        self.terms.clear();
        self.terms.resize(m, 0.0);
        for i in 0..pencil.linear.len() {
            for (j, a) in pencil.linear.entries(i) {
                let weight = a * x[i] * y[i];
                pencil.linear.add_to(i, weight, &mut self.matrix[j * m..]);
                self.terms[j] += weight * a;
            }
        }
        for block in &pencil.blocks {
            self.add_block(block, &x[block.range.clone()], &y[block.range.clone()]);
        }
        SHIFTS.into_iter().any(|shift| {
            self.factor.clone_from(&self.matrix);
            for (entry, &terms) in self.factor.iter_mut().step_by(m + 1).zip(&self.terms) {
                *entry = if terms > 0.0 {
                    entry.abs() * (1.0 + shift) + damping * terms
                } else {
                    1.0
                };
            }
            square::cholesky(m, &mut self.factor)
        })
    }

    pub fn solve(&self, right: &mut [f64]) {
        square::solve(&self.factor, right);
    }

    fn add_block(&mut self, block: &Block, x: &[f64], y: &[f64]) {
        let (m, n) = (self.terms.len(), block.order);
        self.slots.resize(n.max(self.slots.len()), 0);
        let mut later = &block.positions[..];
        for (a, &variable) in block.variables.iter().enumerate() {
            let values = block.matrices.row(a).1;
            let own = &later[..values.len()];
            for (&[i, j], value) in own.iter().zip(values) {
                let [i, j] = [i, j].map(|k| k as usize * (n + 1));
                let share = if i == j { 0.5 } else { 0.25 };
                self.terms[variable] += share * value * value * (x[i] * y[j] + x[j] * y[i]);
            }
            self.set_panels(n, own, values, [x, y]);
            let width = self.used.len();
            let (u, v) = self.panels[..2 * n * width].split_at(n * width);
            let column = &mut self.matrix[variable * m..][..m];
            let others = block.variables.iter().enumerate().skip(a);
            let [call, entry, step] = DENSE_COSTS;
            if (width * later.len()) as f64 > call + (n * n) as f64 * (entry + step * width as f64)
            {
                self.product.resize(self.product.len().max(n * n), 0.0);
                let panels = &self.panels;
                square::lower_product(
                    n,
                    &panels[..2 * n * width],
                    &panels[n * width..],
                    &mut self.product[..n * n],
                );
                for (b, &other) in others {
                    column[other] += 0.5 * block.matrices.dot(b, &self.product);
                }
            } else {
                self.product.clear();
                self.product.resize(later.len(), 0.0);
                for (u, v) in u.chunks_exact(n).zip(v.chunks_exact(n)) {
                    for (sum, &[i, j]) in self.product.iter_mut().zip(later) {
                        *sum += u[i as usize] * v[j as usize] + u[j as usize] * v[i as usize];
                    }
                }
                let mut sums = self.product.iter();
                for (b, &other) in others {
                    let terms = block.matrices.row(b).1.iter().zip(&mut sums);
                    column[other] += 0.5 * terms.map(|(value, sum)| value * sum).sum::<f64>();
                }
            }
            later = &later[values.len()..];
        }
    }

    fn set_panels(&mut self, n: usize, own: &[[u32; 2]], values: &[f64], [x, y]: [&[f64]; 2]) {
        let Self {
            used,
            slots,
            panels,
            product,
            ..
        } = self;
        used.clear();
        for k in own.iter().flatten().map(|&k| k as usize) {
            if used.get(slots[k]) != Some(&k) {
                slots[k] = used.len();
                used.push(k);
            }
        }
        panels.clear();
        panels.resize(n * used.len(), 0.0);
        let entries = own.iter().map(|own| own.map(|k| k as usize)).zip(values);
        if used.len() == n && own.len() as f64 > DENSE_SHARE * (n * n) as f64 {
            product.clear();
            product.resize(n * n, 0.0);
            for ([i, j], value) in entries {
                product[i * n + slots[j]] += 0.5 * value;
                product[j * n + slots[i]] += 0.5 * value;
            }
            square::times_transpose(n, x, product, panels);
        } else {
            for ([i, j], &value) in entries {
                let value = if i == j { value } else { 0.5 * value };
                simd::axpy(value, &x[i * n..][..n], &mut panels[slots[j] * n..]);
                if i != j {
                    simd::axpy(value, &x[j * n..][..n], &mut panels[slots[i] * n..]);
                }
            }
        }
        for &k in &*used {
            panels.extend_from_slice(&y[k * n..][..n]);
        }
        panels.extend_from_within(..n * used.len());
    }
}
