//! The numbers that the checker builds and the solvers read: affine [`Form`]s over variables and [`Atom`]s.
//!
//! This crate is internal to `epicut` and has no stable interface.

mod atom;
mod conic;
mod expansion;
mod form;
mod graph;
mod interval;
pub mod kernel;
mod matrix;
mod program;
mod quadratic;
pub mod semidefinite;
pub mod simd;
mod structure;
pub mod symmetric;

pub use atom::{
    Atom, Epigraph, HessianPart, Homogeneity, Kind, Monotonicity, Polyhedral, Profile, Rate,
    Recession,
};
pub use conic::{Cone, ConicForm, Link, MatrixLink};
pub use expansion::Expansion;
pub use form::Form;
pub use graph::Graph;
pub use interval::Interval;
pub use matrix::{Matrix, Row};
pub use program::{Constraint, Program, Ratio};
pub use quadratic::Polynomial;
pub use structure::{Class, Distance, Need, Structure};
