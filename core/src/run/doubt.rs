//! Whether violations within the tolerance are as harmless as they look, judged by the step that would mend them.

use super::Run;
use super::incumbent::{Candidate, ROUNDING};
use crate::model::Problem;
use crate::model::oracle::Target;
use crate::polish::projection::{CONDITION, Mended, Mending};
use epicut_graph::{Program, simd};

/// What the dense master leaves of a violation, beside the terms of its row. A projection would seldom do better.
const PROJECTED: f64 = 64.0 * f64::EPSILON;

/// The relative length of a step that counts as short, as a multiple of the tolerance on violations.
const SHORT_STEP: f64 = 100.0;

/// Dense subgradients of all nonlinear constraints with more entries than this would cost more than the solve.
const TANGENT_ENTRIES: usize = 10_000_000;

/// A point that still needs a long step after this many is given up.
const ROUNDS: u8 = 8;

/// A larger bound is only a way to write that there is none.
const LARGEST_DATUM: f64 = 1e12;

/// Which of a point's violations call for a projection before it is taken.
#[derive(Clone, Copy)]
pub(super) enum Doubt {
    Any,
    /// Any, after this many long steps that left variables out, or went too far to rely on tangents.
    Again(u8),
    /// None, as all of it has been projected.
    Mended,
}

/// What becomes of a candidate.
pub(super) enum Verdict {
    Stands,
    Falls,
    Instead(Vec<f64>, Doubt),
}

/// Whether a point is far out even beside the bounds and the sides of the constraints.
fn is_beyond_the_data(problem: &Problem, x: &[f64]) -> bool {
    let Program {
        lower,
        upper,
        constraints,
        ..
    } = &problem.program;
    let sides = constraints
        .iter()
        .zip(&problem.sources)
        .flat_map(|(row, source)| {
            [row.lower, row.upper].map(|side| (side - row.form.constant) / source.size)
        });
    let data = lower
        .iter()
        .chain(upper)
        .copied()
        .chain(sides)
        .map(f64::abs)
        .filter(|&size| size <= LARGEST_DATUM);
    problem.is_far_out(x) && simd::norm_inf(x) > 1e3 * data.fold(0.0, f64::max)
}

impl Run<'_> {
    /// Adds the cost of mending to a candidate's price, and says whether it can still be taken.
    pub(super) fn challenge(&mut self, doubt: Doubt, candidate: &mut Candidate) -> Verdict {
        let is_doubted = match doubt {
            Doubt::Any => candidate.worst > PROJECTED,
            Doubt::Again(_) => true,
            Doubt::Mended => false,
        };
        let Some(mended) = is_doubted.then(|| self.mend(&candidate.point)).flatten() else {
            return Verdict::Stands;
        };
        candidate.mending = self.loss(candidate, &mended);
        let is_short = mended.length <= SHORT_STEP * self.violation();
        match doubt {
            _ if is_short && self.would_take(candidate) => Verdict::Stands,
            _ if mended.is_whole && (is_short || self.problem.nonlinear.is_empty()) => {
                Verdict::Instead(mended.point, Doubt::Mended)
            }
            Doubt::Again(ROUNDS) => Verdict::Falls,
            Doubt::Again(done) => Verdict::Instead(mended.point, Doubt::Again(done + 1)),
            _ => Verdict::Instead(mended.point, Doubt::Again(1)),
        }
    }

    fn mend(&mut self, x: &[f64]) -> Option<Mended> {
        let (clock, nonlinear) = (self.clock.with_grace(), 0..self.problem.nonlinear.len());
        let mut mending = Mending::new(&self.problem.program, x);
        if nonlinear.len() * x.len() <= TANGENT_ENTRIES {
            let mut gradient = vec![0.0; x.len()];
            for j in nonlinear.take_while(|_| !clock.has_run_out()) {
                let value = self.oracle.evaluate(Target::Nonlinear(j), x, &mut gradient);
                mending.add_tangent(value, &gradient);
            }
        }
        mending.finish(&clock)
    }

    fn loss(&mut self, candidate: &Candidate, mended: &Mended) -> f64 {
        let loss = mended
            .is_whole
            .then(|| self.oracle.value(Target::Objective, &mended.point) - candidate.value);
        loss.filter(|loss| loss.is_finite())
            .map_or(0.0, |loss| loss.max(0.0))
    }

    /// Prices even the rounding in the best point of a bracket left open. It may lie far out, with no multipliers to tell.
    pub(super) fn doubt_the_best(&mut self) {
        let Some(mut best) = self.best.take() else {
            return;
        };
        let problem = self.problem;
        let terms = problem.graph().variables_of(problem.objective.form);
        let size: f64 = terms.map(|(j, a)| (a * best.point[j]).abs()).sum();
        best.mending = ROUNDING * size;
        if let Some(mended) = self.mend(&best.point) {
            let is_sound = mended.length <= SHORT_STEP * self.violation()
                && (mended.is_exact && mended.is_whole
                    || !is_beyond_the_data(problem, &best.point));
            let unknown = mended.unseen()
                + if mended.is_exact {
                    0.0
                } else {
                    CONDITION * f64::EPSILON
                };
            best.mending += if is_sound {
                self.loss(&best, &mended) + unknown * size
            } else {
                f64::INFINITY
            };
        }
        self.best = Some(best);
    }

    /// Whether a short step within the bounds could mend one violation.
    ///
    /// If not, the row's large coefficients sit on variables that cannot help, and its true multiplier may be huge.
    pub(super) fn is_mendable(&mut self, i: usize, amount: f64, x: &[f64]) -> bool {
        let (problem, graph, step) = (
            self.problem,
            self.problem.graph(),
            SHORT_STEP * self.violation(),
        );
        let gain = |(j, slope): (usize, f64)| {
            let room = if slope > 0.0 {
                x[j] - problem.program.lower[j]
            } else {
                problem.program.upper[j] - x[j]
            };
            if room > 0.0 {
                slope.abs() * room.min(step * (1.0 + x[j].abs()))
            } else {
                0.0
            }
        };
        let total: f64 = match (
            i.checked_sub(problem.linear),
            problem.program.constraints[i],
        ) {
            (None, row) => graph
                .terms(
                    row.form
                        .times((graph.value(row.form, x) - row.upper).signum()),
                )
                .map(gain)
                .sum(),
            (Some(_), _) if problem.nonlinear.len() * x.len() > TANGENT_ENTRIES => return true,
            (Some(j), _) => self
                .oracle
                .tape
                .gradient(graph, &problem.nonlinear[j])
                .iter()
                .copied()
                .enumerate()
                .map(gain)
                .sum(),
        };
        total >= 0.5 * amount || total.is_nan()
    }
}
