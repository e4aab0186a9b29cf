//! The `set` statement.

use super::expression::{Reader, Reading, parts};
use super::{Pair, Rule, Statement};
use crate::{Code, Diagnostic, Expr, Kind, Set, Span};

fn not_a_label(expr: &Expr) -> Diagnostic {
    Diagnostic::new(
        Code::Syntax,
        expr.span,
        "a set is a list of labels in quotes",
    )
    .help(r#"write `["a", "2030"]`, or for tuples `[("a", "b"), ("b", "c")]`"#)
}

fn label(expr: &Expr) -> Reading<Span> {
    match expr.kind {
        Kind::Text => Ok(expr.span),
        _ => Err(not_a_label(expr)),
    }
}

fn members(list: &Expr) -> Reading<Vec<Vec<Span>>> {
    let Kind::List(items) = &list.kind else {
        return Err(not_a_label(list));
    };
    let member = |item: &Expr| match &item.kind {
        Kind::Tuple(parts) => parts.iter().map(label).collect(),
        _ => Ok(vec![label(item)?]),
    };
    items.iter().map(member).collect()
}

impl Reader<'_> {
    /// One name, or those in a pair of brackets.
    pub fn names(self, pair: Pair) -> Vec<Span> {
        match pair.as_rule() {
            Rule::names => parts(pair).map(|name| self.span(&name)).collect(),
            _ => vec![self.span(&pair)],
        }
    }

    pub fn set(self, pair: Pair) -> Reading<Statement> {
        let mut inner = parts(pair);
        let name = self.span(&inner.next().expect("a set begins with its name"));
        let mut set = Set::default();
        for part in inner {
            match part.as_rule() {
                Rule::name | Rule::names => set.within = self.names(part),
                Rule::rust => set.rust = Some(self.span(&part)),
                _ => set.default = Some(members(&self.expr(part)?)?),
            }
        }
        Ok(Statement::Set(name, set))
    }
}
