//! One node: propagate, solve the master, cut, and try a whole point.

use super::master::Relaxed;
use super::queue::Node;
use super::search::{Bounding, Search};
use crate::base::tolerance::INTEGRALITY;
use crate::base::{Flow, Halt};
use crate::check::NodeBound;
use crate::method::policy::eps::Record;
use crate::run::{Doubt, Run};
use epicut_graph::simd;
use std::hash::{DefaultHasher, Hash, Hasher};

/// At a fractional point, a term is cut if it is this share of its size under its function.
const WORTH_A_CUT: f64 = 1e-2;

/// The same at the root, whose cuts serve the whole tree.
const WORTH_A_ROOT_CUT: f64 = 1e-3;

/// At a whole point, the rest is solved for once no term is this share under its function.
const NEARLY_FEASIBLE: f64 = 1e-4;

/// The rounds of cuts at whole points before that is done anyway, and before the node is split.
const ROUNDS_BEFORE_FIXING: usize = 25;
const ROUNDS_BEFORE_SPLITTING: usize = 100;

/// Rounds of cuts at a fractional point go on while each gains this share of what is left to the cutoff.
const WORTH_A_ROUND: f64 = 0.1;

/// The same share of the value, at the root.
const WORTH_A_ROOT_ROUND: f64 = 1e-4;

/// Each cut along a ray of an unbounded master is this many times farther out than the last.
const RAY_GROWTH: f64 = 2.0;
const MOST_RAYS: i32 = 30;

/// The hashes of whole points are forgotten when there are this many.
const MOST_REMEMBERED: usize = 1 << 20;

/// The most rounds of cuts at fractional points, below the root.
const NODE_ROUNDS: usize = 3;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Effort {
    Root,
    Node,
    /// For a heuristic, which need not settle anything.
    Dive,
}

impl Effort {
    /// The most rounds of cuts at fractional points.
    fn rounds(self) -> usize {
        match self {
            Self::Root => 40,
            Self::Node => NODE_ROUNDS,
            Self::Dive => 0,
        }
    }
}

pub(super) enum Verdict {
    /// Nothing more is to be learnt in the node. Its bound says what was.
    Closed,
    /// The master's point is optimal, and some whole column is not whole in it.
    Fractional,
    /// The master cannot settle the node, which must be split near this point.
    Unsettled(Vec<f64>),
}

/// The papers' sequence of thresholds, which starts anew in each node.
#[derive(Default)]
struct Thresholds {
    eps: Option<f64>,
    records: usize,
}

pub(super) fn fractionality(x: f64) -> f64 {
    (x - x.round()).abs()
}

