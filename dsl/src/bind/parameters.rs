//! Parameters from their data or defaults, and sizes from parameters.

use super::value::Value;
use super::{Binder, Datum};
use crate::{Code, Definition, Expr, Kind, Rank, Symbol, limits};
use epicut_graph::Matrix;

impl Binder<'_> {
    /// The size symbol that an expression names, if parameter `k` is yet to give it a value.
    fn open_size(&self, k: usize, size: &Expr) -> Option<usize> {
        let Kind::Symbol(named) = size.kind else {
            return None;
        };
        let is_own = matches!(self.model.symbols[named].definition, Definition::Size { owner } if owner == k);
        (is_own && self.slots[named].is_none()).then_some(named)
    }

    pub(super) fn parameter(
        &mut self,
        k: usize,
        symbol: &Symbol,
        default: Option<&Expr>,
    ) -> Option<Value> {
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
                value => {
                    let extents = self.extents_of(default, &value)?;
                    self.keep_extents(k, &extents);
                    self.with_sizes(k, symbol, value)
                }
            },
            (None, Some(default)) if symbol.sizes.is_empty() && symbol.rank != Rank::Scalar => {
                let value = self.value(default)?;
                let extents = self.extents_of(default, &value)?;
                self.keep_extents(k, &extents);
                let (rows, cols) = value.shape();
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
        self.keep_extents(k, &sizes);
        let (rows, cols) = Rank::shape_of(&sizes);
        let size = self.allocate((rows, cols), symbol.span)?;
        Some(if sizes.is_empty() {
            Value::number(number)
        } else {
            Value::numbers(Matrix::dense(rows, cols, vec![number; size]))
        })
    }

    /// Data as a value of the declared rank. One row or one column serves as a vector, and the other way round.
    fn supplied(&mut self, k: usize, symbol: &Symbol, datum: &Datum) -> Option<Value> {
        let (mut extents, mut value) = match datum {
            Datum::Scalar(number) => (Vec::new(), Value::number(*number)),
            _ => datum
                .as_array()
                .map(|(extents, entries)| (extents, Value::Numbers(entries.clone())))?,
        };
        // A list of matrices of one row each is a list of rows.
        if symbol.rank.dimensions() <= 2 && matches!(extents[..], [_, 1, _]) {
            extents.remove(1);
        }
        self.keep_extents(k, &extents);
        let rank = Rank::with_dimensions(extents.len());
        let (name, (rows, cols)) = (&symbol.name, value.shape());
        if let (Some(fallback), Value::Numbers(entries)) = (&symbol.fallback, &value) {
            let fallback = self.number(fallback)?;
            value =
                Value::numbers(entries.map(|entry| if entry.is_nan() { fallback } else { entry }));
        }
        if value.is_pending() {
            let gap = match &value {
                Value::Numbers(matrix) => matrix.entries().find(|entry| entry.2.is_nan()),
                _ => None,
            };
            let place = gap.map(|(i, j, _)| {
                self.bound
                    .sets
                    .place(&crate::Axes::default(), &extents, i * cols + j)
            });
            let message = format!("`{name}{}` is not a number", place.unwrap_or_default());
            return self.refuse(
                Code::Data,
                symbol.span,
                message,
                "replace the NaN in the data",
            );
        }
        if extents.iter().any(|&length| length > limits::LENGTH) {
            let message = format!(
                "`{name}` is {}, past the limit of {} a side",
                Rank::described(&extents),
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
            (0, 1 | 2) if rows * cols == 1 => Some(Value::Scalar(value.at(0))),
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
                let (wanted, found) = (symbol.rank.noun(), Rank::described(&extents));
                let help = format!(
                    "mend the data, or declare it as `param {name}{};`",
                    ["", "[n]", "[m, n]", "[l, m, n]"][given.min(3)]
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
                let (extents, array) = datum.as_ref()?.as_array()?;
                let sizes = match other.rank {
                    Rank::Array(_) => extents,
                    Rank::Matrix => vec![array.rows(), array.cols()],
                    _ => vec![array.size()],
                };
                sizes.get(axis).copied().filter(|_| array.size() > 0)
            })
    }

    /// Gives the sizes that the parameter owns their values, and holds the others against it.
    fn with_sizes(&mut self, k: usize, symbol: &Symbol, value: Value) -> Option<Value> {
        let found = self.extents_of_symbol(k, value.shape());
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
                } else if matches!(size.kind, Kind::Symbol(named) if self.model.symbols[named].as_set().is_some())
                {
                    format!("`{text}` has {declared} members")
                } else {
                    format!("{text} is {declared}")
                };
                let message = format!("`{name}` is {}, but {wanted}", Rank::described(&found));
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

    pub(super) fn check_limits(&mut self, parameter: usize, value: &Value) -> Option<()> {
        let symbol = &self.model.symbols[parameter];
        if symbol.lower.is_none() && symbol.upper.is_none() {
            return Some(());
        }
        let [lower, upper] = self.limits(parameter, value.shape())?;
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
                let extents = self.extents_of_symbol(parameter, value.shape());
                let place = self.bound.sets.place(&symbol.axes, &extents, k);
                let name = &symbol.name;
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
