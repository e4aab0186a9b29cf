//! What the writers share: numbers that read back to the same bits, and sums that wrap.

use super::Format;
use super::flat::{Body, FlatModel, INFINITE_BOUND};
use epicut_dsl::{Code, Diagnostic, Span};
use std::fmt::{self, Write};

/// The shortest text that reads back as this number.
#[derive(Clone, Copy)]
pub struct Number(pub f64);

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let value = self.0 + 0.0;
        if value == 0.0 || (1e-4..1e15).contains(&value.abs()) {
            write!(f, "{value}")
        } else {
            write!(f, "{value:e}")
        }
    }
}

/// A bound or a side, with infinity as every reader of MPS and LP takes it.
pub fn side(value: f64) -> Number {
    const WRITTEN_INFINITY: f64 = 1e30;
    Number(value.clamp(-WRITTEN_INFINITY, WRITTEN_INFINITY))
}

/// Text that is being written. Unlike a `String` under `write!`, it has no error to handle.
#[derive(Default)]
pub struct Text {
    text: String,
    /// Whether the present sum has a term yet.
    has_term: bool,
}

impl Text {
    pub fn write_fmt(&mut self, arguments: fmt::Arguments) {
        self.text
            .write_fmt(arguments)
            .expect("writing to a string cannot fail");
    }

    pub fn into_string(self) -> String {
        self.text
    }

    pub fn begin_sum(&mut self) {
        self.has_term = false;
    }

    pub fn has_term(&self) -> bool {
        self.has_term
    }

    /// Adds the sign of a term to the present sum, on a new line if this one is full.
    pub fn sign(&mut self, is_negative: bool) {
        const WIDTH: usize = 80;
        let line = self.text.bytes().rev().take(WIDTH);
        if self.has_term && line.take_while(|&byte| byte != b'\n').count() == WIDTH {
            self.text += "\n       ";
        }
        self.text += match (self.has_term, is_negative) {
            (true, true) => " - ",
            (true, false) => " + ",
            (false, true) => "-",
            (false, false) => "",
        };
        self.has_term = true;
    }

    /// Adds `coefficient times factor` to the present sum.
    pub fn term(&mut self, coefficient: f64, times: &str, factor: impl fmt::Display) {
        self.sign(coefficient < 0.0);
        if coefficient.abs() != 1.0 {
            write!(self, "{}{times}", Number(coefficient.abs()));
        }
        write!(self, "{factor}");
    }

    /// Adds `weight` times each product of a body.
    pub fn products(&mut self, body: &Body, weight: f64, times: &str, names: &[String]) {
        for &((i, j), q) in &body.quadratic {
            if i == j {
                self.term(weight * q, times, format_args!("{}^2", names[i]));
            } else {
                self.term(
                    weight * q,
                    times,
                    format_args!("{} * {}", names[i], names[j]),
                );
            }
        }
    }

    pub fn constant(&mut self, value: f64) {
        self.sign(value < 0.0);
        write!(self, "{}", Number(value.abs()));
    }
}

pub fn only_read(format: Format) -> Diagnostic {
    let message = format!("{format} files are read, but not written");
    Diagnostic::new(Code::Method, None, message).help("convert to MPS, LP or `.opt`")
}

/// Refuses a matrix constraint, and a number that MPS and LP would read back as another.
pub fn require_writable(model: &FlatModel, format: Format) -> Result<(), Diagnostic> {
    if let Some(row) = model.matrix_rows.first() {
        let message = format!("{format} cannot hold the matrix constraint `{}`", row.name);
        let help = "convert to `.opt`, or solve the file as it is";
        return Err(Diagnostic::new(Code::Method, row.span, message).help(help));
    }
    let refuse = |span: Span, message: String, help: &str| {
        Err(Diagnostic::new(Code::Limit, span, message).help(help))
    };
    let columns = model
        .columns
        .iter()
        .map(|own| (own.lower, own.upper, own.span));
    let rows = model
        .rows
        .iter()
        .map(|own| (own.lower, own.upper, own.span));
    for (lower, upper, span) in columns.chain(rows) {
        let is_lost = |value: &f64| value.is_finite() && value.abs() >= INFINITE_BOUND;
        if let Some(value) = [lower, upper].into_iter().find(is_lost) {
            let message =
                format!("{format} cannot hold the bound {value:e}, which it reads as infinite");
            return refuse(span, message, "scale it to less than 1e20, or write `inf`");
        }
    }
    let objective = &model.objective;
    // Both formats hold twice the objective's products.
    let doubled = objective.body.quadratic.iter().map(|term| 2.0 * term.1);
    let mut numbers = objective
        .body
        .coefficients()
        .chain(doubled)
        .chain([objective.constant]);
    let overflow = match numbers.all(f64::is_finite) {
        true => (model.rows.iter())
            .find(|row| !row.body.coefficients().all(f64::is_finite))
            .map(|row| row.span),
        false => Some(objective.span),
    };
    overflow.map_or(Ok(()), |span| {
        refuse(
            span,
            "a coefficient overflows when this is multiplied out".into(),
            "scale the data",
        )
    })
}
