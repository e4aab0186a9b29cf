//! Tretyakov: the method of multipliers, and Uzawa's method beside it.

use crate::base::{Ending, Flow, Halt, Stop};
use crate::check::Evidence;
use crate::engine::lbfgs;
use crate::method::cuts;
use crate::method::policy::k::{Adaptive, Coefficient, Fixed, Progress};
use crate::method::policy::{Flaw, Inner};
use crate::method::{EpigraphCuts, Method};
use crate::model::Problem;
use crate::model::oracle::Target;
use crate::run::{Purpose, Run};
use epicut_graph::{Atom, Constraint, Form, Program, simd};
use std::ops::Range;
use std::sync::Arc;

/// Minimizes `f + (‖[y + K g]₊‖² − ‖y‖²) / 2K` within the bounds, then sets `y` to `[y + K g]₊`.
///
/// It needs no interior point, and on a smooth model its memory is linear in the model's size. After Tretyakov.
#[derive(Clone)]
pub struct Multipliers {
    k: Arc<dyn Coefficient>,
    inner: Inner,
}

impl Default for Multipliers {
    fn default() -> Self {
        Self {
            k: Arc::new(Adaptive),
            inner: Inner::Auto,
        }
    }
}

setters!(Multipliers {
    /// The rule for the penalty coefficient. The default raises it when progress is slow.
    k: impl Coefficient => k as Arc::new;
    /// What does each minimization.
    inner: Inner => inner;
});
describe!(
    Multipliers,
    "multipliers",
    Convex,
    |self, run| ascend(run, &*self.k, self.inner, Lagrangian::Augmented),
    "k = {}, inner = {}",
    self.k.name(),
    self.inner
);

/// Minimizes the plain Lagrangian, then sets `y` to `[y + step g]₊`. It is the baseline of Tretyakov's paper.
///
/// It needs a strictly convex objective and a short enough step, and otherwise stalls.
#[derive(Clone)]
pub struct Uzawa {
    step: f64,
    inner: Inner,
}

impl Default for Uzawa {
    fn default() -> Self {
        Self {
            step: 0.1,
            inner: Inner::Auto,
        }
    }
}

setters!(Uzawa {
    /// The length of the step, in the user's units. The default is 0.1.
    step: f64 => step;
    /// What does each minimization.
    inner: Inner => inner;
});
describe!(
    Uzawa,
    "uzawa",
    StrictlyConvex,
    |self, run| {
        Flaw::refuse(Flaw::unless_positive("step", self.step))?;
        ascend(run, &Fixed::new(self.step), self.inner, Lagrangian::Plain)
    },
    "step = {}, inner = {}",
    self.step,
    self.inner
);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Lagrangian {
    Plain,
    Augmented,
}

/// The most variables for which cuts are the inner solver of a nonsmooth model.
const MOST_FOR_CUTS: usize = 200;
/// Past this scaled coefficient, rounding in the constraints swamps the objective.
const LARGEST_K: f64 = 1e10;
/// Minimizations without a tenth off the violation, after which the method has stalled.
const PATIENCE: usize = 300;
/// A slope this small, in scaled units, counts as a minimum reached.
const STATIONARY: f64 = 1e-6;

/// The first scaled coefficient, where the rule names none.
const FIRST_K: f64 = 10.0;

/// Rough minimizations cannot take the violation far under this.
const ROUGH_VIOLATION: f64 = 1e-6;

/// Replaces [`PATIENCE`] once they have reached it.
const ROUGH_PATIENCE: usize = 5;

/// Replaces it once K can grow no more.
const PATIENCE_AT_LARGEST_K: usize = 10;

/// L-BFGS may leave a slope of this share of the last step of the multipliers, so that its error falls with theirs.
const TOLERANCE_SHARE: f64 = 1e-4;

/// The range of that slope: from rounding to what still gives a useful bound.
const TOLERANCE: Range<f64> = 1e-13..1e-7;

/// The method settles only after a minimization to a slope under this.
const FINAL_TOLERANCE: f64 = 1e-9;

