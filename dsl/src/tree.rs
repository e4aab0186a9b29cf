//! Expressions and constraints. The parser builds them, and the resolver fills in names, ranks and degrees.

use crate::Function;
use serde::{Deserialize, Serialize};

/// Byte offsets into a model's text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn new(start: usize, end: usize) -> Self {
        Self {
            start: start as u32,
            end: end as u32,
        }
    }

    pub fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }

    #[must_use]
    pub fn to(self, other: Self) -> Self {
        Self {
            start: self.start.min(other.start),
            end: self.end.max(other.end),
        }
    }

    pub fn contains(self, other: Self) -> bool {
        self.start <= other.start && other.end <= self.end
    }
}

/// The shape of a value, without its sizes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Rank {
    Scalar,
    Vector,
    /// A transposed vector.
    Row,
    Matrix,
    /// This many axes, 3 or more. It is stored as a matrix whose columns are the last axis.
    Array(usize),
}

impl Rank {
    pub fn with_dimensions(count: usize) -> Self {
        match count {
            0 => Self::Scalar,
            1 => Self::Vector,
            2 => Self::Matrix,
            _ => Self::Array(count),
        }
    }

    pub fn dimensions(self) -> usize {
        match self {
            Self::Scalar => 0,
            Self::Vector | Self::Row => 1,
            Self::Matrix => 2,
            Self::Array(count) => count,
        }
    }

    pub fn noun(self) -> String {
        match self {
            Self::Array(count) => format!("an array of {count} axes"),
            _ => ["a scalar", "a vector", "a matrix"][self.dimensions()].into(),
        }
    }

    /// The noun with sizes, as in "a 2×3 matrix".
    pub fn sized(self, (rows, cols): (usize, usize)) -> String {
        match self {
            Self::Scalar => "a scalar".into(),
            Self::Vector | Self::Row => format!("a vector of {}", rows * cols),
            Self::Matrix => format!("a {rows}×{cols} matrix"),
            Self::Array(_) => self.noun(),
        }
    }

    /// The noun for an array with these lengths of its axes.
    pub fn described(extents: &[usize]) -> String {
        if extents.len() <= 2 {
            return Self::with_dimensions(extents.len()).sized(Self::shape_of(extents));
        }
        let lengths: Vec<String> = extents.iter().map(usize::to_string).collect();
        format!("a {} array", lengths.join("×"))
    }

    /// The rows and columns in which an array with these lengths of its axes is stored.
    pub fn shape_of(extents: &[usize]) -> (usize, usize) {
        extents.split_last().map_or((1, 1), |(&last, leading)| {
            (
                leading
                    .iter()
                    .fold(1, |rows: usize, &length| rows.saturating_mul(length)),
                last,
            )
        })
    }
}

/// The set that each axis of an array is over, by its symbol. It may stop short where the rest are over none.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Axes(pub Vec<Option<usize>>);

impl Axes {
    pub fn set(&self, axis: usize) -> Option<usize> {
        self.0.get(axis).copied().flatten()
    }
}

/// How an expression depends on the variables, by its text alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Degree {
    Constant,
    Affine,
    Curved,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Comparison {
    Less,
    AtMost,
    Greater,
    AtLeast,
    Equal,
    Unequal,
}

impl Comparison {
    #[inline]
    pub fn holds(self, a: f64, b: f64) -> bool {
        match self {
            Self::Less => a < b,
            Self::AtMost => a <= b,
            Self::Greater => a > b,
            Self::AtLeast => a >= b,
            Self::Equal => a == b,
            Self::Unequal => a != b,
        }
    }

