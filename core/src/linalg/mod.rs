//! Factors of symmetric matrices.

pub(crate) mod sparse;
