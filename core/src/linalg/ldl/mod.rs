//! `LDLᵀ` of a quasi-definite matrix with a fixed pattern.
//!
//! The unknowns are split in two. The leading ones have short columns, and are eliminated one at a time. The Schur
//! complement that they leave goes to faer. With tall data it is the dense `AᵀDA` in the variables, and with wide data
//! it is dense in the constraints: a tail, formed by dense kernels. In a grid or a network it is sparse, and in a chain
//! it is a few dense rows, or nothing. The split is the one with the least predicted work.

mod compressed;
mod ordering;
mod panel;
mod simplicial;
mod supernodal;
mod tail;
#[cfg(test)]
mod tests;

use super::Rows;
use crate::base::{Fault, MEMORY_LIMIT};
use compressed::{Compressed, Value};
use ordering::Ordering;
use simplicial::Simplicial;
use supernodal::Supernodal;
use tail::Tail;

/// A pivot under this, or of the wrong sign, is lost to rounding. It is less for an entry that was this small itself.
fn least_pivot(entry: f64) -> f64 {
    const LEAST: f64 = 1e-15;
    const SHARE: f64 = 1e-3;
    LEAST.min(SHARE * entry.abs())
}

/// What stands in for a lost pivot: near the square root of the precision, which refinement can take out again.
const REPLACED_PIVOT: f64 = 1e-7;

/// Predicted work is in sparse multiply-adds. One of them takes as long as this many dense ones.
const DENSE_SPEED: f64 = 16.0;

/// With more multiply-adds than this for each entry of the factor, its columns are long enough to go in blocks.
const SUPERNODAL_DENSITY: f64 = 20.0;

/// Ordering a whole matrix costs about this much for each entry, so a split that costs less needs no rival.
const ORDERING_WORK: f64 = 100.0;

/// Where the entries of a symmetric matrix are, apart from its diagonal.
pub(crate) struct Pattern<'a> {
    /// The sign of each pivot.
    pub signs: &'a [i8],
    /// The entries left of the diagonal that never change: in the rows of the variables, and then in the others.
    pub fixed: [&'a Rows; 2],
    /// The positions of those that do. Entries in the same position add up.
    pub varying: &'a [(u32, u32)],
}

impl Pattern<'_> {
    fn order(&self) -> usize {
        self.signs.len()
    }

    fn entry_count(&self) -> usize {
        self.fixed[0].entry_count() + self.fixed[1].entry_count() + self.varying.len()
    }

    /// Visits the fixed entries, and then the varying ones.
    #[inline(always)]
    fn visit(&self, mut visit: impl FnMut(usize, usize, Value)) {
        for (first, rows) in [0, self.fixed[0].len()].into_iter().zip(self.fixed) {
            for i in 0..rows.len() {
                for (j, value) in rows.entries(i) {
                    visit(first + i, j, Value::Fixed(value));
                }
            }
        }
        for (k, &(i, j)) in self.varying.iter().enumerate() {
            visit(i as usize, j as usize, Value::Varying(k));
        }
    }
}

pub(crate) struct Ldl {
    /// The unknown at each position.
    unknowns: Vec<u32>,
    /// By position.
    signs: Vec<i8>,
    /// The upper triangle of all but the tail. Each column ends in its diagonal entry.
    upper: Compressed,
    /// The unknowns with short columns, which are eliminated first.
    leading: Simplicial,
    rest: Rest,
    permuted: Vec<f64>,
    /// The predicted work of a factorization, and of a solve.
    work: Work,
}

/// What factors the Schur complement that the leading unknowns leave.
enum Rest {
    Nothing,
    Sparse(Box<Supernodal>),
    Dense(Box<Tail>),
}

#[derive(Clone, Copy)]
struct Work {
    factor: f64,
    solve: f64,
}

impl Work {
    /// A factorization serves about four solves.
    fn total(self) -> f64 {
        self.factor + 4.0 * self.solve
    }
}

