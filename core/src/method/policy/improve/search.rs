//! What an improving step may do.

use crate::base::Clock;
use crate::engine::master::{Master, Polyhedron, Solved};
use crate::model::Problem;
use crate::model::oracle::{Derived, Oracle, Target};
use crate::model::tape::NoExterns;

/// What every search from one recorded point shares.
pub(crate) struct Context<'a> {
    pub problem: &'a Problem,
    pub derived: Option<&'a dyn Derived>,
    /// Q, and Q inside the box that bounds its free variables.
    pub region: &'a Polyhedron,
    pub boxed: Polyhedron,
    pub clock: Clock,
    pub point: &'a [f64],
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
/// It sees the objective as the method does: minimized, and scaled by a positive factor.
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
            point: context.point.to_vec(),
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
        self.context.point
    }

    /// The objective at the recorded point.
    pub fn value(&self) -> f64 {
        self.context.value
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
        problem.clip(x);
        let value = (self.objective)(x, gradient);
        if value < self.found.value
            && region
                .most_violated(x, &vec![false; region.len()], 1e-10, &mut Vec::new())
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
        let mut master = Master::linear(
            self.context.boxed.clone(),
            cost.to_vec(),
            self.point().to_vec(),
        );
        (master.solve(&self.context.clock) == Solved::Optimal).then(|| master.x.clone())
    }

    /// The point of Q nearest to `x`.
    pub fn nearest(&self, x: &[f64]) -> Option<Vec<f64>> {
        let mut x = Some(x.to_vec()).filter(|x| x.len() == self.context.region.n)?;
        if self.context.problem.linear == 0 {
            self.context.problem.clip(&mut x);
            return Some(x);
        }
        let mut master = Master::projection(self.context.region.clone());
        master.cost = x.iter().map(|x| -x).collect();
        (master.solve(&self.context.clock) == Solved::Optimal).then(|| master.x.clone())
    }

    /// Runs several searches, on threads unless a function is the user's own, and keeps the lowest point.
    pub(crate) fn race(&mut self, policies: &[&dyn super::Improve]) {
        use rayon::prelude::*;
        let context = self.context;
        if context.problem.structure.has_promise {
            return policies.iter().for_each(|policy| policy.improve(self));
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
