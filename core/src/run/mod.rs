//! The one driver. It owns the limits, the observer, the best point and the bracket, and it alone grants a status.

mod doubt;
mod gap;
mod incumbent;
mod iteration;
mod outcome;
pub(crate) mod restore;

use crate::base::{Clock, Counts, Ending, Fault, Flow, Halt, Stop};
pub(crate) use incumbent::Interior;
pub(crate) use iteration::CutReport;
pub use iteration::{Cut, CutKind, Iteration, Observer};
pub use outcome::{Outcome, Status, Warm};

use crate::engine::master::Master;
use crate::method::Method;
use crate::model::Problem;
use crate::model::oracle::{Derived, Oracle};
use crate::model::tape::Externs;
use crate::solve::auto::Choice;
use crate::solve::diagnose;
use epicut_graph::{Program, simd};
use incumbent::Candidate;
use std::sync::{Arc, atomic::AtomicBool};

/// Everything that a solve takes besides the problem and the method.
pub struct Setup<'a, 'o> {
    pub stop: Stop,
    pub externs: &'a (dyn Externs + 'a),
    pub derived: Option<&'a dyn Derived>,
    pub observer: Option<&'a mut Observer<'o>>,
    pub interrupt: Option<Arc<AtomicBool>>,
    pub warm: Option<&'a Warm>,
    /// A number that the Hessian of every nonlinear constraint exceeds, if the user knows one.
    pub constraint_modulus: Option<f64>,
    /// A point strictly inside the nonlinear constraints, if the user knows one.
    pub interior: Option<&'a [f64]>,
}

/// The state of a solve. Values are the problem's own: scaled, and minimized.
pub struct Run<'a> {
    pub(crate) problem: &'a Problem,
    pub(crate) oracle: Oracle<'a>,
    pub(crate) stop: Stop,
    pub(crate) clock: Clock,
    pub(crate) warm: Option<&'a Warm>,
    pub(crate) constraint_modulus: Option<f64>,
    pub(crate) interior_hint: Option<&'a [f64]>,
    observer: Option<&'a mut Observer<'a>>,
    pub(crate) start: Vec<f64>,
    /// The method's last point.
    pub(crate) last: Vec<f64>,
    /// A point strictly inside every domain, if the problem has any domain and one has been found.
    pub(crate) base: Option<Vec<f64>>,
    pub(crate) interior: Option<Interior>,
    pub(crate) best: Option<Candidate>,
    pub(crate) lower: f64,
    /// Those of the lower bound, or the latest estimate while there is none. Positive is on the upper side.
    pub(crate) multipliers: Vec<f64>,
    bound_multipliers: Vec<f64>,
    has_multipliers: bool,
    /// The absolute part of the gap, once it has been needed.
    least_gap: Option<f64>,
    pub(crate) counts: Counts,
    pub(crate) route: Vec<Choice>,
    pub(crate) master: Option<Master>,
    pub(crate) is_diagnosed: bool,
    pub(crate) is_nested: bool,
    spare: Candidate,
    nonlinear_values: Vec<f64>,
}

/// Runs a method on a problem.
pub fn solve(problem: &Problem, method: &dyn Method, setup: Setup) -> Result<Outcome, Fault> {
    if let Some((lack, instead)) = method.need().unmet(&problem.program, problem.structure) {
        return Err(Fault::Unsuitable { lack, instead });
    }
    let Setup {
        stop,
        externs,
        derived,
        observer,
        interrupt,
        warm,
        constraint_modulus,
        interior,
    } = setup;
    let observer = observer.map(|observer| observer as &mut Observer);
    let warm = warm
        .filter(|warm| warm.point.len() == problem.variables() && simd::all_finite(&warm.point));
    let run = Run::new(
        problem,
        Oracle::new(problem, externs, derived),
        stop,
        Clock::new(stop.seconds, interrupt),
    );
    let mut run = Run {
        observer,
        warm,
        constraint_modulus,
        interior_hint: interior,
        ..run
    };
    if let Some(warm) = warm {
        run.start.clone_from(&warm.point);
        problem.clip(&mut run.start);
    }
    let halt = run.carry_out(|run| method.run(run));
    let verdict = match halt {
        Halt::Stalled | Halt::Converged => diagnose::diagnose(&mut run),
        Halt::Optimal if run.is_feasible_only_by_size() => {
            diagnose::rule_out_infeasibility(&mut run)
        }
        _ => Ok(()),
    };
    run.finish(verdict.err().unwrap_or(halt))
}

impl<'a> Run<'a> {
    /// The share of the gap that a feasible point's violations may be worth.
    const PRICE_SHARE: f64 = 0.05;

    fn new(problem: &'a Problem, oracle: Oracle<'a>, stop: Stop, clock: Clock) -> Self {
        Self {
            problem,
            oracle,
            stop,
            clock,
            warm: None,
            constraint_modulus: None,
            interior_hint: None,
            observer: None,
            start: problem.first_point(),
            last: Vec::new(),
            base: None,
            interior: None,
            best: None,
            lower: f64::NEG_INFINITY,
            multipliers: vec![0.0; problem.program.constraints.len()],
            bound_multipliers: vec![0.0; problem.variables()],
            has_multipliers: false,
            least_gap: None,
            counts: Counts::default(),
            route: Vec::new(),
            master: None,
            is_diagnosed: false,
            is_nested: false,
            spare: Candidate::default(),
            nonlinear_values: Vec::new(),
        }
    }

