//! The state of a solve: the limits, the observer, the best point and the bracket. It alone grants a status.
//!
//! A method offers points and evidence, and loops until it is halted. It never states a bound.

mod bound;
mod gap;
mod incumbent;
mod inner;
mod iteration;
mod memory;
mod method;
mod outcome;
mod whole;

pub(crate) use incumbent::Interior;
pub(crate) use inner::Purpose;
pub use iteration::{Cut, CutKind, Iteration, Observer};
pub(crate) use iteration::{CutPool, CutReport};
pub(crate) use memory::Memory;
pub use method::Method;
pub(crate) use method::Subsolver;
pub use outcome::{Outcome, Status, Warm};

pub(crate) use whole::Doubt;

use crate::base::tolerance::PRICE_SHARE;
use crate::base::{Clock, Counts, Ending, Flow, Halt, Ledger, Stop};
use crate::check::point::Candidate;
use crate::check::{Certificate, Evidence, NodeBound};
use crate::engine::master::Master;
use crate::model::Problem;
use crate::model::oracle::Oracle;

/// What the user knows beforehand, in the problem's units apart from the modulus.
#[derive(Default)]
pub(crate) struct Hints<'a> {
    pub warm: Option<&'a Warm>,
    pub interior: Option<Vec<f64>>,
    pub constraint_modulus: Option<f64>,
}

/// Something checked, and the solver that proposed it.
struct Credited<T> {
    checked: T,
    solver: &'static str,
}

/// The state of a solve. Values are the problem's own: scaled, and minimized.
pub struct Run<'a> {
    pub(crate) problem: &'a Problem,
    pub(crate) oracle: Oracle<'a>,
    pub(crate) stop: Stop,
    pub(crate) clock: Clock,
    pub(crate) hints: Hints<'a>,
    pub(crate) start: Vec<f64>,
    /// The method's last point.
    pub(crate) last: Vec<f64>,
    /// A point strictly inside every domain, if the problem has any domain and one has been found.
    pub(crate) base: Option<Vec<f64>>,
    pub(crate) interior: Option<Interior>,
    pub(crate) counts: Counts,
    /// The methods that `auto` has run.
    pub(crate) route: Vec<&'static str>,
    /// The last master, for a warm start.
    pub(crate) master: Option<Master>,
    pub(crate) is_diagnosed: bool,
    /// The method's own guess at the gap, to be shown with its next iteration.
    pub(crate) estimated_gap: Option<f64>,

    best: Option<Credited<Candidate>>,
    /// That of the lower bound, or the latest while there is no bound.
    certificate: Option<Credited<Certificate>>,
    /// For whole variables: the best bound on them all, and the duals to report with it.
    whole_bound: NodeBound,
    fixed: whole::FixedDuals,
    purpose: Purpose,
    subsolver: &'a dyn Subsolver,
    observer: Option<&'a mut Observer<'a>>,
    solver: &'static str,
    ledger: Ledger,
    /// The absolute part of the default gap, once it has been needed.
    least_gap: Option<f64>,
    spare: Candidate,
    nonlinear_values: Vec<f64>,
}

impl<'a> Run<'a> {
    pub(crate) fn new(
        oracle: Oracle<'a>,
        stop: Stop,
        clock: Clock,
        subsolver: &'a dyn Subsolver,
        observer: Option<&'a mut Observer<'a>>,
    ) -> Self {
        let start = oracle.problem.first_point();
        Self {
            observer,
            ..Self::starting_at(start, oracle, stop, clock, subsolver)
        }
    }

    fn starting_at(
        start: Vec<f64>,
        oracle: Oracle<'a>,
        stop: Stop,
        clock: Clock,
        subsolver: &'a dyn Subsolver,
    ) -> Self {
        Self {
            problem: oracle.problem,
            oracle,
            stop,
            clock,
            hints: Hints::default(),
            start,
            last: Vec::new(),
            base: None,
            interior: None,
            counts: Counts::default(),
            route: Vec::new(),
            master: None,
            is_diagnosed: false,
            estimated_gap: None,
            best: None,
            certificate: None,
            whole_bound: NodeBound::NONE,
            fixed: whole::FixedDuals::default(),
            purpose: Purpose::Whole,
            subsolver,
            observer: None,
            solver: "presolve",
            ledger: Ledger::default(),
            least_gap: None,
            spare: Candidate::default(),
            nonlinear_values: Vec::new(),
        }
    }

    /// Runs a method, unless there is nothing for it to do, and says how it ended.
    pub(crate) fn carry_out(&mut self, method: impl FnOnce(&mut Self) -> Ending) -> Halt {
        let Err(halt) = self.settle_plain_cases().and_then(|()| method(self));
        if matches!(halt, Halt::Stopped) && self.best.is_none() {
            self.offer(&self.start.clone());
        }
        if let Some(fault) = self.oracle.fault() {
            return fault.into();
        }
        match halt {
            Halt::Converged | Halt::Stalled | Halt::Stopped if self.is_optimal() => Halt::Optimal,
            halt => halt,
        }
    }

