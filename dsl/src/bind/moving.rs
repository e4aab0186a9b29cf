//! Binds some parameters as variables, which shows how the program depends on them.

use super::{Binder, Block, Bound, Datum, Origin, Reading, Storage, value::Value};
use crate::{
    Clause, Definition, Degree, Expr, Function, Kind, Model, Operator, Rank, Span, Subscript,
};
use epicut_graph::{Constraint, Form, semidefinite::SparseTest};
use std::rc::Rc;

/// The program in the variables and these parameters, each of which has a block. It is not checked for convexity.
///
/// There is none if a parameter decides a size, an index, a condition or a setting, or is under a function that is
/// not piecewise quadratic. The model must bind with these data in the usual way.
pub fn bind_with_moving(
    model: &Model,
    data: &[Option<Datum>],
    moving: &[usize],
    sparse_test: SparseTest,
) -> Option<Bound> {
    let aligned = crate::labels::align(model, data).ok()?;
    let mut model = model.clone();
    let mut moves = Moves(vec![false; model.symbols.len()]);
    for &k in moving {
        moves.0[k] = true;
    }
    moves.mark_model(&mut model, data)?;
    let mut binder = Binder {
        sparse_test: Some(sparse_test),
        reading: Reading::Literal,
        moving,
        ..Binder::new(&model, &aligned.data, aligned.sets)
    };
    (binder.run() && binder.errors.is_empty()).then_some(binder.bound)
}

impl Binder<'_> {
    /// Free variables in the shape of a parameter's value.
    pub(super) fn columns_for(&mut self, symbol: usize, value: &Value) -> Value {
        let program = &mut self.bound.program;
        let block = Block {
            symbol,
            first: program.graph.variables(),
            rank: self.model.symbols[symbol].rank,
            shape: value.shape(),
            storage: Storage::Full,
        };
        self.bound.blocks.push(block);
        let forms = program.add_variables(value.size(), f64::NEG_INFINITY, f64::INFINITY);
        match block.rank {
            Rank::Scalar => Value::Scalar(forms[0]),
            _ => Value::Forms(block.shape, Rc::new(forms)),
        }
    }

    /// A row for each bound of a variable that is not a number.
    pub(super) fn state_moving_bounds(&mut self, entries: &[Form], sides: [&Value; 2], span: Span) {
        let program = &mut self.bound.program;
        for (k, &entry) in entries.iter().enumerate() {
            for (side, [low, high]) in sides
                .into_iter()
                .zip([[0.0, f64::INFINITY], [f64::NEG_INFINITY, 0.0]])
            {
                if !side.at(k).is_constant() {
                    let form = program.graph.add(entry, -side.at(k));
                    program
                        .constraints
                        .push(Constraint::between(low, form, high));
                    self.bound.origins.push(Origin::Declaration(span));
                }
            }
        }
    }
}

/// Whether each symbol depends on a moving parameter. `None` from a method means that one is used where it cannot move.
struct Moves(Vec<bool>);

impl Moves {
    fn mark_model(&mut self, model: &mut Model, data: &[Option<Datum>]) -> Option<()> {
        for &k in &model.order {
            let symbol = &mut model.symbols[k];
            let is_variable = matches!(symbol.definition, Definition::Var { .. });
            for expr in symbol.sizes.iter_mut().chain(&mut symbol.fallback) {
                self.require_fixed(expr)?;
            }
            for limit in symbol.lower.iter_mut().chain(&mut symbol.upper) {
                (!self.mark(limit)? || is_variable).then_some(())?;
            }
            match &mut symbol.definition {
                Definition::Let(body) => self.0[k] = self.mark(body)?,
                Definition::Param {
                    default: Some(default),
                    ..
                } if data[k].is_none() => self.require_fixed(default)?,
                _ => {}
            }
            if self.0[k] {
                symbol.degree = symbol.degree.max(Degree::Affine);
            }
        }
        for symbol in &mut model.symbols {
            if let Definition::Var { start } = &mut symbol.definition {
                *start = None;
            }
        }
        if let Some(objective) = &mut model.objective {
            self.mark(&mut objective.expr)?;
        }
        for constraint in &mut model.constraints {
            self.require_fixed_clauses(&mut constraint.clauses)?;
            self.mark_each(&mut constraint.sides)?;
        }
        let policies = model.method.iter_mut().flat_map(|call| &mut call.settings);
        let mut settings = policies
            .flat_map(|setting| &mut setting.numbers)
            .chain(model.stops.iter_mut().map(|stop| &mut stop.1));
        settings.try_for_each(|expr| self.require_fixed(expr))
    }