    fn carry_out(&mut self, method: impl FnOnce(&mut Self) -> Ending) -> Halt {
        let attempt = || {
            if diagnose::is_plainly_infeasible(self.problem) {
                return Err(Halt::Stalled);
            }
            if self.problem.objective.form.is_constant() {
                self.offer_plain_bound(self.problem.objective.form.constant);
            }
            if self.problem.variables() == 0
                || self.stop.iterations == Some(0)
                || self.clock.has_run_out()
            {
                self.offer(&self.start.clone());
                self.offer_plain_bound(if self.problem.variables() == 0 {
                    self.upper()
                } else {
                    f64::NEG_INFINITY
                });
                self.check()?;
                return Err(if self.problem.variables() == 0 {
                    Halt::Stalled
                } else {
                    Halt::Stopped
                });
            }
            method(self)
        };
        let Err(halt): Ending = attempt();
        if matches!(halt, Halt::Stopped) && self.best.is_none() {
            self.offer(&self.start.clone());
        }
        match (self.oracle.fault(), halt) {
            (Some(fault), _) => fault.into(),
            (None, Halt::Converged | Halt::Stalled | Halt::Stopped) if self.is_optimal() => {
                Halt::Optimal
            }
            (None, halt) => halt,
        }
    }

    /// Solves another program on the same clock, with the same `extern` functions. Its status may be any but `stopped`.
    pub(crate) fn nested(
        &mut self,
        program: Program,
        stop: Stop,
        method: impl FnOnce(&mut Run) -> Ending,
    ) -> Flow<Outcome> {
        let problem = Problem::new(program, false);
        let mut run = Run::new(
            &problem,
            Oracle::new(&problem, self.oracle.externs, None),
            stop,
            self.clock.clone(),
        );
        run.is_nested = true;
        let halt = run.carry_out(method);
        let outcome = run.finish(halt)?;
        self.counts.oracle_calls += outcome.counts.oracle_calls;
        self.counts.cuts_made += outcome.counts.cuts_made;
        self.counts.cuts_peak = self.counts.cuts_peak.max(outcome.counts.cuts_peak);
        self.poll().map(|()| outcome)
    }

    /// Takes a lower bound, with the multipliers of the constraints and the slopes left for the bounds to take up.
    pub(crate) fn offer_bound(&mut self, bound: f64, multipliers: &[f64], slopes: &[f64]) {
        if bound >= self.lower && simd::all_finite(multipliers) {
            self.lower = bound;
            self.multipliers
                .iter_mut()
                .zip(multipliers)
                .for_each(|(own, &y)| *own = y);
            let finite = |slope: f64| if slope.is_finite() { -slope } else { 0.0 };
            self.bound_multipliers
                .iter_mut()
                .zip(slopes)
                .for_each(|(own, &slope)| *own = finite(slope));
            self.has_multipliers = true;
        }
    }

    /// Takes a lower bound that rests on no constraint.
    pub(crate) fn offer_plain_bound(&mut self, bound: f64) {
        if bound > self.lower && bound.is_finite() {
            self.lower = bound;
            self.multipliers.fill(0.0);
            self.bound_multipliers.fill(0.0);
            self.has_multipliers = true;
        }
    }

    pub(crate) fn upper(&self) -> f64 {
        self.best.as_ref().map_or(f64::INFINITY, |best| {
            best.value + best.price(&self.multipliers)
        })
    }

    pub(crate) fn violation(&self) -> f64 {
        self.stop.violation.unwrap_or(Stop::VIOLATION)
    }

    pub(crate) fn is_optimal(&mut self) -> bool {
        let Some(best) = self
            .best
            .as_ref()
            .filter(|_| self.lower > f64::NEG_INFINITY)
        else {
            return false;
        };
        let (value, price) = (best.value, best.price(&self.multipliers));
        let gap = self.gap_at(value);
        price <= Self::PRICE_SHARE * gap
            && (value + price).max(self.lower) - value.min(self.lower) <= gap
    }

    /// Whether the best point passes only because its terms are large, with no multipliers to put a price on that.
    pub(crate) fn is_feasible_only_by_size(&self) -> bool {
        let excusable = if simd::norm_inf(&self.multipliers) == 0.0 {
            self.violation()
        } else {
            1e3 * self.violation()
        };
        self.best
            .as_ref()
            .is_some_and(|best| best.plain > excusable)
    }

    /// Halts if time is up.
    #[inline]
    pub(crate) fn poll(&mut self) -> Flow {
        if self.problem.structure.has_promise
            && let Some(fault) = self.oracle.fault()
        {
            return Err(fault.into());
        }
        if self.clock.has_run_out() {
            Err(Halt::Stopped)
        } else {
            Ok(())
        }
    }

