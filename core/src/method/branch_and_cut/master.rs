//! The linear relaxation of a node: the rows, the cuts that are held, and what their multipliers prove.

use crate::base::{Clock, Counts};
use crate::check::{NodeBound, NodeCheck, NodeDuals};
use crate::engine::sparse_master::{FEASIBILITY, Solved, SparseMaster};
use crate::method::policy::keep::{CutState, Keep};
use crate::model::Problem;
use crate::model::linear::{LinearProgram, LinearRow};
use crate::run::{Cut, CutKind, CutPool};
use crate::transform::domain::Domain;

/// A cut counts as active until it has been slack in this many solves in a row.
const MOST_IDLE: usize = 8;

/// Cuts are dropped only when they number this many more than the last time, since that takes new factors.
const LEAST_GROWTH: usize = 16;

/// A scaled coefficient under this share of its cut's largest is moved to the side, where a bound allows it.
const NEGLIGIBLE: f64 = 1e-10;

/// How much the costs are tilted when the multipliers prove nothing, in turn.
const TILTS: [f64; 2] = [1e-11, 1e-8];

#[derive(Clone, Copy)]
struct Held {
    id: usize,
    /// The last solve in which it was binding.
    last_active: usize,
}

/// What a solve has shown of a node.
#[derive(Clone, Copy, Debug)]
pub(super) enum Relaxed {
    /// The node is no better than the cutoff.
    Closed(NodeBound),
    /// The master's point is its minimizer.
    Open(NodeBound),
    Unbounded,
    Failed,
}

pub(super) struct Master {
    pub simplex: SparseMaster,
    pub check: NodeCheck,
    /// The rows that stay, and then the cuts that may be dropped.
    pub rows: Vec<LinearRow>,
    pub point: Vec<f64>,
    cuts: Vec<Held>,
    /// The number of cuts after the last drop.
    kept: usize,
    multipliers: Vec<f64>,
    /// The bounds that hold in the whole tree.
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    solves: usize,
}

impl Master {
    pub fn new(
        program: &LinearProgram,
        first_cuts: Vec<LinearRow>,
        gap: f64,
        counts: &mut Counts,
    ) -> Self {
        let mut this = Self {
            simplex: SparseMaster::new(program, &first_cuts),
            check: NodeCheck::new(program, gap),
            rows: program.rows.clone(),
            point: Vec::new(),
            cuts: Vec::new(),
            kept: 0,
            multipliers: Vec::new(),
            lower: program.lower.clone(),
            upper: program.upper.clone(),
            solves: 0,
        };
        for cut in first_cuts {
            this.add(cut, counts);
        }
        this
    }

    /// Whether the simplex method would notice that the point violates a row.
    pub fn is_cut_off_by(&self, row: &LinearRow) -> bool {
        row.violation(&self.point) > 2.0 * FEASIBILITY * self.simplex.row_unit(row)
    }

    /// Adds a cut `terms·x <= upper`.
    pub fn add(&mut self, mut cut: LinearRow, counts: &mut Counts) {
        let size = |&(j, a): &(u32, f64)| a.abs() * self.simplex.column_scale(j as usize);
        let negligible = NEGLIGIBLE * cut.terms.iter().map(size).fold(0.0, f64::max);
        cut.terms.retain(|term| {
            let (j, a) = (term.0 as usize, term.1);
            let is_kept =
                size(term) > negligible || a.abs() * (self.upper[j] - self.lower[j]) > negligible;
            if !is_kept {
                cut.upper -= a * if a > 0.0 {
                    self.lower[j]
                } else {
                    self.upper[j]
                };
            }
            is_kept
        });
        self.simplex.add_row(&cut);
        self.rows.push(cut);
        self.cuts.push(Held {
            id: counts.cuts_made,
            last_active: self.solves,
        });
        counts.cuts_made += 1;
        counts.cuts_peak = counts.cuts_peak.max(self.cuts.len());
    }

    /// Whether rows have come or gone since the last solve.
    pub fn is_stale(&self) -> bool {
        !self.simplex.is_factored()
    }

    /// The number of rows that are never dropped.
    pub fn fixed_rows(&self) -> usize {
        self.rows.len() - self.cuts.len()
    }

    fn retain(&mut self, keeps: impl Fn(usize, &Held) -> bool) {
        let first = self.fixed_rows();
        let marks: Vec<bool> = (0..self.rows.len())
            .map(|i| i < first || keeps(i - first, &self.cuts[i - first]))
            .collect();
        if marks.contains(&false) {
            self.simplex.retain_rows(&marks);
            let mut of_rows = marks.iter();
            self.rows.retain(|_| of_rows.next() == Some(&true));
            let mut of_cuts = marks[first..].iter();
            self.cuts.retain(|_| of_cuts.next() == Some(&true));
        }
        self.kept = self.cuts.len();
    }

