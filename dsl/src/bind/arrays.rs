//! Functions that lay entries out in a new array. Sparse data stay sparse.

use super::Binder;
use super::value::{Shape, Value};
use crate::{Code, Expr, Function, Operator, Rank, Span, limits};
use epicut_graph::{Form, Matrix};

/// A row, a column and the entry there.
type Placed = (usize, usize, Form);

fn is_sparse(value: &Value) -> bool {
    matches!(value, Value::Numbers(matrix) if matrix.is_sparse())
}

fn is_data(value: &Value) -> bool {
    match value {
        Value::Scalar(form) => form.is_constant(),
        Value::Numbers(_) => true,
        Value::Forms(..) => false,
    }
}

/// The entries that may differ from 0.
pub(super) fn nonzeros(value: &Value) -> Vec<Placed> {
    let cols = value.shape().1;
    match value {
        Value::Numbers(matrix) => matrix
            .entries()
            .map(|(i, j, entry)| (i, j, Form::constant(entry)))
            .collect(),
        _ => value
            .entries()
            .enumerate()
            .map(|(k, form)| (k / cols, k % cols, form))
            .collect(),
    }
}

impl Binder<'_> {
    /// An array that is 0 but for these entries, which come from `sources`.
    fn assemble(
        &mut self,
        (rows, cols): Shape,
        sources: &[&Value],
        entries: Vec<Placed>,
        span: Span,
    ) -> Option<Value> {
        if rows.max(cols) > limits::LENGTH {
            let message = format!(
                "this array is {rows}×{cols}, past the limit of {} a side",
                limits::LENGTH
            );
            return self.refuse(Code::Limit, span, message, "check the sizes for a slip");
        }
        if sources.iter().all(|value| is_data(value))
            && sources.iter().any(|value| is_sparse(value))
        {
            self.spend(entries.len() + rows, span)?;
            let numbers: Vec<_> = entries
                .iter()
                .map(|&(i, j, form)| (i, j, form.constant))
                .collect();
            return Some(Value::numbers(Matrix::sparse(rows, cols, &numbers)));
        }
        let mut forms = vec![Form::ZERO; self.allocate((rows, cols), span)?];
        for (i, j, form) in entries {
            forms[i * cols + j] = form;
        }
        Some(Value::array((rows, cols), forms))
    }

    pub(super) fn reshape(
        &mut self,
        value: &Value,
        arguments: &[Expr],
        span: Span,
    ) -> Option<Value> {
        let rows = self.size(&arguments[1])?;
        let cols = self.size(&arguments[2])?;
        if rows * cols != value.size() {
            let message = format!(
                "{} has {} entries, but a {rows}×{cols} matrix has {}",
                self.quote(arguments[0].span),
                value.size(),
                rows * cols
            );
            return self.refuse(
                Code::Shape,
                span,
                message,
                "the two sizes must multiply to the number of entries",
            );
        }
        let width = value.shape().1;
        let mut entries = nonzeros(value);
        for (i, j, _) in &mut entries {
            let place = *i * width + *j;
            (*i, *j) = (place / cols, place % cols);
        }
        self.assemble((rows, cols), &[value], entries, span)
    }

    /// `hstack` or `vstack`. A vector is a column in the first and a row in the second, and its transpose always a row.
    pub(super) fn stack_blocks(
        &mut self,
        function: Function,
        arguments: &[Expr],
        values: &[Value],
        span: Span,
    ) -> Option<Value> {
        // Blocks side by side are the transpose of their transposes one above another.
        let is_beside = function == Function::Hstack;
        let mut entries = Vec::new();
        let mut height = 0;
        let mut first_width = None;
        for (argument, value) in arguments.iter().zip(values) {
            let turns = is_beside && argument.rank != Rank::Vector;
            let (rows, cols) = value.shape();
            let (rows, width) = if turns { (cols, rows) } else { (rows, cols) };
            if *first_width.get_or_insert(width) != width {
                let help = if is_beside {
                    "`hstack` needs the same number of rows, and takes a vector as a column; `concat` joins vectors end to end"
                } else {
                    "`vstack` needs the same number of columns, and takes a vector as a row; `concat` joins vectors end to end"
                };
                return self.mismatch((&arguments[0], &values[0]), (argument, value), span, help);
            }
            for (i, j, form) in nonzeros(value) {
                let (along, across) = if turns { (j, i) } else { (i, j) };
                entries.push(if is_beside {
                    (across, height + along, form)
                } else {
                    (height + along, across, form)
                });
            }
            if entries.len() > limits::ENTRIES {
                self.allocate((1, entries.len()), span)?;
            }
            height += rows;
        }
        let width = first_width?;
        let shape = if is_beside {
            (width, height)
        } else {
            (height, width)
        };
        self.assemble(shape, &values.iter().collect::<Vec<_>>(), entries, span)
    }

    /// Beside a matrix or a row, a vector is a column.
    pub(super) fn kron_call(
        &mut self,
        arguments: &[Expr],
        values: &[Value],
        expr: &Expr,
    ) -> Option<Value> {
        let [a, b] = [0, 1].map(|k| match (expr.rank, arguments[k].rank) {
            (Rank::Matrix, Rank::Vector) => values[k].transpose(),
            _ => values[k].clone(),
        });
        self.kron(&a, &b, expr.span)
    }

    /// The Kronecker product of two arrays, of which one is constant.
    pub(super) fn kron(&mut self, a: &Value, b: &Value, span: Span) -> Option<Value> {
        let (rows, cols) = b.shape();
        let firsts = nonzeros(a);
        let seconds = nonzeros(b);
        let mut entries = Vec::with_capacity(self.allocate((firsts.len(), seconds.len()), span)?);
        for &(i, j, first) in &firsts {
            for &(k, l, second) in &seconds {
                let product = self.operate(Operator::Times, [first, second], span)?;
                entries.push((i * rows + k, j * cols + l, product));
            }
        }
        self.assemble(
            (a.shape().0 * rows, a.shape().1 * cols),
            &[a, b],
            entries,
            span,
        )
    }

    pub(super) fn linspace(&mut self, arguments: &[Expr], span: Span) -> Option<Value> {
        let first = self.number(&arguments[0])?;
        let last = self.number(&arguments[1])?;
        let count = self.size(&arguments[2])?;
        if first.is_infinite() || last.is_infinite() {
            return self.refuse(
                Code::Data,
                span,
                "the ends of `linspace` must be finite",
                "give two numbers",
            );
        }
        // The entries of a made-up number of steps are no more known than that number.
        let steps = if self.sizes_are_guessed() {
            f64::NAN
        } else {
            count as f64 - 1.0
        };
        let entry = |k: usize| match k {
            0 => first,
            _ if k + 1 == count => last,
            _ => first + (last - first) * k as f64 / steps,
        };
        self.spend(count, span)?;
        Some(Value::numbers(Matrix::vector(
            (0..count).map(entry).collect(),
        )))
    }
}
