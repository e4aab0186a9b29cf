//! Values and subgradients of a problem's functions, from derived code where there is some.

use crate::base::{Fault, Pool};
use crate::model::Problem;
use crate::model::fused::Fused;
use crate::model::promise::Witness;
use crate::model::tape::{Externs, Function, Tape};

/// The evaluation of the objective at which its quickest form is built.
const WORTHWHILE_CALLS: usize = 8;

/// Native code for a model's functions, as the macro derives it.
pub trait Derived: Sync {
    /// The objective as written, or a constraint's form less its side, by its index in the program.
    ///
    /// `weight` times a subgradient is added to `gradient` unless that is empty. `None`, or a value that is not finite,
    /// leaves it to the graph.
    fn evaluate(
        &self,
        constraint: Option<usize>,
        x: &[f64],
        weight: f64,
        gradient: &mut [f64],
        scratch: &mut Vec<f64>,
    ) -> Option<f64>;
}

/// One of a problem's functions.
#[derive(Clone, Copy)]
pub(crate) enum Target<'f> {
    Objective,
    Nonlinear(usize),
    /// A part of the objective, and its index among the parts.
    Term(usize, &'f Function),
}

impl<'f> Target<'f> {
    pub fn function(self, problem: &'f Problem) -> &'f Function {
        match self {
            Self::Objective => &problem.objective,
            Self::Nonlinear(j) => &problem.nonlinear[j],
            Self::Term(_, term) => term,
        }
    }
}

pub(crate) struct Oracle<'a, E: ?Sized = dyn Externs + 'a> {
    pub problem: &'a Problem,
    pub externs: &'a E,
    pub derived: Option<&'a dyn Derived>,
    pub tape: Tape,
    pub pool: Pool,
    scratch: Vec<f64>,
    /// The objective in its quickest form, once it has been evaluated often enough to be worth building.
    fused: Option<Fused>,
    objective_calls: usize,
    witness: Witness,
}

impl<'a, E: Externs + ?Sized> Oracle<'a, E> {
    pub fn new(problem: &'a Problem, externs: &'a E, derived: Option<&'a dyn Derived>) -> Self {
        Self {
            derived,
            objective_calls: 0,
            ..Self::resumed(
                problem,
                externs,
                Tape::new(problem.graph()),
                Pool::default(),
            )
        }
    }

    /// One that works on the tape and the vectors of an earlier one, and builds nothing.
    pub fn resumed(problem: &'a Problem, externs: &'a E, tape: Tape, pool: Pool) -> Self {
        Self {
            problem,
            externs,
            derived: None,
            tape,
            pool,
            scratch: Vec::new(),
            fused: None,
            objective_calls: WORTHWHILE_CALLS,
            witness: Witness::default(),
        }
    }

    pub fn value(&mut self, target: Target, x: &[f64]) -> f64 {
        self.evaluate(target, x, &mut [])
    }

    /// The values of some nonlinear constraints. A visit reads the whole point, so one for each
    /// would take quadratic time.
    pub fn values_of(
        &mut self,
        nonlinear: impl Iterator<Item = usize>,
        x: &[f64],
    ) -> impl Iterator<Item = f64> {
        nonlinear.enumerate().map(move |(k, j)| {
            if k == 0 {
                self.tape.visit(x);
            }
            self.at_visited(Target::Nonlinear(j), x, &mut [])
        })
    }

    /// The value of every nonlinear constraint.
    pub fn nonlinear_values(&mut self, x: &[f64], values: &mut Vec<f64>) {
        values.clear();
        values.extend(self.values_of(0..self.problem.nonlinear.len(), x));
    }

    /// The value, with a subgradient unless `gradient` is empty. Outside the domain something is not finite.
    pub fn evaluate(&mut self, target: Target, x: &[f64], gradient: &mut [f64]) -> f64 {
        self.tape.visit(x);
        self.at_visited(target, x, gradient)
    }

    fn at_visited(&mut self, target: Target, x: &[f64], gradient: &mut [f64]) -> f64 {
        let problem = self.problem;
        if let Some(value) = self.native(target, x, gradient) {
            return value;
        }
        let graph = problem.graph();
        let function = target.function(problem);
        let key = match target {
            Target::Objective => 0,
            Target::Nonlinear(j) => 1 + j,
            Target::Term(k, _) => 1 + problem.nonlinear.len() + k,
        };
        self.tape.forward(graph, function.nodes(), self.externs);
        let value = graph.value(function.form, &self.tape.values);
        let is_promise = |&&node: &&u32| graph.atom(node as usize).is_promise();
        let promise = if problem.structure.has_promise {
            function.nodes().iter().find(is_promise)
        } else {
            None
        };
        if !gradient.is_empty() || promise.is_some() {
            let slopes = self.tape.gradient(graph, function);
            if let Some(&node) = promise.filter(|_| problem.program.ratio.is_none() || key > 0) {
                self.witness.examine(key, node as usize, x, value, slopes);
            }
            for (out, &slope) in gradient.iter_mut().zip(slopes) {
                *out = slope;
            }
        }
        // A fixed variable may sit where a slope is infinite, and no slope in it matters.
        let fixed = problem
            .program
            .lower
            .iter()
            .zip(&problem.program.upper)
            .map(|(lower, upper)| lower == upper);
        if !epicut_graph::simd::all_finite(gradient) {
            for pair in gradient
                .iter_mut()
                .zip(fixed)
                .filter(|pair| pair.1 && !pair.0.is_finite())
            {
                *pair.0 = 0.0;
            }
        }
        value
    }

