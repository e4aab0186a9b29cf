//! The variants `two_groups` (§1) and `one_group` (§3). A step costs only the nonzeros of its row.

use super::{Projector, System};
use crate::method::policy::Variant;
use epicut_graph::simd;

/// Outside this range an aggregate's common factor is multiplied in, long before its square could overflow.
const SAFE_SCALE: std::ops::Range<f64> = 1e-50..1e50;

/// A pivot under this share of its diagonal entry is rounding: the normals are dependent.
const DEPENDENT: f64 = 1e-14;

/// A weighted sum of rows. The weights and the sum are stored divided by `scale`, so that scaling them is free.
#[derive(Clone)]
struct Group {
    weights: Vec<f64>,
    sum: Vec<f64>,
    scale: f64,
    members: usize,
    /// The same sum of the levels, and the squared length of the sum.
    level: f64,
    squares: f64,
}

impl Group {
    fn dot(&self, system: &System, i: usize) -> f64 {
        if self.members == 0 {
            0.0
        } else {
            self.scale * system.rows.row(i).dot(&self.sum)
        }
    }

    fn multiply(&mut self, factor: f64) {
        (self.scale, self.level, self.squares) = (
            self.scale * factor,
            self.level * factor,
            self.squares * factor * factor,
        );
        if !SAFE_SCALE.contains(&self.scale) {
            let scale = std::mem::replace(&mut self.scale, 1.0);
            if self.members > 0 {
                for entry in self.weights.iter_mut().chain(&mut self.sum) {
                    *entry *= scale;
                }
            }
            self.members = if scale == 0.0 { 0 } else { self.members };
        }
    }

    /// Gives row `i` this weight. `along` is the row's inner product with the sum.
    fn set(&mut self, system: &System, i: usize, weight: f64, along: f64) {
        let change = weight - self.scale * self.weights[i];
        self.members = (self.members + usize::from(weight != 0.0))
            .saturating_sub(usize::from(self.weights[i] != 0.0));
        self.weights[i] = weight / self.scale;
        system
            .rows
            .row(i)
            .add_to(change / self.scale, &mut self.sum);
        self.level += change * system.levels[i];
        self.squares += change * (2.0 * along + change);
    }
}

pub struct Aggregates {
    groups: [Group; 2],
    /// The inner product of the two sums.
    cross: f64,
    variant: Variant,
}

impl Aggregates {
    pub fn new(system: &System, variant: Variant) -> Self {
        let weights = vec![0.0; system.levels.len()];
        let sum = vec![0.0; system.rows.cols()];
        let empty = Group {
            weights,
            sum,
            scale: 1.0,
            members: 0,
            level: 0.0,
            squares: 0.0,
        };
        Self {
            groups: [empty.clone(), empty],
            cross: 0.0,
            variant,
        }
    }

    /// Takes row `i` out of the aggregate, and projects on the rest and the row.
    fn step_with_one(&mut self, system: &System, i: usize) {
        let group = &mut self.groups[0];
        let weight = group.scale * group.weights[i];
        let along = group.dot(system, i);
        let residual = system.levels[i] - along;
        let has_rest = group.members > usize::from(weight != 0.0);
        let (squares, cross) = if has_rest {
            (
                group.squares - weight * (2.0 * along - weight),
                along - weight,
            )
        } else {
            (0.0, 0.0)
        };
        let slope = if has_rest {
            group.level - group.squares - weight * residual
        } else {
            0.0
        };
        let dual = SmallDual {
            gram: [[squares, cross], [cross, 1.0]],
            slopes: [slope, residual],
            now: [1.0, weight],
            last_is_free: system.is_equation[i],
        };
        let [rest, own] = dual.maximize();
        group.multiply(rest);
        group.set(system, i, own, rest * along);
    }

    fn step_with_two(&mut self, system: &System, i: usize) {
        let [first, second] = &self.groups;
        let cross = self.cross;
        let along = [first.dot(system, i), second.dot(system, i)];
        let gram = [
            [first.squares, cross, along[0]],
            [cross, second.squares, along[1]],
            [along[0], along[1], 1.0],
        ];
        let slopes = [
            first.level - first.squares - cross,
            second.level - second.squares - cross,
            system.levels[i] - along[0] - along[1],
        ];
        let [a, b, own] = SmallDual {
            gram,
            slopes,
            now: [1.0, 1.0, 0.0],
            last_is_free: false,
        }
        .maximize();
        let mut along = [a * along[0], b * along[1]];
        self.groups[0].multiply(a);
        self.groups[1].multiply(b);
        self.cross *= a * b;
        if a == 0.0 {
            self.groups.swap(0, 1);
            along.swap(0, 1);
        }
        let k = usize::from(self.groups[0].weights[i] != 0.0);
        let group = &mut self.groups[k];
        group.set(system, i, group.scale * group.weights[i] + own, along[k]);
        self.cross += own * along[1 - k];
    }
}

