//! The tree: presolve, the root, and best-bound search with plunging.

use super::BranchAndCut;
use super::branching::Pseudocosts;
use super::heuristics::Heuristics;
use super::master::Master;
use super::node::{Effort, Verdict};
use super::queue::{Node, Queue};
use super::tangents::{Switch, Tangents};
use crate::base::{Ending, Flow, Halt};
use crate::check::{NodeBound, ReducedCosts};
use crate::method::policy::Dropping;
use crate::run::{CutReport, Run};
use crate::transform::domain::{Domain, Empty};
use crate::transform::extended::Extended;
use crate::transform::tighten::tighten;
use std::collections::HashSet;

/// A node is closed when its bound is within this share of the gap from the best point.
const GAP_SHARE: f64 = 0.8;

/// A plunge goes on while a node's bound is within this share of the way from the least bound to the cutoff.
const PLUNGE_SHARE: f64 = 0.4;

/// A plunge ends after this many leaves.
const MOST_BACKTRACKS: usize = 6;

/// A node is solved again at most this often for bounds that branching has found, which could creep for ever.
const MOST_ATTEMPTS: usize = 30;

/// A node deeper than this is left open. Whole variables with no bounds could lead down for ever.
const MOST_DEPTH: usize = 100_000;

/// With this many terms, and [`TERMS_PER_INTEGER`] for each whole variable, a branch moves so many of them that the
/// master would take more pivots than an interior-point solve is worth.
const MANY_TERMS: usize = 300;
const TERMS_PER_INTEGER: usize = 20;

/// What bounds a node.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Bounding {
    Master,
    /// A solve of its continuous relaxation.
    Subsolver,
}

pub(super) struct Search<'p> {
    pub bounding: Bounding,
    pub dropping: &'p Dropping,
    pub tangents: Tangents,
    pub master: Master,
    pub domain: Domain,
    pub integers: Vec<usize>,
    pub pseudocosts: Pseudocosts,
    pub heuristics: Heuristics,
    pub queue: Queue,
    /// The bound on all that has been given up.
    floor: NodeBound,
    /// A node whose bound reaches this is closed.
    pub cutoff: f64,
    /// The most that the objective can be at a whole point better than the best.
    pub ceiling: f64,
    /// Those of the root, which fix more columns with each better point.
    root_costs: Option<ReducedCosts>,
    /// The ceiling for which they last did.
    root_ceiling: f64,
    /// Hashes of the whole values for which the rest has been solved.
    pub tried: HashSet<u64>,
    /// The papers' measure at the last point, and whether that was recorded.
    pub measure: (f64, bool),
    /// The nodes and the leaves of the present plunge.
    plunge: (usize, usize),
}

/// The extended formulation after presolve, with the switch of each column that has one.
fn presolved(run: &Run) -> Result<(Extended, Vec<Option<Switch>>), Empty> {
    let mut extended = Extended::of(run.problem);
    // Bounds pass from the rows to the arguments, and from those to the terms.
    if !extended.definitions.is_empty() {
        extended.bound_new_columns();
        let mut domain = Domain::new(&extended.program);
        domain.propagate()?;
        extended.program.lower = domain.lower;
        extended.program.upper = domain.upper;
        extended.bound_new_columns();
    }
    let mut program = std::mem::take(&mut extended.program);
    let first = program.lower.len() - extended.definitions.len();
    let mut users = vec![Vec::new(); program.lower.len()];
    for &column in &extended.terms {
        for &(j, _) in extended.definitions[column - first]
            .arguments
            .iter()
            .flat_map(|u| &u.terms)
        {
            users[j as usize].push(column);
        }
    }
    let mut switches = vec![None; program.lower.len()];
    tighten(&mut program, &run.clock, |domain, trial, mark| {
        for &column in domain.changed_since(mark).flat_map(|j| &users[j]) {
            if switches[column].is_none() {
                switches[column] =
                    Switch::found(&extended.definitions[column - first], domain, trial);
            }
        }
    })?;
    extended.program = program;
    Ok((extended, switches))
}

