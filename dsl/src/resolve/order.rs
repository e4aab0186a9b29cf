//! Definitions may come in any order. This finds one in which each follows those that it uses, and checks each.

use super::Resolver;
use crate::{Code, Definition, Expr, Kind, Symbol, limits};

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
        let sets: Vec<usize> = self.model.sets().map(|(k, _)| k).collect();
        for root in sets.into_iter().chain(0..visits.len()) {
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
            Definition::Set(set) => {
                return set
                    .within
                    .iter()
                    .filter_map(|&name| self.set_named(name))
                    .collect();
            }
            Definition::Param { default, .. } => default.as_ref(),
            Definition::Let(expr) => Some(expr),
            Definition::Var { .. } => None,
        };
        let mut found = Vec::new();
        let sizes = symbol
            .sizes
            .iter()
            .filter(|size| self.own_size(k, size).is_none());
        for expr in sizes
            .chain(body)
            .chain(&symbol.lower)
            .chain(&symbol.upper)
            .chain(&symbol.fallback)
        {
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
        self.sound[k] = self.sound[k] && self.check(k, &mut symbol).is_some();
        if self.sound[k] {
            self.model.order.push(k);
        }
        self.model.symbols[k] = symbol;
    }

    fn check(&mut self, k: usize, symbol: &mut Symbol) -> Option<()> {
        if let Some(extra) = symbol.sizes.get(limits::AXES) {
            return self.too_many_axes(extra.span);
        }
        let mut sizes = 0;
        for size in &mut symbol.sizes {
            let set = self.set_named(size.span);
            symbol.axes.0.push(set);
            sizes += usize::from(match set {
                Some(set) => {
                    size.kind = Kind::Symbol(set);
                    self.sound[set]
                }
                None => self.constant_scalar(size, "a size").is_some(),
            });
        }
        match &mut symbol.definition {
            Definition::Size { owner } if !self.sound[*owner] => return None,
            Definition::Param {
                default: Some(default),
                ..
            } => {
                self.constant(default, "a parameter")?;
                if symbol.sizes.is_empty() {
                    symbol.rank = default.rank;
                    symbol.axes = default.axes.clone();
                }
            }
            Definition::Let(expr) => {
                self.expr(expr)?;
                (symbol.rank, symbol.degree) = (expr.rank, expr.degree);
                symbol.axes = expr.axes.clone();
            }
            Definition::Set(set) => self.define_set(k, set)?,
            _ => {}
        }
        if let Definition::Param {
            default: Some(default),
            ..
        } = &symbol.definition
        {
            self.fits(default, symbol)?;
        }
        for bound in [&mut symbol.lower, &mut symbol.upper].into_iter().flatten() {
            self.constant(bound, "a bound")?;
        }
        for bound in symbol.lower.iter().chain(&symbol.upper) {
            self.fits(bound, symbol)?;
        }
        if let Some(fallback) = &mut symbol.fallback {
            self.constant_scalar(fallback, "the value after `else`")?;
        }
        (sizes == symbol.sizes.len()).then_some(())
    }
}