    fn require_fixed(&self, expr: &mut Expr) -> Option<()> {
        (!self.mark(expr)?).then_some(())
    }

    fn require_fixed_clauses(&self, clauses: &mut [Clause]) -> Option<()> {
        clauses.iter_mut().try_for_each(|clause| match clause {
            Clause::For { start, end, .. } => {
                self.require_fixed(start).and(self.require_fixed(end))
            }
            Clause::If(condition) => self.require_fixed(condition),
        })
    }

    fn mark_each<'e>(&self, items: impl IntoIterator<Item = &'e mut Expr>) -> Option<bool> {
        items
            .into_iter()
            .try_fold(false, |moves, item| Some(self.mark(item)? | moves))
    }

    /// Whether an expression moves. If so it is no longer taken for a constant.
    fn mark(&self, expr: &mut Expr) -> Option<bool> {
        let moves = match &mut expr.kind {
            Kind::Name | Kind::Text | Kind::Label(_) | Kind::Number(_) | Kind::Index(_) => false,
            Kind::Symbol(k) => self.0[*k],
            Kind::Shared(_, inner) | Kind::Negate(inner) | Kind::Transpose(inner) => {
                self.mark(inner)?
            }
            Kind::Sum(terms) => self.mark_each(terms.iter_mut().map(|term| &mut term.1))?,
            Kind::List(items) => self.mark_each(items)?,
            Kind::Binary(Operator::Times | Operator::EntryTimes, left, right) => {
                self.mark_each([&mut **left, right])?
            }
            Kind::Binary(Operator::Over | Operator::EntryOver | Operator::Power, left, right) => {
                self.require_fixed(right)?;
                self.mark(left)?
            }
            Kind::Binary(_, left, right) => self
                .require_fixed(left)
                .and(self.require_fixed(right))
                .map(|()| false)?,
            Kind::Select(base, subscripts) => {
                subscripts
                    .iter_mut()
                    .try_for_each(|subscript| match subscript {
                        Subscript::At(index) => self.require_fixed(index),
                        Subscript::Slice(start, end) => start
                            .iter_mut()
                            .chain(end)
                            .try_for_each(|end| self.require_fixed(end)),
                    })?;
                self.mark(base)?
            }
            Kind::Generator(body, clauses) => {
                self.require_fixed_clauses(clauses)?;
                self.mark(body)?
            }
            Kind::Call(Function::Len, arguments) => self.mark_each(arguments).map(|_| false)?,
            Kind::Call(function, arguments) => {
                let mut moves = false;
                for (k, argument) in arguments.iter_mut().enumerate() {
                    if self.mark(argument)? {
                        (is_piecewise_quadratic(*function) && !function.needs_constant(k))
                            .then_some(())?;
                        moves = true;
                    }
                }
                moves
            }
            Kind::Member(_, _, inner) => self.require_fixed(inner).map(|()| false)?,
            Kind::Tuple(items) | Kind::Position(_, items) => {
                (!self.mark_each(items)?).then_some(false)?
            }
            Kind::Apply(..) | Kind::Extern(..) => return None,
        };
        if moves {
            expr.degree = expr.degree.max(Degree::Affine);
        }
        Some(moves)
    }
}

fn is_piecewise_quadratic(function: Function) -> bool {
    use Function::*;
    function.is_linear()
        || matches!(
            function,
            Dot | Square
                | SumSquares
                | QuadForm
                | Abs
                | Pos
                | Neg
                | Max
                | Min
                | Norm1
                | NormInf
                | SumLargest
        )
}