/// And only at this share of the violation that is allowed.
const SETTLED_SHARE: f64 = 0.01;

/// A point with less violation is near enough for a projection to keep its value.
const WORTH_A_POLISH: f64 = 1e-4;

/// A point this large is running along a ray.
const DIVERGED: f64 = 1e17;

/// The share of the gap to which cuts minimize. The multipliers' error is about its square root.
const CUTS_SHARE: f64 = 1e-3;

/// What does the next minimization.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Minimizer {
    Lbfgs,
    /// L-BFGS until it once misses a minimum, and cuts from then on.
    LbfgsThenCuts,
    Cuts,
}

impl Minimizer {
    fn first(inner: Inner, problem: &Problem) -> Self {
        let structure = problem.structure;
        match inner {
            Inner::Cuts => Self::Cuts,
            Inner::Lbfgs => Self::Lbfgs,
            Inner::Auto if problem.variables() > MOST_FOR_CUTS => Self::Lbfgs,
            Inner::Auto if structure.polyhedral > 0 => Self::Cuts,
            Inner::Auto if structure.nonsmooth > 0 || structure.has_promise => Self::LbfgsThenCuts,
            Inner::Auto => Self::Lbfgs,
        }
    }
}

/// How the multipliers have moved.
struct History {
    /// The largest change of a multiplier in the last update, and the largest such change over its K.
    step: f64,
    violation: f64,
    /// The violation when it last fell by a tenth, and the minimizations since.
    record: f64,
    idle: usize,
}

impl History {
    fn new() -> Self {
        Self {
            step: f64::INFINITY,
            violation: f64::INFINITY,
            record: f64::INFINITY,
            idle: 0,
        }
    }

    fn note(&mut self, ascent: &Ascent) {
        self.step = 0.0;
        self.violation = 0.0;
        for ((next, y), k) in ascent.next.iter().zip(&ascent.y).zip(&ascent.k) {
            let change = (next - y).abs();
            self.step = change.max(self.step);
            self.violation = (change / k).max(self.violation);
        }
        if self.violation < 0.9 * self.record {
            self.record = self.violation;
            self.idle = 0;
        } else {
            self.idle += 1;
        }
    }

    /// Whether more minimizations would not help. Rough ones are by cuts, or have missed their minimum.
    fn is_spent(&self, ascent: &Ascent, is_rough: bool) -> bool {
        self.idle > PATIENCE
            || self.idle > ROUGH_PATIENCE && is_rough && self.record < ROUGH_VIOLATION
            || self.idle > PATIENCE_AT_LARGEST_K && simd::norm_inf(&ascent.k) >= LARGEST_K
    }
}

struct Ascent {
    lagrangian: Lagrangian,
    x: Vec<f64>,
    y: Vec<f64>,
    /// Each constraint's K, in scaled units.
    k: Vec<f64>,
    /// The multipliers that the last evaluated point asks for.
    next: Vec<f64>,
    /// The gradient that the bounds take up.
    reduced_costs: Vec<f64>,
}

/// `[y + K g]₊`, for a constraint with either side or both.
fn updated(row: &Constraint, value: f64, y: f64, k: f64) -> f64 {
    (y + k * (value - row.upper)).max(0.0) + (y + k * (value - row.lower)).min(0.0)
}

fn side(row: &Constraint, y: f64) -> f64 {
    if y > 0.0 { row.upper } else { row.lower }
}

