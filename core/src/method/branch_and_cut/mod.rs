//! Branch and cut, on the papers' cutting planes.

mod branching;
mod heuristics;
mod master;
mod node;
mod queue;
mod rounding;
mod row_cuts;
mod search;
mod tangents;

use crate::base::Ending;
use crate::method::policy::{Dropping, Flaw, Separation};
use crate::run::Run;

/// Solves a convex model with integer variables, in one tree over a warm linear master.
///
/// Each term of a sum is cut on its own. Points come from fixing the integers and solving what is left, and a node is
/// given up only on a checked bound.
#[derive(Clone, Default)]
pub struct BranchAndCut {
    cuts: Separation,
    dropping: Dropping,
}

dropping_setters!(BranchAndCut);
setters!(BranchAndCut {
    /// Where a nonlinear term is cut.
    cuts: Separation => cuts;
});
describe!(
    BranchAndCut,
    "branch_and_cut",
    MixedInteger,
    |self, run| self.solve(run),
    "cuts = {}, {}",
    self.cuts,
    self.dropping
);

impl BranchAndCut {
    fn solve(&self, run: &mut Run) -> Ending {
        Flaw::refuse(self.dropping.eps.flaw())?;
        search::Search::new(run, self)?.explore(run)
    }
}
