//! Values while binding, and operations entry by entry.

use super::{Binder, Datum};
use crate::{Code, Expr, Rank, Span, limits};
use epicut_graph::{Form, Matrix, simd};
use std::{borrow::Cow, rc::Rc, sync::Arc};

pub type Shape = (usize, usize);

/// An array has its entries along the rows. A vector has one row.
#[derive(Clone)]
pub enum Value {
    Scalar(Form),
    Numbers(Arc<Matrix>),
    Forms(Shape, Rc<Vec<Form>>),
}

impl Value {
    pub fn number(value: f64) -> Self {
        Self::Scalar(Form::constant(value))
    }

    pub fn numbers(matrix: Matrix) -> Self {
        Self::Numbers(Arc::new(matrix))
    }

    pub fn array(shape: Shape, forms: Vec<Form>) -> Self {
        if forms.iter().all(|form| form.is_constant()) {
            return Self::numbers(Matrix::dense(
                shape.0,
                shape.1,
                forms.iter().map(|form| form.constant).collect(),
            ));
        }
        Self::Forms(shape, Rc::new(forms))
    }

    pub fn vector(forms: Vec<Form>) -> Self {
        Self::array((1, forms.len()), forms)
    }

    pub fn shape(&self) -> Shape {
        match self {
            Self::Scalar(_) => (1, 1),
            Self::Numbers(matrix) => (matrix.rows(), matrix.cols()),
            Self::Forms(shape, _) => *shape,
        }
    }

    pub fn size(&self) -> usize {
        self.shape().0 * self.shape().1
    }

    pub fn is_scalar(&self) -> bool {
        matches!(self, Self::Scalar(_))
    }

    /// An entry. A scalar stands for every entry.
    #[inline]
    pub fn at(&self, k: usize) -> Form {
        match self {
            Self::Scalar(form) => *form,
            Self::Numbers(matrix) => Form::constant(matrix.flat(k)),
            Self::Forms(_, forms) => forms[k],
        }
    }

    pub fn entries(&self) -> impl Iterator<Item = Form> + Clone + '_ {
        (0..self.size()).map(|k| self.at(k))
    }

    pub fn as_slice(&self) -> Cow<'_, [Form]> {
        match self {
            Self::Scalar(form) => Cow::Borrowed(std::slice::from_ref(form)),
            Self::Forms(_, forms) => Cow::Borrowed(forms),
            Self::Numbers(_) => self.entries().collect(),
        }
    }

    /// Whether it waits for data, which only a probe's values do.
    pub fn is_pending(&self) -> bool {
        match self {
            Self::Numbers(matrix) => {
                !simd::all_finite(matrix.stored()) && matrix.stored().iter().any(|v| v.is_nan())
            }
            _ => self.entries().any(|form| form.constant.is_nan()),
        }
    }

    pub fn has_infinity(&self) -> bool {
        match self {
            Self::Numbers(matrix) => {
                !simd::all_finite(matrix.stored())
                    && matrix.stored().iter().any(|v| v.is_infinite())
            }
            _ => self.entries().any(|form| form.constant.is_infinite()),
        }
    }

    pub fn transpose(&self) -> Self {
        match self {
            Self::Scalar(_) => self.clone(),
            Self::Numbers(matrix) => Self::numbers(matrix.transpose()),
            &Self::Forms((rows, cols), ref forms) => Self::Forms(
                (cols, rows),
                Rc::new(
                    (0..rows * cols)
                        .map(|k| forms[k % rows * cols + k / rows])
                        .collect(),
                ),
            ),
        }
    }

    pub fn into_datum(self, rank: Rank) -> Option<Datum> {
        match self {
            Self::Scalar(form) if form.is_constant() => Some(Datum::Scalar(form.constant)),
            Self::Numbers(matrix) if rank.dimensions() >= 2 => Some(Datum::Matrix(matrix)),
            Self::Numbers(matrix) => Some(Datum::Vector(matrix)),
            _ => None,
        }
    }
}

