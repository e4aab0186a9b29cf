//! Text to statements. Each statement is parsed alone, so that one fault does not hide the next.

mod explain;
mod expression;
mod scan;
mod set;
mod statement;

use crate::{Code, Constraint, DataFile, Diagnostic, Expr, Extern, Quality, Set, Span, limits};
use pest::Parser;

#[derive(pest_derive::Parser)]
#[grammar = "syntax/grammar.pest"]
struct Grammar;

type Pair<'a> = pest::iterators::Pair<'a, Rule>;

/// One name of a `param` or `var` statement.
pub struct Item {
    pub name: Span,
    pub sizes: Vec<Expr>,
    pub qualities: Vec<Quality>,
    pub lower: Option<Expr>,
    pub upper: Option<Expr>,
    pub fallback: Option<Expr>,
    pub value: Option<Expr>,
    pub rust: Option<Span>,
}

pub enum Statement {
    Set(Span, Set),
    Param(Item),
    Var(Item),
    Let(Span, Expr),
    Start(Span, Expr),
    Data(DataFile),
    Extern(Extern),
    Objective {
        maximize: bool,
        keyword: Span,
        expr: Expr,
    },
    Solve(Span, Vec<(Span, Expr)>),
    Stop(Span, Expr),
    Constraint(Constraint),
}

#[derive(Default)]
pub struct Parsed {
    pub statements: Vec<Statement>,
    /// Statements that did not parse. They may declare any name in them.
    pub broken: Vec<Span>,
}

impl Parsed {
    pub fn has_declarations(&self) -> bool {
        self.statements.iter().any(|statement| {
            matches!(
                statement,
                Statement::Var(_) | Statement::Param(_) | Statement::Set(..)
            )
        })
    }
}

pub fn parse(text: &str, errors: &mut Vec<Diagnostic>) -> Parsed {
    let mut parsed = Parsed::default();
    if text.len() > limits::TEXT_BYTES {
        let message = format!("the model is longer than {} MB", limits::TEXT_BYTES >> 20);
        errors.push(
            Diagnostic::new(Code::Limit, Span::new(0, 0), message)
                .help("move its numbers to a data file"),
        );
        return parsed;
    }
    let scanned = scan::scan(text);
    let mut in_constraints = false;
    for piece in scanned.pieces {
        if errors.len() >= limits::ERRORS {
            return Parsed::default();
        }
        let reader = expression::Reader {
            text: &scanned.text,
            offset: piece.span.start as usize,
        };
        let own = &scanned.text[piece.span.range()];
        let outcome = match piece.fault {
            Some(fault) => Err(fault),
            None => match Grammar::parse(Rule::statement, own) {
                Ok(pairs) => reader.statements(pairs, &mut in_constraints, &mut parsed.statements),
                Err(failure) => Err(explain::explain(&scanned.text, piece.span, &failure)),
            },
        };
        if let Err(error) = outcome {
            errors.push(error);
            parsed.broken.push(piece.span);
            in_constraints = true;
        }
    }
    if parsed.statements.is_empty() && errors.is_empty() {
        let error = Diagnostic::new(Code::Syntax, Span::new(0, 0), "the model is empty");
        errors.push(error.help("begin with an objective, such as `minimize (x - 1)^2;`"));
    }
    parsed
}