    /// Drops the cuts that the policy does not keep, if enough have come since the last time.
    pub fn drop_cuts(&mut self, keep: &dyn Keep) {
        let count = self.cuts.len();
        if count >= self.kept + LEAST_GROWTH.max(self.rows.len() / 8) {
            let variables = self.lower.len();
            let now = self.solves;
            self.retain(|index, held| {
                keep.keeps(&CutState {
                    index,
                    count,
                    variables,
                    is_active: held.last_active + MOST_IDLE > now,
                })
            });
        }
    }

    /// Drops the cuts that have been slack in more than `idle` solves.
    pub fn drop_slack_cuts(&mut self, idle: usize) {
        let now = self.solves;
        self.retain(|_, held| held.last_active + idle >= now);
    }

    /// Makes rows that stay of the cuts that are held.
    pub fn settle_cuts(&mut self) {
        self.cuts.clear();
        self.kept = 0;
    }

    /// The simplex method sees the bounds of the whole columns, and of the others only where they are fixed. Bounds
    /// that merely follow from the rows would cost pivots and prove nothing more.
    fn load(&mut self, domain: &Domain) {
        for j in 0..self.lower.len() {
            if domain.is_integer[j] || domain.is_fixed(j) {
                self.simplex.set_bounds(j, domain.lower[j], domain.upper[j]);
            } else {
                self.simplex.set_bounds(j, self.lower[j], self.upper[j]);
            }
        }
    }

    /// What the last multipliers prove.
    fn checked(&mut self, solved: Solved, domain: &Domain) -> NodeBound {
        self.simplex.point(&mut self.point);
        self.simplex.multipliers(solved, &mut self.multipliers);
        if solved != Solved::Optimal {
            // The point is not feasible, and its rounding would be charged however far out it is.
            for (j, x) in self.point.iter_mut().enumerate() {
                *x = if solved == Solved::Infeasible {
                    0.0
                } else {
                    *x
                }
                .max(domain.lower[j])
                .min(domain.upper[j]);
            }
        }
        let duals = NodeDuals {
            rows: &self.rows,
            multipliers: &self.multipliers,
            point: &self.point,
        };
        match solved {
            Solved::Infeasible => self
                .check
                .infeasibility(duals, domain)
                .map_or(NodeBound::NONE, NodeBound::from),
            Solved::Optimal | Solved::CutOff => self.check.bound(duals, domain),
            Solved::Unbounded | Solved::Unfinished => NodeBound::NONE,
        }
    }

    pub fn solve(&mut self, domain: &Domain, cutoff: f64, clock: &Clock) -> Relaxed {
        self.load(domain);
        let mut solved = self.simplex.solve(cutoff, clock);
        let mut bound = self.checked(solved, domain);
        if bound.value() < cutoff && matches!(solved, Solved::CutOff | Solved::Infeasible) {
            self.simplex.refresh();
            solved = self.simplex.solve(f64::INFINITY, clock);
            bound = self.checked(solved, domain);
        }
        for tilt in TILTS {
            if solved == Solved::Optimal && bound == NodeBound::NONE {
                let tilted = self.simplex.solve_tilted(tilt, clock);
                solved = if tilted == Solved::Optimal {
                    tilted
                } else {
                    self.simplex.solve(f64::INFINITY, clock)
                };
                bound = self.checked(solved, domain);
            }
        }
        self.solves += 1;
        let first = self.fixed_rows();
        for (k, held) in self.cuts.iter_mut().enumerate() {
            if self.simplex.binds(first + k) {
                held.last_active = self.solves;
            }
        }
        match solved {
            _ if bound.value() >= cutoff => Relaxed::Closed(bound),
            Solved::Optimal => Relaxed::Open(bound),
            Solved::Unbounded => Relaxed::Unbounded,
            Solved::Infeasible | Solved::CutOff | Solved::Unfinished => Relaxed::Failed,
        }
    }

    /// An estimate of a node's value after a few pivots, and a bound if that seems to close it.
    pub fn probe(
        &mut self,
        domain: &Domain,
        cutoff: f64,
        pivots: usize,
        clock: &Clock,
    ) -> (f64, NodeBound) {
        self.load(domain);
        match self.simplex.probe(cutoff, pivots, clock) {
            solved @ Solved::Infeasible => (cutoff, self.checked(solved, domain)),
            _ if self.simplex.value() >= cutoff => (cutoff, self.checked(Solved::CutOff, domain)),
            _ => (self.simplex.value(), NodeBound::NONE),
        }
    }
}

impl CutPool for Master {
    fn cut_count(&self) -> usize {
        self.cuts.len()
    }

    /// Only a cut in the problem's own variables is a plane that the user can draw.
    fn cuts(&self, problem: &Problem) -> Vec<Cut> {
        let n = problem.variables();
        let shown = |(row, held): (&LinearRow, &Held)| {
            let mut slope = vec![0.0; n];
            for &(j, a) in &row.terms {
                *slope.get_mut(j as usize)? = a;
            }
            problem.unscale_gradient(&mut slope);
            Some(Cut {
                id: held.id,
                kind: CutKind::Region,
                slope,
                constant: -row.upper,
            })
        };
        self.rows[self.fixed_rows()..]
            .iter()
            .zip(&self.cuts)
            .filter_map(shown)
            .collect()
    }
}
