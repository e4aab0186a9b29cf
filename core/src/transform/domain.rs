//! The bounds of a node, and their propagation through the rows in interval arithmetic.

use crate::base::tolerance::{INTEGRALITY, ROUNDING};
use crate::model::linear::{LinearProgram, LinearRow};
use std::collections::VecDeque;

/// Bounds that cross by less than this share may be equal on paper, so they prove nothing.
const CROSSING: f64 = 1e-9;

/// A continuous bound is moved only by this share of its range, so that propagation ends.
const LEAST_GAIN: f64 = 0.05;

/// An implied bound beyond this would harm the simplex method more than it helps.
pub(crate) const FARTHEST_BOUND: f64 = 1e9;

/// One propagation reads at most this many times the nonzeros. Whole columns with no bounds could creep for ever.
const MOST_PASSES: usize = 10;

/// The bounds hold no point that satisfies the rows.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Empty;

/// A column and the range that it is held to.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Restriction {
    pub column: usize,
    pub lower: f64,
    pub upper: f64,
}

impl Restriction {
    pub fn at_least(column: usize, lower: f64) -> Self {
        Self {
            column,
            lower,
            upper: f64::INFINITY,
        }
    }

    pub fn at_most(column: usize, upper: f64) -> Self {
        Self {
            column,
            lower: f64::NEG_INFINITY,
            upper,
        }
    }

    pub fn fixed(column: usize, value: f64) -> Self {
        Self {
            column,
            lower: value,
            upper: value,
        }
    }
}

pub(crate) struct Domain {
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub is_integer: Vec<bool>,
    /// The objective is the last, with the cutoff for its side.
    rows: Vec<LinearRow>,
    /// For each column, the rows whose slack shrinks when its lower bound rises, and when its upper one falls.
    watchers: Vec<[Vec<u32>; 2]>,
    /// The earlier range of each column that has changed, in order.
    trail: Vec<Restriction>,
    waiting: VecDeque<u32>,
    is_waiting: Vec<bool>,
    nonzeros: usize,
    /// The nonzeros read so far.
    pub work: usize,
}

impl Domain {
    /// Every row waits to be propagated.
    pub fn new(program: &LinearProgram) -> Self {
        let mut rows = program.rows.clone();
        rows.push(LinearRow::at_most(
            program.objective.terms.clone(),
            f64::MAX,
        ));
        let mut watchers = vec![[Vec::new(), Vec::new()]; program.lower.len()];
        for (i, row) in rows.iter().enumerate() {
            for &(j, a) in &row.terms {
                if row.upper.is_finite() {
                    watchers[j as usize][usize::from(a < 0.0)].push(i as u32);
                }
                if row.lower.is_finite() {
                    watchers[j as usize][usize::from(a > 0.0)].push(i as u32);
                }
            }
        }
        let mut this = Self {
            lower: program.lower.clone(),
            upper: program.upper.clone(),
            is_integer: program.is_integer.clone(),
            watchers,
            trail: Vec::new(),
            waiting: (0..rows.len() as u32).collect(),
            is_waiting: vec![true; rows.len()],
            nonzeros: rows.iter().map(|row| row.terms.len()).sum(),
            rows,
            work: 0,
        };
        this.set_cutoff(f64::INFINITY);
        this
    }

    /// From now on only points count whose objective, less its constant, is at most this.
    pub fn set_cutoff(&mut self, cutoff: f64) {
        let last = self.rows.len() - 1;
        self.rows[last].upper = cutoff;
        self.wake_objective();
    }

    /// Makes the objective's row wait to be propagated, as it must when bounds from before the cutoff come back.
    pub fn wake_objective(&mut self) {
        let last = self.rows.len() - 1;
        if !std::mem::replace(&mut self.is_waiting[last], true) {
            self.waiting.push_back(last as u32);
        }
    }

    pub fn is_fixed(&self, j: usize) -> bool {
        self.lower[j] == self.upper[j]
    }

    pub fn is_binary(&self, j: usize) -> bool {
        self.is_integer[j] && self.lower[j] == 0.0 && self.upper[j] == 1.0
    }

    /// A state to return to.
    pub fn mark(&self) -> usize {
        self.trail.len()
    }

