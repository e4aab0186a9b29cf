//! What binding takes and gives.

use crate::labels::{Sets, Table};
use crate::{Comparison, Rank, Span};
use epicut_graph::{Form, Matrix, Program, symmetric};
use std::{borrow::Cow, collections::BTreeMap, sync::Arc};

/// The value of a parameter or of a constant expression.
#[derive(Clone, Debug)]
pub enum Datum {
    Scalar(f64),
    /// A matrix of one row.
    Vector(Arc<Matrix>),
    Matrix(Arc<Matrix>),
    /// The lengths of three or more axes, and the entries.
    Array(Vec<usize>, Arc<Matrix>),
    /// Numbers with labels.
    Table(Arc<Table>),
    /// The members of a set.
    Labels(Arc<Table>),
}

impl Datum {
    /// An array with these lengths of its axes, stored in the shape of [`Rank::shape_of`].
    pub fn of(extents: &[usize], entries: Matrix) -> Self {
        match extents.len() {
            0 => Self::Scalar(entries.flat(0)),
            1 => Self::Vector(Arc::new(entries)),
            2 => Self::Matrix(Arc::new(entries)),
            _ => Self::Array(extents.to_vec(), Arc::new(entries)),
        }
    }

    /// The lengths of the axes and the entries, if it is an array with no labels.
    pub fn as_array(&self) -> Option<(Vec<usize>, &Arc<Matrix>)> {
        match self {
            Self::Vector(entries) => Some((vec![entries.size()], entries)),
            Self::Matrix(entries) => Some((vec![entries.rows(), entries.cols()], entries)),
            Self::Array(extents, entries) => Some((extents.clone(), entries)),
            Self::Scalar(_) | Self::Table(_) | Self::Labels(_) => None,
        }
    }
}

/// The lengths of the axes of a value of this shape. Past two axes the shape does not tell, and `deep` gives them.
pub(super) fn extents<'d>(
    rank: Rank,
    (rows, cols): (usize, usize),
    deep: impl FnOnce() -> &'d [usize],
) -> Vec<usize> {
    match rank {
        Rank::Scalar => Vec::new(),
        Rank::Vector | Rank::Row => vec![rows * cols],
        Rank::Matrix => vec![rows, cols],
        Rank::Array(_) => deep().to_vec(),
    }
}

/// Which entries of a variable have a column.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Storage {
    Full,
    /// The upper triangle of a symmetric matrix.
    Triangle,
}

/// The columns of one declared variable, which run along its rows.
#[derive(Clone, Copy, Debug)]
pub struct Block {
    pub symbol: usize,
    pub first: usize,
    pub rank: Rank,
    pub shape: (usize, usize),
    pub storage: Storage,
}

impl Block {
    pub fn columns(&self) -> std::ops::Range<usize> {
        let (rows, cols) = self.shape;
        let count = match self.storage {
            Storage::Full => rows.saturating_mul(cols),
            Storage::Triangle => rows * (rows + 1) / 2,
        };
        self.first..self.first.saturating_add(count)
    }

    /// The column of an entry, which is counted along the rows.
    pub fn column(&self, entry: usize) -> usize {
        let n = self.shape.1;
        self.first
            + match self.storage {
                Storage::Full => entry,
                Storage::Triangle => {
                    let i = (entry / n).min(entry % n);
                    let j = (entry / n).max(entry % n);
                    i * (2 * n - i - 1) / 2 + j
                }
            }
    }

    /// The first entry that one of its columns holds.
    pub fn entry(&self, column: usize) -> usize {
        let n = self.shape.1;
        match self.storage {
            Storage::Full => column - self.first,
            Storage::Triangle => {
                let position = symmetric::positions(n).nth(column - self.first);
                position
                    .map(|(i, j)| i * n + j)
                    .expect("it is a column of this block")
            }
        }
    }

    /// Every entry at a point, along the rows.
    pub fn entries<'x>(&self, point: &'x [f64]) -> Cow<'x, [f64]> {
        match self.storage {
            Storage::Full => point[self.columns()].into(),
            Storage::Triangle => (0..self.shape.0 * self.shape.1)
                .map(|k| point[self.column(k)])
                .collect(),
        }
    }
}

/// The members of one constraint statement, in loop order. A statement with no `for` has one.
#[derive(Clone, Debug, Default)]
pub struct Family {
    pub members: Vec<Member>,
    /// Its rows of the program, with those of any domains and definitions between them.
    pub rows: std::ops::Range<usize>,
    /// The loop indices of each member, one member after another.
    pub indices: Vec<i64>,
    /// The same for the lengths of their axes, if they have more than two.
    pub deep_extents: Vec<usize>,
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
    /// The lengths of the axes of a member.
    pub fn extents(&self, member: usize, rank: Rank) -> Vec<usize> {
        let count = rank.dimensions();
        extents(rank, self.members[member].shape, || {
            &self.deep_extents[member * count..][..count]
        })
    }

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
    /// That the variable with this name is `psd`.
    Declaration(Span),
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
    /// The row of each matrix constraint and `psd` variable, with how its left side compares with its right.
    pub matrix_rows: BTreeMap<usize, Comparison>,
    /// The expressions that add the domain `X ≻ 0`.
    pub definite_domains: Vec<Span>,
    /// The text of each node of the graph.
    pub spans: Vec<Span>,
    /// The value of each constant symbol and shared expression, by slot.
    pub constants: Vec<Option<Datum>>,
    /// The shape of each slot that binding evaluated, and no rows for any other.
    pub shapes: Vec<(usize, usize)>,
    /// The lengths of the axes of each symbol that has more than two.
    pub deep_extents: BTreeMap<usize, Vec<usize>>,
    pub sets: Sets,
    /// The numbers of `solve with`, in order.
    pub method_numbers: Vec<f64>,
    /// The numbers of `stop at`, in order.
    pub stop_numbers: Vec<f64>,
    /// Whether the matrix of every `quad_form` is symmetric as given.
    pub are_forms_symmetric: bool,
}

impl Bound {
    /// The lengths of the axes of a symbol.
    pub fn extents(&self, symbol: usize, rank: Rank) -> Vec<usize> {
        extents(rank, self.shapes[symbol], || &self.deep_extents[&symbol])
    }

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
            matrix_rows: BTreeMap::new(),
            definite_domains: Vec::new(),
            spans: Vec::new(),
            constants: Vec::new(),
            shapes: Vec::new(),
            deep_extents: BTreeMap::new(),
            sets: Sets::default(),
            method_numbers: Vec::new(),
            stop_numbers: Vec::new(),
            are_forms_symmetric: true,
        }
    }
}