impl Binder<'_> {
    /// Accounts for a new array of this shape, with every entry stored.
    pub(super) fn allocate(&mut self, (rows, cols): Shape, span: Span) -> Option<usize> {
        let size = rows.saturating_mul(cols);
        if size > limits::ENTRIES {
            let message = format!(
                "this array has {size} entries, and the limit is {}",
                limits::ENTRIES
            );
            return self.refuse(
                Code::Limit,
                span,
                message,
                "keep large matrices sparse, and only multiply by them",
            );
        }
        self.spend(size, span).map(|()| size)
    }

    /// The shape that the arrays among these operands share, or `None` inside if all are scalars.
    pub(super) fn common_shape<'e>(
        &mut self,
        operands: impl IntoIterator<Item = (&'e Expr, &'e Value)>,
        span: Span,
    ) -> Option<Option<Shape>> {
        let mut arrays = operands
            .into_iter()
            .filter(|operand| !operand.1.is_scalar());
        let Some(first) = arrays.next() else {
            return Some(None);
        };
        if let Rank::Array(_) = first.0.rank {
            for other in arrays {
                self.require_same_extents(first.0, other.0, span)?;
            }
            return Some(Some(first.1.shape()));
        }
        match arrays.find(|other| other.1.shape() != first.1.shape()) {
            None => Some(Some(first.1.shape())),
            Some(other) => self.mismatch(
                first,
                other,
                span,
                "the sizes must agree; only a scalar broadcasts",
            ),
        }
    }

    pub(super) fn mismatch<T>(
        &mut self,
        a: (&Expr, &Value),
        b: (&Expr, &Value),
        span: Span,
        help: &str,
    ) -> Option<T> {
        let [a, b] = [a, b].map(|(expr, value)| {
            format!(
                "{} is {}",
                self.quote(expr.span),
                expr.rank.sized(value.shape())
            )
        });
        self.refuse(Code::Shape, span, format!("{a}, but {b}"), help)
    }

    /// A scalar, or an array of this shape, from its entries.
    pub(super) fn build(
        &mut self,
        shape: Option<Shape>,
        span: Span,
        mut entry: impl FnMut(&mut Self, usize) -> Option<Form>,
    ) -> Option<Value> {
        let Some(shape) = shape else {
            return entry(self, 0).map(Value::Scalar);
        };
        let size = self.allocate(shape, span)?;
        let mut forms = Vec::with_capacity(size);
        for k in 0..size {
            forms.push(entry(self, k)?);
            if k % 64 == 63 {
                self.spend(0, span)?;
            }
        }
        Some(Value::array(shape, forms))
    }

    /// Applies a function to two constant values, of which at least one is an array.
    pub(super) fn zip_numbers(
        &mut self,
        [a, b]: [&Value; 2],
        shape: Shape,
        span: Span,
        f: impl Fn(f64, f64) -> f64,
    ) -> Option<Value> {
        let keeps_zeros = |matrix: &Matrix, zero: f64| !matrix.is_sparse() || zero == 0.0;
        let result = match (a, b) {
            (Value::Numbers(a), Value::Scalar(b)) if keeps_zeros(a, f(0.0, b.constant)) => {
                a.map(|v| f(v, b.constant))
            }
            (Value::Scalar(a), Value::Numbers(b)) if keeps_zeros(b, f(a.constant, 0.0)) => {
                b.map(|v| f(a.constant, v))
            }
            (Value::Numbers(a), Value::Numbers(b)) if !a.is_sparse() && !b.is_sparse() => {
                Matrix::dense(
                    shape.0,
                    shape.1,
                    a.stored()
                        .iter()
                        .zip(b.stored())
                        .map(|(&a, &b)| f(a, b))
                        .collect(),
                )
            }
            (Value::Numbers(a), Value::Numbers(b))
                if a.is_sparse() && b.is_sparse() && f(0.0, 0.0) == 0.0 =>
            {
                let places = a
                    .entries()
                    .chain(b.entries().filter(|&(i, j, _)| a.at(i, j) == 0.0));
                let entries: Vec<_> = places
                    .map(|(i, j, _)| (i, j, f(a.at(i, j), b.at(i, j))))
                    .collect();
                Matrix::sparse(shape.0, shape.1, &entries)
            }
            _ => {
                let size = self.allocate(shape, span)?;
                Matrix::dense(
                    shape.0,
                    shape.1,
                    (0..size)
                        .map(|k| f(a.at(k).constant, b.at(k).constant))
                        .collect(),
                )
            }
        };
        self.spend(result.stored().len(), span)?;
        let result = Value::numbers(result);
        if result.is_pending() && !a.is_pending() && !b.is_pending() {
            self.not_a_number(span)
        } else {
            Some(result)
        }
    }

    /// The constant `value`, computed from `inputs`, unless it is a NaN that they did not bring.
    #[inline]
    pub(super) fn folded(&mut self, value: f64, inputs: &[Form], span: Span) -> Option<Form> {
        if value.is_nan() && !inputs.iter().any(|input| input.constant.is_nan()) {
            return self.not_a_number(span);
        }
        Some(Form::constant(value))
    }

    pub(super) fn not_a_number<T>(&mut self, span: Span) -> Option<T> {
        let help =
            "look for 0 / 0, inf - inf, 0 * inf, or a root or logarithm of a negative number";
        self.refuse(
            Code::Data,
            span,
            format!("{} is not a number", self.quote(span)),
            help,
        )
    }
}
