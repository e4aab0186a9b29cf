//! The dropping rule, and the test for a stall.

use super::{Relaxation, Trial, close};
use crate::base::tolerance::ROUNDING;
use crate::base::{Flow, Halt};
use crate::method::policy::{Dropping, Flaw, eps::Record};
use crate::run::{CutReport, Run};

/// Returns to one point, with neither side moving, after which new cuts have no effect.
pub(super) const MOST_REPEATS: usize = 3;

/// Iterations with neither side moving before a stall, and more for each column, since a vertex takes a cut for each.
const PATIENCE: usize = 200;
const PATIENCE_PER_COLUMN: usize = 50;

/// Ends a run whose rule for ε records every point and so never lets it idle.
const MOST_RECORDS: usize = 1_000_000;

/// When the two sides last moved, and whether the point still does.
struct Progress {
    /// The master's value and the upper bound when either last moved, and the iterations since.
    value: f64,
    upper: f64,
    idle: usize,
    point: Vec<f64>,
    repeats: usize,
}

impl Default for Progress {
    fn default() -> Self {
        Self {
            value: f64::NEG_INFINITY,
            upper: f64::INFINITY,
            idle: 0,
            point: Vec::new(),
            repeats: 0,
        }
    }
}

impl Progress {
    fn restart(&mut self, value: f64, upper: f64) {
        self.value = value;
        self.upper = upper;
        self.idle = 0;
    }

    fn note_sides(&mut self, value: f64, upper: f64) {
        let rises = |from: f64, to: f64| to - from > ROUNDING * to.abs().min(from.abs());
        if rises(self.value, value) || rises(upper, self.upper) {
            self.restart(value, upper);
        }
    }

    fn note_point(&mut self, point: &[f64]) {
        let is_repeated = self.point == point && self.idle > 0;
        self.repeats = if is_repeated { self.repeats + 1 } else { 0 };
        point.clone_into(&mut self.point);
        self.idle += 1;
    }

    fn has_stalled(&self, columns: usize) -> bool {
        self.repeats > MOST_REPEATS || self.idle > PATIENCE + PATIENCE_PER_COLUMN * columns
    }
}

/// The sequence ε_k, and what has been seen of progress.
pub(crate) struct Schedule<'p> {
    dropping: &'p Dropping,
    eps: Option<f64>,
    records: usize,
    threshold_met: f64,
    progress: Progress,
    modulus: Option<f64>,
}

impl<'p> Schedule<'p> {
    pub fn new(dropping: &'p Dropping) -> Flow<Self> {
        Flaw::refuse(dropping.eps.flaw())?;
        Ok(Self {
            dropping,
            eps: None,
            records: 0,
            threshold_met: f64::INFINITY,
            progress: Progress::default(),
            modulus: None,
        })
    }

    /// Sets the next ε from the measure of the point just recorded.
    pub fn shrink(&mut self, measure: f64) {
        self.eps = Some(self.dropping.eps.next(&Record {
            count: self.records,
            eps: self.threshold_met,
            measure,
        }));
    }

    /// Ends an iteration: records the point if its measure is within ε, reports, and then drops cuts.
    pub fn conclude(
        &mut self,
        run: &mut Run,
        relaxation: &mut Relaxation,
        trial: &mut Trial,
        measure: Option<f64>,
    ) -> Flow {
        let violation = trial.violation(run);
        let measure = measure.unwrap_or_else(|| trial.measure(run));
        trial.is_recorded =
            measure > 0.0 && measure.is_finite() && measure <= *self.eps.get_or_insert(measure);
        if trial.is_recorded {
            self.records += 1;
            self.threshold_met = self.eps.unwrap_or(measure);
            self.shrink(measure);
        }
        // The estimate needs f(y) <= f*, which holds when the master has the true objective and no
        // artificial box in its way.
        let is_below = run.is_watched()
            && trial.terms.is_empty()
            && violation > 0.0
            && relaxation.artificial.price(&relaxation.master) == 0.0;
        let modulus = is_below.then(|| {
            *self.modulus.get_or_insert_with(|| {
                run.hints
                    .constraint_modulus
                    .unwrap_or_else(|| run.problem.constraint_modulus())
            })
        });
        let distance = modulus
            .filter(|&sigma| sigma > 0.0)
            .map(|sigma| (2.0 * violation / sigma).sqrt());
        run.tick_with(
            &trial.point,
            None,
            Some(CutReport {
                pool: relaxation,
                measure,
                is_recorded: trial.is_recorded,
                distance,
            }),
        )?;
        let value = relaxation.model_value(&relaxation.master.x);
        let has_moved = relaxation.make_room(run, trial)?;
        if has_moved || trial.is_recorded {
            self.progress.restart(f64::NEG_INFINITY, run.upper());
        } else {
            self.progress.note_sides(value, run.upper());
        }
        self.progress.note_point(&trial.point);
        if self.progress.has_stalled(relaxation.master.polyhedron.n) || self.records > MOST_RECORDS
        {
            // Cuts that all come from one side of a free variable prove nothing, however near they are.
            if let Some(best) = run.best().map(|best| best.point.clone()) {
                close(run, &best)?;
            }
            return Err(Halt::Stalled);
        }
        if trial.is_recorded {
            relaxation.drop_cuts(&*self.dropping.keep);
        }
        Ok(())
    }
}
