//! A model whose names and ranks are checked, ready for data.

use crate::methods::{Argument, MethodInfo};
use crate::{Axes, Constraint, Degree, Expr, Rank, Source, Span};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Definition {
    /// A size, which the data of this parameter give.
    Size {
        owner: usize,
    },
    /// `rust` is the span of the braces that give its value in a macro.
    Param {
        default: Option<Expr>,
        rust: Option<Span>,
    },
    Var {
        start: Option<Expr>,
    },
    Let(Expr),
    Set(Set),
}

/// Ordered labels, or tuples of them.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Set {
    /// The names after `in`.
    pub within: Vec<Span>,
    /// Each member, as its labels in their quotes.
    pub default: Option<Vec<Vec<Span>>>,
    pub rust: Option<Span>,
    /// What it is a subset of.
    pub parent: Option<usize>,
    /// Its farthest ancestor, or itself.
    pub root: usize,
    /// The set of each part of a tuple. A set of plain labels has itself as its one part.
    pub parts: Vec<usize>,
}

/// A word after the name of a variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Quality {
    /// Above 0 in a geometric program, and at least 0 in any other model.
    Positive,
    Integer,
    /// An integer between 0 and 1.
    Binary,
    Symmetric,
    /// Symmetric and positive semidefinite.
    Semidefinite,
}

/// A declared name.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Symbol {
    pub name: String,
    pub span: Span,
    pub definition: Definition,
    pub sizes: Vec<Expr>,
    pub qualities: Vec<Quality>,
    pub lower: Option<Expr>,
    pub upper: Option<Expr>,
    /// The value after `else`.
    pub fallback: Option<Expr>,
    pub axes: Axes,
    pub rank: Rank,
    pub degree: Degree,
}

impl Symbol {
    pub fn as_set(&self) -> Option<&Set> {
        match &self.definition {
            Definition::Set(set) => Some(set),
            _ => None,
        }
    }

    /// Whether data can be given by its name.
    pub fn takes_data(&self) -> bool {
        matches!(
            self.definition,
            Definition::Param { .. } | Definition::Set(_)
        )
    }

    pub fn is(&self, quality: Quality) -> bool {
        self.qualities.contains(&quality)
    }

    pub fn is_symmetric(&self) -> bool {
        self.is(Quality::Symmetric) || self.is(Quality::Semidefinite)
    }

    pub fn is_integer(&self) -> bool {
        self.is(Quality::Integer) || self.is(Quality::Binary)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Objective {
    pub maximize: bool,
    pub expr: Expr,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Extern {
    pub name: Span,
    pub concave: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct DataFile {
    pub name: Option<Span>,
    /// The path, without its quotes.
    pub path: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum StopRule {
    Gap,
    RelativeGap,
    Violation,
    Iterations,
    Seconds,
}

impl StopRule {
    pub const NAMES: [(&str, Self); 5] = [
        ("gap", Self::Gap),
        ("relative_gap", Self::RelativeGap),
        ("violation", Self::Violation),
        ("iterations", Self::Iterations),
        ("seconds", Self::Seconds),
    ];
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum SettingValue {
    /// An index into the policy's choices.
    Choice(usize),
    Flag(bool),
    Number,
}

/// One `policy = value`, by its place in the table of methods.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Setting {
    pub policy: usize,
    pub value: SettingValue,
    pub numbers: Vec<Expr>,
}

/// A checked `solve with`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct MethodCall {
    pub(crate) method: usize,
    pub span: Span,
    pub settings: Vec<Setting>,
}

impl MethodCall {
    pub fn info(&self) -> &'static MethodInfo {
        &crate::methods::METHODS[self.method]
    }

    /// Each number of each setting, in order, with what it must be.
    pub fn numbers(&self) -> impl Iterator<Item = (&Expr, &'static Argument)> {
        let policies = self.info().policies;
        self.settings.iter().flat_map(|setting| {
            setting
                .numbers
                .iter()
                .zip(policies[setting.policy].arguments(setting.value))
        })
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Model {
    pub source: Source,
    pub symbols: Vec<Symbol>,
    /// The sound symbols, each after those that it uses.
    pub order: Vec<usize>,
    /// The number of symbols and shared expressions.
    pub slots: usize,
    pub objective: Option<Objective>,
    pub constraints: Vec<Constraint>,
    pub externs: Vec<Extern>,
    pub data_files: Vec<DataFile>,
    pub method: Option<MethodCall>,
    pub stops: Vec<(StopRule, Expr)>,
    /// Whether a faulty statement was left out, so that bounds may be missing.
    pub(crate) incomplete: bool,
}

impl Model {
    /// The form in which a macro hands the model to the program. Only the same version reads it.
    pub fn to_bytes(&self) -> Vec<u8> {
        postcard::to_allocvec(self).expect("a model is plain data")
    }

    pub fn from_bytes(bytes: &[u8]) -> Self {
        postcard::from_bytes(bytes).expect("the macro and the library have one version")
    }

    pub fn text(&self, span: Span) -> &str {
        self.source.slice(span)
    }

    pub fn maximizes(&self) -> bool {
        self.objective
            .as_ref()
            .is_some_and(|objective| objective.maximize)
    }

    /// Each variable, with its index among the symbols, in the order of declaration.
    pub fn variables(&self) -> impl Iterator<Item = (usize, &Symbol)> {
        self.symbols
            .iter()
            .enumerate()
            .filter(|(_, symbol)| matches!(symbol.definition, Definition::Var { .. }))
    }

    /// Each set, with its index among the symbols.
    pub fn sets(&self) -> impl Iterator<Item = (usize, &Set)> {
        let symbols = self.symbols.iter().enumerate();
        symbols.filter_map(|(k, symbol)| Some((k, symbol.as_set()?)))
    }

    /// The definition of a symbol that is known to be a set.
    pub fn set(&self, symbol: usize) -> &Set {
        self.symbols[symbol]
            .as_set()
            .expect("only a set is an axis")
    }

    /// Each parameter, with its index among the symbols.
    pub fn params(&self) -> impl Iterator<Item = (usize, &Symbol)> {
        self.symbols
            .iter()
            .enumerate()
            .filter(|(_, symbol)| matches!(symbol.definition, Definition::Param { .. }))
    }
}
