//! `LDLᵀ` of a quasi-definite matrix with a fixed pattern.
//!
//! The unknowns are split in two. The leading ones are eliminated as a sparse matrix. The rest, the tail, meet
//! nearly everything, and their Schur complement is formed and factored densely. With tall data the tail is the
//! variables, and the complement is `AᵀDA`. With wide data it is the constraints. In a chain or a grid it is a few
//! dense rows, or nothing. The split is the one with the least predicted work.

mod ordering;
mod panel;
mod simplicial;
mod supernodal;
mod tail;
#[cfg(test)]
mod tests;

use super::Rows;
use crate::base::{Fault, MEMORY_LIMIT};
use ordering::Ordering;
use simplicial::Simplicial;
use supernodal::Supernodal;
use tail::Tail;

/// A pivot that is this small, or of the wrong sign, is lost to rounding.
const LEAST_PIVOT: f64 = 1e-13;

/// What stands in for a lost pivot: near the square root of the precision, which refinement can take out again.
const REPLACED_PIVOT: f64 = 1e-7;

/// Predicted work is in sparse multiply-adds. One of them takes as long as this many dense or supernodal ones.
const DENSE_SPEED: f64 = 16.0;
const SUPERNODAL_SPEED: f64 = 4.0;

/// With more multiply-adds than this for each entry of the factor, its columns are long enough to go in blocks.
const SUPERNODAL_DENSITY: f64 = 25.0;

/// Ordering a whole matrix costs about this much for each entry, so a split that costs less needs no rival.
const ORDERING_WORK: f64 = 100.0;

