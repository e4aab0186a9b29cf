//! A model and its data to a program: sizes, signs and convexity.
//!
//! Constants, variables and affine constraints come first, since they give the signs. Every other expression is then
//! written in atoms, whether convex or not, and `verify` judges those that the objective and the constraints use, once
//! `recognize` has rewritten the forms that it knows.

mod arrays;
mod atoms;
mod auxiliary;
mod blame;
mod bound;
mod calls;
mod constraints;
mod evaluate;
mod expression;
mod extents;
mod geometric;
mod inverse;
mod labels;
mod linear;
mod loops;
mod moving;
mod parameters;
mod probe;
mod ratio;
mod recognize;
mod reductions;
mod select;
mod semidefinite;
mod signals;
mod spectral;
mod statistics;
mod symbols;
mod symmetry;
mod textbook;
mod value;
mod verify;

pub use bound::{Auxiliary, Block, Bound, Datum, Family, Logarithms, Origin, Storage};
pub use evaluate::{evaluate, limits_of};
pub use moving::bind_with_moving;
pub(crate) use probe::probe;

use crate::{
    Code, Definition, Degree, Diagnostic, Expr, Function, Kind, Model, Rank, Span, StopRule, limits,
};
use epicut_graph::{Form, Interval, Matrix, Program, semidefinite::SparseTest};
use std::{collections::HashSet, sync::Arc};
use value::Value;

/// What the expressions are bound for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Reading {
    Convex,
    /// As the sums, products and powers that were written, for a geometric program or for data that move. No
    /// curvature is checked.
    Literal,
}

/// `None` from a method means that a fault has been reported, or that a probe cannot go on without data.
struct Binder<'a> {
    model: &'a Model,
    data: &'a [Option<Datum>],
    sparse_test: Option<SparseTest>,
    probe: Option<probe::Probe>,
    reading: Reading,
    /// The parameters that are bound as variables.
    moving: &'a [usize],
    bound: Bound,
    slots: Vec<Option<(Value, Rank)>>,
    /// The index of each open loop.
    indices: Vec<f64>,
    /// The range of each variable, and of the nodes as far as any sign has been asked for.
    ranges: Vec<Interval>,
    marks: Vec<blame::Mark>,
    /// The calls, such as of `min`, whose atom takes minus their arguments.
    mirrored: HashSet<Span>,
    recognition: recognize::Recognition,
    /// Whether the user's variables all have their columns, so that auxiliary ones may follow.
    has_all_variables: bool,
    floor: geometric::Floor,
    /// Whether the model has a ratio that is better solved in logarithms, if it can be.
    prefers_logarithms: bool,
    /// Whether each node has been judged.
    verified: Vec<bool>,
    /// The last few matrices of `quad_form`, each with its atom and sign, since a loop often repeats one.
    quadratics: Vec<(Arc<Matrix>, epicut_graph::Atom, f64)>,
    /// Forms being gathered, innermost expression last.
    stack: Vec<Form>,
    cells: usize,
    steps: usize,
    exhausted: bool,
    errors: Vec<Diagnostic>,
}

/// Binds data, given by symbol, to a model.
pub fn bind(
    model: &Model,
    data: &[Option<Datum>],
    sparse_test: SparseTest,
) -> Result<Bound, Vec<Diagnostic>> {
    let aligned = crate::labels::align(model, data)
        .map_err(|errors| crate::diagnostic::in_order([errors, probe(model, false)].concat()))?;
    let mut binder = Binder {
        sparse_test: Some(sparse_test),
        ..Binder::new(model, &aligned.data, aligned.sets)
    };
    binder.run();
    let binder = binder.or_geometric();
    if !binder.errors.is_empty() {
        // Faulty data hide the statements that use them, which the text alone may already condemn.
        let hides_more = binder.errors.iter().any(|error| error.code == Code::Data);
        let more = if hides_more {
            probe(model, false)
        } else {
            Vec::new()
        };
        return Err(crate::diagnostic::in_order([binder.errors, more].concat()));
    }
    let shapes = binder
        .slots
        .iter()
        .map(|slot| slot.as_ref().map_or((0, 0), |slot| slot.0.shape()))
        .collect();
    let constants = binder
        .slots
        .into_iter()
        .map(|slot| slot.and_then(|(value, rank)| value.into_datum(rank)));
    Ok(Bound {
        constants: constants.collect(),
        shapes,
        ..binder.bound
    })
}

