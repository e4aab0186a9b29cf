//! Powers of two that bring the entries of the master near 1.

use crate::model::linear::{LinearProgram, LinearRow};
use epicut_graph::simd;

const PASSES: usize = 3;

/// An entry under this share of the largest beside it has no say in a scale.
const WIDEST_SPREAD: f64 = 1e-6;

/// The geometric mean of the least and the largest size.
#[derive(Clone, Copy)]
struct Spread {
    least: f64,
    largest: f64,
}

impl Spread {
    const EMPTY: Self = Self {
        least: f64::INFINITY,
        largest: 0.0,
    };

    fn with(self, entry: f64) -> Self {
        Self {
            least: self.least.min(entry.abs()),
            largest: self.largest.max(entry.abs()),
        }
    }

    fn of(terms: &[(u32, f64)], scales: &[f64]) -> Self {
        terms.iter().fold(Self::EMPTY, |spread, &(j, a)| {
            spread.with(a * scales[j as usize])
        })
    }

    fn middle(self) -> f64 {
        let middle = self.least.max(WIDEST_SPREAD * self.largest).sqrt() * self.largest.sqrt();
        if middle.is_normal() {
            simd::power_of_two(middle)
        } else {
            1.0
        }
    }
}

/// The whole columns keep their scale, so that the tolerance means the same for each of them.
pub(super) fn of_columns(program: &LinearProgram, samples: &[LinearRow]) -> Vec<f64> {
    let mut scales = vec![1.0; program.lower.len()];
    for _ in 0..PASSES {
        let mut spreads = vec![Spread::EMPTY; scales.len()];
        for row in program.rows.iter().chain(samples) {
            let unit = row_unit(&row.terms, &scales);
            for &(j, a) in &row.terms {
                spreads[j as usize] = spreads[j as usize].with(a / unit);
            }
        }
        for (j, spread) in spreads
            .into_iter()
            .enumerate()
            .filter(|entry| !program.is_integer[entry.0])
        {
            scales[j] = spread.middle().recip();
        }
    }
    scales
}

pub(super) fn row_unit(terms: &[(u32, f64)], scales: &[f64]) -> f64 {
    Spread::of(terms, scales).middle()
}

pub(super) fn of_costs(costs: &[(u32, f64)], scales: &[f64]) -> f64 {
    row_unit(costs, scales).recip()
}
