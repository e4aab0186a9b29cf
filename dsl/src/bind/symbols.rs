//! The value of each declared name: parameters from data, sizes from parameters, variables with their bounds.

use super::value::{Shape, Value};
use super::{Binder, Block, Datum};
use crate::{Code, Definition, Expr, Kind, Quality, Rank, Symbol, limits};
use epicut_graph::Matrix;
use std::rc::Rc;

/// The shape of a value with these sizes.
fn shape_of(sizes: &[usize]) -> Shape {
    match *sizes {
        [rows, cols] => (rows, cols),
        [length] => (1, length),
        _ => (1, 1),
    }
}

impl<'a> Binder<'a> {
    pub(super) fn define(&mut self, k: usize) -> Option<()> {
        let symbol = &self.model.symbols[k];
        self.stack.clear();
        let value = match &symbol.definition {
            Definition::Size { .. } => return self.slots[k].as_ref().map(drop),
            Definition::Let(expr) => self.value(expr)?,
            Definition::Var { .. } => self.variable(k, symbol)?,
            Definition::Param { default, .. } => {
                let value = self.parameter(k, symbol, default.as_ref())?;
                self.check_limits(symbol, &value)?;
                value
            }
        };
        self.slots[k] = Some((value, symbol.rank));
        Some(())
    }

    /// Evaluates a size.
    pub(super) fn size(&mut self, expr: &Expr) -> Option<usize> {
        let size = self.whole_number(expr, "a size")?;
        if size < 0.0 {
            return self.refuse(
                Code::Shape,
                expr.span,
                format!("a size cannot be {size}"),
                "use 0 or more",
            );
        }
        if size > limits::LENGTH as f64 {
            let message = format!("a size of {size} is past the limit of {}", limits::LENGTH);
            return self.refuse(Code::Limit, expr.span, message, "check the size for a slip");
        }
        Some(size as usize)
    }

    fn variable(&mut self, k: usize, symbol: &Symbol) -> Option<Value> {
        let mut sizes = [0; 2];
        for (size, expr) in sizes.iter_mut().zip(&symbol.sizes) {
            *size = self.size(expr)?;
        }
        let shape = shape_of(&sizes[..symbol.sizes.len()]);
        let (first, count) = (self.bound.program.graph.variables(), shape.0 * shape.1);
        if first + count > limits::VARIABLES {
            let message = format!(
                "this makes {} variables, and the limit is {}",
                first + count,
                limits::VARIABLES
            );
            return self.refuse(
                Code::Limit,
                symbol.span,
                message,
                "check the sizes for a slip",
            );
        }
        self.spend(count, symbol.span)?;
        let [lower, upper] = self.limits(symbol, shape)?;
        let program = &mut self.bound.program;
        let forms = program.add_variables(count, 0.0, 0.0);
        for j in 0..count {
            (program.lower[first + j], program.upper[first + j]) =
                (lower.at(j).constant, upper.at(j).constant);
            if symbol.is(Quality::Positive) && program.lower[first + j] < 0.0 {
                program.lower[first + j] = 0.0;
            }
            if symbol.is(Quality::Binary) {
                program.lower[first + j] = program.lower[first + j].max(0.0);
                program.upper[first + j] = program.upper[first + j].min(1.0);
            }
            if symbol.is_integer() {
                program.make_integer(first + j);
            }
        }
        self.bound.blocks.push(Block {
            symbol: k,
            first,
            rank: symbol.rank,
            shape,
        });
        Some(if symbol.rank == Rank::Scalar {
            Value::Scalar(forms[0])
        } else {
            Value::Forms(shape, Rc::new(forms))
        })
    }

    fn limits(&mut self, symbol: &Symbol, shape: Shape) -> Option<[Value; 2]> {
        let mut side = |expr: &Option<Expr>, absent: f64| match expr {
            Some(expr) => self.filling(expr, symbol, shape),
            None => Some(Value::number(absent)),
        };
        Some([
            side(&symbol.lower, f64::NEG_INFINITY)?,
            side(&symbol.upper, f64::INFINITY)?,
        ])
    }

    /// Evaluates a scalar, or an array of a symbol's shape.
    fn filling(&mut self, expr: &Expr, symbol: &Symbol, shape: Shape) -> Option<Value> {
        let value = self.value(expr)?;
        if value.is_scalar() || value.shape() == shape {
            return Some(value);
        }
        let (wanted, given) = (symbol.rank.sized(shape), expr.rank.sized(value.shape()));
        let message = format!("`{}` is {wanted}, but this is {given}", symbol.name);
        self.refuse(
            Code::Shape,
            expr.span,
            message,
            "give a scalar, or an array of the declared shape",
        )
    }

    pub(super) fn first_point(&mut self, block: Block) -> Option<()> {
        let symbol = &self.model.symbols[block.symbol];
        let Definition::Var { start: Some(expr) } = &symbol.definition else {
            return Some(());
        };
        let value = self.filling(expr, symbol, block.shape)?;
        if value.entries().any(|form| form.constant.is_infinite()) {
            return self.refuse(
                Code::Data,
                expr.span,
                "a first point must be finite",
                "give numbers, or remove `start`",
            );
        }
        let program = &mut self.bound.program;
        program.start.resize(program.lower.len(), f64::NAN);
        block
            .columns()
            .enumerate()
            .for_each(|(k, j)| program.start[j] = value.at(k).constant);
        Some(())
    }

