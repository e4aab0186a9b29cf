//! Sequential quadratic programming with exact Hessians, on the lifted problem and over the dense master.

use super::Local;
use crate::base::{Ending, Halt, Patience};
use crate::check::Evidence;
use crate::engine::master::{Master, Solved};
use crate::method::cuts::base_point;
use crate::model::problem::domain_forms;
use crate::model::tape::Function;
use crate::run::Run;
use epicut_graph::{Class, Program, simd};

/// The least share of its distance from the edge of a domain that a step leaves an argument.
const EDGE_SHARE: f64 = 0.02;
/// The least curvature given to a variable that has none.
const LEAST_DAMPING: f64 = 1e-7;
/// A step may raise the merit, as long as it is under the highest of this many before it.
const MERIT_MEMORY: usize = 3;

/// The multipliers are worth checking once a step, or the change that it promises, is relatively this small.
const NEAR_THE_END: f64 = 1e-4;

/// A relative step this short moves the point by little more than rounding.
const IDLE_STEP: f64 = 1e-13;

/// A point this large is running along a ray, which the diagnosis looks for.
const DIVERGED: f64 = 1e20;

/// The least damping that takes the place of second derivatives that are not finite.
const POLE_DAMPING: f64 = 1e-2;

/// Replaces [`EDGE_SHARE`] when that leaves the master no point.
const NARROW_EDGE_SHARE: f64 = 1e-6;

/// The shares added to the Hessian's diagonal, in turn, until it has a Cholesky factor.
const REGULARIZATIONS: [f64; 5] = [0.0, 1e-9, 1e-6, 1e-3, 1.0];

/// A rise of the merit function by this share of its terms is rounding, and does not refuse a step.
const MERIT_ROUNDING: f64 = 1e-13;

/// A line search fails at this share of the step, which no longer moves the point.
const SHORTEST_STEP: f64 = 1e-18;

/// Armijo's rule: the share of the predicted fall that a step must achieve.
const SUFFICIENT_DECREASE: f64 = 1e-4;

/// A full step multiplies the damping by its relative length, within this range, so the last steps are Newton's.
const DAMPING_FALL: std::ops::Range<f64> = 1e-3..0.1;

pub const MOST_STEPS: usize = 500;

struct Newton<'a> {
    local: Local<'a>,
    master: Master,
    /// The constraint of each row of the master: the linear ones, then the nonlinear constraints.
    rows: Vec<usize>,
    objective: Function,
    nonlinear: Vec<Function>,
    /// Whether each variable is in the argument of a function with a domain.
    is_guarded: Vec<bool>,
    x: Vec<f64>,
    y: Vec<f64>,
    /// The multipliers that weigh the Hessian. They fall to 0 gradually, so a constraint left once
    /// still shapes the next step.
    weights: Vec<f64>,
    gradient: Vec<f64>,
    diagonal: Vec<f64>,
    damping: f64,
    /// The prices of violating linear and nonlinear rows. A full step satisfies the first kind, and if their multipliers
    /// priced the second too, they would refuse it for violations of second order.
    penalties: [f64; 2],
    history: [Merit; MERIT_MEMORY],
}

/// The objective at a point, and the total violations of the linear and the nonlinear rows.
#[derive(Clone, Copy)]
struct Merit {
    value: f64,
    violations: [f64; 2],
}

impl Merit {
    fn price(self, penalties: [f64; 2]) -> f64 {
        penalties[0] * self.violations[0] + penalties[1] * self.violations[1]
    }

    fn total(self, penalties: [f64; 2]) -> f64 {
        self.value + self.price(penalties)
    }
}

/// It has stalled after `patience` steps in a row that have not halved the change that a step promises.
pub fn solve(run: &mut Run, patience: usize) -> Ending {
    let mut newton = Newton::new(run)?;
    run.offer_evidence(Evidence::Ranges);
    let ending = newton.iterate(run, patience);
    if !matches!(ending, Err(Halt::Optimal)) {
        run.offer(&newton.x);
    }
    run.counts.oracle_calls += newton.local.tape.visits;
    ending
}

