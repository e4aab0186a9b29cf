//! What every layer needs: the clock, the stopping rules, faults and counts.

mod clock;
mod counts;
mod halt;
mod stop;

pub(crate) use clock::Clock;
pub use counts::Counts;
pub use halt::{Culprit, Ending, Fault, Flow, Halt};
pub use stop::Stop;
