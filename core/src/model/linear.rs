//! Sparse linear programs, in which a tree search holds its relaxations.

use crate::linalg::Sparse;

/// `lower <= terms·x <= upper`. No column is in it twice.
#[derive(Clone, Debug)]
pub(crate) struct LinearRow {
    pub terms: Sparse,
    pub lower: f64,
    pub upper: f64,
}

impl LinearRow {
    pub fn at_most(terms: Sparse, upper: f64) -> Self {
        Self {
            terms,
            lower: f64::NEG_INFINITY,
            upper,
        }
    }

    pub fn activity(&self, x: &[f64]) -> f64 {
        dot(&self.terms, x)
    }

    pub fn violation(&self, x: &[f64]) -> f64 {
        let activity = self.activity(x);
        (activity - self.upper).max(self.lower - activity)
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Affine {
    pub terms: Sparse,
    pub constant: f64,
}

impl Affine {
    pub fn column(j: usize) -> Self {
        Self {
            terms: vec![(j as u32, 1.0)],
            constant: 0.0,
        }
    }

    pub fn value(&self, x: &[f64]) -> f64 {
        dot(&self.terms, x) + self.constant
    }

    /// Adds a multiple of another. Columns may repeat until [`Affine::merged`].
    pub fn add(&mut self, weight: f64, other: &Self) {
        self.terms
            .extend(other.terms.iter().map(|&(j, a)| (j, weight * a)));
        self.constant += weight * other.constant;
    }

    /// With its columns rising, each once, and no zeros.
    pub fn merged(mut self) -> Self {
        self.terms.sort_by_key(|term| term.0);
        self.terms.dedup_by(|later, first| {
            let is_same = later.0 == first.0;
            if is_same {
                first.1 += later.1;
            }
            is_same
        });
        self.terms.retain(|term| term.1 != 0.0);
        self
    }

    pub fn between(self, lower: f64, upper: f64) -> LinearRow {
        let Self { terms, constant } = self.merged();
        LinearRow {
            terms,
            lower: lower - constant,
            upper: upper - constant,
        }
    }
}

#[inline]
pub(crate) fn dot(terms: &[(u32, f64)], x: &[f64]) -> f64 {
    terms.iter().map(|&(j, a)| a * x[j as usize]).sum()
}

/// Minimize `objective` within bounds and rows, with some columns whole.
#[derive(Clone, Debug, Default)]
pub(crate) struct LinearProgram {
    pub objective: Affine,
    pub rows: Vec<LinearRow>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub is_integer: Vec<bool>,
}

/// The largest number of which the coefficients are all whole multiples, to their rounding, if their columns are whole.
pub(crate) fn common_step(terms: &[(u32, f64)], is_integer: &[bool]) -> Option<f64> {
    /// Among more multiples than this, rounding alone would give a step.
    const MOST_MULTIPLES: f64 = 1e9;
    if !terms.iter().all(|term| is_integer[term.0 as usize]) {
        return None;
    }
    let sizes = || terms.iter().map(|term| term.1.abs());
    let largest = sizes().reduce(f64::max)?;
    let mut step = largest;
    for mut other in sizes() {
        // Euclid's algorithm, with the nearest remainder.
        while other * MOST_MULTIPLES > largest {
            (step, other) = (other, (step - (step / other).round() * other).abs());
        }
        step = largest / (largest / step).round();
    }
    let is_multiple =
        |size: f64| (size - (size / step).round() * step).abs() <= 4.0 * f64::EPSILON * size;
    sizes().all(is_multiple).then_some(step)
}