/// Where the entries of a symmetric matrix are, apart from its diagonal.
pub(crate) struct Pattern<'a> {
    /// The sign of each pivot.
    pub signs: &'a [i8],
    /// The entries left of the diagonal that never change: in the rows of the variables, and then in the others.
    pub fixed: [&'a Rows; 2],
    /// The positions of those that do.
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

#[derive(Clone, Copy)]
enum Value {
    Fixed(f64),
    /// By its place among the varying entries.
    Varying(usize),
}

/// A matrix by columns, or by rows, whose varying entries are written before each factorization.
#[derive(Default)]
struct Compressed {
    starts: Vec<usize>,
    indices: Vec<u32>,
    values: Vec<f64>,
    /// The place of each varying entry among those given, and in `values`.
    slots: Vec<(usize, usize)>,
}

impl Compressed {
    /// `place` gives the line and the index of each entry that belongs here. Each line ends in `spare` free places.
    fn new(
        pattern: &Pattern,
        lines: usize,
        spare: usize,
        place: impl Fn(usize, usize) -> Option<(usize, usize)>,
    ) -> Self {
        let mut starts = vec![spare; lines + 1];
        starts[0] = 0;
        pattern.visit(|i, j, _| {
            if let Some((line, _)) = place(i, j) {
                starts[line + 1] += 1;
            }
        });
        for line in 0..lines {
            starts[line + 1] += starts[line];
        }
        let mut next = starts.clone();
        let mut this = Self {
            indices: vec![0; starts[lines]],
            values: vec![0.0; starts[lines]],
            starts,
            slots: Vec::new(),
        };
        pattern.visit(|i, j, value| {
            let Some((line, index)) = place(i, j) else {
                return;
            };
            this.indices[next[line]] = index as u32;
            match value {
                Value::Fixed(value) => this.values[next[line]] = value,
                Value::Varying(k) => this.slots.push((k, next[line])),
            }
            next[line] += 1;
        });
        this
    }

    fn lines(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline(always)]
    fn line(&self, k: usize) -> (&[u32], &[f64]) {
        let range = self.starts[k]..self.starts[k + 1];
        (&self.indices[range.clone()], &self.values[range])
    }

    fn update(&mut self, varying: &[f64]) {
        for &(k, slot) in &self.slots {
            self.values[slot] = varying[k];
        }
    }
}

enum Factor {
    Simplicial(Simplicial),
    Supernodal(Box<Supernodal>),
    Split(Simplicial, Box<Tail>),
}

pub(crate) struct Ldl {
    /// The unknown at each position.
    unknowns: Vec<u32>,
    /// By position.
    signs: Vec<i8>,
    /// The upper triangle of the leading block. Each column ends in its diagonal entry.
    upper: Compressed,
    factor: Factor,
    permuted: Vec<f64>,
}

impl Ldl {
    /// Analyses a pattern.
    pub fn new(pattern: &Pattern) -> Result<Self, Fault> {
        let entries = pattern.entry_count() as f64;
        let split =
            ordering::choose_tail(pattern).and_then(|is_tail| Self::split(pattern, &is_tail));
        let split = match split {
            Some((ldl, work))
                if work <= ORDERING_WORK * entries
                    && 2.0 * (ldl.upper.values.len() - ldl.upper.lines()) as f64 <= entries =>
            {
                return Ok(ldl);
            }
            split => split,
        };
        let ordering = Ordering::new(pattern, &vec![false; pattern.order()]);
        let is_supernodal = ordering.flops > SUPERNODAL_DENSITY * ordering.entries;
        let flops = if is_supernodal {
            ordering.flops / SUPERNODAL_SPEED
        } else {
            ordering.flops
        };
        if let Some((ldl, _)) = split.filter(|split| split.1 < flops + solve_work(ordering.entries))
        {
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
        let upper = ordering.upper(pattern);
        let factor = if is_supernodal {
            Factor::Supernodal(Box::new(Supernodal::new(&upper).ok_or(too_large)?))
        } else {
            Factor::Simplicial(Simplicial::new(&upper))
        };
        Ok(Self::with(pattern, ordering, upper, factor))
    }

    /// The factorization with this tail, and its predicted work, unless it would fill in.
    fn split(pattern: &Pattern, is_tail: &[bool]) -> Option<(Self, f64)> {
        let ordering = Ordering::new(pattern, is_tail);
        if ordering.flops > SUPERNODAL_DENSITY * ordering.entries {
            return None;
        }
        let upper = ordering.upper(pattern);
        let leading = Simplicial::new(&upper);
        let tail = Tail::new(pattern, &ordering, &leading)?;
        let work = ordering.flops + solve_work(ordering.entries) + tail.work(&leading);
        Some((
            Self::with(
                pattern,
                ordering,
                upper,
                Factor::Split(leading, Box::new(tail)),
            ),
            work,
        ))
    }

    fn with(pattern: &Pattern, ordering: Ordering, upper: Compressed, factor: Factor) -> Self {
        let signs = ordering
            .unknowns
            .iter()
            .map(|&i| pattern.signs[i as usize])
            .collect();
        Self {
            unknowns: ordering.unknowns,
            signs,
            upper,
            factor,
            permuted: vec![0.0; pattern.order()],
        }
    }

    /// Factors the matrix with this diagonal and these varying entries. Returns whether the factors are finite.
    pub fn factor(&mut self, diagonal: &[f64], varying: &[f64]) -> bool {
        for (entry, &i) in self.permuted.iter_mut().zip(&self.unknowns) {
            *entry = diagonal[i as usize];
        }
        let leading = self.upper.lines();
        for (&end, &entry) in self.upper.starts[1..].iter().zip(&self.permuted) {
            self.upper.values[end - 1] = entry;
        }
        self.upper.update(varying);
        match &mut self.factor {
            Factor::Simplicial(factor) => factor.factor(&self.upper, &self.signs),
            Factor::Supernodal(factor) => factor.factor(&self.upper, &self.signs),
            Factor::Split(factor, tail) => {
                factor.factor(&self.upper, &self.signs)
                    && tail.factor(
                        factor,
                        &self.permuted[leading..],
                        varying,
                        &self.signs[leading..],
                    )
            }
        }
    }

    /// Overwrites a right side with the solution.
    pub fn solve(&mut self, x: &mut [f64]) {
        for (entry, &i) in self.permuted.iter_mut().zip(&self.unknowns) {
            *entry = x[i as usize];
        }
        let (leading, rest) = self.permuted.split_at_mut(self.upper.lines());
        match &mut self.factor {
            Factor::Simplicial(factor) => {
                factor.forward(leading);
                factor.backward(leading);
            }
            Factor::Supernodal(factor) => factor.solve(leading),
            Factor::Split(factor, tail) => {
                factor.forward(leading);
                tail.solve(factor, leading, rest);
                factor.backward(leading);
            }
        }
        for (&entry, &i) in self.permuted.iter().zip(&self.unknowns) {
            x[i as usize] = entry;
        }
    }
}

/// A factorization serves about four solves, each of which reads the factor twice.
fn solve_work(entries: f64) -> f64 {
    8.0 * entries
}
