//! What a run asks of those who work in it.

use super::Run;
use crate::base::{Ending, Flow};

/// A method with its policies. It displays as `solve with` would write it. Only this library implements it.
pub trait Method: std::fmt::Display + std::fmt::Debug + Send + Sync {
    /// Its name in the language.
    fn name(&self) -> &'static str;

    #[doc(hidden)]
    fn need(&self) -> epicut_graph::Need;

    #[doc(hidden)]
    fn run(&self, run: &mut Run) -> Ending;
}

impl<P: std::ops::Deref<Target: Method> + std::fmt::Display + std::fmt::Debug + Send + Sync> Method
    for P
{
    fn name(&self) -> &'static str {
        (**self).name()
    }

    fn need(&self) -> epicut_graph::Need {
        (**self).need()
    }

    fn run(&self, run: &mut Run) -> Ending {
        (**self).run(run)
    }
}

/// What solves the subproblems of a method that names no solver for them.
pub(crate) trait Subsolver {
    fn solve(&self, run: &mut Run) -> Ending;

    /// Whether it finds a proof that a continuous program has no feasible point.
    fn refutes(&self, run: &mut Run, program: epicut_graph::Program) -> Flow<bool>;
}