impl Search<'_> {
    pub(super) fn is_whole(&self, x: &[f64]) -> bool {
        self.integers
            .iter()
            .all(|&j| fractionality(x[j]) <= INTEGRALITY)
    }

    /// Raises the bound of a node by solves of the master and cuts.
    pub(super) fn relax(
        &mut self,
        run: &mut Run,
        node: &mut Node,
        effort: Effort,
    ) -> Flow<Verdict> {
        let mut thresholds = Thresholds::default();
        let mut previous = f64::NEG_INFINITY;
        let mut fractional_rounds = 0;
        let mut whole_rounds = 0;
        let mut rays = 0;
        loop {
            run.poll()?;
            if let Err(empty) = self.domain.propagate() {
                node.bound = empty.into();
                return Ok(Verdict::Closed);
            }
            if self.bounding == Bounding::Subsolver {
                return self.fall_back(run, node, effort);
            }
            let relaxed = self.master.solve(&self.domain, self.cutoff, &run.clock);
            if let Some(branch) = node.branch.take()
                && matches!(relaxed, Relaxed::Open(_) | Relaxed::Closed(_))
            {
                let value = if matches!(relaxed, Relaxed::Open(_)) {
                    self.master.simplex.value()
                } else {
                    self.cutoff
                };
                self.pseudocosts.observe(&branch, value);
            }
            match relaxed {
                Relaxed::Closed(bound) => {
                    node.bound = node.bound.or(bound);
                    return Ok(Verdict::Closed);
                }
                Relaxed::Open(bound) => node.bound = node.bound.or(bound),
                Relaxed::Unbounded if rays < MOST_RAYS && !self.tangents.is_empty() => {
                    self.cut_along_the_ray(run, RAY_GROWTH.powi(rays));
                    rays += 1;
                    continue;
                }
                Relaxed::Unbounded | Relaxed::Failed => return self.fall_back(run, node, effort),
            }
            if effort == Effort::Root {
                self.offer_bound(run, node.bound);
            }
            let value = self.master.simplex.value();
            if node.bound.value() >= self.cutoff {
                return Ok(Verdict::Closed);
            }
            if !self.is_whole(&self.master.point) {
                let left = if self.cutoff.is_finite() {
                    self.cutoff - value
                } else {
                    value.abs()
                };
                let least_gain = if effort == Effort::Root {
                    WORTH_A_ROOT_ROUND * value.abs()
                } else {
                    WORTH_A_ROUND * left
                };
                let is_gaining = value - previous > least_gain
                    || effort == Effort::Root && fractional_rounds < NODE_ROUNDS;
                let least = if effort == Effort::Root {
                    WORTH_A_ROOT_CUT
                } else {
                    WORTH_A_CUT
                };
                previous = value;
                fractional_rounds += 1;
                if fractional_rounds <= effort.rounds()
                    && is_gaining
                    && self.cut(run, &mut thresholds, least, least)
                {
                    continue;
                }
                // Multipliers that prove far less than the value would leave the whole subtree open.
                return if value > self.cutoff && node.bound == NodeBound::NONE {
                    self.fall_back(run, node, effort)
                } else {
                    Ok(Verdict::Fractional)
                };
            }
            whole_rounds += 1;
            // Near the cutoff, a few more cuts are likelier to close the node than a solve is to find a better point.
            let needed = NEARLY_FEASIBLE.min(WORTH_A_ROUND * (self.cutoff - value) / value.abs());
            if whole_rounds <= ROUNDS_BEFORE_FIXING && self.cut(run, &mut thresholds, needed, 0.0) {
                continue;
            }
            if self.try_whole(run, &self.master.point.clone())? {
                continue;
            }
            if effort == Effort::Dive {
                return Ok(Verdict::Closed);
            }
            if whole_rounds > ROUNDS_BEFORE_SPLITTING || !self.cut(run, &mut thresholds, 0.0, 0.0) {
                return self.fall_back(run, node, effort);
            }
        }
    }

    /// If some term is more than `needed` of its size under its function, cuts all that are more than `least`. At a
    /// recorded point it drops cuts first. Says whether it cut.
    fn cut(&mut self, run: &mut Run, thresholds: &mut Thresholds, needed: f64, least: f64) -> bool {
        let master = &self.master;
        let mut found = self
            .tangents
            .separate(&mut run.oracle, &master.point, least, |j| {
                master.simplex.column_scale(j).min(1.0)
            });
        found.retain(|own| master.is_cut_off_by(&own.row));
        if !found.iter().any(|own| own.share > needed) {
            return false;
        }
        let measure = found.iter().map(|own| own.amount).fold(0.0, f64::max);
        let eps = *thresholds.eps.get_or_insert(measure);
        self.measure = (measure, measure <= eps && measure.is_finite());
        if self.measure.1 {
            thresholds.records += 1;
            thresholds.eps = Some(self.dropping.eps.next(&Record {
                count: thresholds.records,
                eps,
                measure,
            }));
            self.master.drop_cuts(&*self.dropping.keep);
        }
        for own in found {
            self.master.add(own.row, &mut run.counts);
        }
        true
    }

    fn cut_along_the_ray(&mut self, run: &mut Run, distance: f64) {
        let ray = self.master.simplex.ray();
        let n = run.problem.variables();
        let mut far = self.master.point[..n].to_vec();
        simd::axpy(
            distance / simd::norm_inf(&ray[..n]).max(f64::MIN_POSITIVE),
            &ray[..n],
            &mut far,
        );
        self.cut_at(run, &far);
    }

    /// Adds the tangent of every term at a point of the problem.
    fn cut_at(&mut self, run: &mut Run, x: &[f64]) {
        if self.bounding == Bounding::Subsolver {
            return;
        }
        let point = self.tangents.extend(&mut run.oracle, x);
        for row in self.tangents.cuts_at(&mut run.oracle, &point) {
            self.master.add(row, &mut run.counts);
        }
    }

    /// Fixes the whole values of a point and solves for the rest, unless that has been done. The tangents at the
    /// answer keep the master from coming back (Quesada and Grossmann, 1992). Says whether it solved.
    pub(super) fn try_whole(&mut self, run: &mut Run, x: &[f64]) -> Flow<bool> {
        let mut hasher = DefaultHasher::new();
        for &j in &self.integers {
            (x[j].round() + 0.0).to_bits().hash(&mut hasher);
        }
        if self.tried.len() >= MOST_REMEMBERED {
            self.tried.clear();
        }
        if !self.tried.insert(hasher.finish()) {
            return Ok(false);
        }
        let found = run.offer_whole(x)?;
        self.update_cutoff(run);
        if let Some(point) = found.point {
            self.cut_at(run, &point);
        }
        Ok(true)
    }

    /// Hands the continuous relaxation of a node that the master cannot settle, or would be slow to, to the subsolver.
    fn fall_back(&mut self, run: &mut Run, node: &mut Node, effort: Effort) -> Flow<Verdict> {
        run.poll()?;
        if effort == Effort::Dive {
            return Ok(Verdict::Closed);
        }
        let latest = self.master.point.get(..run.problem.variables());
        let start = latest
            .filter(|x| simd::all_finite(x) && !run.problem.is_far_out(x))
            .unwrap_or(&run.start)
            .to_vec();
        let found = run.solve_restriction(
            [&self.domain.lower, &self.domain.upper],
            &start,
            Doubt::Settle,
        )?;
        node.bound = node.bound.or(found.bound);
        if let Some(branch) = node.branch.take() {
            self.pseudocosts
                .observe(&branch, node.bound.value().min(self.cutoff));
        }
        if node.depth == 0 && node.bound == NodeBound::NONE && found.point.is_some() {
            return Err(Halt::Stalled);
        }
        let is_leaf = self.integers.iter().all(|&j| self.domain.is_fixed(j));
        if let Some(point) = &found.point {
            self.cut_at(run, point);
            self.master.point.clone_from(point);
            if !is_leaf && (self.is_whole(point) || node.depth == 0) {
                self.try_whole(run, point)?;
            }
        }
        self.update_cutoff(run);
        Ok(if is_leaf || node.bound.value() >= self.cutoff {
            Verdict::Closed
        } else {
            Verdict::Unsettled(found.point.unwrap_or(start))
        })
    }
}
