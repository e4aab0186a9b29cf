//! Solvers of subproblems. None sees a run.

pub(crate) mod interior;
pub(crate) mod lbfgs;
pub(crate) mod master;
pub(crate) mod outside;
pub(crate) mod sparse_master;
