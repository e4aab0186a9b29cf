//! Sums of terms, and numbers with signs.

use super::read::Reader;
use super::section::Header;
use super::token::{Kind, Tokens};
use crate::formats::builder::{Terms, Word, require_finite, syntax};
use epicut_dsl::{Diagnostic, Span};

#[derive(Default)]
pub struct Sum {
    pub terms: Terms,
    pub constant: f64,
    /// The first constant term that is not 0.
    pub constant_span: Option<Span>,
}

/// The product of any signs that come next, or `None` if there are none.
fn signs(tokens: &mut Tokens) -> Option<f64> {
    let mut product = None;
    while let Kind::Sign(sign) = tokens.peek().kind {
        product = Some(sign * product.unwrap_or(1.0));
        tokens.advance();
    }
    product
}

fn is_infinity(word: Word) -> bool {
    word.is("inf") || word.is("infinity") || word.is("∞")
}

/// Takes a bound or a side, if one comes next.
pub fn signed_number(tokens: &mut Tokens) -> Option<f64> {
    let mut rest = *tokens;
    let sign = signs(&mut rest).unwrap_or(1.0);
    let token = rest.advance();
    let size = match token.kind {
        Kind::Number(size) => size,
        Kind::Name if is_infinity(token.word) => f64::INFINITY,
        _ => return None,
    };
    *tokens = rest;
    Some(sign * size)
}

impl Reader<'_> {
    /// The column that comes next in a term.
    fn factor(&mut self) -> Result<usize, Diagnostic> {
        let token = self.tokens.peek();
        if token.kind != Kind::Name {
            return Err(self.expected("the name of a column", "write a term like `3 x`"));
        }
        if is_infinity(token.word) || token.word.is("nan") {
            require_finite(f64::NAN, token.word.span)?;
        }
        if token.word.text.ends_with(';') && self.tokens.peek_second().begins_line {
            return Err(syntax(
                token.word.span,
                "a line of an LP file does not end with `;`",
                "remove it; the format is that of CPLEX, and not of lp_solve",
            ));
        }
        self.tokens.advance();
        self.builder.column(token.word)
    }

    /// Takes a coefficient, if one comes next.
    fn coefficient(&mut self) -> Result<Option<f64>, Diagnostic> {
        let token = self.tokens.peek();
        let Kind::Number(value) = token.kind else {
            return Ok(None);
        };
        self.tokens.advance();
        require_finite(value, token.word.span).map(Some)
    }

    /// Whether the next token is the column of the number before it, and not the start of something new.
    pub(super) fn continues_term(&self) -> bool {
        let token = self.tokens.peek();
        let is_header = || {
            Header::spelt_by(self.tokens).is_some_and(|own| token.begins_line || !own.is_one_word())
        };
        token.kind == Kind::Name && !is_header()
    }

    /// Reads terms for as long as a sign joins them.
    pub(super) fn sum(&mut self) -> Result<Sum, Diagnostic> {
        let mut sum = Sum::default();
        let mut sign = signs(&mut self.tokens);
        if sign.is_none() && matches!(self.tokens.peek().kind, Kind::Relation(_)) {
            return Ok(sum);
        }
        loop {
            self.term(sign.unwrap_or(1.0), &mut sum)?;
            sign = signs(&mut self.tokens);
            if sign.is_none() {
                return Ok(sum);
            }
        }
    }

    fn term(&mut self, sign: f64, sum: &mut Sum) -> Result<(), Diagnostic> {
        let start = self.tokens.peek().word.span;
        if self.tokens.accept(Kind::Open) {
            return self.products(sign, &mut sum.terms);
        }
        let coefficient = self.coefficient()?;
        if let Some(value) = coefficient
            && !self.tokens.accept(Kind::Times)
            && !self.continues_term()
        {
            sum.constant += sign * value;
            sum.constant_span = sum.constant_span.or((value != 0.0).then_some(start));
            return Ok(());
        }
        let column = self.factor()?;
        let span = start.to(self.tokens.latest.word.span);
        if matches!(self.tokens.peek().kind, Kind::Times | Kind::Power) {
            return Err(syntax(
                span.to(self.tokens.peek().word.span),
                "a product or a square must be in brackets",
                "write `[ x^2 + 3 x * y ]`; in the objective, double the terms and put `/ 2` after them",
            ));
        }
        sum.terms
            .linear
            .push((column, sign * coefficient.unwrap_or(1.0), span));
        Ok(())
    }

    /// The rest of `[ 2 x^2 - x * y ]`, with any divisor after it.
    fn products(&mut self, outer_sign: f64, terms: &mut Terms) -> Result<(), Diagnostic> {
        const SHAPE: &str = "in brackets, write squares and products like `[ x^2 + 3 x * y ]`";
        let first = terms.quadratic.len();
        while !self.tokens.accept(Kind::Close) {
            let sign = signs(&mut self.tokens);
            if sign.is_none() && terms.quadratic.len() > first {
                return Err(self.expected("`+`, `-` or `]`", SHAPE));
            }
            let start = self.tokens.peek().word.span;
            let coefficient = self.coefficient()?;
            if coefficient.is_some() {
                self.tokens.accept(Kind::Times);
            }
            let i = self.factor()?;
            let j = if self.tokens.accept(Kind::Times) {
                self.factor()?
            } else if self.tokens.accept(Kind::Power) && self.tokens.accept(Kind::Number(2.0)) {
                i
            } else {
                return Err(self.expected("`^2` or a product", SHAPE));
            };
            let value = outer_sign * sign.unwrap_or(1.0) * coefficient.unwrap_or(1.0);
            terms
                .quadratic
                .push(((i, j), value, start.to(self.tokens.latest.word.span)));
        }
        if self.tokens.accept(Kind::Over) {
            if !self.tokens.accept(Kind::Number(2.0)) {
                return Err(self.expected("`2`", "brackets can be divided only by 2"));
            }
            for term in &mut terms.quadratic[first..] {
                term.1 *= 0.5;
            }
        }
        Ok(())
    }
}
