//! Statements to a model: names, ranks, and the order of definitions. Nothing here needs data.

mod axes;
mod call;
mod declare;
mod expression;
mod foreign;
mod order;
mod select;
mod sets;
mod settings;
mod share;

use crate::syntax::{Parsed, Statement};
use crate::{
    Code, Constraint, Definition, Degree, Diagnostic, Expr, Host, Kind, Model, Objective, Order,
    Rank, Source, Span, Symbol,
};
use std::collections::{HashMap, HashSet};

struct Resolver<'a> {
    source: &'a Source,
    host: Host,
    model: Model,
    names: HashMap<&'a str, usize>,
    /// Whether each symbol's definition passed. A use of one that did not is not reported again.
    sound: Vec<bool>,
    /// Words of statements that did not parse.
    excused: HashSet<&'a str>,
    /// Whether unknown names are variables.
    declares_implicitly: bool,
    loops: Vec<sets::Loop<'a>>,
    errors: &'a mut Vec<Diagnostic>,
}

pub fn resolve(source: Source, parsed: Parsed, host: Host, errors: &mut Vec<Diagnostic>) -> Model {
    let words = |span: &Span| {
        source
            .slice(*span)
            .split(|c: char| !c.is_alphanumeric() && c != '_')
    };
    let mut resolver = Resolver {
        source: &source,
        host,
        model: Model {
            incomplete: !parsed.broken.is_empty(),
            ..Model::default()
        },
        names: HashMap::new(),
        sound: Vec::new(),
        excused: parsed.broken.iter().flat_map(words).collect(),
        declares_implicitly: !parsed.has_declarations(),
        loops: Vec::new(),
        errors,
    };
    let rest = resolver.declare(parsed.statements);
    resolver.define_in_order();
    let (mut objective_keyword, mut constraint_names) = (None, HashSet::new());
    for statement in rest {
        resolver.statement(statement, &mut objective_keyword, &mut constraint_names);
    }
    let mut model = resolver.model;
    share::share(&mut model);
    Model { source, ..model }
}