    pub fn symbol(self) -> &'static str {
        ["<", "<=", ">", ">=", "==", "!="][self as usize]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Operator {
    Times,
    EntryTimes,
    Over,
    EntryOver,
    Remainder,
    Power,
    Compare(Comparison),
    And,
    Or,
    /// A [`Kind::Tuple`] of labels is a member of a set.
    In,
    NotIn,
}

impl Operator {
    /// The result on two numbers. `%` takes the sign of the divisor, so that `(i - 1) % n` is an index.
    #[inline]
    pub fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Times | Self::EntryTimes => a * b,
            Self::Over | Self::EntryOver => a / b,
            Self::Remainder => a - b * (a / b).floor(),
            Self::Power => epicut_graph::kernel::raise(a, b),
            Self::Compare(_) | Self::And | Self::Or | Self::In | Self::NotIn => f64::NAN,
        }
    }

    pub fn is_condition(self) -> bool {
        matches!(
            self,
            Self::Compare(_) | Self::And | Self::Or | Self::In | Self::NotIn
        )
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Subscript {
    /// One index, or a vector of them.
    At(Expr),
    /// From the first index up to, not including, the second.
    Slice(Option<Expr>, Option<Expr>),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Clause {
    /// The index runs up to, not including, `end`. `level` counts the loops round this one.
    ///
    /// Over a set, `end` is the set and the index is a member's position. `labels` then names the member, or its parts.
    For {
        name: Span,
        labels: Vec<Span>,
        level: usize,
        start: Expr,
        end: Expr,
    },
    If(Expr),
}

impl Clause {
    /// The set that it runs over, if any.
    pub fn set(&self) -> Option<usize> {
        match self {
            Self::For {
                labels,
                end:
                    Expr {
                        kind: Kind::Symbol(set),
                        ..
                    },
                ..
            } if !labels.is_empty() => Some(*set),
            _ => None,
        }
    }

    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        match self {
            Self::For { start, end, .. } => [Some(start), Some(end)],
            Self::If(condition) => [Some(condition), None],
        }
        .into_iter()
        .flatten()
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Kind {
    /// A name not yet resolved. One that stays so has been reported.
    Name,
    /// A call not yet resolved, with the span of the function's name.
    Apply(Span, Vec<Expr>),
    /// Text in quotes, not yet resolved.
    Text,
    Tuple(Vec<Expr>),
    /// Text in quotes, as its position in this root set. That position is the value of every label.
    Label(usize),
    /// The label at a position of this set, or one part of the tuple there.
    Member(usize, Option<usize>, Box<Expr>),
    /// The position in this set of a label, or of the tuple of several.
    Position(usize, Vec<Expr>),
    Number(f64),
    /// The value of a set is its count.
    Symbol(usize),
    /// The index of the loop at this level.
    Index(usize),
    /// An expression free of loop indices, evaluated once and kept in this slot.
    Shared(usize, Box<Expr>),
    Negate(Box<Expr>),
    /// Terms, each with its sign.
    Sum(Vec<(f64, Expr)>),
    Binary(Operator, Box<Expr>, Box<Expr>),
    Transpose(Box<Expr>),
    Select(Box<Expr>, Vec<Subscript>),
    List(Vec<Expr>),
    Generator(Box<Expr>, Vec<Clause>),
    Call(Function, Vec<Expr>),
    Extern(usize, Box<Expr>),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Expr {
    pub kind: Kind,
    pub span: Span,
    pub rank: Rank,
    pub degree: Degree,
    pub axes: Axes,
}

/// Lists the children of a node once, for shared and for mutable access.
macro_rules! children {
    ($kind:expr, $visit:ident, $($mutable:tt)?) => {
        match $kind {
            Kind::Name | Kind::Text | Kind::Label(_) | Kind::Number(_) | Kind::Symbol(_) | Kind::Index(_) => {}
            Kind::Shared(_, inner) | Kind::Negate(inner) | Kind::Transpose(inner) | Kind::Extern(_, inner) | Kind::Member(_, _, inner) => $visit(inner),
            Kind::Apply(_, items) | Kind::List(items) | Kind::Call(_, items) | Kind::Tuple(items) | Kind::Position(_, items) => items.into_iter().for_each($visit),
            Kind::Sum(terms) => terms.into_iter().for_each(|(_, term)| $visit(term)),
            Kind::Binary(_, left, right) => {
                $visit(left);
                $visit(right);
            }
            Kind::Select(base, subscripts) => {
                $visit(base);
                for subscript in subscripts {
                    match subscript {
                        Subscript::At(index) => $visit(index),
                        Subscript::Slice(start, end) => [start, end].into_iter().flatten().for_each(&mut $visit),
                    }
                }
            }
            Kind::Generator(body, clauses) => {
                for clause in clauses {
                    match clause {
                        Clause::For { start, end, .. } => [start, end].into_iter().for_each(&mut $visit),
                        Clause::If(condition) => $visit(condition),
                    }
                }
                $visit(& $($mutable)? **body);
            }
        }
    };
}

impl Expr {
    pub fn new(kind: Kind, span: Span) -> Self {
        Self {
            kind,
            span,
            rank: Rank::Scalar,
            degree: Degree::Constant,
            axes: Axes::default(),
        }
    }

    pub fn is_constant(&self) -> bool {
        self.degree == Degree::Constant
    }

    pub fn is_scalar(&self) -> bool {
        self.rank == Rank::Scalar
    }

    pub fn for_each_child<'a>(&'a self, mut visit: &mut dyn FnMut(&'a Self)) {
        children!(&self.kind, visit,);
    }

    pub fn for_each_child_mut(&mut self, mut visit: &mut dyn FnMut(&mut Self)) {
        children!(&mut self.kind, visit, mut);
    }

    /// Visits this expression and all inside it, outermost first.
    pub fn walk<'a>(&'a self, visit: &mut dyn FnMut(&'a Self)) {
        visit(self);
        self.for_each_child(&mut |child| child.walk(visit));
    }

    /// Whether it uses none of the indices of the `depth` loops round it.
    pub fn is_invariant(&self, depth: usize) -> bool {
        let mut invariant = true;
        self.walk(&mut |inner| {
            invariant &= !matches!(inner.kind, Kind::Index(level) if level < depth)
        });
        invariant
    }
}

/// The sense in which one side of a constraint is the smaller.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Order {
    Entrywise,
    /// The difference is a semidefinite matrix.
    Semidefinite,
}

/// A relation between two sides, or a chain of three, for each pass of its loops.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Constraint {
    pub name: Option<Span>,
    pub span: Span,
    pub relation: Comparison,
    pub order: Order,
    pub sides: Vec<Expr>,
    pub clauses: Vec<Clause>,
    /// Those of one member.
    pub axes: Axes,
}

impl Constraint {
    /// Each `subject relation bound` that it states. In a chain the subject is the middle.
    pub fn links(&self) -> impl Iterator<Item = (usize, Comparison, usize)> {
        let reversed = if self.relation == Comparison::AtMost {
            Comparison::AtLeast
        } else {
            Comparison::AtMost
        };
        let links = match self.sides.len() {
            2 => [Some((0, self.relation, 1)), None],
            _ => [Some((1, reversed, 0)), Some((1, self.relation, 2))],
        };
        links.into_iter().flatten()
    }

    /// The rank of one member of the family.
    pub fn rank(&self) -> Rank {
        Rank::with_dimensions(
            self.sides
                .iter()
                .map(|side| side.rank.dimensions())
                .max()
                .unwrap_or(0),
        )
    }

    pub fn loop_count(&self) -> usize {
        self.clauses
            .iter()
            .filter(|clause| matches!(clause, Clause::For { .. }))
            .count()
    }
}
