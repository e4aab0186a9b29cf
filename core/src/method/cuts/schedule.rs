//! The dropping rule, and the test for a stall.

use super::{Relaxation, Trial, close};
use crate::base::{Flow, Halt};
use crate::method::policy::{Dropping, Flaw, eps::Record};
use crate::run::{CutReport, Run};

/// The sequence ε_k, and what has been seen of progress.
pub(crate) struct Schedule<'p> {
    dropping: &'p Dropping,
    eps: Option<f64>,
    records: usize,
    threshold_met: f64,
    previous: Vec<f64>,
    repeats: usize,
    /// The master's value and the upper bound when either last moved, and the iterations since.
    marks: (f64, f64),
    idle: usize,
    modulus: Option<f64>,
}

impl<'p> Schedule<'p> {
    pub fn new(dropping: &'p Dropping) -> Flow<Self> {
        Flaw::refuse(dropping.eps.flaw())?;
        let marks = (f64::NEG_INFINITY, f64::INFINITY);
        Ok(Self {
            dropping,
            eps: None,
            records: 0,
            threshold_met: f64::INFINITY,
            previous: Vec::new(),
            repeats: 0,
            marks,
            idle: 0,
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
        // The estimate needs f(y) <= f*, which holds when the master has the true objective and no artificial box in its way.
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
        let (value, moved) = (
            relaxation.model_value(&relaxation.master.x),
            relaxation.make_room(run, trial)?,
        );
        let advances =
            |from: f64, to: f64| to - from > 4.0 * f64::EPSILON * to.abs().min(from.abs());
        if moved
            || trial.is_recorded
            || advances(self.marks.0, value)
            || advances(run.upper(), self.marks.1)
        {
            (self.marks, self.idle) = (
                (
                    if moved || trial.is_recorded {
                        f64::NEG_INFINITY
                    } else {
                        value
                    },
                    run.upper(),
                ),
                0,
            );
        }
        self.repeats = if self.previous == trial.point && self.idle > 0 {
            self.repeats + 1
        } else {
            0
        };
        self.previous.clone_from(&trial.point);
        self.idle += 1;
        if self.repeats > 3
            || self.idle > 200 + 50 * relaxation.master.polyhedron.n
            || self.records > 1_000_000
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