    /// The size symbol that an expression names, if parameter `k` is yet to give it a value.
    fn open_size(&self, k: usize, size: &Expr) -> Option<usize> {
        let Kind::Symbol(named) = size.kind else {
            return None;
        };
        let is_own = matches!(self.model.symbols[named].definition, Definition::Size { owner } if owner == k);
        (is_own && self.slots[named].is_none()).then_some(named)
    }

    fn parameter(&mut self, k: usize, symbol: &Symbol, default: Option<&Expr>) -> Option<Value> {
        let is_known = self.probe.is_none_or(|probe| probe.defaults_are_fixed);
        match (self.data.get(k).and_then(Option::as_ref), default) {
            (Some(datum), _) => {
                let value = self.supplied(k, symbol, datum)?;
                self.with_sizes(k, symbol, value)
            }
            (None, Some(default)) if is_known => match self.value(default)? {
                Value::Scalar(form) if symbol.rank != Rank::Scalar => {
                    self.filled(k, symbol, form.constant)
                }
                value => self.with_sizes(k, symbol, value),
            },
            (None, Some(default)) if symbol.sizes.is_empty() && symbol.rank != Rank::Scalar => {
                let (rows, cols) = self.value(default)?.shape();
                self.allocate((rows, cols), default.span)?;
                Some(Value::numbers(Matrix::dense(
                    rows,
                    cols,
                    vec![f64::NAN; rows * cols],
                )))
            }
            _ if self.probe.is_some() => self.filled(k, symbol, f64::NAN),
            _ => {
                let name = &symbol.name;
                let help = format!(
                    "supply it, as with `--data {name}=FILE` or `--set {name}=VALUE`, or give it a default"
                );
                self.refuse(
                    Code::Data,
                    symbol.span,
                    format!("`{name}` has no data"),
                    help,
                )
            }
        }
    }

    /// A parameter with one number in every entry.
    fn filled(&mut self, k: usize, symbol: &Symbol, number: f64) -> Option<Value> {
        let mut sizes = Vec::new();
        for size in &symbol.sizes {
            match self.open_size(k, size) {
                Some(named) if self.probe.is_some() => {
                    self.slots[named] = Some((Value::number(f64::NAN), Rank::Scalar))
                }
                Some(_) => {
                    let message = format!("nothing gives the size `{}`", self.quote(size.span));
                    return self.refuse(
                        Code::Data,
                        size.span,
                        message,
                        "declare it with `param`, or supply an array",
                    );
                }
                None => {}
            }
            sizes.push(self.size(size)?);
        }
        let (rows, cols) = shape_of(&sizes);
        let size = self.allocate((rows, cols), symbol.span)?;
        Some(if sizes.is_empty() {
            Value::number(number)
        } else {
            Value::numbers(Matrix::dense(rows, cols, vec![number; size]))
        })
    }

    /// Data as a value of the declared rank. One row or one column serves as a vector, and the other way round.
    fn supplied(&mut self, k: usize, symbol: &Symbol, datum: &Datum) -> Option<Value> {
        let (value, rank) = match datum {
            Datum::Scalar(number) => (Value::number(*number), Rank::Scalar),
            Datum::Vector(matrix) => (Value::Numbers(matrix.clone()), Rank::Vector),
            Datum::Matrix(matrix) => (Value::Numbers(matrix.clone()), Rank::Matrix),
        };
        let (name, (rows, cols)) = (&symbol.name, value.shape());
        if value.is_pending() {
            let place = match datum {
                Datum::Scalar(_) => None,
                Datum::Vector(matrix) => matrix
                    .entries()
                    .find(|e| e.2.is_nan())
                    .map(|(_, j, _)| format!("[{j}]")),
                Datum::Matrix(matrix) => matrix
                    .entries()
                    .find(|e| e.2.is_nan())
                    .map(|(i, j, _)| format!("[{i}, {j}]")),
            };
            let message = format!("`{name}{}` is not a number", place.unwrap_or_default());
            return self.refuse(
                Code::Data,
                symbol.span,
                message,
                "replace the NaN in the data",
            );
        }
        if rows.max(cols) > limits::LENGTH {
            let message = format!(
                "`{name}` is {}, past the limit of {} a side",
                rank.sized((rows, cols)),
                limits::LENGTH
            );
            return self.refuse(
                Code::Limit,
                symbol.span,
                message,
                "check the shape in the data",
            );
        }
        let mut declared = |axis: usize| {
            let size = symbol
                .sizes
                .get(axis)
                .filter(|size| self.open_size(k, size).is_none())?;
            self.size(size)
        };
        match (symbol.rank.dimensions(), rank.dimensions()) {
            (2, 1 | 2) if rows * cols == 0 && (rank == Rank::Vector || rows == cols) => {
                let (rows, cols) = (declared(0).unwrap_or(0), declared(1));
                let cols = cols
                    .or_else(|| self.size_in_other_data(symbol.sizes.get(1)?))
                    .unwrap_or(0);
                Some(Value::numbers(if rows * cols == 0 {
                    Matrix::dense(rows, cols, Vec::new())
                } else {
                    Matrix::default()
                }))
            }
            (wanted, given) if wanted == given => Some(value),
            (0, _) if rows * cols == 1 => Some(Value::Scalar(value.at(0))),
            (1, 2) if rows == 1 => Some(value),
            (1, 2) if cols == 1 => Some(value.transpose()),
            (2, 1)
                if declared(0) == Some(1)
                    || declared(0) != Some(cols) && declared(1) == Some(cols) =>
            {
                Some(value)
            }
            (2, 1) => Some(value.transpose()),
            (_, given) => {
                let (wanted, found) = (symbol.rank.noun(), rank.sized((rows, cols)));
                let help = format!(
                    "mend the data, or declare it as `param {name}{};`",
                    ["", "[n]", "[m, n]"][given]
                );
                self.refuse(
                    Code::Data,
                    symbol.span,
                    format!("`{name}` is declared as {wanted}, but its data are {found}"),
                    help,
                )
            }
        }
    }

