//! What every layer needs: the clock, the stopping rules, faults and counts.

mod clock;
mod counts;
mod halt;
mod patience;
mod pool;
mod stop;
pub(crate) mod tolerance;

pub(crate) use clock::Clock;
pub(crate) use counts::Ledger;
pub use counts::{Counts, Work};
pub use halt::{Culprit, Ending, Fault, Flow, Halt};
pub(crate) use patience::Patience;
pub(crate) use pool::Pool;
pub use stop::Stop;

/// The most bytes for one factorization, or for the data of an outside solver.
pub(crate) const MEMORY_LIMIT: usize = 2_500_000_000;
