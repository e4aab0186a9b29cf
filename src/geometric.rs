//! A geometric program, solved in logarithms to a gap in the user's terms.
//!
//! The user's objective is f = sign·exp(g), where g is that of the solved problem, and the user's point is x = exp(y).

use crate::restated::values_at;
use epicut_core::{Functions, NoExterns, Outcome, Problem, Status, Stop, Warm, Work};
use epicut_dsl::Logarithms;
use epicut_graph::{Form, Graph, simd};

#[derive(Clone)]
pub struct Geometric {
    pub problem: Problem,
    /// Whether each row is an equality.
    pub equalities: Vec<bool>,
    maximizes: bool,
    /// 0 if the objective is the constant `constant`.
    sign: f64,
    constant: f64,
    graph: Graph,
    /// log |f|, and then the logarithm of the size of each row's sides.
    logarithms: Vec<Form>,
}

impl Geometric {
    /// `constant` is the user's objective, if that has no variable.
    pub fn new(logarithms: Logarithms, constant: f64) -> Self {
        let Logarithms {
            program,
            maximizes,
            sign,
            sizes,
        } = logarithms;
        let objective = if maximizes {
            -program.objective
        } else {
            program.objective
        };
        Self {
            equalities: program
                .constraints
                .iter()
                .map(|row| row.lower == row.upper)
                .collect(),
            graph: program.graph.clone(),
            logarithms: [vec![objective], sizes].concat(),
            problem: Problem::new(program, maximizes),
            maximizes,
            sign,
            constant,
        }
    }

    fn value(&self, g: f64) -> f64 {
        if self.sign == 0.0 {
            g + self.constant
        } else {
            self.sign * g.exp() + 0.0
        }
    }

    /// exp(y). An entry that is within its bounds in logarithms is within the user's, whichever way it rounds.
    pub fn exponentials(&self, y: &[f64], written: &Problem) -> Vec<f64> {
        let [least, most] = self.problem.bounds();
        let [lower, upper] = written.bounds();
        let entry = |(j, &y): (usize, &f64)| {
            if (least[j]..=most[j]).contains(&y) {
                y.exp().max(lower[j]).min(upper[j])
            } else {
                y.exp()
            }
        };
        y.iter().enumerate().map(entry).collect()
    }

    pub fn bracket(&self, lower: f64, upper: f64) -> (f64, f64) {
        // With no feasible point, a maximum is not known to be even 0.
        let first = if self.maximizes && lower == f64::NEG_INFINITY {
            self.sign * lower
        } else {
            self.value(lower)
        };
        let second = self.value(upper);
        if self.sign < 0.0 {
            (second, first)
        } else {
            (first, second)
        }
    }

    /// A unit added to a side of size s adds 1 / s to its logarithm, and a unit of g is f units of f.
    pub fn restore_duals(&self, duals: &mut [f64], y: &[f64]) {
        let values = values_at(&self.graph, &self.logarithms, y, &NoExterns);
        for (dual, size) in duals
            .iter_mut()
            .zip(&values[1..])
            .filter(|pair| *pair.0 != 0.0)
        {
            *dual *= self.sign * (values[0] - size).exp();
        }
    }