impl Projector for Aggregates {
    #[inline]
    fn residual(&self, system: &System, i: usize) -> f64 {
        let residual =
            system.levels[i] - self.groups[0].dot(system, i) - self.groups[1].dot(system, i);
        let may_leave = self.variant == Variant::OneGroup && self.groups[0].weights[i] != 0.0;
        if may_leave || system.is_equation[i] {
            residual.abs()
        } else {
            residual
        }
    }

    fn step(&mut self, system: &System, i: usize) {
        if self.variant == Variant::OneGroup {
            self.step_with_one(system, i)
        } else {
            self.step_with_two(system, i)
        }
    }

    fn weights(&self) -> Vec<f64> {
        let [first, second] = &self.groups;
        first
            .weights
            .iter()
            .zip(&second.weights)
            .map(|(a, b)| first.scale * a + second.scale * b)
            .collect()
    }

    fn refresh(&mut self, system: &System) {
        for group in self.groups.iter_mut().filter(|group| group.members > 0) {
            let scale = std::mem::replace(&mut group.scale, 1.0);
            for weight in group.weights.iter_mut() {
                *weight *= scale;
            }
            group.sum = system.combination(&group.weights);
            (group.level, group.squares) = (
                simd::dot(&group.weights, &system.levels),
                simd::dot(&group.sum, &group.sum),
            );
        }
        let [first, second] = &self.groups;
        self.cross = if first.members > 0 && second.members > 0 {
            simd::dot(&first.sum, &second.sum)
        } else {
            0.0
        };
    }
}

/// The dual of a projection on `N` half-spaces: a concave quadratic in `N` multipliers, none negative.
///
/// It is stated by its slopes at the present multipliers, since late steps change them by far less than their rounding.
struct SmallDual<const N: usize> {
    gram: [[f64; N]; N],
    slopes: [f64; N],
    now: [f64; N],
    last_is_free: bool,
}

impl<const N: usize> SmallDual<N> {
    /// Tries each set of nonzero multipliers, from all of them down.
    fn maximize(&self) -> [f64; N] {
        let mut best = self.now;
        let mut highest = 0.0;
        for support in (0..1 << N).rev() {
            let Some(change) = self.change_on(support) else {
                continue;
            };
            let curvature = |i: usize| (0..N).map(|j| self.gram[i][j] * change[j]).sum::<f64>();
            let gain: f64 = (0..N)
                .map(|i| change[i] * (self.slopes[i] - 0.5 * curvature(i)))
                .sum();
            let found: [f64; N] = std::array::from_fn(|i| self.now[i] + change[i]);
            if gain > highest && (0..N).all(|i| found[i] >= 0.0 || i + 1 == N && self.last_is_free)
            {
                (best, highest) = (found, gain);
                if support + 1 == 1 << N {
                    break;
                }
            }
        }
        best
    }

    /// The change that is best when the multipliers outside `support` go to 0, unless the others'
    /// normals are dependent.
    fn change_on(&self, support: usize) -> Option<[f64; N]> {
        let mut matrix = self.gram;
        let mut right = self.slopes;
        for i in (0..N).filter(|i| support >> i & 1 == 0) {
            (matrix[i], right[i]) = (std::array::from_fn(|j| f64::from(i == j)), -self.now[i]);
        }
        for k in 0..N {
            let pivot = matrix[k];
            let level = right[k];
            if support >> k & 1 == 1 && pivot[k] <= DEPENDENT * self.gram[k][k].abs() {
                return None;
            }
            for i in (0..N).filter(|&i| i != k) {
                let factor = matrix[i][k] / pivot[k];
                for j in 0..N {
                    matrix[i][j] -= factor * pivot[j];
                }
                right[i] -= factor * level;
            }
        }
        Some(std::array::from_fn(|i| right[i] / matrix[i][i]))
    }
}
