//! What an improving step may do.

use crate::base::Clock;
use crate::engine::master::{Master, Polyhedron, Solved};
use crate::model::Problem;
use crate::model::oracle::{Derived, Oracle, Target};
use crate::model::tape::NoExterns;

/// A point within this of the rows, relative to their terms, is in Q. The run checks it again before it counts.
const FEASIBILITY: f64 = 1e-10;

/// What every search from one recorded point shares.
pub(crate) struct Context<'a> {
    pub problem: &'a Problem,
    pub derived: Option<&'a dyn Derived>,
    /// Q, and Q inside the box that bounds its free variables.
    pub region: &'a Polyhedron,
    pub boxed: Polyhedron,
    pub clock: Clock,
    /// The recorded point, scaled and in the user's units.
    pub scaled_point: &'a [f64],
    pub user_point: &'a [f64],
    pub value: f64,
    /// The lowest point of earlier searches, with its value.
    pub earlier: Option<&'a Found>,
    /// The gap asked for, at a value of the objective.
    pub gap: &'a (dyn Fn(f64) -> f64 + Sync),
}

#[derive(Clone, Debug)]
pub(crate) struct Found {
    pub point: Vec<f64>,
    pub value: f64,
    /// Whether the search believes it to be a minimum.
    pub is_minimum: bool,
}

/// A search for a point of Q, the bounds and linear rows, that is lower than the recorded one.
///
/// Its points, values and subgradients are in the user's units. A maximized objective is negated.
pub struct Search<'s> {
    pub(crate) context: &'s Context<'s>,
    objective: &'s mut dyn FnMut(&[f64], &mut [f64]) -> f64,
    pub(crate) found: Found,
    /// Evaluations made on other threads.
    pub(crate) calls_elsewhere: usize,
}

impl<'s> Search<'s> {
    pub(crate) fn new(
        context: &'s Context<'s>,
        objective: &'s mut dyn FnMut(&[f64], &mut [f64]) -> f64,
    ) -> Self {
        let found = Found {
            point: context.scaled_point.to_vec(),
            value: context.value,
            is_minimum: false,
        };
        Self {
            context,
            objective,
            found,
            calls_elsewhere: 0,
        }
    }

    /// The recorded point.
    pub fn point(&self) -> &'s [f64] {
        self.context.user_point
    }

    /// The objective at the recorded point.
    pub fn value(&self) -> f64 {
        self.context.problem.unit.abs() * self.context.value
    }

    /// Moves `x` inside the bounds, evaluates it, and keeps it if it is in Q and the lowest so far.
    ///
    /// A subgradient goes into `gradient` unless that is empty. The value is NaN if a length is wrong.
    pub fn try_point(&mut self, x: &mut [f64], gradient: &mut [f64]) -> f64 {
        let Context {
            problem, region, ..
        } = self.context;
        if x.len() != region.n || !gradient.is_empty() && gradient.len() != region.n {
            return f64::NAN;
        }
        let mut scaled = problem.scaled(x).into_owned();
        let value = self.try_scaled(&mut scaled, gradient);
        x.copy_from_slice(&problem.unscaled(&scaled));
        problem.unscale_gradient(gradient);
        let unit = problem.unit.abs();
        for entry in gradient {
            *entry *= unit;
        }
        unit * value
    }

    /// The same in the problem's units, as are the other `scaled` functions.
    pub(crate) fn try_scaled(&mut self, x: &mut [f64], gradient: &mut [f64]) -> f64 {
        let Context {
            problem, region, ..
        } = self.context;
        problem.clip(x);
        let value = (self.objective)(x, gradient);
        if value < self.found.value
            && region
                .most_violated(x, &vec![false; region.len()], FEASIBILITY, &mut Vec::new())
                .is_none()
        {
            self.found = Found {
                point: x.to_vec(),
                value,
                is_minimum: false,
            };
        }
        value
    }

    /// A point of Q at which a linear function is least. Free variables stay within the method's box.
    pub fn lowest_vertex(&self, cost: &[f64]) -> Option<Vec<f64>> {
        let cost = Some(cost).filter(|cost| {
            cost.len() == self.context.region.n && epicut_graph::simd::all_finite(cost)
        })?;
        let problem = self.context.problem;
        // A cost scales as a point does on the way back.
        Some(
            problem
                .unscaled(&self.lowest_scaled_vertex(&problem.unscaled(cost))?)
                .into_owned(),
        )
    }

    pub(crate) fn lowest_scaled_vertex(&self, cost: &[f64]) -> Option<Vec<f64>> {
        let mut master = Master::linear(
            self.context.boxed.clone(),
            cost.to_vec(),
            self.context.scaled_point.to_vec(),
        );
        (master.solve(&self.context.clock) == Solved::Optimal).then(|| master.x.clone())
    }

    /// The point of Q nearest to `x`.
    pub fn nearest(&self, x: &[f64]) -> Option<Vec<f64>> {
        let problem = self.context.problem;
        let x = Some(x).filter(|x| x.len() == problem.variables())?;
        let squares: Vec<f64> = problem.scales.iter().map(|scale| scale * scale).collect();
        Some(
            problem
                .unscaled(&self.nearest_scaled(&problem.scaled(x), &squares)?)
                .into_owned(),
        )
    }

    /// The distance weighs the square of each entry by `weights`, or by 1 if that is empty.
    pub(crate) fn nearest_scaled(&self, x: &[f64], weights: &[f64]) -> Option<Vec<f64>> {
        let Context {
            problem,
            region,
            clock,
            ..
        } = self.context;
        if problem.linear == 0 {
            let mut x = x.to_vec();
            problem.clip(&mut x);
            return Some(x);
        }
        let mut master = Master::projection((*region).clone());
        if !weights.is_empty() {
            master.set_hessian(&vec![0.0; x.len() * x.len()], weights);
        }
        master.origin = x.to_vec();
        (master.solve(clock) == Solved::Optimal).then(|| master.x.clone())
    }

    /// Runs several searches, on threads unless a function is the user's own, and keeps the lowest point.
    pub(crate) fn race(&mut self, policies: &[&dyn super::Improve]) {
        use rayon::prelude::*;
        let context = self.context;
        if context.problem.structure.has_promise {
            for policy in policies {
                policy.improve(self);
            }
            return;
        }
        let alone = |policy: &&dyn super::Improve| {
            let mut oracle = Oracle::new(context.problem, &NoExterns, context.derived);
            let mut objective =
                |x: &[f64], gradient: &mut [f64]| oracle.evaluate(Target::Objective, x, gradient);
            let mut search = Search::new(context, &mut objective);
            policy.improve(&mut search);
            (search.found, oracle.tape.visits)
        };
        for (found, calls) in policies.par_iter().map(alone).collect::<Vec<_>>() {
            self.calls_elsewhere += calls;
            if found.value <= self.found.value {
                self.found = found;
            }
        }
    }
}
