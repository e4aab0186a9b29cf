//! The product of cones, with the scaling `H` that ties a step of the slacks to one of the duals: `Δs + HΔz = -offset`.

mod barrier;
mod nonsymmetric;
mod second_order;
pub(super) mod semidefinite;

use super::kkt::Entries;
use super::standard::Standard;
use barrier::Barrier;
use epicut_graph::{Cone, simd};
use nonsymmetric::Nonsymmetric;
use second_order::SecondOrder;
use semidefinite::Semidefinite;
use std::ops::Range;

/// A slack and a dual, or a step in each.
#[derive(Clone, Copy)]
pub(super) struct Pair<'a> {
    pub s: &'a [f64],
    pub z: &'a [f64],
}

impl Pair<'_> {
    #[inline]
    fn part(self, rows: Range<usize>) -> Self {
        Self {
            s: &self.s[rows.clone()],
            z: &self.z[rows],
        }
    }
}

/// What a corrector aims at: the complementarity `target`, less this share of the predictor's second-order term.
#[derive(Clone, Copy)]
pub(super) struct Aim {
    pub target: f64,
    pub correction: f64,
}

pub(super) struct Cones {
    equations: usize,
    orthant: Range<usize>,
    /// `s / z`.
    pub orthant_scaling: Vec<f64>,
    second_order: Vec<SecondOrder>,
    /// The scaling point and the scaled variable of those, by row.
    w: Vec<f64>,
    lambda: Vec<f64>,
    nonsymmetric: Vec<Nonsymmetric>,
    pub semidefinite: Vec<Semidefinite>,
    scratch: [Vec<f64>; 2],
}

impl Cones {
    pub fn new(problem: &Standard) -> Self {
        let mut second_order = Vec::new();
        let mut nonsymmetric = Vec::new();
        for (cone, rows) in &problem.curved {
            match *cone {
                Cone::SecondOrder | Cone::Rotated => {
                    second_order.push(SecondOrder::new(rows.clone(), *cone == Cone::Rotated))
                }
                Cone::Exponential => {
                    nonsymmetric.push(Nonsymmetric::new(rows.start, Barrier::Exponential))
                }
                Cone::Power(p) => {
                    nonsymmetric.push(Nonsymmetric::new(rows.start, Barrier::Power(p)))
                }
                Cone::Zero | Cone::Nonnegative | Cone::Semidefinite => {}
            }
        }
        let rows = second_order.last().map_or(0, |cone| cone.rows.end);
        let longest = second_order
            .iter()
            .map(|cone| cone.rows.len())
            .max()
            .unwrap_or(0);
        Self {
            equations: problem.equations,
            orthant: problem.orthant.clone(),
            orthant_scaling: vec![1.0; problem.orthant.len()],
            second_order,
            w: vec![0.0; rows],
            lambda: vec![0.0; rows],
            nonsymmetric,
            semidefinite: problem
                .blocks
                .iter()
                .zip(&problem.weights)
                .map(|(block, &weight)| Semidefinite::new(block.0.clone(), weight))
                .collect(),
            scratch: [vec![0.0; longest], vec![0.0; longest]],
        }
    }

    /// The parameter of the barrier.
    pub fn degree(&self) -> f64 {
        let orders: usize = self.constraint_blocks().map(Semidefinite::order).sum();
        (orders + self.orthant.len() + self.second_order.len() + 3 * self.nonsymmetric.len()) as f64
    }

    fn constraint_blocks(&self) -> impl Iterator<Item = &Semidefinite> {
        self.semidefinite.iter().filter(|cone| cone.weight == 0.0)
    }

    fn determinant_blocks(&self) -> impl Iterator<Item = &Semidefinite> {
        self.semidefinite.iter().filter(|cone| cone.weight > 0.0)
    }

    /// `sᵀz` over the constraints.
    pub fn complementarity(&self, at: Pair) -> f64 {
        let blocks = self.constraint_blocks().map(|cone| cone.rows.clone());
        (std::iter::once(0..self.orthant.end).chain(blocks))
            .map(|rows| simd::dot(&at.s[rows.clone()], &at.z[rows]))
            .sum()
    }

    /// What the determinants add to the objective, and to the duality gap.
    pub fn determinants(&self, at: Pair) -> [f64; 2] {
        self.determinant_blocks()
            .map(|cone| cone.value_and_gap(at.part(cone.rows.clone())))
            .fold([0.0; 2], |sum, own| [sum[0] + own[0], sum[1] + own[1]])
    }