    /// Solves under the user's rules. The objective of the result is the user's, and all the rest is in logarithms.
    ///
    /// `run` solves once, given its rules, a start of its own if it has one, and the iterations so far.
    pub fn solve<E>(
        &self,
        stop: Stop,
        mut run: impl FnMut(Stop, Option<&Warm>, usize) -> Result<Outcome, E>,
    ) -> Result<Outcome, E> {
        // A gap of log(1 + r) in g is a gap of r times the smaller side in f.
        let within = |share: f64| Stop {
            gap: Some(share.ln_1p()),
            relative_gap: Some(0.0),
            ..stop
        };
        let began = std::time::Instant::now();
        let share = stop.relative_gap.unwrap_or(0.0);
        // What share an absolute gap is, only a first solve can tell.
        let is_guessed =
            stop.gap.is_some_and(|gap| gap > 0.0) || stop.gap.or(stop.relative_gap).is_none();
        let mut outcome = run(
            within(if is_guessed {
                share.max(Stop::RELATIVE_GAP)
            } else {
                share
            }),
            None,
            0,
        )?;
        let size = outcome.upper.exp();
        let allowed = stop.gap.map(|gap| share.max(gap / size));
        if let Some(allowed) =
            allowed.filter(|allowed| outcome.upper - outcome.lower > allowed.ln_1p())
            && outcome.status == Status::Optimal
        {
            let spent = outcome.counts;
            let rest = Stop {
                iterations: stop
                    .iterations
                    .map(|limit| limit.saturating_sub(spent.iterations)),
                seconds: stop
                    .seconds
                    .map(|limit| (limit - began.elapsed().as_secs_f64()).max(0.0)),
                ..within(allowed)
            };
            let second = run(rest, Some(&outcome.warm), spent.iterations)?;
            let mut counts = second.counts;
            counts.iterations += spent.iterations;
            counts.oracle_calls += spent.oracle_calls;
            counts.cuts_made += spent.cuts_made;
            counts.cuts_peak = counts.cuts_peak.max(spent.cuts_peak);
            let work = Work::total(outcome.work.iter().chain(&second.work));
            if second.upper - second.lower <= outcome.upper - outcome.lower {
                outcome = second;
            } else {
                outcome.status = if second.status == Status::Stopped {
                    Status::Stopped
                } else {
                    Status::Stalled
                };
            }
            outcome.counts = counts;
            outcome.work = work;
        }
        if outcome.status == Status::Unbounded && !self.maximizes {
            self.approach_zero(&mut outcome, stop);
        }
        let is_representable = outcome
            .warm
            .point
            .iter()
            .chain([&outcome.objective])
            .all(|y| y.exp().is_normal());
        if outcome.status == Status::Optimal && !is_representable {
            outcome.status = Status::Stalled;
        }
        outcome.objective = self.value(outcome.objective);
        Ok(outcome)
    }

    /// Where g has no lower bound, f tends to 0. This follows the ray until f is within the gap of 0.
    fn approach_zero(&self, outcome: &mut Outcome, stop: Stop) {
        const DOUBLINGS: i32 = 40;
        let target = stop
            .gap
            .unwrap_or(Stop::GAP * outcome.objective.exp().min(1.0))
            .ln();
        let mut functions = Functions::new(&self.problem, &NoExterns, None);
        let direction = std::mem::take(&mut outcome.direction);
        let origin = outcome.warm.point.clone();
        let [lower, upper] = self.problem.bounds();
        let tolerance = stop
            .violation
            .unwrap_or(Stop::VIOLATION)
            .max(outcome.violation);
        for doubling in 0..DOUBLINGS {
            let step = 2.0_f64.powi(doubling) / simd::norm_inf(&direction);
            let y: Vec<f64> = (0..origin.len())
                .map(|j| {
                    (origin[j] + step * direction[j])
                        .max(lower[j])
                        .min(upper[j])
                })
                .collect();
            let excesses: Vec<f64> = (0..outcome.duals.len())
                .map(|row| functions.excess(row, &y, &mut []))
                .collect();
            let is_feasible = excesses.iter().all(|&excess| excess <= tolerance);
            if outcome.objective <= target || !is_feasible || !y.iter().all(|y| y.exp().is_normal())
            {
                break;
            }
            outcome.objective = functions.objective(&y, &mut []);
            outcome.upper = outcome.objective;
            outcome.violation = excesses.into_iter().fold(0.0, f64::max);
            outcome.warm.point = y;
        }
        outcome.duals.fill(0.0);
        // No relative gap closes on an optimum of 0.
        let has_absolute_gap = stop.gap.is_some() || stop.relative_gap.is_none();
        outcome.status = if has_absolute_gap && outcome.upper <= target {
            Status::Optimal
        } else {
            Status::Stalled
        };
    }
}
