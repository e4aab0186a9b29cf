//! Reliability branching (Achterberg, Koch and Martin, 2005): pseudocosts, which strong branching starts off.

use super::node::fractionality;
use super::queue::{Branch, Node};
use super::search::Search;
use crate::base::Flow;
use crate::base::tolerance::INTEGRALITY;
use crate::check::NodeBound;
use crate::run::Run;
use crate::transform::domain::Restriction;
use std::ops::ControlFlow;

/// Pseudocosts are trusted after this many observations each way.
const RELIABLE: u32 = 3;

/// Strong branching ends after this many columns that do not beat the best.
const LOOKAHEAD: usize = 6;

/// The pivots of each trial.
const TRIAL_PIVOTS: usize = 25;

/// Strong branching may take this many pivots more than the rest of the search.
const FREE_PIVOTS: usize = 5_000;

/// In the product of two gains, neither counts as less than this share of the mean gain.
const LEAST_GAIN: f64 = 1e-6;

#[derive(Clone, Copy, Default)]
struct Mean {
    sum: f64,
    count: u32,
}

impl Mean {
    fn value(self) -> Option<f64> {
        (self.count > 0).then(|| self.sum / f64::from(self.count))
    }
}

/// The rise of the objective for each unit that a column has been pushed down, and up.
pub(super) struct Pseudocosts {
    of_columns: Vec<[Mean; 2]>,
    of_all: Mean,
    /// The pivots that strong branching has taken.
    pivots: usize,
}

impl Pseudocosts {
    pub fn new(columns: usize) -> Self {
        Self {
            of_columns: vec![[Mean::default(); 2]; columns],
            of_all: Mean::default(),
            pivots: 0,
        }
    }

    pub fn observe(&mut self, branch: &Branch, value: f64) {
        let rate = (value - branch.parent_value).max(0.0) / branch.distance.abs();
        if (value - branch.parent_value).is_finite() && branch.distance.abs() > INTEGRALITY {
            let own =
                &mut self.of_columns[branch.restriction.column][usize::from(branch.distance > 0.0)];
            for mean in [own, &mut self.of_all] {
                mean.sum += rate;
                mean.count = mean.count.saturating_add(1);
            }
        }
    }

    fn typical(&self) -> f64 {
        self.of_all
            .value()
            .filter(|&mean| mean > 0.0)
            .unwrap_or(1.0)
    }

    /// The expected rises for pushing a column from `x` down and up.
    pub fn gains(&self, j: usize, x: f64) -> [f64; 2] {
        let [down, up] =
            self.of_columns[j].map(|mean| mean.value().unwrap_or_else(|| self.typical()));
        [down * (x - x.floor()), up * (x.ceil() - x)]
    }

    fn score(&self, gains: [f64; 2]) -> f64 {
        gains
            .map(|gain| gain.max(LEAST_GAIN * self.typical()))
            .iter()
            .product()
    }

    fn is_reliable(&self, j: usize) -> bool {
        self.of_columns[j].iter().all(|mean| mean.count >= RELIABLE)
    }
}

#[derive(Clone, Copy)]
struct Candidate {
    column: usize,
    gains: [f64; 2],
    score: f64,
}

/// The branches below and above `x`, at a node of this value.
fn branches(column: usize, x: f64, below: f64, parent_value: f64) -> [Branch; 2] {
    [
        Branch {
            restriction: Restriction::at_most(column, below),
            distance: below - x,
            parent_value,
        },
        Branch {
            restriction: Restriction::at_least(column, below + 1.0),
            distance: below + 1.0 - x,
            parent_value,
        },
    ]
}

