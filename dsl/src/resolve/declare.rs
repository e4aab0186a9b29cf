//! The table of names: declared ones, sizes taken from data, and the variables of a model with no declarations.

use super::Resolver;
use crate::syntax::{Item, Statement};
use crate::{Clause, Code, Definition, Degree, Expr, Host, Kind, Rank, Span, Symbol};

/// The value of a predefined name.
pub fn predefined(name: &str) -> Option<f64> {
    match name {
        "pi" | "π" => Some(std::f64::consts::PI),
        "inf" | "Inf" | "INF" => Some(f64::INFINITY),
        _ => None,
    }
}

fn bare(name: Span) -> Item {
    Item {
        name,
        sizes: Vec::new(),
        qualities: Vec::new(),
        lower: None,
        upper: None,
        fallback: None,
        value: None,
        rust: None,
    }
}

impl<'a> Resolver<'a> {
    /// Enters every declaration, and returns the other statements.
    pub(super) fn declare(&mut self, statements: Vec<Statement>) -> Vec<Statement> {
        let mut rest = Vec::new();
        for statement in statements {
            match statement {
                Statement::Param(mut item) => {
                    self.check_braces(item.rust);
                    let definition = Definition::Param {
                        default: item.value.take(),
                        rust: item.rust,
                    };
                    self.add(item, definition);
                }
                Statement::Set(name, set) => {
                    self.check_braces(set.rust);
                    self.add(bare(name), Definition::Set(set));
                }
                Statement::Var(item) => self.add(item, Definition::Var { start: None }),
                Statement::Let(name, expr) => self.add(bare(name), Definition::Let(expr)),
                Statement::Extern(function)
                    if self.extern_index(self.text(function.name)).is_some() =>
                {
                    self.declared_twice(function.name);
                }
                Statement::Extern(function) => self.model.externs.push(function),
                other => rest.push(other),
            }
        }
        self.declare_sizes();
        if self.declares_implicitly {
            self.declare_unknown_names(&rest);
        }
        rest
    }

    fn check_braces(&mut self, rust: Option<Span>) {
        if let Some(braces) = rust.filter(|_| self.host != Host::Macro) {
            let help =
                "write a value without braces, a list in `[ ]`, or leave it out and supply data";
            self.refuse::<()>(
                Code::Syntax,
                braces,
                "braces hold Rust code, which only `problem!` can run",
                help,
            );
        }
    }

    pub(super) fn extern_index(&self, name: &str) -> Option<usize> {
        self.model
            .externs
            .iter()
            .position(|function| self.text(function.name) == name)
    }

    fn declared_twice(&mut self, name: Span) {
        self.refuse::<()>(
            Code::Name,
            name,
            format!("`{}` is declared twice", self.text(name)),
            "rename one of them",
        );
    }

    fn add(&mut self, item: Item, definition: Definition) {
        let name = self.text(item.name);
        if let Some(&first) = self.names.get(name) {
            self.sound[first] = false;
            return self.declared_twice(item.name);
        }
        if ["for", "in", "if"]
            .iter()
            .any(|word| name.eq_ignore_ascii_case(word))
        {
            self.refuse::<()>(
                Code::Name,
                item.name,
                format!("`{name}` is a keyword"),
                "choose another name",
            );
        }
        let degree = if matches!(definition, Definition::Var { .. }) {
            Degree::Affine
        } else {
            Degree::Constant
        };
        self.names.insert(name, self.model.symbols.len());
        self.sound.push(true);
        let Item {
            name: span,
            sizes,
            qualities,
            lower,
            upper,
            fallback,
            ..
        } = item;
        let rank = Rank::with_dimensions(sizes.len());
        self.model.symbols.push(Symbol {
            name: name.to_owned(),
            span,
            definition,
            sizes,
            qualities,
            lower,
            upper,
            fallback,
            axes: crate::Axes::default(),
            rank,
            degree,
        });
    }

    /// A size belongs to the first parameter that names it, and by preference to one with no default.
    fn declare_sizes(&mut self) {
        for with_default in [false, true] {
            for owner in 0..self.model.symbols.len() {
                let symbol = &self.model.symbols[owner];
                if !matches!(&symbol.definition, Definition::Param { default, .. } if default.is_some() == with_default)
                {
                    continue;
                }
                let names: Vec<Span> = symbol
                    .sizes
                    .iter()
                    .filter(|e| matches!(e.kind, Kind::Name))
                    .map(|e| e.span)
                    .collect();
                for name in names {
                    if !self.names.contains_key(self.text(name)) {
                        self.add(bare(name), Definition::Size { owner });
                    }
                }
            }
        }
    }

    fn declare_unknown_names(&mut self, statements: &[Statement]) {
        let mut found = Vec::new();
        for symbol in &self.model.symbols {
            if let Definition::Let(expr) = &symbol.definition {
                self.free_names(expr, &mut Vec::new(), &mut found);
            }
        }
        for statement in statements {
            match statement {
                Statement::Objective { expr, .. } => {
                    self.free_names(expr, &mut Vec::new(), &mut found)
                }
                Statement::Constraint(constraint) => {
                    let mut bound = self.loop_names(&constraint.clauses).collect();
                    constraint
                        .sides
                        .iter()
                        .for_each(|side| self.free_names(side, &mut bound, &mut found));
                }
                _ => {}
            }
        }
        found.sort_by_key(|span| span.start);
        for span in found {
            let name = self.text(span);
            let is_taken = self.names.contains_key(name)
                || self.excused.contains(name)
                || self.extern_index(name).is_some();
            if !is_taken && predefined(name).is_none() {
                self.add(bare(span), Definition::Var { start: None });
            }
        }
    }

    fn loop_names<'c>(&self, clauses: &'c [Clause]) -> impl Iterator<Item = &'a str> + use<'a, 'c> {
        let source = self.source;
        let names = clauses.iter().flat_map(|clause| match clause {
            Clause::For { name, labels, .. } if labels.is_empty() => std::slice::from_ref(name),
            Clause::For { labels, .. } => labels,
            Clause::If(_) => &[],
        });
        names.map(move |name| source.slice(*name))
    }

    /// Collects the names in an expression that no loop binds.
    pub(super) fn free_names(&self, expr: &Expr, bound: &mut Vec<&'a str>, found: &mut Vec<Span>) {
        let outer = bound.len();
        match &expr.kind {
            Kind::Name if !bound.contains(&self.text(expr.span)) => found.push(expr.span),
            Kind::Generator(_, clauses) => bound.extend(self.loop_names(clauses)),
            _ => {}
        }
        expr.for_each_child(&mut |child| self.free_names(child, bound, found));
        bound.truncate(outer);
    }
}
