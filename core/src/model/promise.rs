//! Holds the evaluations of a promised function against each other.

use crate::base::Fault;
use epicut_graph::simd;

/// Evaluations remembered for each function. Every new one is held against them all.
const REMEMBERED: usize = 128;
/// Of those, how many of the first are never forgotten, since they lie farthest apart.
const EARLIEST: usize = 32;
/// A shortfall, relative to the numbers compared, that an inexact subproblem inside the function can explain.
const INEXACTNESS: f64 = 1e-7;
/// The same, relative to the largest value seen, for cancellation near a value of 0.
const CANCELLATION: f64 = 1e-13;

struct Sample {
    point: Vec<f64>,
    value: f64,
    gradient: Vec<f64>,
}

impl Sample {
    /// Whether this sample lies below the cut made at another.
    fn lies_below(&self, cut: &Self, largest: f64) -> bool {
        let mut rise = 0.0;
        let mut size = self.value.abs() + cut.value.abs();
        let mut noise = largest;
        for ((slope, x), z) in cut.gradient.iter().zip(&self.point).zip(&cut.point) {
            rise += slope * (x - z);
            size += (slope * (x - z)).abs();
            noise += (slope * z).abs();
        }
        cut.value + rise - self.value > INEXACTNESS * size + CANCELLATION * noise
    }
}

#[derive(Default)]
struct History {
    samples: Vec<Sample>,
    count: usize,
    last: usize,
    largest: f64,
}

#[derive(Default)]
pub(crate) struct Witness {
    histories: Vec<History>,
    pub is_off: bool,
    pub fault: Option<Fault>,
}

impl Witness {
    /// Takes an evaluation of function `key`, whose convexity rests on the promise at `node`.
    pub fn examine(&mut self, key: usize, node: usize, x: &[f64], value: f64, gradient: &[f64]) {
        if self.is_off || !value.is_finite() || !simd::all_finite(gradient) {
            return;
        }
        self.histories
            .resize_with(self.histories.len().max(key + 1), History::default);
        let history = &mut self.histories[key];
        if history
            .samples
            .get(history.last)
            .is_some_and(|last| last.point == x)
        {
            return;
        }
        let new = Sample {
            point: x.to_vec(),
            value,
            gradient: gradient.to_vec(),
        };
        history.largest = history.largest.max(value.abs());
        let contradicts =
            |(below, cut): &(&Sample, &Sample)| below.lies_below(cut, history.largest);
        if let Some((below, cut)) = history
            .samples
            .iter()
            .flat_map(|old| [(&new, old), (old, &new)])
            .find(contradicts)
        {
            self.fault.get_or_insert(Fault::BrokenPromise {
                node,
                below: below.point.clone(),
                cut_at: cut.point.clone(),
            });
        }
        // A long point leaves room for fewer samples.
        let room = REMEMBERED.min(2 + 200_000 / x.len().max(1));
        let kept = EARLIEST * room / REMEMBERED;
        history.last = if history.count < room {
            history.count
        } else {
            kept + history.count % (room - kept)
        };
        history.count += 1;
        if history.last == history.samples.len() {
            history.samples.push(new)
        } else {
            history.samples[history.last] = new
        }
    }
}