impl<'a> Binder<'a> {
    fn new(model: &'a Model, data: &'a [Option<Datum>], sets: crate::labels::Sets) -> Self {
        let stored = |datum: &Datum| match datum {
            Datum::Scalar(_) | Datum::Table(_) | Datum::Labels(_) => 0,
            Datum::Vector(matrix) | Datum::Matrix(matrix) | Datum::Array(_, matrix) => {
                matrix.stored().len()
            }
        };
        let mut program = Program::empty();
        program
            .graph
            .reserve(128 + data.iter().flatten().map(stored).sum::<usize>(), 32);
        let bound = Bound {
            families: vec![Family::default(); model.constraints.len()],
            spans: Vec::with_capacity(32),
            sets,
            ..Bound::of(program)
        };
        Self {
            model,
            data,
            sparse_test: None,
            probe: None,
            reading: Reading::Convex,
            moving: &[],
            bound,
            slots: vec![None; model.slots],
            indices: Vec::new(),
            ranges: Vec::new(),
            marks: Vec::new(),
            mirrored: HashSet::new(),
            recognition: recognize::Recognition::default(),
            has_all_variables: false,
            floor: geometric::Floor::Negative,
            prefers_logarithms: false,
            verified: Vec::new(),
            quadratics: Vec::new(),
            stack: Vec::with_capacity(32),
            cells: 0,
            steps: 0,
            exhausted: false,
            errors: Vec::new(),
        }
    }

    /// Binds every statement, and returns whether all went through.
    fn run(&mut self) -> bool {
        let model = self.model;
        let is_curved = |k: &usize| model.symbols[*k].degree == Degree::Curved;
        // `len` of a curved expression is a constant, which may be needed before any sign is known.
        let early = model.order.iter().any(is_curved)
            && self.measures(|inner| inner.degree == Degree::Curved);
        let is_let = |k: usize| {
            matches!(model.symbols[k].definition, Definition::Let(_))
                && model.symbols[k].degree != Degree::Constant
        };
        let mut order: Vec<usize> = model
            .order
            .iter()
            .copied()
            .filter(|k| early || !is_curved(k))
            .collect();
        let uses_a_let = |inner: &Expr| {
            let mut found = false;
            inner.walk(&mut |part| found |= matches!(part.kind, Kind::Symbol(k) if is_let(k)));
            found
        };
        if self.moving.is_empty() && order.iter().any(|&k| is_let(k)) && !self.measures(uses_a_let)
        {
            order.sort_by_key(|&k| is_let(k));
        }
        let last_variable = order
            .iter()
            .rposition(|&k| matches!(model.symbols[k].definition, Definition::Var { .. }));
        let mut whole = true;
        for (place, &k) in order.iter().enumerate() {
            whole &= self.define(k).is_some();
            self.has_all_variables |= Some(place) == last_variable;
        }
        let (lower, upper) = (&self.bound.program.lower, &self.bound.program.upper);
        self.ranges = lower
            .iter()
            .zip(upper)
            .map(|(&low, &high)| Interval::new(low, high))
            .collect();
        for statement in 0..model.constraints.len() {
            whole &= self.affine_part(statement).is_some();
        }
        self.ranges.truncate(self.bound.program.graph.variables());
        self.narrow_auxiliaries(0);
        self.floor = self.floor_of_variables();
        if !whole || model.incomplete {
            self.ranges.fill(Interval::UNKNOWN);
        }
        for &k in model.order.iter().filter(|k| is_curved(k)) {
            whole &= self.define(k).is_some();
        }
        self.semidefinite_variables();
        whole &= self.objective().is_some();
        for statement in 0..model.constraints.len() {
            whole &= self.curved_part(statement).is_some();
        }
        self.bound.blocks.sort_by_key(|block| block.symbol);
        for block in 0..self.bound.blocks.len() {
            self.first_point(self.bound.blocks[block]);
        }
        self.settings();
        whole
    }

