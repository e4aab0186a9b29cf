//! What binding takes and gives.

use crate::{Rank, Span};
use epicut_graph::{Form, Matrix, Program};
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
    pub members: Vec<Member>,
    /// The loop indices of each member, one member after another.
    pub indices: Vec<i64>,
}

#[derive(Clone, Copy, Debug)]
pub struct Member {
    /// The number of entries in the members before it.
    pub first: usize,
    pub shape: (usize, usize),
}

impl Member {
    pub fn entries(&self) -> std::ops::Range<usize> {
        self.first..self.first + self.shape.0 * self.shape.1
    }
}

impl Family {
    /// The member that holds an entry, and the entry's place in it.
    #[inline]
    pub fn locate(&self, entry: usize) -> (usize, usize) {
        let is_scalar = |member: &Member| member.first == entry && member.shape == (1, 1);
        let search = || {
            self.members
                .partition_point(|member| member.entries().end <= entry)
        };
        let member = if self.members.get(entry).is_some_and(is_scalar) {
            entry
        } else {
            search()
        };
        (member, entry - self.members[member].first)
    }
}

/// Where a constraint of the program comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// An entry of a statement, counted through all its members.
    Statement { statement: u32, entry: u32 },
    /// The natural domain of this expression.
    Domain(Span),
    /// What an [`Auxiliary`] variable of this expression stands for.
    Definition(Span),
}

/// A variable that comes after the user's, and equals an affine function of earlier ones.
#[derive(Clone, Debug)]
pub struct Auxiliary {
    pub column: usize,
    pub terms: Vec<(usize, f64)>,
    pub constant: f64,
}

/// A geometric program in the logarithms of its variables, with the same columns and rows.
#[derive(Clone, Debug)]
pub struct Logarithms {
    /// A maximized objective is negated here.
    pub program: Program,
    /// Whether the logarithm of the objective's size is maximized.
    pub maximizes: bool,
    /// The sign of the user's objective, or 0 if that is constant.
    pub sign: f64,
    /// For each row, the logarithm of the size of its sides where it binds.
    pub sizes: Vec<Form>,
}

/// A model with its data.
#[derive(Clone, Debug)]
pub struct Bound {
    /// A maximized objective is negated here.
    pub program: Program,
    /// What is solved in place of `program`, which is then not convex.
    pub logarithms: Option<Logarithms>,
    pub auxiliaries: Vec<Auxiliary>,
    /// Each row `a - c b` that stands for a ratio `a / b - c`, with its `b`, by rising row.
    pub denominators: Vec<(usize, Form)>,
    /// The variables, in the order of declaration.
    pub blocks: Vec<Block>,
    pub families: Vec<Family>,
    pub origins: Vec<Origin>,
    /// The text of each node of the graph.
    pub spans: Vec<Span>,
    /// The value of each constant symbol and shared expression, by slot.
    pub constants: Vec<Option<Datum>>,
    /// The shape of each slot that binding evaluated, and no rows for any other.
    pub shapes: Vec<(usize, usize)>,
    /// The numbers of `solve with`, in order.
    pub method_numbers: Vec<f64>,
    /// The numbers of `stop at`, in order.
    pub stop_numbers: Vec<f64>,
    /// Whether the matrix of every `quad_form` is symmetric as given.
    pub are_forms_symmetric: bool,
}

impl Bound {
    /// A program that no statement gave.
    pub fn of(program: Program) -> Self {
        Self {
            program,
            logarithms: None,
            auxiliaries: Vec::new(),
            denominators: Vec::new(),
            blocks: Vec::new(),
            families: Vec::new(),
            origins: Vec::new(),
            spans: Vec::new(),
            constants: Vec::new(),
            shapes: Vec::new(),
            method_numbers: Vec::new(),
            stop_numbers: Vec::new(),
            are_forms_symmetric: true,
        }
    }
}
