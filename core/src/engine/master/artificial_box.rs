//! The box that gives free variables a bounded first set. No reported bound rests on it.

use crate::engine::master::{Master, Polyhedron};

/// Past this radius a double has no digits left for the problem itself.
const WIDEST: f64 = 1e16;

/// A bound this many times farther off than the centre is large would swamp the arithmetic, and is boxed like none.
const FAR_BOUND: f64 = 1e6;

#[derive(Clone, Debug)]
pub struct ArtificialBox {
    lower: Vec<f64>,
    upper: Vec<f64>,
    pub centre: Vec<f64>,
    /// Relative to 1 plus the size of each entry of the centre.
    pub radius: f64,
    /// Whether it also stands inside finite bounds, as a trust region.
    confines: bool,
}

impl ArtificialBox {
    pub fn new(lower: &[f64], upper: &[f64], centre: Vec<f64>) -> Self {
        Self {
            lower: lower.to_vec(),
            upper: upper.to_vec(),
            centre,
            radius: 10.0,
            confines: false,
        }
    }

    pub fn confine(&mut self, centre: &[f64], radius: f64) {
        self.centre.copy_from_slice(centre);
        (self.radius, self.confines) = (radius, true);
    }

    fn reach(&self, j: usize) -> f64 {
        self.radius * (1.0 + self.centre[j].abs())
    }

    pub fn apply(&self, polyhedron: &mut Polyhedron) {
        for (j, centre) in self.centre.iter().enumerate() {
            let is_kept = |bound: f64| {
                !self.confines && (bound - centre).abs() <= FAR_BOUND * (1.0 + centre.abs())
            };
            let lower = self.lower[j];
            let upper = self.upper[j];
            polyhedron.lower[j] = if is_kept(lower) {
                lower
            } else {
                lower.max(centre - self.reach(j))
            };
            polyhedron.upper[j] = if is_kept(upper) {
                upper
            } else {
                upper.min(centre + self.reach(j))
            };
        }
    }

    /// What doubling the box would gain, by the multipliers of its sides.
    pub fn price(&self, master: &Master) -> f64 {
        let is_artificial = |j: usize, y: f64| {
            if y > 0.0 {
                master.polyhedron.upper[j] < self.upper[j]
            } else {
                master.polyhedron.lower[j] > self.lower[j]
            }
        };
        master.y[..self.centre.len()]
            .iter()
            .enumerate()
            .filter(|&(j, &y)| is_artificial(j, y))
            .map(|(j, y)| y.abs() * self.reach(j))
            .sum()
    }

    /// Widens the box, unless it is as wide as it can be.
    pub fn grow(&mut self, factor: f64) -> bool {
        self.radius *= factor;
        self.radius <= WIDEST
    }
}
