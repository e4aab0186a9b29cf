//! The LP format of CPLEX, as Gurobi, HiGHS, SCIP, MOSEK and PuLP also write it.

mod expression;
mod read;
mod section;
mod token;
mod write;

pub use read::read;
pub use section::is_keyword;
pub use write::write;
