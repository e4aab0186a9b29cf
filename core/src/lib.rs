//! The solvers: problems as numbers and oracles, masters, methods, policies and bounds. It knows no syntax.
//!
//! The modules are layers, listed in their order. Each imports only those before it, which `tests/layers.rs` holds.
//! Only what `epicut` re-exports is a stable interface.

mod base;

mod linalg;

mod model;

mod transform;

mod check;

mod engine;

mod polish;

mod run;

pub mod method;

mod solve;

pub use base::{Counts, Culprit, Fault, Stop, Work};
pub use engine::outside::integer::INTEGER_SOLVER;
pub use linalg::is_definite;
pub use method::policy;
pub use model::Problem;
pub use model::oracle::{Derived, Functions};
pub use model::tape::{Externs, NoExterns};
pub use run::{Cut, CutKind, Iteration, Observer, Outcome, Status, Warm};
pub use solve::auto::{Auto, Plan};
pub use solve::repeat::Repeat;
pub use solve::{Setup, solve};
pub use transform::parametric::WithData;