    /// Whether a definition or a constraint takes `len` of such an expression.
    fn measures(&self, is_such: impl Fn(&Expr) -> bool) -> bool {
        let mut found = false;
        let mut look = |expr: &Expr| {
            found |= matches!(&expr.kind, Kind::Call(Function::Len, inner) if is_such(&inner[0]));
        };
        for symbol in self.model.order.iter().map(|&k| &self.model.symbols[k]) {
            let body = match &symbol.definition {
                Definition::Let(expr)
                | Definition::Param {
                    default: Some(expr),
                    ..
                } => Some(expr),
                _ => None,
            };
            symbol
                .sizes
                .iter()
                .chain(body)
                .chain(&symbol.lower)
                .chain(&symbol.upper)
                .for_each(|expr| expr.walk(&mut look));
        }
        for constraint in &self.model.constraints {
            constraint
                .sides
                .iter()
                .for_each(|side| side.walk(&mut look));
            constraint
                .clauses
                .iter()
                .flat_map(|clause| clause.expressions())
                .for_each(|expr| expr.walk(&mut look));
        }
        found
    }

    fn settings(&mut self) {
        let model = self.model;
        for (expr, argument) in model.method.iter().flat_map(|call| call.numbers()) {
            let value = self.number(expr).unwrap_or(f64::NAN);
            if !value.is_nan() && !argument.1.admits(value) {
                let message = format!(
                    "`{}` must be {}, but it is {value}",
                    argument.0,
                    argument.1.describe()
                );
                self.refuse::<()>(
                    Code::Method,
                    expr.span,
                    message,
                    "change the number, or leave the policy out",
                );
            }
            self.bound.method_numbers.push(value);
        }
        for (rule, expr) in &model.stops {
            let value = self.number(expr).unwrap_or(f64::NAN);
            if value < 0.0 || *rule == StopRule::Iterations && value.fract() > 0.0 {
                let needed = if *rule == StopRule::Iterations {
                    "a whole number, 0 or more"
                } else {
                    "0 or more"
                };
                let message = format!("this stopping rule must be {needed}, but it is {value}");
                self.refuse::<()>(
                    Code::Data,
                    expr.span,
                    message,
                    "change the number, or leave the rule out",
                );
            }
            self.bound.stop_numbers.push(value);
        }
    }

    fn quote(&self, span: Span) -> String {
        self.model.source.quote(span)
    }

    #[cold]
    fn fail<T>(&mut self, error: Diagnostic) -> Option<T> {
        if self.errors.len() < limits::ERRORS
            && self.errors.iter().all(|earlier| earlier.span != error.span)
        {
            self.errors.push(error);
        }
        None
    }

    #[cold]
    fn refuse<T>(
        &mut self,
        code: Code,
        span: Span,
        message: impl Into<String>,
        help: impl Into<String>,
    ) -> Option<T> {
        self.fail(Diagnostic::new(code, span, message).help(help))
    }

    /// Accounts for array entries, and checks the size of the program so far.
    #[inline]
    fn spend(&mut self, cells: usize, span: Span) -> Option<()> {
        self.cells = self.cells.saturating_add(cells);
        let (graph, rows) = (&self.bound.program.graph, self.bound.origins.len());
        let (used, budget) = (
            self.cells
                .saturating_add(graph.term_count() + graph.argument_count()),
            self.budget(limits::CELLS),
        );
        if used <= budget && graph.node_count().max(rows) <= limits::LENGTH && !self.exhausted {
            return Some(());
        }
        let (cells, length) = (limits::CELLS, limits::LENGTH);
        self.exhaust(
            span,
            format!("the model is past the limit of {cells} coefficients or {length} terms or constraints"),
        )
    }

    #[cold]
    fn exhaust<T>(&mut self, span: Span, message: String) -> Option<T> {
        if std::mem::replace(&mut self.exhausted, true) || self.probe.is_some() {
            return None;
        }
        self.refuse(
            Code::Limit,
            span,
            message,
            "use sparse matrices, or give a repeated sum a variable of its own",
        )
    }
}
