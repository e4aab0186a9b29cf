//! Dense and sparse factors over faer, and arithmetic in twice the precision.

pub(crate) mod dense;
mod double;
pub(crate) mod lanczos;
mod ldl;
mod lu;
mod normal;
mod root;
mod rows;
pub(crate) mod square;

pub(crate) use double::Double;
pub(crate) use ldl::{Ldl, Pattern};
pub(crate) use lu::{Lu, Sparse};
pub(crate) use normal::NormalEquations;
pub use root::is_definite;
pub(crate) use root::{by_columns, square_root};
pub(crate) use rows::Rows;

/// A row, a column and a value.
pub(crate) type Entry = (usize, usize, f64);