impl Search<'_> {
    /// Queues the two children of a node with a fractional point. It goes on instead if the domain has shrunk so that
    /// the point is outside, and the node must be solved again.
    pub(super) fn branch(&mut self, run: &mut Run, node: &mut Node) -> Flow<ControlFlow<()>> {
        let point = self.master.point.clone();
        let value = self.master.simplex.value();
        let mut candidates = Vec::new();
        for &column in self
            .integers
            .iter()
            .filter(|&&j| fractionality(point[j]) > INTEGRALITY)
        {
            if self.domain.lower[column] < point[column]
                && point[column] < self.domain.upper[column]
            {
                let gains = self.pseudocosts.gains(column, point[column]);
                candidates.push(Candidate {
                    column,
                    gains,
                    score: self.pseudocosts.score(gains),
                });
            }
        }
        candidates.sort_by(|a, b| b.score.total_cmp(&a.score));
        if candidates.is_empty() || self.master.is_stale() {
            return Ok(ControlFlow::Continue(()));
        }
        let estimate = value
            + candidates
                .iter()
                .map(|own| own.gains[0].min(own.gains[1]))
                .sum::<f64>();
        let mut best = Candidate {
            score: f64::NEG_INFINITY,
            ..candidates[0]
        };
        let mut snapshot = None;
        let mut misses = 0;
        for mut candidate in candidates {
            let j = candidate.column;
            let has_pivots = 2 * self.pseudocosts.pivots < self.master.simplex.pivots + FREE_PIVOTS;
            if !self.pseudocosts.is_reliable(j) && has_pivots && misses < LOOKAHEAD {
                run.poll()?;
                let snapshot = snapshot.get_or_insert_with(|| self.master.simplex.snapshot());
                let pair = branches(j, point[j], point[j].floor(), value);
                for (side, branch) in pair.iter().enumerate() {
                    let (reached, bound) = self.try_branch(run, branch);
                    self.master.simplex.restore(snapshot);
                    self.pseudocosts.observe(branch, reached);
                    if bound.value() >= self.cutoff {
                        self.give_up(bound);
                        let other = pair[1 - side].restriction;
                        node.restrict(other);
                        if let Err(empty) = self.domain.restrict(other) {
                            node.bound = empty.into();
                        }
                        return Ok(ControlFlow::Continue(()));
                    }
                    candidate.gains[side] = if reached.is_finite() {
                        reached - value
                    } else {
                        candidate.gains[side]
                    };
                }
                candidate.score = self.pseudocosts.score(candidate.gains);
                misses += 1;
            }
            if candidate.score > best.score {
                best = candidate;
                misses = 0;
            }
        }
        let x = point[best.column];
        let pair = branches(best.column, x, x.floor(), value);
        let rest = estimate - best.gains[0].min(best.gains[1]);
        let goes_up = run
            .best()
            .map_or(x - x.floor() > 0.3, |known| known.point[best.column] > x);
        for side in if goes_up { [0, 1] } else { [1, 0] } {
            self.queue.push_child(
                node.child(pair[side], rest + best.gains[side]),
                self.domain.mark(),
            );
        }
        self.master.point = point;
        Ok(ControlFlow::Break(()))
    }

    /// An estimate of a child's value, and a bound if it seems closed.
    fn try_branch(&mut self, run: &Run, branch: &Branch) -> (f64, NodeBound) {
        let mark = self.domain.mark();
        let before = self.master.simplex.pivots;
        let found = match self.domain.impose(branch.restriction) {
            Ok(()) => self
                .master
                .probe(&self.domain, self.cutoff, TRIAL_PIVOTS, &run.clock),
            Err(empty) => (self.cutoff, empty.into()),
        };
        self.pseudocosts.pivots += self.master.simplex.pivots - before;
        self.domain.undo(mark);
        found
    }

    /// Splits a node on the open column with the best score at a point, however nearly whole that is.
    pub(super) fn split(&mut self, node: &Node, point: &[f64]) {
        let domain = &self.domain;
        let within = |j: usize| point[j].max(domain.lower[j]).min(domain.upper[j]);
        let open = self
            .integers
            .iter()
            .copied()
            .filter(|&j| !domain.is_fixed(j));
        let score = |j: usize| {
            fractionality(within(j)).sqrt()
                * self.pseudocosts.score(self.pseudocosts.gains(j, within(j)))
        };
        let Some(j) = open.max_by(|&a, &b| score(a).total_cmp(&score(b))) else {
            return self.give_up(node.bound);
        };
        let x = within(j);
        let below = x.floor().min(domain.upper[j] - 1.0);
        if below + 1.0 == below {
            return self.give_up(node.bound);
        }
        let pair = branches(j, x, below, node.bound.value());
        for side in if x - below > 0.5 { [0, 1] } else { [1, 0] } {
            self.queue.push_child(
                node.child(pair[side], node.bound.value()),
                self.domain.mark(),
            );
        }
    }
}