impl<'a> Newton<'a> {
    fn new(run: &mut Run<'a>) -> Result<Self, Halt> {
        let local = Local::new(run)?;
        let base = base_point(run)?;
        let x = local.smooth.extend(run, &base);
        let Program {
            graph,
            constraints,
            objective,
            ..
        } = local.program();
        let n = x.len();
        let (polyhedron, mut rows) = local.polyhedron();
        let linear = rows.len();
        rows.extend((0..constraints.len()).filter(|&i| !graph.is_affine(constraints[i].form)));
        let nonlinear: Vec<_> = rows[linear..]
            .iter()
            .map(|&i| Function::new(graph, constraints[i].form.plus(-constraints[i].upper)))
            .collect();
        let mut is_guarded = vec![false; n];
        let mut weights = vec![0.0; constraints.len()];
        for (j, _) in domain_forms(graph, local.smooth.live()).flat_map(|form| graph.terms(form)) {
            is_guarded[j] = true;
        }
        let share = (1 + run.problem.structure.polyhedral) as f64 / nonlinear.len() as f64;
        for &i in rows[linear..].iter() {
            weights[i] = share.min(1.0);
        }
        if let Some(warm) = run
            .hints
            .warm
            .filter(|warm| warm.multipliers.len() == weights.len())
        {
            weights.clone_from(&warm.multipliers);
        }
        Ok(Self {
            master: Master::quadratic(polyhedron, vec![0.0; n]),
            objective: Function::new(graph, *objective),
            y: vec![0.0; weights.len()],
            gradient: vec![0.0; n],
            diagonal: vec![0.0; n],
            damping: 0.0,
            penalties: [0.0; 2],
            history: [Merit {
                value: f64::NEG_INFINITY,
                violations: [0.0; 2],
            }; MERIT_MEMORY],
            local,
            rows,
            nonlinear,
            is_guarded,
            x,
            weights,
        })
    }

    fn iterate(&mut self, run: &mut Run, patience: usize) -> Ending {
        let mut trial = self.x.clone();
        let mut idle = 0;
        self.local.visit(&self.x);
        let mut patience = Patience::new(patience);
        for _ in 0..MOST_STEPS {
            let here = self.merit_terms();
            self.solve_model(run)?;
            let n = self.x.len();
            for (&i, &y) in self.rows.iter().zip(&self.master.y[n..]) {
                self.y[i] = y;
            }
            let (slope, length) = self.master.x.iter().zip(&self.x).zip(&self.gradient).fold(
                (0.0, 0.0_f64),
                |(slope, length), ((new, old), g)| {
                    (
                        slope + g * (new - old),
                        length.max((new - old).abs() / (1.0 + old.abs())),
                    )
                },
            );
            let (linear, nonlinear) =
                self.master.y[n..].split_at(self.rows.len() - self.nonlinear.len());
            for (penalty, y) in self.penalties.iter_mut().zip([linear, nonlinear]) {
                *penalty = (1.5 * simd::norm_inf(y)).max(0.3 * *penalty);
            }
            self.penalties[0] = self.penalties[0].max(self.penalties[1]);
            let price = here.price(self.penalties);
            let step = self
                .search(&mut trial, here, slope - price)
                .ok_or(Halt::Stalled)?;
            self.adapt(step, length);
            std::mem::swap(&mut self.x, &mut trial);
            let change = (slope.abs() + price) / (1.0 + here.value.abs());
            if change.min(length) < NEAR_THE_END || run.problem.structure.class != Class::Nonlinear
            {
                self.local.offer_multipliers(run, &self.x, &self.y);
                let value = self
                    .local
                    .program()
                    .graph
                    .value(self.objective.form, &self.local.tape.values);
                if value - run.lower() <= 2.0 * run.gap_at(value) {
                    run.offer(&self.x);
                }
            }
            run.tick(&self.x)?;
            idle = if step * length < IDLE_STEP {
                idle + 1
            } else {
                0
            };
            if idle > 2 || !patience.lasts([change]) || simd::norm_inf(&self.x) > DIVERGED {
                break;
            }
        }
        Err(Halt::Stalled)
    }

    /// At the visited point. It is NaN where a slope is not finite.
    fn merit_terms(&self) -> Merit {
        let Program {
            graph, constraints, ..
        } = self.local.program();
        let tape = &self.local.tape;
        let excess = |&i: &usize| {
            let row = &constraints[i];
            let value = graph.value(row.form, &tape.values);
            if value.is_nan() {
                value
            } else {
                (value - row.upper).max(row.lower - value).max(0.0)
            }
        };
        let (linear, nonlinear) = self.rows.split_at(self.rows.len() - self.nonlinear.len());
        let mut violations = [linear, nonlinear].map(|rows| rows.iter().map(excess).sum());
        if !simd::all_finite(&tape.slopes) {
            violations = [f64::NAN; 2];
        }
        Merit {
            value: graph.value(self.objective.form, &tape.values),
            violations,
        }
    }

    /// Solves the quadratic model at the present point.
    fn solve_model(&mut self, run: &mut Run) -> Result<(), Halt> {
        let local = &mut self.local;
        local.differentiate(&self.weights);
        if !local.assemble_hessian() {
            // At the tip of a norm there is no second derivative, so the step is a damped one without it.
            for entry in local
                .hessian
                .matrix
                .iter_mut()
                .filter(|entry| !entry.is_finite())
            {
                *entry = 0.0;
            }
            self.damping = self.damping.max(POLE_DAMPING);
        }
        let graph = &local.smooth.program().graph;
        self.gradient
            .copy_from_slice(local.tape.gradient(graph, &self.objective));
        self.master
            .polyhedron
            .truncate(self.rows.len() - self.nonlinear.len());
        for constraint in &self.nonlinear {
            run.poll()?;
            let value = graph.value(constraint.form, &local.tape.values);
            let gradient = local.tape.gradient(graph, constraint);
            self.master.polyhedron.push(
                gradient,
                f64::NEG_INFINITY,
                simd::dot(gradient, &self.x) - value,
            );
        }
        self.factor()?;
        self.master.cost.copy_from_slice(&self.gradient);
        self.master.origin.clone_from(&self.x);
        self.master.x.copy_from_slice(&self.x);
        for share in [EDGE_SHARE, NARROW_EDGE_SHARE, 0.0] {
            self.guard(share);
            match self.master.solve(&run.clock) {
                Solved::Optimal => return Ok(()),
                Solved::Infeasible if self.is_guarded.contains(&true) => {}
                _ => break,
            }
        }
        run.poll().and(Err(Halt::Stalled))
    }