impl<'p> Search<'p> {
    pub fn new(run: &mut Run, method: &'p BranchAndCut) -> Flow<Self> {
        let (extended, switches) = presolved(run).map_err(|Empty| Halt::Infeasible(Vec::new()))?;
        run.poll()?;
        let tangents = Tangents::new(run, extended, switches, method.cuts)?;
        let is_large = tangents.extended.terms.len()
            >= MANY_TERMS.max(TERMS_PER_INTEGER * run.problem.integers.len());
        let bounding = if is_large && !run.problem.structure.has_promise {
            Bounding::Subsolver
        } else {
            Bounding::Master
        };
        let first_cuts = if bounding == Bounding::Master {
            tangents.first_cuts(&mut run.oracle)
        } else {
            Vec::new()
        };
        let program = &tangents.extended.program;
        let gap = run.gap_for_the_check();
        Ok(Self {
            bounding,
            dropping: &method.dropping,
            master: Master::new(program, first_cuts, gap, &mut run.counts),
            domain: Domain::new(program),
            integers: run.problem.integers.clone(),
            pseudocosts: Pseudocosts::new(program.lower.len()),
            heuristics: Heuristics::new(program),
            tangents,
            queue: Queue::new(),
            floor: NodeBound::EMPTY,
            cutoff: f64::INFINITY,
            ceiling: f64::INFINITY,
            root_costs: None,
            root_ceiling: f64::INFINITY,
            tried: HashSet::new(),
            measure: (0.0, false),
            plunge: (0, 0),
        })
    }

    pub fn explore(mut self, run: &mut Run) -> Ending {
        let ending = self.visit_all(run);
        if self.bounding == Bounding::Master {
            run.record("sparse_master", 1, self.master.simplex.pivots);
        }
        ending
    }

    fn visit_all(&mut self, run: &mut Run) -> Ending {
        self.try_the_start(run)?;
        let mut next = Some(Node::ROOT);
        while let Some(node) = next {
            self.visit(run, node)?;
            run.counts.nodes += 1;
            self.offer_bound(run, NodeBound::EMPTY);
            self.report(run)?;
            next = self.next_node(run);
        }
        self.offer_bound(run, NodeBound::EMPTY);
        run.check()?;
        Err(if self.floor == NodeBound::EMPTY && run.best().is_none() {
            Halt::Infeasible(Vec::new())
        } else {
            Halt::Stalled
        })
    }

    /// Offers the bound on the whole tree, given that on the node in hand.
    pub fn offer_bound(&self, run: &mut Run, in_hand: NodeBound) {
        // Whatever reduced costs and the objective's row have cut off is no better than the best point.
        let cut_off = run
            .best()
            .map_or(NodeBound::EMPTY, NodeBound::no_better_than);
        let bound = self
            .queue
            .bound()
            .union(self.floor)
            .union(in_hand)
            .union(cut_off);
        if bound.value() > run.lower() && bound != NodeBound::EMPTY {
            run.offer_whole_bound(bound);
        }
    }

    fn report(&self, run: &mut Run) -> Flow {
        let (measure, is_recorded) = self.measure;
        let cuts = CutReport {
            pool: &self.master,
            measure,
            is_recorded,
            distance: None,
        };
        let start = self.master.point.is_empty().then(|| run.start.clone());
        run.tick_with(
            start.as_ref().unwrap_or(&self.master.point),
            None,
            Some(cuts),
        )
    }

    /// Follows the best point with the cutoff.
    pub fn update_cutoff(&mut self, run: &mut Run) {
        let upper = run.upper();
        if upper.is_finite() {
            self.ceiling = self.master.check.next_below(upper);
            self.cutoff = self.ceiling.min(upper - GAP_SHARE * run.gap_at(upper));
            let constant = self.tangents.extended.program.objective.constant;
            self.domain
                .set_cutoff(self.ceiling - constant + f64::EPSILON * constant.abs());
        }
    }