fn ascend(run: &mut Run, rule: &dyn Coefficient, inner: Inner, lagrangian: Lagrangian) -> Ending {
    Flaw::refuse(rule.flaw())?;
    let problem = run.problem;
    let x = cuts::base_point(run)?;
    let count = problem.sources.len();
    let y = run
        .hints
        .warm
        .map(|warm| warm.multipliers.clone())
        .filter(|y| y.len() == count)
        .unwrap_or_else(|| vec![0.0; count]);
    let y: Vec<f64> = y
        .iter()
        .zip(&problem.program.constraints)
        .map(|(&y, row)| if side(row, y).is_finite() { y } else { 0.0 })
        .collect();

    let mut ascent = Ascent {
        lagrangian,
        x,
        next: y.clone(),
        y,
        k: vec![0.0; count],
        reduced_costs: vec![0.0; problem.variables()],
    };
    let mut minimizer = Minimizer::first(inner, problem);
    let mut k = rule.first().unwrap_or(FIRST_K);
    let mut history = History::new();
    loop {
        for (own, source) in ascent.k.iter_mut().zip(&problem.sources) {
            *own = rule
                .first()
                .map_or(k, |_| k / (problem.unit.abs() * source.scale.powi(2)))
                .min(LARGEST_K);
        }
        let tolerance = if count == 0 {
            0.0
        } else {
            (TOLERANCE_SHARE * history.step).clamp(TOLERANCE.start, TOLERANCE.end)
        };
        let is_minimum = ascent.minimize(run, &mut minimizer, tolerance)?;
        let previous_violation = history.violation;
        history.note(&ascent);
        let violation = history.violation;
        ascent.y.clone_from(&ascent.next);
        run.offer(&ascent.x);
        run.tick_with(&ascent.x, Some((&ascent.y, &ascent.reduced_costs)), None)?;

        if minimizer == Minimizer::Cuts && violation < WORTH_A_POLISH {
            run.offer_polished(&ascent.x);
            run.check()?;
        }
        let is_accurate = tolerance < FINAL_TOLERANCE && (is_minimum || history.step == 0.0);
        let is_settled =
            violation <= SETTLED_SHARE * run.violation() && (is_accurate || count == 0);
        let is_rough = minimizer == Minimizer::Cuts || !is_minimum;
        if is_settled || history.is_spent(&ascent, is_rough) || ascent.has_diverged() {
            if violation < WORTH_A_POLISH {
                run.offer_polished(&ascent.x);
                cuts::close(run, &ascent.x)?;
            }
            return Err(if is_minimum && violation <= run.violation() {
                Halt::Converged
            } else {
                Halt::Stalled
            });
        }
        let progress = Progress {
            k,
            violation,
            previous_violation,
        };
        k = rule.next(&progress).clamp(f64::MIN_POSITIVE, f64::MAX);
    }
}

impl Ascent {
    /// Returns whether it reached the minimum.
    fn minimize(&mut self, run: &mut Run, minimizer: &mut Minimizer, tolerance: f64) -> Flow<bool> {
        if *minimizer != Minimizer::Cuts {
            let slope = self.by_lbfgs(run, tolerance)?;
            let is_minimum = slope <= STATIONARY * (1.0 + simd::norm_inf(&self.next));
            if is_minimum || *minimizer == Minimizer::Lbfgs {
                return Ok(is_minimum);
            }
            *minimizer = Minimizer::Cuts;
        }
        self.by_cuts(run)
    }

    fn has_diverged(&self) -> bool {
        !simd::all_finite(&self.y) || simd::norm_inf(&self.x) > DIVERGED
    }

    /// The function that is minimized, with its gradient. It leaves the multipliers that this point asks for.
    fn evaluate(&mut self, run: &mut Run, x: &[f64], gradient: &mut [f64]) -> f64 {
        let problem = run.problem;
        let graph = run.problem.graph();
        let mut total = run.oracle.evaluate(Target::Objective, x, gradient);
        let tape = &mut run.oracle.tape;
        for constraint in problem.nonlinear.iter() {
            tape.forward(graph, constraint.nodes(), run.oracle.externs);
        }
        tape.adjoints.fill(0.0);
        for (i, row) in problem.program.constraints.iter().enumerate() {
            let value = graph.value(row.form, &tape.values);
            let y = self.y[i];
            let k = self.k[i];
            self.next[i] = updated(row, value, y, k);
            let (weight, term) = match self.lagrangian {
                Lagrangian::Plain if y == 0.0 => (0.0, 0.0),
                Lagrangian::Plain => (y, y * (value - side(row, y))),
                Lagrangian::Augmented => (
                    self.next[i],
                    0.5 * (self.next[i] - y) * (self.next[i] + y) / k,
                ),
            };
            total += if value.is_nan() { value } else { term };
            graph.scatter(row.form, weight, &mut tape.adjoints);
        }
        if !problem.nonlinear.is_empty() {
            tape.backward(graph, &problem.live);
        }
        simd::axpy(1.0, &tape.adjoints[..x.len()], gradient);
        total
    }

