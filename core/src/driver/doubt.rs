//! Whether violations within the tolerance are as harmless as they look, judged by the step that would mend them.

use super::Run;
use super::incumbent::{Candidate, ROUNDING};
use crate::mend::{Mended, Mending};
use crate::oracle::Target;

/// What the dense master leaves of a violation, beside the terms of its row. A projection would seldom do better.
const PROJECTED: f64 = 64.0 * f64::EPSILON;

/// The relative length of a step that counts as short, as a multiple of the tolerance on violations.
const SHORT_STEP: f64 = 100.0;

/// Dense subgradients of all curves with more entries than this would cost more than the solve.
const TANGENT_ENTRIES: usize = 10_000_000;

/// Which of a point's violations call for a projection before it is taken.
#[derive(Clone, Copy)]
pub(crate) enum Doubt {
    Any,
    /// The point comes from a master that held the tangents of all curves. One with a multiplier there has its price.
    Unpriced,
    /// It is a projection already.
    None,
}

impl Run<'_> {
    /// Adds the cost of mending to a candidate's price. If that disqualifies it, returns the point to try in its place.
    pub(super) fn challenge(&mut self, doubt: Doubt, candidate: &mut Candidate) -> Option<Vec<f64>> {
        let is_unpriced = |&(i, _): &(usize, f64)| i < self.problem.linear || self.multipliers[i] == 0.0;
        let is_doubted = match doubt {
            Doubt::Any => true,
            Doubt::Unpriced => candidate.violations.iter().any(is_unpriced),
            Doubt::None => false,
        };
        if !is_doubted || candidate.worst <= PROJECTED {
            return None;
        }
        let mended = self.mend(&candidate.point)?;
        candidate.mending = self.loss(candidate, &mended);
        (mended.length > SHORT_STEP * self.violation() || !self.would_take(candidate)).then_some(mended.point)
    }

    fn mend(&mut self, x: &[f64]) -> Option<Mended> {
        let (mut mending, mut gradient) = (Mending::new(&self.problem.program, x), vec![0.0; x.len()]);
        let count = Some(self.problem.curves.len()).filter(|count| count * x.len() <= TANGENT_ENTRIES);
        for j in 0..count.unwrap_or(0) {
            let value = self.oracle.evaluate(Target::Curve(j), x, &mut gradient);
            mending.add_tangent(value, &gradient);
        }
        mending.finish(&self.clock)
    }

    fn loss(&mut self, candidate: &Candidate, mended: &Mended) -> f64 {
        let loss = mended.is_whole.then(|| self.oracle.value(Target::Objective, &mended.point) - candidate.value);
        loss.filter(|loss| loss.is_finite()).map_or(0.0, |loss| loss.max(0.0))
    }

    /// Prices even the rounding in the best point of a bracket left open. It may lie far out, with no multipliers to tell.
    pub(super) fn doubt_the_best(&mut self) {
        let Some(mut best) = self.best.take() else { return };
        let problem = self.problem;
        let terms = problem.graph().variables_of(problem.objective.form);
        best.mending = ROUNDING * terms.map(|(j, a)| (a * best.point[j]).abs()).sum::<f64>();
        if let Some(mended) = self.mend(&best.point) {
            let is_sound = mended.length <= SHORT_STEP * self.violation()
                && (mended.is_exact && mended.is_whole || !problem.is_far_out(&best.point));
            best.mending += if is_sound { self.loss(&best, &mended) } else { f64::INFINITY };
        }
        self.best = Some(best);
    }

    /// Whether a short step within the bounds could mend one violation.
    ///
    /// If not, the row's large coefficients sit on variables that cannot help, and its true multiplier may be huge.
    pub(super) fn is_mendable(&mut self, i: usize, amount: f64, x: &[f64]) -> bool {
        let (problem, graph, step) = (self.problem, self.problem.graph(), SHORT_STEP * self.violation());
        let gain = |(j, slope): (usize, f64)| {
            let room = if slope > 0.0 { x[j] - problem.program.lower[j] } else { problem.program.upper[j] - x[j] };
            if room > 0.0 { slope.abs() * room.min(step * (1.0 + x[j].abs())) } else { 0.0 }
        };
        let total: f64 = match (i.checked_sub(problem.linear), problem.program.constraints[i]) {
            (None, row) => graph.terms(row.form.times((graph.value(row.form, x) - row.upper).signum())).map(gain).sum(),
            (Some(_), _) if problem.curves.len() * x.len() > TANGENT_ENTRIES => return true,
            (Some(j), _) => {
                self.oracle.tape.gradient(graph, &problem.curves[j]).iter().copied().enumerate().map(gain).sum()
            }
        };
        total >= 0.5 * amount || total.is_nan()
    }
}
