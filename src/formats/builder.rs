//! What the readers share: columns by name, terms that may repeat, and warnings.

use super::StandardFile;
use super::flat::{Body, Column, FlatModel, INFINITE_BOUND, Integrality, Row};
use epicut_dsl::{Code, Diagnostic, Span, limits};
use std::collections::HashMap;

/// A piece of a file, with its place.
#[derive(Clone, Copy, Debug)]
pub struct Word<'t> {
    pub text: &'t str,
    pub span: Span,
}

impl<'t> Word<'t> {
    pub fn at(start: usize, text: &'t str) -> Self {
        Self {
            text,
            span: Span::new(start, start + text.len()),
        }
    }

    /// Whether it is this keyword, in any letter case.
    pub fn is(self, keyword: &str) -> bool {
        self.text.eq_ignore_ascii_case(keyword)
    }

    /// The text for a message: in backticks, cut short, and with no control characters.
    pub fn quoted(self) -> String {
        const SHOWN: usize = 40;
        let visible = |c: char| if c.is_control() { '\u{fffd}' } else { c };
        let shown: String = self.text.chars().take(SHOWN).map(visible).collect();
        let is_cut = self.text.chars().nth(SHOWN).is_some();
        format!("`{shown}{}`", if is_cut { "…" } else { "" })
    }
}

pub fn syntax(span: Span, message: impl Into<String>, help: impl Into<String>) -> Diagnostic {
    Diagnostic::new(Code::Syntax, span, message).help(help)
}

/// The error for a part of a format that epicut cannot solve.
pub fn unsupported(span: Span, section: &str, holds: &str) -> Diagnostic {
    syntax(
        span,
        format!("{section} states {holds}, which epicut does not support"),
        "leaving it out would change the problem: restate it with ordinary rows and columns, or use a solver that takes it",
    )
}

/// The last word of a text, where a missing end is reported.
pub fn last_word(text: &str) -> Span {
    let text = text.trim_end();
    let word = text.split_whitespace().next_back().unwrap_or_default();
    Span::new(text.len() - word.len(), text.len())
}

/// A bound or a side, made infinite if it is large enough.
pub fn widened(value: f64) -> f64 {
    if value.abs() >= INFINITE_BOUND {
        f64::INFINITY.copysign(value)
    } else {
        value
    }
}

pub fn require_finite(value: f64, span: Span) -> Result<f64, Diagnostic> {
    if value.is_finite() {
        return Ok(value);
    }
    Err(
        Diagnostic::new(Code::Data, span, "this coefficient is not finite")
            .help("only a bound or a right side may be infinite"),
    )
}

/// The first warning of each kind, and how many there are of it.
#[derive(Default)]
pub struct Warnings(Vec<(&'static str, Diagnostic, usize)>);

impl Warnings {
    /// Warnings with the same help are of one kind.
    pub fn add(&mut self, span: Span, help: &'static str, message: impl FnOnce() -> String) {
        match self.0.iter_mut().find(|kind| kind.0 == help) {
            Some((_, _, count)) => *count += 1,
            None => {
                let warning = Diagnostic::new(Code::Data, span, message()).help(help);
                self.0.push((help, warning, 1));
            }
        }
    }

    fn into_list(self) -> Vec<Diagnostic> {
        let mut list = Vec::new();
        for (_, mut warning, count) in self.0 {
            if count > 1 {
                warning.message += &format!(" (and {} more like it)", count - 1);
            }
            list.push(warning);
        }
        list.sort_by_key(|warning| warning.span.map(|span| span.start));
        list
    }
}

/// The terms of a row as the file lists them, each with its place.
#[derive(Default)]
pub struct Terms {
    pub linear: Vec<(usize, f64, Span)>,
    pub quadratic: Vec<((usize, usize), f64, Span)>,
}

impl Terms {
    pub fn into_body(self, span: Span, warnings: &mut Warnings) -> Result<Body, Diagnostic> {
        let body = Body::new(
            without_places(self.linear, warnings),
            without_places(self.quadratic, warnings),
        );
        for coefficient in body.coefficients() {
            require_finite(coefficient, span)?;
        }
        Ok(body)
    }
}

fn without_places<K: Ord + Copy>(
    mut terms: Vec<(K, f64, Span)>,
    warnings: &mut Warnings,
) -> Vec<(K, f64)> {
    terms.sort_by_key(|term| term.0);
    for pair in terms.windows(2).filter(|pair| pair[0].0 == pair[1].0) {
        warnings.add(pair[1].2, "give each coefficient once", || {
            "this coefficient repeats an earlier one, and is added to it".into()
        });
    }
    terms.iter().map(|term| (term.0, term.1)).collect()
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Lower,
    Upper,
}

/// Which bounds of a column the file states.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Stated {
    pub lower: bool,
    pub upper: bool,
}

#[derive(Default)]
pub struct Builder<'t> {
    pub model: FlatModel,
    pub warnings: Warnings,
    /// By column.
    pub stated: Vec<Stated>,
    columns: HashMap<&'t str, usize>,
}

fn past_limit(span: Span, limit: usize, things: &str) -> Diagnostic {
    let message = format!("the file has more than {limit} {things}");
    Diagnostic::new(Code::Limit, span, message).help("make the model smaller")
}

impl<'t> Builder<'t> {
    pub fn find_column(&self, name: &str) -> Option<usize> {
        self.columns.get(name).copied()
    }

    /// The column with this name, which is added, in [0, inf), if it is new.
    pub fn column(&mut self, name: Word<'t>) -> Result<usize, Diagnostic> {
        let count = self.model.columns.len();
        let column = *self.columns.entry(name.text).or_insert(count);
        if column == limits::VARIABLES {
            return Err(past_limit(name.span, limits::VARIABLES, "columns"));
        }
        if column == count {
            self.stated.push(Stated::default());
            self.model.columns.push(Column {
                name: name.text.to_owned(),
                lower: 0.0,
                upper: f64::INFINITY,
                integrality: Integrality::Continuous,
                span: name.span,
            });
        }
        Ok(column)
    }

    pub fn add_row(&mut self, row: Row) -> Result<usize, Diagnostic> {
        if self.model.rows.len() == limits::LENGTH {
            return Err(past_limit(row.span, limits::LENGTH, "rows"));
        }
        self.model.rows.push(row);
        Ok(self.model.rows.len() - 1)
    }

    pub fn set_bound(&mut self, index: usize, side: Side, value: f64, span: Span) {
        let value = widened(value);
        let column = &mut self.model.columns[index];
        let (bound, is_stated) = match side {
            Side::Lower => (&mut column.lower, &mut self.stated[index].lower),
            Side::Upper => (&mut column.upper, &mut self.stated[index].upper),
        };
        if *is_stated && bound.is_finite() && *bound != value {
            self.warnings.add(span, "give each bound once", || {
                format!("this bound of `{}` replaces an earlier one", column.name)
            });
        }
        *bound = value;
        *is_stated = true;
        column.span = span;
    }

    pub fn make_integer(&mut self, index: usize) {
        self.model.columns[index].integrality = Integrality::Integer;
    }

    pub fn finish(mut self) -> StandardFile {
        for (column, stated) in self.model.columns.iter().zip(&self.stated) {
            if column.upper < 0.0 && !stated.lower {
                let help =
                    "state the lower bound: `MI` in MPS, or `-inf <=` in LP, if there is none";
                self.warnings.add(column.span, help, || {
                    let name = &column.name;
                    format!("`{name}` has a negative upper bound, and its lower bound stays 0")
                });
            }
        }
        StandardFile {
            model: self.model,
            warnings: self.warnings.into_list(),
        }
    }
}