    /// What the data of another parameter say of a named size, since an empty list of rows has no width of its own.
    fn size_in_other_data(&self, size: &Expr) -> Option<usize> {
        let Kind::Symbol(named) = size.kind else {
            return None;
        };
        self.model
            .symbols
            .iter()
            .zip(self.data)
            .find_map(|(other, datum)| {
                let axis = other
                    .sizes
                    .iter()
                    .position(|size| matches!(size.kind, Kind::Symbol(own) if own == named))?;
                let (Datum::Vector(array) | Datum::Matrix(array)) = datum.as_ref()? else {
                    return None;
                };
                let sizes = if other.rank == Rank::Matrix {
                    [array.rows(), array.cols()]
                } else {
                    [array.size(); 2]
                };
                (array.size() > 0).then(|| sizes[axis])
            })
    }

    /// Gives the sizes that the parameter owns their values, and holds the others against it.
    fn with_sizes(&mut self, k: usize, symbol: &Symbol, value: Value) -> Option<Value> {
        let found = [value.shape().0, value.shape().1];
        for (size, &actual) in symbol.sizes.iter().rev().zip(found.iter().rev()) {
            if let Some(named) = self.open_size(k, size) {
                self.slots[named] = Some((Value::number(actual as f64), Rank::Scalar));
            }
        }
        for (size, &actual) in symbol.sizes.iter().rev().zip(found.iter().rev()) {
            let declared = self.size(size)?;
            if declared != actual {
                let (name, text) = (&symbol.name, self.quote(size.span));
                let wanted = if text == declared.to_string() {
                    format!("it is declared with {text}")
                } else {
                    format!("{text} is {declared}")
                };
                let message = format!(
                    "`{name}` is {}, but {wanted}",
                    symbol.rank.sized(value.shape())
                );
                let help = match size.kind {
                    Kind::Symbol(named) => match self.model.symbols[named].definition {
                        Definition::Size { owner } => format!(
                            "`{text}` comes from `{}`, and all its uses must agree",
                            self.model.symbols[owner].name
                        ),
                        _ => format!("change `{text}` or the data"),
                    },
                    _ => "change the size or the data".into(),
                };
                return self.refuse(Code::Shape, symbol.span.to(size.span), message, help);
            }
        }
        Some(value)
    }

    fn check_limits(&mut self, symbol: &Symbol, value: &Value) -> Option<()> {
        if symbol.lower.is_none() && symbol.upper.is_none() {
            return Some(());
        }
        let [lower, upper] = self.limits(symbol, value.shape())?;
        let cols = value.shape().1;
        // Scalar limits on a sparse matrix need only its stored entries and one zero.
        let places: Vec<usize> = match value {
            Value::Numbers(matrix)
                if matrix.is_sparse() && lower.is_scalar() && upper.is_scalar() =>
            {
                let zero = (0..matrix.size()).find(|&k| matrix.flat(k) == 0.0);
                matrix
                    .entries()
                    .map(|(i, j, _)| i * cols + j)
                    .chain(zero)
                    .collect()
            }
            _ => (0..self.allocate(value.shape(), symbol.span)?).collect(),
        };
        for k in places {
            let [low, entry, high] = [&lower, value, &upper].map(|value| value.at(k).constant);
            if entry < low || entry > high {
                let (place, name) = (symbol.rank.place(k, cols), &symbol.name);
                let limit = if entry < low {
                    format!("at least {low}")
                } else {
                    format!("at most {high}")
                };
                let message = format!("`{name}{place}` is {entry}, but it must be {limit}");
                return self.refuse(
                    Code::Data,
                    symbol.span,
                    message,
                    "mend the data, or widen the limits",
                );
            }
        }
        Some(())
    }
}
