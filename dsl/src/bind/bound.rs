//! What binding takes and gives.

use crate::{Rank, Span};
use epicut_graph::{Matrix, Program};
use std::sync::Arc;

/// The value of a parameter or of a constant expression.
#[derive(Clone, Debug)]
pub enum Datum {
    Scalar(f64),
    /// A matrix of one row.
    Vector(Arc<Matrix>),
    Matrix(Arc<Matrix>),
}

/// The columns of one declared variable, which run along its rows.
#[derive(Clone, Copy, Debug)]
pub struct Block {
    pub symbol: usize,
    pub first: usize,
    pub rank: Rank,
    pub shape: (usize, usize),
}

impl Block {
    pub fn columns(&self) -> std::ops::Range<usize> {
        self.first..self.first + self.shape.0 * self.shape.1
    }
}

/// The members of one constraint statement, in loop order. A statement with no `for` has one.
#[derive(Clone, Debug, Default)]
pub struct Family {
    pub shapes: Vec<(usize, usize)>,
    /// The loop indices of each member, one member after another.
    pub indices: Vec<i64>,
}

/// Where a constraint of the program comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// An entry of a statement, counted through all its members.
    Statement { statement: u32, entry: u32 },
    /// The natural domain of this expression.
    Domain(Span),
}

/// A model with its data.
#[derive(Clone, Debug)]
pub struct Bound {
    /// A maximized objective is negated here.
    pub program: Program,
    /// The variables, in the order of declaration.
    pub blocks: Vec<Block>,
    pub families: Vec<Family>,
    pub origins: Vec<Origin>,
    /// The text of each node of the graph.
    pub spans: Vec<Span>,
    /// The value of each constant symbol and shared expression, by slot.
    pub constants: Vec<Option<Datum>>,
    /// The numbers of `solve with`, in order.
    pub method_numbers: Vec<f64>,
    /// The numbers of `stop at`, in order.
    pub stop_numbers: Vec<f64>,
}