    pub fn is_symmetric(&self) -> bool {
        self.nonsymmetric.is_empty()
    }

    /// The point that is central as a slack and as a dual.
    pub fn centre(&self) -> Vec<f64> {
        let mut centre = vec![
            0.0;
            self.semidefinite
                .last()
                .map_or(self.orthant.end, |cone| cone.rows.end)
        ];
        self.add_identity(1.0, &mut centre);
        for cone in &self.nonsymmetric {
            centre[cone.rows()].copy_from_slice(&cone.centre());
        }
        centre
    }

    pub fn add_identity(&self, weight: f64, u: &mut [f64]) {
        for entry in &mut u[self.orthant.clone()] {
            *entry += weight;
        }
        for cone in &self.semidefinite {
            cone.add_identity(weight, &mut u[cone.rows.clone()]);
        }
        for cone in &self.second_order {
            cone.add_identity(weight, &mut u[cone.rows.clone()]);
        }
    }

    /// The least eigenvalue of each symmetric cone's block.
    pub fn margins<'a>(&'a self, u: &'a [f64]) -> impl Iterator<Item = f64> + Clone + 'a {
        let curved = self
            .second_order
            .iter()
            .map(|cone| cone.margin(&u[cone.rows.clone()]));
        u[self.orthant.clone()].iter().copied().chain(curved).chain(
            self.semidefinite
                .iter()
                .map(|cone| Semidefinite::margin(&u[cone.rows.clone()])),
        )
    }

    /// `first` is the unknown of the first row.
    pub fn lay_out(&mut self, first: usize, entries: &mut Entries) {
        for cone in &mut self.second_order {
            cone.lay_out(first, entries);
        }
        for cone in &self.nonsymmetric {
            let i = (first + cone.rows().start) as u32;
            entries
                .positions
                .extend([(i + 1, i), (i + 2, i), (i + 2, i + 1)]);
        }
    }

    /// Writes `-H` for the first `rows` rows, in the order of [`Self::lay_out`].
    pub fn fill(&self, first: usize, rows: usize, entries: &mut Entries) {
        for (entry, scaling) in entries.diagonal[first + self.orthant.start..first + rows]
            .iter_mut()
            .zip(&self.orthant_scaling)
        {
            *entry = -scaling;
        }
        for cone in &self.second_order {
            cone.fill(&self.w[cone.rows.clone()], first, entries);
        }
        for cone in &self.nonsymmetric {
            let h = &cone.scaling;
            entries.diagonal[first..][cone.rows()].copy_from_slice(&[-h[0][0], -h[1][1], -h[2][2]]);
            entries.values.extend([-h[1][0], -h[2][0], -h[2][1]]);
        }
    }

    /// Sets the scaling at a point, and returns whether the point is inside.
    pub fn scale(&mut self, at: Pair) -> bool {
        let own = at.part(self.orthant.clone());
        for ((scaling, s), z) in self.orthant_scaling.iter_mut().zip(own.s).zip(own.z) {
            *scaling = s / z;
        }
        let Self { w, lambda, .. } = self;
        self.second_order.iter_mut().all(|cone| {
            let rows = cone.rows.clone();
            cone.scale(
                at.part(rows.clone()),
                &mut w[rows.clone()],
                &mut lambda[rows],
            )
        }) && self
            .nonsymmetric
            .iter_mut()
            .all(|cone| cone.scale(at.part(cone.rows())))
            && self
                .semidefinite
                .iter_mut()
                .all(|cone| cone.scale(at.part(cone.rows.clone())))
    }

    /// In a constraint it is the slack itself.
    pub fn predictor_offset(&self, s: &[f64], offset: &mut [f64]) {
        offset.copy_from_slice(s);
        for cone in self.determinant_blocks() {
            cone.predictor_offset(&s[cone.rows.clone()], &mut offset[cone.rows.clone()]);
        }
    }

