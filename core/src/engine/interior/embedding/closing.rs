//! The Newton steps that take the last residuals out of an iterate before it is checked.

use super::Embedding;
use super::variables::Variables;

/// The most Newton steps that remove the last residuals.
const CLOSING_STEPS: usize = 8;

/// Such a step must leave less than this share of them to be worth another.
const CLOSING_RATE: f64 = 0.3;

impl Embedding<'_> {
    /// The iterate after Newton steps that remove the residuals and leave the complementarity.
    ///
    /// They are shortest in the cones' own metric, so near the central path they stay inside. A slack or a dual that
    /// is plainly on its way to 0 is put there first: in a set with no interior, the steps would take it past.
    pub(super) fn closed(&mut self) -> Variables {
        let mut at = self.at.clone();
        let mut residuals = self.residuals.clone();
        let mut error = f64::INFINITY;
        let balance = self.terms.primal / self.terms.dual;
        self.offset.fill(0.0);
        let rounds = if self.factor() { CLOSING_STEPS } else { 0 };
        for round in 0..rounds {
            self.cones.snap(balance, &mut at.s, &mut at.z);
            residuals.update(&self.problem, &at);
            let before = std::mem::replace(&mut error, residuals.relative(self.terms));
            if error > before && round > 1 || error.is_nan() {
                at.add(-1.0, &self.step);
            }
            if error > CLOSING_RATE * before && round > 1
                || error <= 2.0 * f64::EPSILON
                || error.is_nan()
            {
                break;
            }
            self.solve_for(&residuals, 1.0, None);
            self.cones
                .slack_step(&self.offset, &self.step.z, &mut self.step.s);
            self.problem
                .curved_slack_step(&self.step.x, &mut self.step.s, |i| -residuals.primal[i]);
            self.step.tau = 0.0;
            at.add(1.0, &self.step);
        }
        self.cones.snap(balance, &mut at.s, &mut at.z);
        at
    }
}