    fn settle_plain_cases(&mut self) -> Flow {
        let problem = self.problem;
        if problem.impossible.is_some() || problem.crossed_variable().is_some() {
            return Err(Halt::Stalled);
        }
        if problem.objective.form.is_constant() || problem.variables() == 0 {
            self.offer_evidence(Evidence::Ranges);
        }
        if problem.variables() == 0 || self.stop.iterations == Some(0) || self.clock.has_run_out() {
            self.offer(&self.start.clone());
            if problem.variables() == 0 {
                self.offer_multipliers(None, &[], &[]);
            }
            self.check()?;
            return Err(if problem.variables() == 0 {
                Halt::Stalled
            } else {
                Halt::Stopped
            });
        }
        Ok(())
    }

    /// Does some work in the name of a solver, which gets the credit for its iterations, points and evidence.
    pub(crate) fn as_solver<T>(
        &mut self,
        solver: &'static str,
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let outer = std::mem::replace(&mut self.solver, solver);
        let before = self.counts.iterations;
        self.ledger.add(solver, 1, 0);
        let result = work(self);
        self.ledger.add(solver, 0, self.counts.iterations - before);
        self.solver = outer;
        result
    }

    /// Records work that is no iteration of the method.
    pub(crate) fn record(&mut self, solver: &'static str, solves: usize, iterations: usize) {
        self.ledger.add(solver, solves, iterations);
    }

    pub(crate) fn violation(&self) -> f64 {
        self.stop.violation.unwrap_or(Stop::VIOLATION)
    }

    pub(crate) fn is_optimal(&mut self) -> bool {
        let lower = self.lower();
        let Some(best) = self.best().filter(|_| lower > f64::NEG_INFINITY) else {
            return false;
        };
        let value = best.value;
        let price = best.price(self.multipliers());
        let gap = self.gap_at(value);
        let overflows = !(self.problem.unit * (value.abs() + gap)).is_finite();
        !overflows
            && price <= PRICE_SHARE * gap
            && self.upper().max(lower) - value.min(lower) <= gap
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

    /// Whether there is an observer. It may decide what is shown, and never what is computed.
    pub(crate) fn is_watched(&self) -> bool {
        self.observer.is_some()
    }

    /// Ends an iteration at a point.
    pub(crate) fn tick(&mut self, point: &[f64]) -> Flow {
        self.tick_with(point, None, None)
    }

    /// The same, with the method's own multipliers and reduced costs, and what it has to say of its cuts.
    pub(crate) fn tick_with(
        &mut self,
        point: &[f64],
        own: Option<(&[f64], &[f64])>,
        cuts: Option<CutReport>,
    ) -> Flow {
        point[..self.problem.variables()].clone_into(&mut self.last);
        let flow = self.count_iteration(point, own, cuts);
        self.check().and(flow)
    }

    /// Counts an iteration that is too short to show.
    pub(crate) fn count_unseen_iteration(&mut self) -> Flow {
        self.counts.iterations += 1;
        if self
            .stop
            .iterations
            .is_some_and(|limit| self.counts.iterations >= limit)
        {
            Err(Halt::Stopped)
        } else {
            Ok(())
        }
    }

    /// Counts an iteration, and shows it to the observer.
    pub(crate) fn count_iteration(
        &mut self,
        point: &[f64],
        own: Option<(&[f64], &[f64])>,
        cuts: Option<CutReport>,
    ) -> Flow {
        let mut is_stopped = self.count_unseen_iteration().is_err();
        if let Some(observer) = self.observer.take() {
            let estimated_gap = self.estimated_gap.take();
            let iteration = Iteration {
                problem: self.problem,
                number: self.counts.iterations,
                nodes: self.counts.nodes,
                bracket: self.bracket(self.upper()),
                point: &self.problem.unscaled(&point[..self.problem.variables()]),
                multipliers: own.unwrap_or((self.multipliers(), self.reduced_costs())),
                oracle_calls: self.counts.oracle_calls + self.oracle.tape.visits,
                cuts,
                estimated_gap: estimated_gap.map(|gap| gap * self.problem.unit.abs()),
            };
            is_stopped |= observer(&iteration).is_break();
            self.observer = Some(observer);
        }
        if is_stopped {
            Err(Halt::Stopped)
        } else {
            Ok(())
        }
    }

    /// The bracket in the user's units and sense. It holds the best point's value.
    fn bracket(&self, upper: f64) -> (f64, f64) {
        let lower = self.lower();
        let sides = [
            self.best().map_or(lower, |best| lower.min(best.value)),
            upper.max(lower),
        ];
        // A side that overflows inwards is still true at the largest number.
        let lower = (self.problem.unit.abs() * sides[0]).min(f64::MAX) + 0.0;
        let upper = (self.problem.unit.abs() * sides[1]).max(f64::MIN) + 0.0;
        if self.problem.unit < 0.0 {
            (0.0 - upper, 0.0 - lower)
        } else {
            (lower, upper)
        }
    }
}
