//! The level method.

use crate::base::Ending;
use crate::method::cuts;
use crate::method::policy::{Dropping, Flaw, keep};
use crate::run::Run;
use std::sync::Arc;

/// Projects the best point on the set where the cuts are under `lower + ratio × gap`, and cuts there.
///
/// It needs few oracle calls, and so suits nonsmooth and `extern` functions. After Lemaréchal,
/// Nemirovskii and Nesterov.
#[derive(Clone)]
pub struct Level {
    pub(crate) ratio: f64,
    pub(crate) dropping: Dropping,
}

impl Default for Level {
    fn default() -> Self {
        Self {
            ratio: 0.7,
            dropping: Dropping {
                keep: Arc::new(keep::All),
                ..Dropping::default()
            },
        }
    }
}

setters!(Level {
    /// Where the level lies in the bracket, between 0 and 1. The default is 0.7.
    ratio: f64 => ratio;
    /// Which cuts stay each time the gap has shrunk tenfold. The default is all.
    keep: impl keep::Keep => dropping.keep as Arc::new;
});

describe!(
    Level,
    "level",
    Convex,
    |self, run| self.solve(run),
    "ratio = {}, keep = {}",
    self.ratio,
    self.dropping.keep.name()
);

impl Level {
    /// More iterations than it needs on a model that it can solve.
    pub(crate) fn usual_iterations(variables: usize) -> usize {
        300 + 50 * variables
    }

    fn solve(&self, run: &mut Run) -> Ending {
        Flaw::refuse(Flaw::unless(
            self.ratio > 0.0 && self.ratio < 1.0,
            "ratio",
            self.ratio,
            "between 0 and 1",
        ))?;
        let base = cuts::prepare(run)?;
        cuts::level::from_base(run, self, base, |_, _| false)
    }
}