    /// Those at which the plain Lagrangian is stationary at the last minimizer.
    fn stationary_multipliers(&self) -> &[f64] {
        match self.lagrangian {
            Lagrangian::Plain => &self.y,
            Lagrangian::Augmented => &self.next,
        }
    }

    /// Minimizes by L-BFGS, and offers the bound that the tangent proves. Returns the largest slope left.
    fn by_lbfgs(&mut self, run: &mut Run, tolerance: f64) -> Flow<f64> {
        let problem = run.problem;
        let mut x = self.x.clone();
        let Program { lower, upper, .. } = &problem.program;
        let mut function =
            |x: &[f64], gradient: &mut [f64]| run.poll().map(|()| self.evaluate(run, x, gradient));
        let slope = lbfgs::minimize(
            &mut function,
            &mut x,
            [lower, upper],
            tolerance,
            5_000 + 10 * problem.variables().min(2_000),
        );
        let slope = slope.inspect_err(|_| run.offer(&x))?;
        let mut gradient = x.clone();
        self.evaluate(run, &x, &mut gradient);
        self.reduced_costs = gradient;
        run.offer_multipliers(None, &x, self.stationary_multipliers());
        self.x = x;
        Ok(slope)
    }

    /// Minimizes by cuts, and offers their bound on the minimum. Returns whether they closed in on it.
    fn by_cuts(&mut self, run: &mut Run) -> Flow<bool> {
        let problem = run.problem;
        let domains = problem
            .rows()
            .iter()
            .filter(|row| row.is_domain)
            .copied()
            .collect();
        let mut program = Program {
            constraints: domains,
            start: self.x.clone(),
            ..problem.program.clone()
        };
        let graph = &mut program.graph;
        let mut terms = vec![problem.objective.form];
        for ((row, &y), &k) in problem.program.constraints.iter().zip(&self.y).zip(&self.k) {
            if self.lagrangian == Lagrangian::Plain {
                terms.extend((y != 0.0).then(|| row.form.plus(-side(row, y)).times(y)));
                continue;
            }
            let shifted = row.form.plus(y / k);
            let sides = [
                shifted.plus(-row.upper),
                (-shifted).plus(row.lower),
                Form::ZERO,
            ];
            let excess = graph.apply(
                Atom::Max,
                &sides
                    .into_iter()
                    .filter(|side| side.constant.is_finite())
                    .map(|side| side.times(k.sqrt()))
                    .collect::<Vec<_>>(),
            );
            terms.push(
                graph
                    .apply(Atom::Square, &[excess])
                    .times(0.5)
                    .plus(-0.5 * y * y / k),
            );
        }
        program.objective = graph.sum(terms);
        let share = if self.y.is_empty() { 0.5 } else { CUTS_SHARE };
        let (gap, relative_gap) = run.gap_parts();
        let stop = Stop {
            iterations: Some(20_000),
            ..Stop::gaps(share * gap, share * relative_gap)
        };
        let outcome = run.solve_inner_by(program, stop, Purpose::Auxiliary, |inner| {
            inner.as_solver("epigraph_cuts", |inner| EpigraphCuts::default().run(inner))
        })?;
        self.x.clone_from(&outcome.warm.point);
        self.evaluate(run, &outcome.warm.point, &mut outcome.warm.point.clone());
        outcome
            .proved
            .reduced_costs()
            .clone_into(&mut self.reduced_costs);
        run.offer_evidence(Evidence::Lagrangian(
            outcome.proved,
            self.stationary_multipliers().to_vec(),
        ));
        Ok(outcome.upper - outcome.lower <= run.gap_at(outcome.upper))
    }
}
