//! Refinement of a point and its multipliers.

pub(crate) mod duals;
pub(crate) mod projection;