    /// Halts if the bracket is closed or time is up.
    pub(crate) fn check(&mut self) -> Flow {
        if self.is_optimal() {
            Err(Halt::Optimal)
        } else {
            self.poll()
        }
    }

    /// Whether each iteration must have its point and bracket up to date.
    pub(crate) fn is_watched(&self) -> bool {
        self.observer.is_some()
    }

    /// Ends an iteration at a point.
    pub(crate) fn tick(&mut self, point: &[f64]) -> Flow {
        self.tick_with(point, None, None)
    }

    /// The same, with the method's own multipliers of the rows and the bounds, and what it has to say of its cuts.
    pub(crate) fn tick_with(
        &mut self,
        point: &[f64],
        own: Option<(&[f64], &[f64])>,
        cuts: Option<CutReport>,
    ) -> Flow {
        self.counts.iterations += 1;
        point[..self.problem.variables()].clone_into(&mut self.last);
        let (bracket, oracle_calls) = (
            self.bracket(),
            self.counts.oracle_calls + self.oracle.tape.visits,
        );
        let mut is_stopped = self
            .stop
            .iterations
            .is_some_and(|limit| self.counts.iterations >= limit);
        if let Some(observer) = &mut self.observer {
            let (problem, number, point) = (self.problem, self.counts.iterations, &self.last[..]);
            let multipliers = own.unwrap_or((&self.multipliers, &self.bound_multipliers));
            is_stopped |= observer(&Iteration {
                problem,
                number,
                bracket,
                point,
                multipliers,
                oracle_calls,
                cuts,
            })
            .is_break();
        }
        self.check()?;
        if is_stopped {
            Err(Halt::Stopped)
        } else {
            Ok(())
        }
    }

    /// The bracket in the user's units and sense. It holds the best point's value.
    fn bracket(&self) -> (f64, f64) {
        let (mut lower, mut upper) = (self.lower, self.upper());
        if let Some(best) = &self.best {
            let rounding = Stop::RELATIVE_GAP.max(self.stop.relative_part())
                * (upper.abs() + self.problem.unit.abs().recip());
            // Sides that cross by more than rounding cannot both be right, and only an exactly feasible point is beyond doubt.
            (lower, upper) = if lower - upper
                > rounding.max(self.stop.gap.unwrap_or(0.0) / self.problem.unit.abs())
            {
                (
                    f64::NEG_INFINITY,
                    if best.worst == 0.0 {
                        upper
                    } else {
                        f64::INFINITY
                    },
                )
            } else {
                (lower.min(best.value), upper.max(lower))
            };
        }
        let (a, b) = (
            self.problem.unit * lower + 0.0,
            self.problem.unit * upper + 0.0,
        );
        if self.problem.unit < 0.0 {
            (b, a)
        } else {
            (a, b)
        }
    }

    fn finish(mut self, halt: Halt) -> Result<Outcome, Fault> {
        let (mut conflict, mut direction) = (Vec::new(), Vec::new());
        let status = match halt {
            Halt::Failed(fault) => return Err(*fault),
            Halt::Optimal => Status::Optimal,
            Halt::Converged => Status::Converged,
            Halt::Stopped => Status::Stopped,
            Halt::Stalled => Status::Stalled,
            Halt::Infeasible(culprits) => {
                (conflict, self.best, self.lower) = (culprits, None, f64::NEG_INFINITY);
                Status::Infeasible
            }
            Halt::Unbounded(ray) => {
                (direction, self.lower) = (ray, f64::NEG_INFINITY);
                Status::Unbounded
            }
        };
        if matches!(
            status,
            Status::Converged | Status::Stopped | Status::Stalled
        ) && !self.is_nested
        {
            self.doubt_the_best();
        }
        let (lower, upper) = self.bracket();
        let last = std::mem::take(if self.last.is_empty() {
            &mut self.start
        } else {
            &mut self.last
        });
        let answer = match self.best.take() {
            Some(best) if status != Status::Converged => best,
            // A method that has converged answers with its own point, unless a feasible one is as good.
            Some(best) => Some(self.describe(&last))
                .filter(|own| own.value + self.gap_at(own.value) < best.value)
                .unwrap_or(best),
            None => self.describe(&last),
        };
        let (problem, oracle_calls) = (
            self.problem,
            self.counts.oracle_calls + self.oracle.tape.visits,
        );
        let duals = problem.shadow_prices(&self.multipliers, &self.bound_multipliers);
        self.bound_multipliers
            .iter_mut()
            .for_each(|z| *z *= -problem.unit);
        Ok(Outcome {
            status,
            objective: problem.unit * answer.value + 0.0,
            lower,
            upper,
            violation: answer.worst,
            duals,
            bound_duals: self.bound_multipliers,
            warm: Warm {
                point: answer.point,
                multipliers: self.multipliers,
                master: self.master.map(Arc::new),
            },
            counts: Counts {
                oracle_calls,
                ..self.counts
            },
            conflict,
            direction,
            route: self.route,
        })
    }
}
