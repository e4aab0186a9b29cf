//! Ways to whole points ahead of the tree: the user's start, rounding and diving.

use super::node::{Effort, Verdict, fractionality};
use super::queue::Node;
use super::search::Search;
use crate::base::Flow;
use crate::base::tolerance::INTEGRALITY;
use crate::model::linear::LinearProgram;
use crate::run::Run;
use crate::transform::domain::Restriction;

/// Dives may take this share of the pivots, and more for each one that has found a better point.
const DIVING_SHARE: f64 = 0.05;

/// The least number of nodes between dives.
const DIVING_INTERVAL: usize = 20;

/// What a dive takes for its next step.
#[derive(Clone, Copy)]
enum Rule {
    /// The column that breaks fewest rows.
    Locks,
    /// The column whose pseudocosts lean most one way.
    Pseudocosts,
    /// The column nearest to the best point, or else to a whole number.
    Nearest,
}

const RULES: [Rule; 3] = [Rule::Nearest, Rule::Locks, Rule::Pseudocosts];

pub(super) struct Heuristics {
    /// For each column, how many rows a move down can break, and how many a move up.
    locks: Vec<[u32; 2]>,
    dives: usize,
    successes: usize,
    pivots: usize,
    next_dive: usize,
}

impl Heuristics {
    pub fn new(program: &LinearProgram) -> Self {
        let mut locks = vec![[0; 2]; program.lower.len()];
        for row in &program.rows {
            for &(j, a) in &row.terms {
                locks[j as usize][usize::from(a > 0.0)] += u32::from(row.upper.is_finite());
                locks[j as usize][usize::from(a < 0.0)] += u32::from(row.lower.is_finite());
            }
        }
        Self {
            locks,
            dives: 0,
            successes: 0,
            pivots: 0,
            next_dive: 0,
        }
    }
}

impl Search<'_> {
    /// Tries the whole values of a warm start, or of a first point that gives them all.
    pub(super) fn try_the_start(&mut self, run: &mut Run) -> Flow {
        let start = &run.problem.program.start;
        let is_given = |&j: &usize| start.get(j).is_some_and(|x| x.is_finite());
        if !self.integers.is_empty()
            && (run.hints.warm.is_some() || self.integers.iter().all(is_given))
        {
            self.try_whole(run, &run.start.clone())?;
        }
        self.update_cutoff(run);
        Ok(())
    }

    /// Rounds each column of a linear model's point in a direction that breaks no row, if each has one.
    pub(super) fn round(&mut self, run: &mut Run) -> Flow {
        if !self.tangents.is_empty() {
            return Ok(());
        }
        let mut point = self.master.point.clone();
        for &j in self
            .integers
            .iter()
            .filter(|&&j| fractionality(self.master.point[j]) > INTEGRALITY)
        {
            point[j] = match self.heuristics.locks[j] {
                [0, _] => point[j].floor(),
                [_, 0] => point[j].ceil(),
                _ => return Ok(()),
            };
        }
        if self.tangents.extended.program.objective.value(&point) < self.cutoff {
            self.try_whole(run, &point)?;
        }
        Ok(())
    }

    /// Dives from the node that has just been branched on, as often as dives have earned.
    pub(super) fn dive_if_due(&mut self, run: &mut Run) -> Flow {
        let own = &self.heuristics;
        let share = DIVING_SHARE
            * (1.0
                + 4.0 * own.successes as f64 / own.dives.max(1) as f64
                + f64::from(run.best().is_none()));
        if run.counts.nodes < own.next_dive
            || own.pivots as f64 > share * self.master.simplex.pivots as f64
        {
            return Ok(());
        }
        let mark = self.domain.mark();
        let pivots = self.master.simplex.pivots;
        let before = run.upper();
        let flow = self.dive(run, RULES[own.dives % RULES.len()]);
        self.domain.undo(mark);
        let own = &mut self.heuristics;
        own.dives += 1;
        own.successes += usize::from(run.upper() < before);
        own.pivots += self.master.simplex.pivots - pivots;
        own.next_dive = run.counts.nodes + DIVING_INTERVAL;
        flow
    }

    /// Rounds one column after another and solves again. A step that closes the node is tried the other way.
    fn dive(&mut self, run: &mut Run, rule: Rule) -> Flow {
        for _ in 0..2 * self.integers.len() {
            let Some((j, goes_up)) = self.next_step(run, rule) else {
                break;
            };
            let x = self.master.point[j];
            let steps = [
                Restriction::at_most(j, x.floor()),
                Restriction::at_least(j, x.ceil()),
            ];
            let mark = self.domain.mark();
            let best = run.upper();
            let mut is_open = false;
            for step in [steps[usize::from(goes_up)], steps[usize::from(!goes_up)]] {
                self.domain.undo(mark);
                is_open = self.domain.restrict(step).is_ok()
                    && matches!(
                        self.relax(run, &mut { Node::ROOT }, Effort::Dive)?,
                        Verdict::Fractional
                    );
                if is_open || run.upper() < best {
                    break;
                }
            }
            if !is_open {
                break;
            }
        }
        Ok(())
    }

    /// The column to round next, and whether upwards.
    fn next_step(&self, run: &Run, rule: Rule) -> Option<(usize, bool)> {
        let step = |j: usize| {
            let x = self.master.point[j];
            let distances = [x - x.floor(), x.ceil() - x];
            let costs = match rule {
                Rule::Nearest => match run.best() {
                    Some(best) if best.point[j] > x => [f64::INFINITY, distances[1]],
                    Some(_) => [distances[0], f64::INFINITY],
                    // A step up decides more than a step down, as a rule.
                    None => [distances[0] + 0.5, distances[1]],
                },
                Rule::Locks => match self.heuristics.locks[j] {
                    // Such a column can be rounded at the end, so a step the other way is what tells.
                    [0, _] => [f64::INFINITY, f64::from(u16::MAX) + distances[1]],
                    [_, 0] => [f64::from(u16::MAX) + distances[0], f64::INFINITY],
                    locks => [0, 1].map(|side| f64::from(locks[side]) + distances[side]),
                },
                Rule::Pseudocosts => {
                    let [down, up] = self
                        .pseudocosts
                        .gains(j, x)
                        .map(|gain| gain + f64::MIN_POSITIVE);
                    [down / up, up / down]
                }
            };
            (j, costs[1] <= costs[0], costs[0].min(costs[1]))
        };
        let fractional = self
            .integers
            .iter()
            .copied()
            .filter(|&j| fractionality(self.master.point[j]) > INTEGRALITY);
        fractional
            .map(step)
            .min_by(|a, b| a.2.total_cmp(&b.2))
            .map(|(j, goes_up, _)| (j, goes_up))
    }
}
