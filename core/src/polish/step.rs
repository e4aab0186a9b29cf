//! The shortest step that holds some planes. Each entry of the step is relative to that of the point.
//!
//! A few variables go to the dense master, which parts planes that agree to twelve digits. Many take sparse least
//! squares first, and then the dense master takes the neighbourhood of each violation that is left.

use super::Projection;
use crate::base::Clock;
use crate::engine::master::{Master, Polyhedron, Solved};
use crate::linalg::{NormalEquations, Rows};
use epicut_graph::{Matrix, Program, simd};
use std::ops::RangeInclusive;

/// How many variables the dense master takes. Within this range, its factor may be as large as the sparse rows.
const DENSE_VARIABLES: RangeInclusive<usize> = 64..=300;

/// The most neighbourhoods that it takes in one step.
const MOST_PIECES: usize = 200;

/// The most rounds of least squares. Each holds the planes that the last one crossed.
const ROUNDS: usize = 8;

/// After the first round a variable at its bound may move too, as if it had this share of the worst violation as room.
const LEAST_ROOM: f64 = 1e-3;

/// The share of a step's length that rounding may leave of a violation.
const LEFT_BY_ROUNDING: f64 = 1e-10;

/// The share of the first violation that sparse steps may leave, if that is under the rounding of the point.
const LEFT_BY_SPARSE_STEPS: f64 = 1e-3;

/// A plane with less slack than this may stand in the way of a short step.
const TIGHT: f64 = 1e-6;

/// The constraints on a step from a point. The largest coefficient of each is near 1.
pub(super) struct Linearized<'a> {
    program: &'a Program,
    x: &'a [f64],
    normals: Rows,
    /// The least and the most that a step may add to each.
    sides: Vec<[f64; 2]>,
    step: Vec<f64>,
    /// A violation that sparse steps need not remove.
    negligible: f64,
}

impl<'a> Linearized<'a> {
    /// Starts with the linear rows, free of the rounding that can hide a violation.
    pub fn new(program: &'a Program, x: &'a [f64]) -> Self {
        let graph = &program.graph;
        let normals = Rows::with_capacity(program.constraints.len(), 0);
        let mut this = Self {
            program,
            x,
            normals,
            sides: Vec::new(),
            step: vec![0.0; x.len()],
            negligible: 0.0,
        };
        for row in program
            .constraints
            .iter()
            .filter(|row| graph.is_affine(row.form) && !row.form.is_constant())
        {
            let up_to = |side: f64| {
                if side.is_finite() {
                    -graph.exact_value(row.form.plus(-side), x)
                } else {
                    side
                }
            };
            let most = up_to(row.upper);
            let least = if row.lower == row.upper {
                most
            } else {
                up_to(row.lower)
            };
            this.add(graph.terms(row.form), [least, most]);
        }
        this
    }

    /// Adds the tangent of a function that must not be positive, raised by the rounding that can hide a violation.
    pub fn add_tangent(&mut self, value: f64, gradient: &[(usize, f64)]) {
        let rounding = f64::EPSILON
            * gradient
                .iter()
                .map(|&(j, a)| (a * self.x[j]).abs())
                .sum::<f64>();
        if (value + rounding).is_finite() {
            self.add(
                gradient.iter().copied(),
                [f64::NEG_INFINITY, -value - rounding],
            );
        }
    }

    fn add(&mut self, terms: impl Iterator<Item = (usize, f64)> + Clone, sides: [f64; 2]) {
        let x = self.x;
        let terms = terms.map(|(j, a)| (j, a * (1.0 + x[j].abs())));
        let largest = terms.clone().map(|term| term.1.abs()).fold(0.0, f64::max);
        if largest > 0.0 {
            let scale = simd::power_of_two(largest).recip();
            self.normals.push(terms.map(|(j, a)| (j, scale * a)));
            self.sides.push(sides.map(|side| scale * side));
        }
    }

    /// The least and the most that may yet be added to a plane.
    fn room_of_plane(&self, i: usize) -> [f64; 2] {
        let value = self.normals.dot(i, &self.step);
        self.sides[i].map(|side| side - value)
    }

    /// The same for a variable.
    fn room_of_variable(&self, j: usize) -> [f64; 2] {
        [self.program.lower[j], self.program.upper[j]]
            .map(|bound| (bound - self.x[j]) / (1.0 + self.x[j].abs()) - self.step[j])
    }

    /// Negative if the plane holds.
    fn violation(&self, i: usize) -> f64 {
        let [least, most] = self.room_of_plane(i);
        least.max(-most)
    }

    fn worst_violation(&self) -> f64 {
        (0..self.sides.len())
            .map(|i| self.violation(i))
            .fold(0.0, f64::max)
    }

    /// The projection and the length of its step, unless no plane is violated.
    pub fn project(mut self, clock: &Clock) -> Option<(Projection, f64)> {
        let before = Some(self.worst_violation()).filter(|&worst| worst > 0.0)?;
        let n = self.x.len();
        let most = self
            .normals
            .entry_count()
            .isqrt()
            .clamp(*DENSE_VARIABLES.start(), *DENSE_VARIABLES.end());

        if n <= most {
            self.step_densely(&(0..n).collect::<Vec<_>>(), 0..self.sides.len(), clock);
        } else {
            self.negligible = f64::EPSILON.min(LEFT_BY_SPARSE_STEPS * before);
            self.step_sparsely(clock);
            self.step_by_pieces(clock);
        }
        let length = simd::norm_inf(&self.step);
        let is_exact =
            self.worst_violation() <= self.negligible + LEFT_BY_ROUNDING * length.max(before);
        let moved = |(j, x): (usize, &f64)| {
            (x + self.step[j] * (1.0 + x.abs()))
                .max(self.program.lower[j])
                .min(self.program.upper[j])
        };
        Some((
            Projection {
                point: self.x.iter().enumerate().map(moved).collect(),
                is_exact,
            },
            length,
        ))
    }

