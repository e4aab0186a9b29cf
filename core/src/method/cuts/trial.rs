//! A point of the master, held against the true functions.

use super::{Plane, Relaxation, Subject, retreat};
use crate::base::{Flow, Halt};
use crate::model::oracle::Target;
use crate::run::Run;
use epicut_graph::simd;

/// An entry of the master's point under this share of the largest is rounding.
const ZERO_ENTRY: f64 = 0.1 * f64::EPSILON;

/// A point this share of the artificial box's radius outside a constraint is feasible enough to judge the box by.
const NEAR_SHARE: f64 = 1e-3;

pub(crate) struct Trial {
    /// Within the bounds.
    pub point: Vec<f64>,
    /// The master's height for each term.
    pub heights: Vec<f64>,
    pub terms: Vec<Plane>,
    /// Each violated nonlinear constraint.
    pub violated: Vec<(usize, Plane)>,
    pub is_recorded: bool,
}

impl Trial {
    /// The point of all the master's columns, with the terms evaluated and no nonlinear constraint yet.
    pub fn new(run: &mut Run, relaxation: &Relaxation, columns: &[f64]) -> Self {
        let (point, heights) = columns.split_at(relaxation.variables());
        // An entry that should be 0 comes out as rounding of the others, and would give every cut a
        // slope of one sign in it.
        let noise = ZERO_ENTRY * simd::norm_inf(point);
        let mut point: Vec<f64> = point
            .iter()
            .map(|&x| if x.abs() < noise { 0.0 } else { x })
            .collect();
        run.problem.clip(&mut point);
        let terms = (0..heights.len())
            .map(|k| Plane::at(&mut run.oracle, relaxation.term(k), point.clone()))
            .collect();
        Self {
            point,
            heights: heights.to_vec(),
            terms,
            violated: Vec::new(),
            is_recorded: false,
        }
    }

    /// Raises the heights by this much in all, each in proportion to its distance from its term, and none past it.
    ///
    /// A minimizer raised to a floor also minimizes the master that has the floor as a row. That row is left out
    /// because it takes every multiplier, and the dual simplex then wanders.
    pub fn raise(&mut self, by: f64) {
        let room = |term: &Plane, height: f64| (term.value - height).max(0.0);
        let total: f64 = self
            .terms
            .iter()
            .zip(&self.heights)
            .map(|(term, &height)| room(term, height))
            .sum();
        if by > 0.0 && total.is_normal() {
            let share = (by / total).min(1.0);
            for (term, height) in self.terms.iter().zip(&mut self.heights) {
                *height += share * room(term, *height);
            }
        }
    }

    /// Evaluates the nonlinear constraints, and offers the point.
    pub fn assess(&mut self, run: &mut Run) {
        let mut values = Vec::new();
        run.oracle.nonlinear_values(&self.point, &mut values);
        for j in (0..values.len()).filter(|&j| values[j] > 0.0 || values[j].is_nan()) {
            self.violated.push((
                j,
                Plane::at(&mut run.oracle, Target::Nonlinear(j), self.point.clone()),
            ));
            if run.clock.has_run_out() {
                break;
            }
        }
        run.offer(&self.point);
    }

    /// f(y) - γ.
    fn shortfall(&self) -> f64 {
        let total: f64 = self
            .terms
            .iter()
            .zip(&self.heights)
            .map(|(term, height)| term.value - height)
            .sum();
        if total.is_nan() { f64::INFINITY } else { total }
    }

    /// The larger of that and F(y), in the user's units.
    pub fn measure(&self, run: &Run) -> f64 {
        self.violation(run)
            .max(self.shortfall() * run.problem.unit.abs())
    }

    /// F(y) in the user's units, or 0.
    pub fn violation(&self, run: &Run) -> f64 {
        let own = |(j, plane): &(usize, Plane)| {
            if plane.value.is_nan() {
                f64::INFINITY
            } else {
                plane.value * run.problem.nonlinear_unit(*j)
            }
        };
        self.violated.iter().map(own).fold(0.0, f64::max)
    }

    /// Cuts each term that is above its height, at the point or as near it as is finite.
    pub fn cut_terms(&mut self, run: &mut Run, relaxation: &mut Relaxation) {
        for (k, (plane, &height)) in self.terms.drain(..).zip(&self.heights).enumerate() {
            if plane.value > height || plane.value.is_nan() {
                relaxation.linearize(run, Subject::Term(k), plane, height);
            }
        }
    }
}

impl Relaxation {
    /// Adds the cut of a plane that is above this height, or of one nearer the base point if it is not finite.
    pub fn linearize(&mut self, run: &mut Run, subject: Subject, plane: Plane, height: f64) {
        if let Some(plane) = retreat(
            &mut run.oracle,
            self.target(subject),
            &self.base,
            (plane, height),
        ) {
            self.add(&mut run.counts, subject, &plane);
        }
    }

    /// Widens the artificial box or lowers a floor where the problem inside them is nearly solved.
    /// Returns whether any moved.
    pub fn make_room(&mut self, run: &Run, trial: &Trial) -> Flow<bool> {
        let sunk = trial
            .terms
            .iter()
            .enumerate()
            .filter(|(k, term)| self.sink(*k, term.value))
            .count();
        let price = if self.master.hessian().is_empty() {
            self.artificial.price(&self.master)
        } else {
            0.0
        };
        let is_near = |(_, plane): &(usize, Plane)| {
            plane.value <= NEAR_SHARE * self.artificial.radius * simd::norm_inf(&plane.gradient)
        };
        let own_gap = if trial.violated.iter().all(is_near) {
            trial.shortfall()
        } else {
            f64::INFINITY
        };
        if price == 0.0 || own_gap.min(run.upper() - self.model_value(&self.master.x)) > 0.1 * price
        {
            return Ok(sunk > 0);
        }
        if self.widen() {
            Ok(true)
        } else {
            Err(Halt::Stalled)
        }
    }
}
