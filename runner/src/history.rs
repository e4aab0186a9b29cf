//! What is kept of the iterations, for the trace and the plots.

use epicut::{Cut, Iteration};
use std::collections::BTreeMap;
use std::fmt::Write;
use std::time::Instant;

/// Past this many steps, every other one is forgotten and the stride doubles.
const MOST_STEPS: usize = 1_000_000;
/// The most variables whose values go into the trace.
const MOST_TRACED: usize = 20;
/// The most cuts that a picture can show.
const MOST_CUTS: usize = 400;

pub struct Step {
    pub number: usize,
    pub seconds: f64,
    pub lower: f64,
    pub upper: f64,
    pub estimated_gap: Option<f64>,
    pub cuts_held: usize,
    oracle_calls: usize,
    measure: Option<f64>,
    is_recorded: bool,
    pub point: Vec<f64>,
}

pub struct History {
    began: Instant,
    stride: usize,
    pub steps: Vec<Step>,
    /// For a model of two variables, each cut by its number, and whether it is still held.
    pub cuts: BTreeMap<usize, (Cut, bool)>,
}

/// A number in full, or nothing if it is unknown.
fn cell(number: f64) -> String {
    if number.is_finite() {
        format!("{number:?}")
    } else {
        String::new()
    }
}

impl History {
    pub fn new() -> Self {
        Self {
            began: Instant::now(),
            stride: 1,
            steps: Vec::new(),
            cuts: BTreeMap::new(),
        }
    }

    pub fn record(&mut self, iteration: &Iteration) {
        if self.steps.len() >= MOST_STEPS {
            self.stride *= 2;
            self.steps.retain(|step| step.number % self.stride == 0);
        }
        let point = Some(iteration.point())
            .filter(|point| point.len() <= MOST_TRACED)
            .unwrap_or_default()
            .to_vec();
        if point.len() == 2 && iteration.number() <= 4 * MOST_CUTS {
            self.cuts.values_mut().for_each(|cut| cut.1 = false);
            self.cuts.extend(
                iteration
                    .cuts()
                    .into_iter()
                    .filter(|cut| cut.id < MOST_CUTS)
                    .map(|cut| (cut.id, (cut, true))),
            );
        }
        if iteration.number().is_multiple_of(self.stride) {
            self.steps.push(Step {
                number: iteration.number(),
                seconds: self.began.elapsed().as_secs_f64(),
                lower: iteration.lower(),
                upper: iteration.upper(),
                estimated_gap: iteration.estimated_gap(),
                cuts_held: iteration.cuts_held(),
                oracle_calls: iteration.oracle_calls(),
                measure: iteration.measure(),
                is_recorded: iteration.is_recorded(),
                point,
            });
        }
    }

    /// The iterations as CSV. `names` are those of the scalar variables.
    pub fn trace(&self, names: &[String]) -> String {
        let mut text = String::from(
            "iteration,seconds,lower,upper,gap,cuts_held,oracle_calls,measure,recorded",
        );
        // A name is quoted for the comma in `A[0, 1]`, and prefixed so that it cannot repeat a column above.
        text.extend(
            names
                .iter()
                .filter(|_| names.len() <= MOST_TRACED)
                .map(|name| format!(",\"var {}\"", name.replace('"', "\"\""))),
        );
        for step in &self.steps {
            let [lower, upper, gap, measure] = [
                step.lower,
                step.upper,
                step.upper - step.lower,
                step.measure.unwrap_or(f64::NAN),
            ]
            .map(cell);
            let (number, held, calls, recorded) = (
                step.number,
                step.cuts_held,
                step.oracle_calls,
                u8::from(step.is_recorded),
            );
            let _ = write!(
                text,
                "\n{number},{:.6},{lower},{upper},{gap},{held},{calls},{measure},{recorded}",
                step.seconds
            );
            text.extend(step.point.iter().map(|&x| format!(",{}", cell(x))));
        }
        text + "\n"
    }
}
