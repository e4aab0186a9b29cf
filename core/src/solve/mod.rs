//! The entry point, `auto` and diagnosis.

pub(crate) mod auto;
pub(crate) mod change;
pub(crate) mod diagnose;