    /// The offset of a corrector, given the predictor's step.
    pub fn offset(&mut self, at: Pair, step: Pair, aim: Aim, offset: &mut [f64]) {
        offset[..self.equations].fill(0.0);
        let (own, moved) = (
            at.part(self.orthant.clone()),
            step.part(self.orthant.clone()),
        );
        let products = moved.s.iter().zip(moved.z);
        for ((offset, (s, z)), (ds, dz)) in offset[self.orthant.clone()]
            .iter_mut()
            .zip(own.s.iter().zip(own.z))
            .zip(products)
        {
            *offset = s + (aim.correction * ds * dz - aim.target) / z;
        }
        for cone in &self.second_order {
            let rows = || cone.rows.clone();
            let scaling = [&self.w[rows()], &self.lambda[rows()]];
            cone.offset(
                scaling,
                &at.s[rows()],
                step.part(rows()),
                aim,
                &mut self.scratch,
                &mut offset[rows()],
            );
        }
        for cone in &self.semidefinite {
            let rows = || cone.rows.clone();
            cone.offset(&at.s[rows()], &step.z[rows()], aim, &mut offset[rows()]);
        }
        for cone in &self.nonsymmetric {
            offset[cone.rows()].copy_from_slice(&cone.offset(
                at.part(cone.rows()),
                step.part(cone.rows()),
                aim,
            ));
        }
    }

    /// Changes the offset so that a step of this length would leave each product of the orthant near the target.
    pub fn centre_products(
        &self,
        at: Pair,
        step: Pair,
        length: f64,
        target: f64,
        offset: &mut [f64],
    ) {
        const NEAR: f64 = 10.0;
        for i in self.orthant.clone() {
            let product = (at.s[i] + length * step.s[i]) * (at.z[i] + length * step.z[i]);
            let wanted = product.max(target / NEAR).min(NEAR * target) - product;
            offset[i] -= wanted.max(-NEAR * target) / at.z[i];
        }
    }

    /// Sets to 0 each slack or dual of the orthant that was far under the other, in units whose ratio is `balance`.
    pub fn snap(&self, balance: f64, s: &mut [f64], z: &mut [f64]) {
        const FAR_UNDER: f64 = 1e-5;
        // An exponential keeps a weight positive however small, and its cone has no room for that to become 0.
        if !self.is_symmetric() {
            return;
        }
        let first = self.orthant.start;
        for ((s, z), scaling) in s[first..]
            .iter_mut()
            .zip(&mut z[first..])
            .zip(&self.orthant_scaling)
        {
            *s = if *scaling < FAR_UNDER * balance {
                0.0
            } else {
                s.max(0.0)
            };
            *z = if FAR_UNDER * scaling > balance {
                0.0
            } else {
                z.max(0.0)
            };
        }
    }

    /// `Δs = -offset - HΔz` in the orthant. In a curved cone `H` is too ill-conditioned to give the slack's step.
    pub fn slack_step(&self, offset: &[f64], dz: &[f64], ds: &mut [f64]) {
        ds.fill(0.0);
        let first = self.orthant.start;
        let steps = ds[first..]
            .iter_mut()
            .zip(&dz[first..])
            .zip(&offset[first..]);
        for (((ds, dz), offset), scaling) in steps.zip(&self.orthant_scaling) {
            *ds = -offset - scaling * dz;
        }
    }

    /// About the longest step, up to `most`, that stays inside.
    pub fn longest_step(&self, at: Pair, step: Pair, most: f64) -> f64 {
        let (own, moved) = (
            at.part(self.orthant.clone()),
            step.part(self.orthant.clone()),
        );
        let mut length =
            longest_in_orthant(own.z, moved.z, longest_in_orthant(own.s, moved.s, most));
        for cone in &self.second_order {
            let (own, moved) = (at.part(cone.rows.clone()), step.part(cone.rows.clone()));
            length = length
                .min(cone.longest_step(own.s, moved.s))
                .min(cone.longest_step(own.z, moved.z));
        }
        for cone in &self.semidefinite {
            let (own, moved) = (at.part(cone.rows.clone()), step.part(cone.rows.clone()));
            length = Semidefinite::longest_step(
                own.z,
                moved.z,
                Semidefinite::longest_step(own.s, moved.s, length),
            );
        }
        for cone in &self.nonsymmetric {
            length = cone.longest_step(at.part(cone.rows()), step.part(cone.rows()), length);
        }
        length
    }

    /// Shortens a step until each nonsymmetric cone stays near the central path, whose complementarity there is `mu`.
    pub fn central_step(
        &self,
        at: Pair,
        step: Pair,
        mut length: f64,
        mu: impl Fn(f64) -> f64,
    ) -> f64 {
        for cone in &self.nonsymmetric {
            length = cone.central_step(at.part(cone.rows()), step.part(cone.rows()), length, &mu);
        }
        length
    }
}

pub(super) fn longest_in_orthant(u: &[f64], step: &[f64], mut length: f64) -> f64 {
    for (u, step) in u.iter().zip(step) {
        if u + length * step < 0.0 {
            length = -u / step;
        }
    }
    length
}