    /// Gives the master the Hessian, with as much on its diagonal as makes it definite.
    fn factor(&mut self) -> Result<(), Halt> {
        let n = self.x.len();
        let hessian = &self.local.hessian.matrix;
        for share in REGULARIZATIONS {
            for (j, extra) in self.diagonal.iter_mut().enumerate() {
                let own = hessian[j * n + j].abs();
                let reach = self.x[j].abs().max(1.0);
                // Curvature far under the slope would only ask for an absurd step.
                let least = if own == 0.0 {
                    LEAST_DAMPING
                } else {
                    LEAST_DAMPING * self.gradient[j].abs().min(1.0)
                };
                *extra = share * own + self.damping / reach + (least / reach - own).max(0.0);
            }
            if self.master.set_hessian(hessian, &self.diagonal) {
                return Ok(());
            }
        }
        Err(Halt::Stalled)
    }

    /// Keeps the next point this share of the way from the edges of the domains.
    fn guard(&mut self, share: f64) {
        let Program {
            lower,
            upper,
            constraints,
            ..
        } = self.local.smooth.program();
        let polyhedron = &mut self.master.polyhedron;
        let inside = |edge: f64, at: f64| {
            if edge.is_finite() {
                edge + share * (at - edge)
            } else {
                edge
            }
        };
        for j in (0..self.x.len()).filter(|&j| self.is_guarded[j]) {
            (polyhedron.lower[j], polyhedron.upper[j]) =
                (inside(lower[j], self.x[j]), inside(upper[j], self.x[j]));
        }
        let linear = self.rows.len() - self.nonlinear.len();
        for (k, &i) in (self.x.len()..)
            .zip(&self.rows[..linear])
            .filter(|(_, i)| constraints[**i].is_domain)
        {
            polyhedron.lower[k] =
                inside(constraints[i].lower, polyhedron.dot(k, &self.x)).max(constraints[i].lower);
        }
    }

    /// Finds a share of the step to the master's point that the merit function accepts, and leaves the tape there.
    fn search(&mut self, trial: &mut [f64], here: Merit, slope: f64) -> Option<f64> {
        self.history.rotate_right(1);
        self.history[0] = here;
        let penalties = self.penalties;
        let highest = self
            .history
            .iter()
            .map(|earlier| earlier.total(penalties))
            .fold(f64::NEG_INFINITY, f64::max);
        let magnitude = self
            .local
            .program()
            .graph
            .magnitude(self.objective.form, &self.local.tape.values);
        let noise = MERIT_ROUNDING * (magnitude + penalties[0] * (1.0 + simd::norm_inf(&self.x)));
        let mut step = 1.0;
        while step > SHORTEST_STEP {
            let Program { lower, upper, .. } = self.local.program();
            for j in 0..trial.len() {
                trial[j] = (self.master.x[j] + (1.0 - step) * (self.x[j] - self.master.x[j]))
                    .clamp(lower[j], upper[j]);
            }
            self.local.visit(trial);
            let found = self.merit_terms().total(penalties);
            // The allowance of the history is for the full step, whose violation is of second order.
            let ceiling = if step == 1.0 {
                highest
            } else {
                here.total(penalties)
            };
            if found <= ceiling + SUFFICIENT_DECREASE * step * slope.min(0.0) + noise {
                return Some(step);
            }
            let parabola = -0.5 * slope * step / (found - here.total(penalties) - step * slope);
            step *= if parabola.is_finite() {
                parabola.clamp(0.1, 0.5)
            } else {
                0.2
            };
        }
        None
    }

    /// Updates the damping and the weights after a step of this share, of a step of this relative length.
    fn adapt(&mut self, step: f64, length: f64) {
        self.damping = if step == 1.0 {
            if self.damping > LEAST_DAMPING {
                self.damping * length.clamp(DAMPING_FALL.start, DAMPING_FALL.end)
            } else {
                0.0
            }
        } else if step < 0.05 {
            0.1 * self.damping.max(LEAST_DAMPING) / step
        } else {
            self.damping
        };
        let kept = (1.0 - step).max((length * length).min(0.1));
        for (weight, &y) in self.weights.iter_mut().zip(&self.y) {
            *weight = (*weight + step.max(0.1) * (y - *weight)).max(kept * *weight);
        }
    }
}
