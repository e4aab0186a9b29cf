//! The solvers: problems as numbers and oracles, masters, methods, policies and bounds. It knows no syntax.
//!
//! Only what `epicut` re-exports is a stable interface.

mod certificate;
mod change;
mod conic;
mod crew;
mod cuts;
mod diagnose;
mod driver;
mod fused;
mod margin;
mod master;
mod mend;
pub mod method;
mod modulus;
mod oracle;
pub mod policy;
mod problem;
mod promise;
mod restore;
mod smooth;
mod sparse;
mod tape;

pub use driver::{
    Counts, Culprit, Cut, CutKind, Fault, Iteration, Observer, Outcome, Setup, Status, Stop, Warm,
    solve,
};
pub use oracle::{Derived, Functions};
pub use problem::Problem;
pub use sparse::is_definite;
pub use tape::{Externs, NoExterns};