    /// The columns that have changed since a mark. One may come more than once.
    pub fn changed_since(&self, mark: usize) -> impl Iterator<Item = usize> + '_ {
        self.trail[mark..].iter().map(|old| old.column)
    }

    pub fn undo(&mut self, mark: usize) {
        for old in self.trail.drain(mark..).rev() {
            self.lower[old.column] = old.lower;
            self.upper[old.column] = old.upper;
        }
    }

    /// Makes the present bounds those of the mark 0.
    pub fn commit(&mut self) {
        self.trail.clear();
    }

    /// Intersects a column's range with another. A whole column's is rounded inwards.
    pub fn restrict(&mut self, new: Restriction) -> Result<(), Empty> {
        let j = new.column;
        let old = Restriction {
            column: j,
            lower: self.lower[j],
            upper: self.upper[j],
        };
        let mut lower = old.lower.max(if self.is_integer[j] {
            (new.lower - INTEGRALITY).ceil() + 0.0
        } else {
            new.lower
        });
        let mut upper = old.upper.min(if self.is_integer[j] {
            (new.upper + INTEGRALITY).floor()
        } else {
            new.upper
        });
        if lower > upper {
            if self.is_integer[j] || lower - upper > CROSSING * (1.0 + upper.abs()) {
                return Err(Empty);
            }
            lower = lower.min(old.upper);
            upper = lower;
        }
        if lower == old.lower && upper == old.upper {
            return Ok(());
        }
        self.trail.push(old);
        self.lower[j] = lower;
        self.upper[j] = upper;
        for (rows, has_moved) in self.watchers[j]
            .iter()
            .zip([lower > old.lower, upper < old.upper])
        {
            for &i in if has_moved { &rows[..] } else { &[] } {
                if !std::mem::replace(&mut self.is_waiting[i as usize], true) {
                    self.waiting.push_back(i);
                }
            }
        }
        Ok(())
    }

    /// Restricts a column, and propagates.
    pub fn impose(&mut self, restriction: Restriction) -> Result<(), Empty> {
        self.restrict(restriction)?;
        self.propagate()
    }

    /// Tightens the bounds by each row that a change has touched.
    pub fn propagate(&mut self) -> Result<(), Empty> {
        let limit = self.work + MOST_PASSES * self.nonzeros;
        let mut result = Ok(());
        let mut implied = Vec::new();
        while let Some(i) = self.waiting.pop_front() {
            self.is_waiting[i as usize] = false;
            if result.is_err() || self.work > limit {
                continue;
            }
            let row = &self.rows[i as usize];
            self.work += row.terms.len();
            implied.clear();
            result = self
                .imply(&row.terms, 1.0, row.upper, &mut implied)
                .and_then(|()| self.imply(&row.terms, -1.0, -row.lower, &mut implied))
                .and_then(|()| implied.iter().try_for_each(|&new| self.restrict(new)));
        }
        result
    }

    /// The bounds that follow from `sign * terms·x <= side`, each moved outwards by the rounding of its sum.
    fn imply(
        &self,
        terms: &[(u32, f64)],
        sign: f64,
        side: f64,
        implied: &mut Vec<Restriction>,
    ) -> Result<(), Empty> {
        if side == f64::INFINITY {
            return Ok(());
        }
        let mut slack = side;
        let mut size = side.abs();
        let mut widest = 0.0_f64;
        let mut unbounded = None;
        for (k, &(j, a)) in terms.iter().enumerate() {
            let (lower, upper) = (self.lower[j as usize], self.upper[j as usize]);
            let least = sign * a * if sign * a > 0.0 { lower } else { upper };
            if least.is_finite() {
                slack -= least;
                size += least.abs();
                widest = widest.max(a.abs() * (upper - lower));
            } else if unbounded.replace(k).is_some() {
                return Ok(());
            }
        }
        slack += (ROUNDING + f64::EPSILON * terms.len() as f64) * size;
        if unbounded.is_none() {
            if slack < -CROSSING * size {
                return Err(Empty);
            }
            slack = slack.max(0.0);
            if widest <= slack {
                return Ok(());
            }
        }
        for &(j, a) in unbounded.map_or(terms, |k| &terms[k..=k]) {
            let j = j as usize;
            let rises = sign * a > 0.0;
            let range = self.upper[j] - self.lower[j];
            let share = if self.is_integer[j] {
                1.0
            } else {
                1.0 - LEAST_GAIN
            };
            if unbounded.is_none() && a.abs() * range * share <= slack {
                continue;
            }
            let origin = if unbounded.is_some() {
                0.0
            } else if rises {
                self.lower[j]
            } else {
                self.upper[j]
            };
            let bound = origin + slack / (sign * a);
            let gain = if rises {
                self.upper[j] - bound
            } else {
                bound - self.lower[j]
            };
            let least_gain = if self.is_integer[j] {
                0.0
            } else if range.is_finite() {
                CROSSING * bound.abs()
            } else {
                LEAST_GAIN * (1.0 + bound.abs())
            };
            if gain > least_gain && bound.abs() < FARTHEST_BOUND {
                implied.push(if rises {
                    Restriction::at_most(j, bound)
                } else {
                    Restriction::at_least(j, bound)
                });
            }
        }
        Ok(())
    }
}
