//! Tretyakov: the method of multipliers, and Uzawa's method beside it.

use crate::base::{Ending, Flow, Halt, Stop};
use crate::check::Evidence;
use crate::engine::lbfgs;
use crate::method::cuts;
use crate::method::policy::k::{Adaptive, Coefficient, Fixed, Progress};
use crate::method::policy::{Flaw, Inner};
use crate::method::{EpigraphCuts, Method};
use crate::run::Purpose;

use crate::model::oracle::Target;
use crate::run::Run;
use epicut_graph::{Atom, Constraint, Form, Program, simd};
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
    let (problem, x) = (run.problem, cuts::base_point(run)?);
    let (count, is_small) = (problem.sources.len(), problem.variables() <= MOST_FOR_CUTS);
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
    let mut uses_cuts = inner == Inner::Cuts
        || inner == Inner::Auto && is_small && problem.structure.polyhedral > 0;
    let (mut k, mut violation, mut step) =
        (rule.first().unwrap_or(10.0), f64::INFINITY, f64::INFINITY);
    let (mut record, mut idle) = (f64::INFINITY, 0);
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
            (1e-4 * step).clamp(1e-13, 1e-7)
        };
        let mut is_minimum = !uses_cuts
            && ascent.by_lbfgs(run, tolerance)?
                <= STATIONARY * (1.0 + simd::norm_inf(&ascent.next));
        uses_cuts |= !is_minimum
            && inner == Inner::Auto
            && is_small
            && (problem.structure.nonsmooth > 0 || problem.structure.has_promise);
        if uses_cuts {
            is_minimum = ascent.by_cuts(run)?;
        }
        let changes = ascent
            .next
            .iter()
            .zip(&ascent.y)
            .map(|(next, y)| (next - y).abs());
        let previous_violation = violation;
        (step, violation) = changes
            .zip(&ascent.k)
            .fold((0.0, 0.0), |(step, worst), (change, k)| {
                (change.max(step), (change / k).max(worst))
            });
        ascent.y.clone_from(&ascent.next);
        run.offer(&ascent.x);

        run.tick_with(&ascent.x, Some((&ascent.y, &ascent.reduced_costs)), None)?;
        (record, idle) = if violation < 0.9 * record {
            (violation, 0)
        } else {
            (record, idle + 1)
        };
        let is_spent = idle > PATIENCE
            || idle > 5 && (uses_cuts || !is_minimum) && record < 1e-6
            || idle > 10 && simd::norm_inf(&ascent.k) >= LARGEST_K;
        let is_settled = violation <= 0.01 * run.violation()
            && (is_minimum && tolerance < 1e-9 || count == 0 || step == 0.0 && tolerance < 1e-9);
        if uses_cuts && violation < 1e-4 {
            run.offer_polished(&ascent.x);
            run.check()?;
        }
        if is_settled
            || is_spent
            || !simd::all_finite(&ascent.y)
            || simd::norm_inf(&ascent.x) > 1e17
        {
            let is_converged = is_minimum && violation <= run.violation();
            if violation < 1e-4 {
                run.offer_polished(&ascent.x);
                cuts::close(run, &ascent.x)?;
            }
            return Err(if is_converged {
                Halt::Converged
            } else {
                Halt::Stalled
            });
        }
        k = rule
            .next(&Progress {
                k,
                violation,
                previous_violation,
            })
            .clamp(f64::MIN_POSITIVE, f64::MAX);
    }
}

impl Ascent {
    /// The function that is minimized, with its gradient. It leaves the multipliers that this point asks for.
    fn evaluate(&mut self, run: &mut Run, x: &[f64], gradient: &mut [f64]) -> f64 {
        let (problem, graph) = (run.problem, run.problem.graph());
        let mut total = run.oracle.evaluate(Target::Objective, x, gradient);
        let tape = &mut run.oracle.tape;
        problem
            .nonlinear
            .iter()
            .for_each(|constraint| tape.forward(graph, constraint.nodes(), run.oracle.externs));
        tape.adjoints.fill(0.0);
        for (i, row) in problem.program.constraints.iter().enumerate() {
            let (value, y, k) = (graph.value(row.form, &tape.values), self.y[i], self.k[i]);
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
        let (problem, mut x) = (run.problem, self.x.clone());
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
        let (graph, mut terms) = (&mut program.graph, vec![problem.objective.form]);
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
        let (share, (gap, relative_gap)) =
            (if self.y.is_empty() { 0.5 } else { 1e-3 }, run.gap_parts());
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
