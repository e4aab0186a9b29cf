//! Definitions may come in any order. This finds one in which each follows those that it uses, and checks each.

use super::Resolver;
use crate::{Code, Definition, Expr, Symbol};

#[derive(Clone, Copy, PartialEq)]
enum Visit {
    Waiting,
    Open,
    Done,
}

impl Resolver<'_> {
    /// A search with its own stack, since a chain of `let`s may be long.
    pub(super) fn define_in_order(&mut self) {
        let mut visits = vec![Visit::Waiting; self.model.symbols.len()];
        for root in 0..visits.len() {
            let mut stack = Vec::new();
            let mut next = Some(root);
            loop {
                match next.map(|k| (k, visits[k])) {
                    Some((k, Visit::Waiting)) => {
                        visits[k] = Visit::Open;
                        stack.push((k, self.uses(k)));
                    }
                    Some((k, Visit::Open)) => self.report_cycle(k),
                    Some((_, Visit::Done)) => {}
                    None => {
                        let Some((k, _)) = stack.pop() else { break };
                        visits[k] = Visit::Done;
                        self.define(k);
                    }
                }
                next = stack.last_mut().and_then(|(_, uses)| uses.pop());
            }
        }
    }

    fn report_cycle(&mut self, k: usize) {
        if std::mem::replace(&mut self.sound[k], false) {
            let Symbol { name, span, .. } = &self.model.symbols[k];
            let (span, message) = (*span, format!("`{name}` is defined in terms of itself"));
            self.refuse::<()>(
                Code::Name,
                span,
                message,
                "break the circle, or state the relation as a constraint",
            );
        }
    }

    fn uses(&self, k: usize) -> Vec<usize> {
        let symbol = &self.model.symbols[k];
        let body = match &symbol.definition {
            Definition::Size { owner } => return vec![*owner],
            Definition::Param { default, .. } => default.as_ref(),
            Definition::Let(expr) => Some(expr),
            Definition::Var { .. } => None,
        };
        let mut found = Vec::new();
        let sizes = symbol
            .sizes
            .iter()
            .filter(|size| self.own_size(k, size).is_none());
        for expr in sizes.chain(body).chain(&symbol.lower).chain(&symbol.upper) {
            self.free_names(expr, &mut Vec::new(), &mut found);
        }
        found
            .iter()
            .rev()
            .filter_map(|&span| self.names.get(self.text(span)).copied())
            .collect()
    }

    /// The size symbol that an expression names, if parameter `k` gives it.
    fn own_size(&self, k: usize, size: &Expr) -> Option<usize> {
        let named = self.names.get(self.text(size.span)).copied()?;
        matches!(self.model.symbols[named].definition, Definition::Size { owner } if owner == k)
            .then_some(named)
    }

    fn define(&mut self, k: usize) {
        let mut symbol = self.model.symbols[k].clone();
        self.sound[k] = self.sound[k] && self.check(&mut symbol).is_some();
        if self.sound[k] {
            self.model.order.push(k);
        }
        self.model.symbols[k] = symbol;
    }

    fn check(&mut self, symbol: &mut Symbol) -> Option<()> {
        if let Some(third) = symbol.sizes.get(2) {
            return self.refuse(
                Code::Shape,
                third.span,
                "an array has at most two sizes",
                "fold two indices into one",
            );
        }
        let sizes = symbol
            .sizes
            .iter_mut()
            .filter_map(|size| self.constant_scalar(size, "a size"))
            .count();
        match &mut symbol.definition {
            Definition::Size { owner } if !self.sound[*owner] => return None,
            Definition::Param {
                default: Some(default),
                ..
            } => {
                self.constant(default, "a parameter")?;
                if symbol.sizes.is_empty() {
                    symbol.rank = default.rank;
                }
                self.fits(default, symbol.rank, symbol.span)?;
            }
            Definition::Let(expr) => {
                self.expr(expr)?;
                (symbol.rank, symbol.degree) = (expr.rank, expr.degree);
            }
            _ => {}
        }
        for bound in [&mut symbol.lower, &mut symbol.upper].into_iter().flatten() {
            self.constant(bound, "a bound")?;
            self.fits(bound, symbol.rank, symbol.span)?;
        }
        (sizes == symbol.sizes.len()).then_some(())
    }
}