    fn native(&mut self, target: Target, x: &[f64], gradient: &mut [f64]) -> Option<f64> {
        let Some(derived) = self.derived else {
            return self.fused(target, x, gradient);
        };
        let problem = self.problem;
        let (constraint, weight) = match target {
            Target::Objective => (None, problem.unit.recip()),
            Target::Nonlinear(j) => (
                Some(problem.sources[problem.linear + j].constraint),
                problem.sources[problem.linear + j].scale,
            ),
            Target::Term(..) => return None,
        };
        gradient.fill(0.0);
        // At the edge of a domain the graph knows limits, such as 0 log 0, that the formula as written does not.
        let value = weight
            * derived.evaluate(
                constraint,
                &problem.unscaled(x),
                weight,
                gradient,
                &mut self.scratch,
            )?;
        for (entry, scale) in gradient.iter_mut().zip(&problem.scales) {
            *entry *= scale;
        }
        value.is_finite().then_some(value)
    }

    fn fused(&mut self, target: Target, x: &[f64], gradient: &mut [f64]) -> Option<f64> {
        let (Target::Objective, problem) = (target, self.problem) else {
            return None;
        };
        self.objective_calls += 1;
        if self.objective_calls == WORTHWHILE_CALLS {
            self.fused = Fused::new(problem.graph(), problem.objective.form);
        }
        Some(self.fused.as_ref()?.evaluate(problem.graph(), x, gradient))
            .filter(|_| epicut_graph::simd::all_finite(gradient))
    }

    /// A fault of the user's functions that the evaluations have exposed.
    pub fn fault(&mut self) -> Option<Fault> {
        let not_a_number = self
            .tape
            .failure
            .take()
            .map(|(node, arguments)| Fault::NotANumber { node, arguments });
        not_a_number.or_else(|| self.witness.fault.take())
    }
}

/// A problem's functions in the user's units, for use outside a solve.
pub struct Functions<'a>(Oracle<'a>);

impl<'a> Functions<'a> {
    pub fn new(
        problem: &'a Problem,
        externs: &'a (dyn Externs + 'a),
        derived: Option<&'a dyn Derived>,
    ) -> Self {
        let mut oracle = Oracle::new(problem, externs, derived);
        oracle.witness.is_off = true;
        Self(oracle)
    }

    /// The objective, with a subgradient unless `gradient` is empty.
    #[inline]
    pub fn objective(&mut self, x: &[f64], gradient: &mut [f64]) -> f64 {
        let Oracle {
            problem,
            derived,
            scratch,
            ..
        } = &mut self.0;
        if let Some(derived) = derived {
            gradient.fill(0.0);
            if let Some(value) = derived.evaluate(None, x, 1.0, gradient, scratch)
                && value.is_finite()
            {
                return value;
            }
        }
        let unit = problem.unit;
        self.in_user_units(Target::Objective, unit, x, gradient)
    }

    fn in_user_units(&mut self, target: Target, unit: f64, x: &[f64], gradient: &mut [f64]) -> f64 {
        let problem = self.0.problem;
        let value = self.0.evaluate(target, &problem.scaled(x), gradient);
        problem.unscale_gradient(gradient);
        for entry in gradient {
            *entry *= unit;
        }
        unit * value
    }

    /// By how much a given constraint is violated, or minus its slack, with a subgradient unless `gradient` is empty.
    pub fn excess(&mut self, constraint: usize, x: &[f64], gradient: &mut [f64]) -> f64 {
        let problem = self.0.problem;
        if let Ok(j) = problem.sources[problem.linear..]
            .binary_search_by_key(&constraint, |source| source.constraint)
        {
            return self.in_user_units(
                Target::Nonlinear(j),
                problem.nonlinear_unit(j),
                x,
                gradient,
            );
        }
        let graph = problem.graph();
        let row = problem.given[constraint];
        gradient.fill(0.0);
        if !graph.is_affine(row.form) {
            return row.lower.max(-row.upper);
        }
        let value = graph.value(row.form, &problem.scaled(x));
        let above = value - row.upper;
        let below = row.lower - value;
        if !gradient.is_empty() {
            graph.scatter(row.form, if above >= below { 1.0 } else { -1.0 }, gradient);
        }
        problem.unscale_gradient(gradient);
        above.max(below)
    }
}
