//! A model as the standard files hold it: named scalar columns, and named rows of degree two at most.

use epicut_dsl::Span;

/// A bound or a side of this size or more is infinite.
pub const INFINITE_BOUND: f64 = 1e20;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Sense {
    #[default]
    Minimize,
    Maximize,
}

impl Sense {
    /// The factor that makes the objective one to minimize.
    pub fn sign(self) -> f64 {
        match self {
            Self::Minimize => 1.0,
            Self::Maximize => -1.0,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Integrality {
    Continuous,
    Integer,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Column {
    pub name: String,
    pub lower: f64,
    pub upper: f64,
    pub integrality: Integrality,
    /// Its last bound, or else its first mention.
    pub span: Span,
}

impl FlatModel {
    /// The same with every column continuous.
    pub fn relaxed(&self) -> Self {
        let mut model = self.clone();
        for column in &mut model.columns {
            column.integrality = Integrality::Continuous;
        }
        model
    }
}

impl Column {
    pub fn is_integer(&self) -> bool {
        self.integrality != Integrality::Continuous
    }
}

/// `Σ a·x[j] + Σ q·x[i]·x[j]`. Both lists rise, with no repeats and no zeros, and `i <= j`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Body {
    pub linear: Vec<(usize, f64)>,
    pub quadratic: Vec<((usize, usize), f64)>,
}

impl Body {
    /// A body from terms in any order, which add up where they repeat.
    pub fn new(mut linear: Vec<(usize, f64)>, mut quadratic: Vec<((usize, usize), f64)>) -> Self {
        for ((i, j), _) in &mut quadratic {
            if i > j {
                std::mem::swap(i, j);
            }
        }
        merge(&mut linear);
        merge(&mut quadratic);
        Self { linear, quadratic }
    }

    pub fn coefficients(&self) -> impl Iterator<Item = f64> {
        let linear = self.linear.iter().map(|term| term.1);
        linear.chain(self.quadratic.iter().map(|term| term.1))
    }
}

/// Sorts terms, adds up those of one key, and drops zeros.
pub fn merge<K: Ord + Copy>(terms: &mut Vec<(K, f64)>) {
    terms.sort_by_key(|term| term.0);
    terms.dedup_by(|later, kept| {
        let is_repeat = later.0 == kept.0;
        if is_repeat {
            kept.1 += later.1;
        }
        is_repeat
    });
    terms.retain(|term| term.1 != 0.0);
}

/// `lower <= body <= upper`.
#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    pub name: String,
    pub lower: f64,
    pub body: Body,
    pub upper: f64,
    pub span: Span,
}

/// Which sides of a row bind it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sides {
    Free,
    AtMost(f64),
    AtLeast(f64),
    Equal(f64),
    Between(f64, f64),
}

impl Sides {
    pub fn of(lower: f64, upper: f64) -> Self {
        match (lower > f64::NEG_INFINITY, upper < f64::INFINITY) {
            (false, false) => Self::Free,
            (false, true) => Self::AtMost(upper),
            (true, false) => Self::AtLeast(lower),
            (true, true) if lower == upper => Self::Equal(lower),
            (true, true) => Self::Between(lower, upper),
        }
    }
}

impl Row {
    pub fn sides(&self) -> Sides {
        Sides::of(self.lower, self.upper)
    }
}

/// `body - side`, at a row and column of the upper triangle.
#[derive(Clone, Debug, PartialEq)]
pub struct MatrixEntry {
    pub position: (usize, usize),
    pub body: Body,
    pub side: f64,
}

/// A symmetric matrix of affine entries that must be positive semidefinite.
#[derive(Clone, Debug, PartialEq)]
pub struct MatrixRow {
    pub name: String,
    pub order: usize,
    /// By rising position. The others are 0.
    pub entries: Vec<MatrixEntry>,
    pub span: Span,
}

impl MatrixRow {
    pub fn entry(&self, i: usize, j: usize) -> Option<&MatrixEntry> {
        let position = (i.min(j), i.max(j));
        let place = (self.entries).binary_search_by_key(&position, |entry| entry.position);
        place.ok().map(|k| &self.entries[k])
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Objective {
    /// It is empty if the objective has none.
    pub name: String,
    pub sense: Sense,
    pub body: Body,
    pub constant: f64,
    pub span: Span,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct FlatModel {
    /// It is empty if the model has none.
    pub name: String,
    pub objective: Objective,
    pub columns: Vec<Column>,
    pub rows: Vec<Row>,
    pub matrix_rows: Vec<MatrixRow>,
}