impl<'a> Resolver<'a> {
    fn text(&self, span: Span) -> &'a str {
        self.source.slice(span)
    }

    fn fail<T>(&mut self, error: Diagnostic) -> Option<T> {
        if self.errors.len() < 4 * crate::limits::ERRORS {
            self.errors.push(error);
        }
        None
    }

    fn refuse<T>(
        &mut self,
        code: Code,
        span: Span,
        message: impl Into<String>,
        help: impl Into<String>,
    ) -> Option<T> {
        self.fail(Diagnostic::new(code, span, message).help(help))
    }

    fn statement(
        &mut self,
        statement: Statement,
        objective: &mut Option<Span>,
        names: &mut HashSet<&'a str>,
    ) -> Option<()> {
        match statement {
            Statement::Objective {
                maximize,
                keyword,
                mut expr,
            } => {
                if objective.replace(keyword).is_some() {
                    let help = "add the two with weights, or make one a constraint";
                    return self.refuse(
                        Code::Syntax,
                        keyword,
                        "the model has two objectives",
                        help,
                    );
                }
                self.expr(&mut expr)?;
                if !expr.is_scalar() {
                    let text = self.source.quote(expr.span);
                    let message = format!(
                        "the objective must be a scalar, but {text} is {}",
                        expr.rank.noun()
                    );
                    return self.refuse(
                        Code::Shape,
                        expr.span,
                        message,
                        format!("add up its entries: `sum({text})`"),
                    );
                }
                self.model.objective = Some(Objective { maximize, expr });
            }
            Statement::Constraint(mut constraint) => {
                if let Some(name) = constraint
                    .name
                    .filter(|&name| !names.insert(self.text(name)))
                {
                    let message = format!("two constraints are named `{}`", self.text(name));
                    self.refuse::<()>(Code::Name, name, message, "rename one of them");
                }
                match self.constraint(&mut constraint) {
                    Some(()) => self.model.constraints.push(constraint),
                    None => self.model.incomplete = true,
                }
            }
            Statement::Start(name, expr) => self.start(name, expr)?,
            Statement::Solve(name, settings) => self.method(name, settings)?,
            Statement::Stop(name, expr) => self.stop(name, expr)?,
            Statement::Data(file) if self.host != Host::Script => {
                let help = match self.host {
                    Host::Named => "remove it; each `param` is a field of `Params`",
                    _ => "remove it; each `param` takes the Rust variable of its name",
                };
                return self.refuse(
                    Code::Data,
                    file.path,
                    "a compiled model cannot read a data file",
                    help,
                );
            }
            Statement::Data(file) => {
                if let Some(name) = file.name {
                    self.find(name, "parameter", |definition| {
                        matches!(definition, Definition::Param { .. } | Definition::Set(_))
                    })?;
                }
                self.model.data_files.push(file);
            }
            Statement::Set(..)
            | Statement::Param(_)
            | Statement::Var(_)
            | Statement::Let(..)
            | Statement::Extern(_) => {}
        }
        Some(())
    }

    /// The symbol of this name, which must be of one kind.
    fn find(&mut self, name: Span, noun: &str, is_kind: fn(&Definition) -> bool) -> Option<usize> {
        let word = self.text(name);
        let found = self
            .names
            .get(word)
            .copied()
            .filter(|&k| is_kind(&self.model.symbols[k].definition));
        if found.is_some() || self.excused.contains(word) {
            return found;
        }
        let others = self
            .model
            .symbols
            .iter()
            .filter(|symbol| is_kind(&symbol.definition))
            .map(|symbol| &*symbol.name);
        let error = Diagnostic::new(
            Code::Name,
            name,
            format!("the model has no {noun} `{word}`"),
        );
        self.fail(error.suggest(word, others, "declare it, or remove this statement"))
    }

    fn start(&mut self, name: Span, mut expr: Expr) -> Option<()> {
        let k = self.find(name, "variable", |definition| {
            matches!(definition, Definition::Var { .. })
        })?;
        self.constant(&mut expr, "a first point")?;
        self.fits(&expr, &self.model.symbols[k].clone())?;
        match std::mem::replace(
            &mut self.model.symbols[k].definition,
            Definition::Var { start: Some(expr) },
        ) {
            Definition::Var { start: None } => Some(()),
            _ => self.refuse(
                Code::Name,
                name,
                format!("`{}` is given two first points", self.text(name)),
                "remove one",
            ),
        }
    }

    fn constraint(&mut self, constraint: &mut Constraint) -> Option<()> {
        let clauses = self.enter(&mut constraint.clauses);
        let sides = self.all(&mut constraint.sides);
        self.loops.clear();
        clauses.and(sides)?;
        if constraint.order == Order::Semidefinite {
            self.matrix_sides(constraint)?;
        }
        self.common_rank(constraint.sides.iter(), constraint.span)?;
        constraint.axes = self.common_axes(&constraint.sides, constraint.span)?;
        Some(())
    }

    /// Checks that each link of a matrix constraint compares a matrix with a matrix or a scalar.
    fn matrix_sides(&mut self, constraint: &Constraint) -> Option<()> {
        let sides = &constraint.sides;
        let is_unfit = |side: &&Expr| !matches!(side.rank, Rank::Scalar | Rank::Matrix);
        if let Some(side) = sides.iter().find(is_unfit) {
            let message = format!(
                "a matrix constraint compares square matrices, but {} is {}",
                self.source.quote(side.span),
                side.rank.noun()
            );
            let help = "use `>=` or `<=` to compare entry by entry";
            return self.refuse(Code::Shape, side.span, message, help);
        }
        if constraint
            .links()
            .any(|(a, _, b)| sides[a].is_scalar() && sides[b].is_scalar())
        {
            let message = "a matrix constraint needs a matrix, but both sides are scalars";
            let help = "`sum` adds up all entries, and `sum_arrays` adds matrices entry by entry; compare scalars with `>=` or `<=`";
            return self.refuse(Code::Shape, constraint.span, message, help);
        }
        Some(())
    }

    /// Resolves an expression that may not depend on a variable.
    fn constant(&mut self, expr: &mut Expr, role: &str) -> Option<()> {
        self.expr(expr)?;
        self.require_constant(expr, role)
    }

    fn require_constant(&mut self, expr: &Expr, role: &str) -> Option<()> {
        if expr.degree == Degree::Constant {
            return Some(());
        }
        let message = format!(
            "{role} must be constant, but {} depends on a variable",
            self.source.quote(expr.span)
        );
        let help = match role {
            "a bound" => "write it as a constraint, after `subject to`",
            _ => "use only numbers, parameters and loop indices here",
        };
        self.refuse(Code::Convexity, expr.span, message, help)
    }

    fn constant_scalar(&mut self, expr: &mut Expr, role: &str) -> Option<()> {
        self.constant(expr, role)?;
        self.require_scalar(expr, role)
    }

    fn require_scalar(&mut self, expr: &Expr, role: &str) -> Option<()> {
        if expr.is_scalar() {
            return Some(());
        }
        let message = format!(
            "{role} must be a scalar, but {} is {}",
            self.source.quote(expr.span),
            expr.rank.noun()
        );
        self.refuse(
            Code::Shape,
            expr.span,
            message,
            "pick one entry, or reduce it with a function such as `sum`",
        )
    }

    /// Checks that an expression can fill the declared name.
    fn fits(&mut self, expr: &Expr, symbol: &Symbol) -> Option<()> {
        let Symbol {
            rank, span: name, ..
        } = *symbol;
        if expr.is_scalar() || expr.rank.dimensions() == rank.dimensions() {
            let declared = Expr {
                rank,
                axes: symbol.axes.clone(),
                ..Expr::new(Kind::Name, name)
            };
            return self.common_axes([&declared, expr], expr.span).map(drop);
        }
        let message = format!(
            "`{}` is {}, but this is {}",
            self.text(name),
            rank.noun(),
            expr.rank.noun()
        );
        self.refuse(
            Code::Shape,
            expr.span,
            message,
            "give a scalar, or an array of the declared shape",
        )
    }
}