    /// Moves some variables, in rising order, so that some planes hold. One with other variables need only not worsen.
    fn step_densely(
        &mut self,
        variables: &[usize],
        planes: impl Iterator<Item = usize>,
        clock: &Clock,
    ) {
        let (lower, upper): (Vec<f64>, Vec<f64>) = variables
            .iter()
            .map(|&j| self.room_of_variable(j).into())
            .unzip();
        let mut polyhedron = Polyhedron::new(&lower, &upper, 0);
        let mut normal = vec![0.0; variables.len()];
        for i in planes {
            let [mut least, mut most] = self.room_of_plane(i);
            normal.fill(0.0);
            for (j, a) in self.normals.entries(i) {
                match variables.binary_search(&j) {
                    Ok(k) => normal[k] = a,
                    Err(_) => {
                        (least, most) = (least.min(-self.negligible), most.max(self.negligible))
                    }
                }
            }
            polyhedron.push(&normal, least, most);
        }
        let mut master = Master::projection(polyhedron);
        if master.solve(clock) == Solved::Optimal {
            for (&j, step) in variables.iter().zip(&master.x) {
                self.step[j] += step;
            }
        }
    }

    /// Least squares, in which a variable moves the less the nearer it is to a bound, and a plane that holds gives way
    /// in proportion to its slack.
    fn step_sparsely(&mut self, clock: &Clock) {
        let n = self.x.len();
        let mut is_held = vec![false; self.sides.len()];
        let mut best = (self.worst_violation(), self.step.clone());
        let mut least_room = 0.0;
        for _ in 0..ROUNDS {
            if best.0 <= self.negligible || clock.has_run_out() {
                break;
            }
            let weight = |j: usize| {
                let [down, up] = self.room_of_variable(j);
                if down == up {
                    0.0
                } else {
                    up.min(-down).min(1.0).max(least_room).sqrt()
                }
            };
            let weights: Vec<f64> = (0..n).map(weight).collect();
            let mut entries = Vec::new();
            let mut slacks = Vec::new();
            let mut wanted = Vec::new();
            for (i, is_held) in is_held.iter_mut().enumerate() {
                let [least, most] = self.room_of_plane(i);
                *is_held |= least >= 0.0 || most <= 0.0;
                if *is_held {
                    let k = wanted.len();
                    let clearance = self.negligible.min(0.5 * (most - least));
                    entries.extend(self.normals.entries(i).map(|(j, a)| (j, k, a * weights[j])));
                    slacks.push((k, k, most.min(-least).max(0.0)));
                    wanted.push(0.0_f64.max(least + clearance).min(most - clearance));
                }
            }
            let effects = Matrix::sparse(n, wanted.len(), &entries);
            let Some(mut system) = NormalEquations::new(&effects, &slacks) else {
                break;
            };
            let forces = system.solve(&wanted);
            for (j, weight) in weights.iter().enumerate() {
                let [down, up] = self.room_of_variable(j);
                self.step[j] += (weight * effects.row(j).dot(&forces)).max(down).min(up);
            }
            least_room = LEAST_ROOM * simd::norm_inf(&wanted);
            let worst = self.worst_violation();
            if worst < best.0 {
                best = (worst, self.step.clone());
            }
        }
        self.step = best.1;
    }

    /// Takes the variables round each violation that is left, the worst first, as far as tight planes join them.
    fn step_by_pieces(&mut self, clock: &Clock) {
        let mut violated: Vec<(f64, usize)> = (0..self.sides.len())
            .map(|i| (self.violation(i), i))
            .filter(|own| own.0 > self.negligible)
            .collect();
        if violated.is_empty() {
            return;
        }
        violated.sort_by(|a, b| b.0.total_cmp(&a.0));
        let pairs = (0..self.sides.len())
            .flat_map(|i| self.normals.entries(i).map(move |(j, _)| (j, i, 1.0)));
        let planes_of = Matrix::sparse(self.x.len(), self.sides.len(), &pairs.collect::<Vec<_>>());
        let meeting = |j: usize| planes_of.row(j).entries().map(|entry| entry.0);
        for (_, first) in violated.into_iter().take(MOST_PIECES) {
            if self.violation(first) <= self.negligible || clock.has_run_out() {
                continue;
            }
            let mut variables = Vec::new();
            self.take_variables(first, &mut variables);
            let mut next = 0;
            while let Some(&j) = variables.get(next) {
                for i in meeting(j).filter(|&i| self.violation(i) > -TIGHT) {
                    self.take_variables(i, &mut variables);
                }
                next += 1;
            }
            let mut planes: Vec<usize> = variables.iter().flat_map(|&j| meeting(j)).collect();
            planes.sort_unstable();
            planes.dedup();
            variables.sort_unstable();
            if !variables.is_empty() {
                self.step_densely(&variables, planes.into_iter(), clock);
            }
        }
    }

    /// Adds all the variables of a plane to a piece, if there is room for them.
    fn take_variables(&self, plane: usize, variables: &mut Vec<usize>) {
        let most = *DENSE_VARIABLES.start();
        let columns = self.normals.row(plane).0.iter().map(|&j| j as usize);
        let new: Vec<usize> = columns
            .filter(|j| !variables.contains(j))
            .take(most + 1)
            .collect();
        if variables.len() + new.len() <= most {
            variables.extend(new);
        }
    }
}