impl Ldl {
    /// Analyses a pattern.
    pub fn new(pattern: &Pattern) -> Result<Self, Fault> {
        let entries = pattern.entry_count() as f64;
        let split =
            ordering::choose_tail(pattern).and_then(|is_tail| Self::with_tail(pattern, &is_tail));
        let needs_no_rival = |ldl: &Self| {
            let in_leading = (ldl.upper.values.len() - ldl.upper.lines()) as f64;
            ldl.work.total() <= ORDERING_WORK * entries && 2.0 * in_leading <= entries
        };
        let split = match split {
            Some(ldl) if needs_no_rival(&ldl) => return Ok(ldl),
            split => split,
        };
        let mut ordering = Ordering::new(pattern, &vec![false; pattern.order()]);
        let is_supernodal = ordering.flops > SUPERNODAL_DENSITY * ordering.entries;
        // A long column is soon dense, so the speed grows with the density.
        let speed =
            (ordering.flops / (SUPERNODAL_DENSITY * ordering.entries)).clamp(1.0, DENSE_SPEED);
        let work = Work {
            factor: ordering.flops / speed,
            solve: 2.0 * ordering.entries,
        };
        if let Some(ldl) = split.filter(|split| split.work.total() < work.total()) {
            return Ok(ldl);
        }
        let bytes = (16.0 * ordering.entries) as usize;
        let too_large = Fault::TooManyBytes {
            bytes,
            limit: MEMORY_LIMIT,
        };
        if bytes > MEMORY_LIMIT {
            return Err(too_large);
        }
        let short = if is_supernodal {
            ordering.put_short_columns_first()
        } else {
            pattern.order()
        };
        let upper = ordering.upper();
        let leading = Simplicial::new(&upper, short);
        let rest = if short < pattern.order() {
            Rest::Sparse(Box::new(
                Supernodal::new(leading.complement_pattern(&upper)).ok_or(too_large)?,
            ))
        } else {
            Rest::Nothing
        };
        Ok(Self::with(pattern, ordering, upper, leading, rest, work))
    }

    /// The factorization with this tail, unless it would fill in.
    fn with_tail(pattern: &Pattern, is_tail: &[bool]) -> Option<Self> {
        let ordering = Ordering::new(pattern, is_tail);
        if ordering.flops > SUPERNODAL_DENSITY * ordering.entries {
            return None;
        }
        let upper = ordering.upper();
        let leading = Simplicial::new(&upper, upper.lines());
        let tail = Tail::new(pattern, &ordering, &leading)?;
        let own = tail.work(&leading);
        let work = Work {
            factor: ordering.flops + own.factor,
            solve: 2.0 * ordering.entries + own.solve,
        };
        Some(Self::with(
            pattern,
            ordering,
            upper,
            leading,
            Rest::Dense(Box::new(tail)),
            work,
        ))
    }

    fn with(
        pattern: &Pattern,
        ordering: Ordering,
        upper: Compressed,
        leading: Simplicial,
        rest: Rest,
        work: Work,
    ) -> Self {
        let signs = ordering
            .unknowns
            .iter()
            .map(|&i| pattern.signs[i as usize])
            .collect();
        Self {
            unknowns: ordering.unknowns,
            signs,
            upper,
            leading,
            rest,
            permuted: vec![0.0; pattern.order()],
            work,
        }
    }

    /// The predicted work of a solve, in sparse multiply-adds, with the passes over its vector.
    pub fn solve_work(&self) -> f64 {
        const PASSES: f64 = 10.0;
        self.work.solve + PASSES * self.unknowns.len() as f64
    }

    /// How many solves take as long as one factorization, if each comes with this much other work.
    pub fn solves_per_factorization(&self, other_work: f64) -> f64 {
        self.work.factor / (self.work.solve + other_work)
    }

    /// Factors the matrix with this diagonal and these varying entries. Returns whether the factors are finite.
    pub fn factor(&mut self, diagonal: &[f64], varying: &[f64]) -> bool {
        for (entry, &i) in self.permuted.iter_mut().zip(&self.unknowns) {
            *entry = diagonal[i as usize];
        }
        for (&end, &entry) in self.upper.starts[1..].iter().zip(&self.permuted) {
            self.upper.values[end - 1] = entry;
        }
        self.upper.update(varying);
        let first = self.leading.lower.lines();
        let signs = &self.signs[first..];
        self.leading.factor(&self.upper, &self.signs)
            && match &mut self.rest {
                Rest::Nothing => true,
                Rest::Sparse(rest) => {
                    self.leading.form_complement(&self.upper, &mut rest.upper);
                    rest.factor(&self.permuted[first..], signs)
                }
                Rest::Dense(tail) => {
                    tail.factor(&self.leading, &self.permuted[first..], varying, signs)
                }
            }
    }

    /// Overwrites a right side with the solution.
    pub fn solve(&mut self, x: &mut [f64]) {
        for (entry, &i) in self.permuted.iter_mut().zip(&self.unknowns) {
            *entry = x[i as usize];
        }
        self.leading.forward(&mut self.permuted);
        let (leading, rest) = self.permuted.split_at_mut(self.leading.lower.lines());
        match &mut self.rest {
            Rest::Nothing => {}
            Rest::Sparse(factor) => factor.solve(rest),
            Rest::Dense(tail) => tail.solve(&self.leading, leading, rest),
        }
        self.leading.backward(&mut self.permuted);
        for (&entry, &i) in self.permuted.iter().zip(&self.unknowns) {
            x[i as usize] = entry;
        }
    }
}