    pub fn give_up(&mut self, bound: NodeBound) {
        self.floor = self.floor.union(bound);
    }

    /// Solves a node whose bounds are in the domain, and closes it or branches.
    fn visit(&mut self, run: &mut Run, mut node: Node) -> Flow {
        let effort = if node.depth == 0 {
            Effort::Root
        } else {
            Effort::Node
        };
        self.domain.wake_objective();
        let mut verdict = self.relax(run, &mut node, effort)?;
        if node.depth == 0 && matches!(verdict, Verdict::Fractional) {
            verdict = self.strengthen_root(run, &mut node)?;
        }
        for attempt in 0.. {
            match verdict {
                Verdict::Closed => break,
                _ if node.depth >= MOST_DEPTH => break,
                Verdict::Unsettled(point) => {
                    self.split(&node, &point);
                    return Ok(());
                }
                Verdict::Fractional if attempt == MOST_ATTEMPTS => {
                    self.split(&node, &self.master.point.clone());
                    return Ok(());
                }
                Verdict::Fractional => {}
            }
            let costs = self.master.check.reduced_costs(&self.domain);
            let is_emptied = self.fix_by(&costs).is_err();
            if node.depth == 0 {
                self.root_costs = Some(costs);
                self.domain.commit();
            }
            if is_emptied {
                node.bound = NodeBound::EMPTY;
                break;
            }
            self.round(run)?;
            if self.branch(run, &mut node)?.is_break() {
                return self.dive_if_due(run);
            }
            verdict = self.relax(run, &mut node, Effort::Node)?;
        }
        self.plunge.1 += 1;
        self.give_up(node.bound);
        Ok(())
    }

    fn fix_by(&mut self, costs: &ReducedCosts) -> Result<(), Empty> {
        if self.ceiling.is_finite() {
            costs
                .restrictions(self.ceiling)
                .try_for_each(|restriction| self.domain.restrict(restriction))?;
        }
        self.domain.propagate()
    }

    /// Makes the domain that of the root, as tight as the best point allows.
    fn return_to_the_root(&mut self) -> Result<(), Empty> {
        self.domain.undo(0);
        if self.ceiling < self.root_ceiling
            && let Some(costs) = self.root_costs.clone()
        {
            self.root_ceiling = self.ceiling;
            self.domain.wake_objective();
            self.fix_by(&costs)?;
            self.domain.commit();
        }
        Ok(())
    }

    /// The next node that is worth a solve, with the domain set to its bounds.
    fn next_node(&mut self, run: &Run) -> Option<Node> {
        loop {
            let (length, leaves) = self.plunge;
            let goes_on = leaves < MOST_BACKTRACKS && length < 50 + 2 * self.integers.len();
            let least = run.lower();
            let limit = if (self.cutoff - least).is_finite() {
                least + PLUNGE_SHARE * (self.cutoff - least)
            } else {
                f64::INFINITY
            };
            let child = self
                .queue
                .pop_child(|node| goes_on && node.bound.value() <= limit);
            let (node, restricted) = if let Some((node, mark)) = child {
                self.plunge.0 += 1;
                self.domain.undo(mark);
                let restricted = node
                    .branch
                    .map_or(Ok(()), |branch| self.domain.restrict(branch.restriction));
                (node, restricted)
            } else {
                let node = self.queue.pop_best()?;
                self.plunge = (0, 0);
                if self.return_to_the_root().is_err() {
                    self.queue = Queue::new();
                    return None;
                }
                let restricted = node
                    .path
                    .iter()
                    .try_for_each(|&restriction| self.domain.restrict(restriction));
                (node, restricted)
            };
            if node.bound.value() >= self.cutoff {
                self.give_up(node.bound);
            } else if restricted.is_ok() {
                return Some(node);
            }
        }
    }
}
