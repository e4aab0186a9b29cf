//! Rust values as data.

use crate::{Value, labelled::Key};
use epicut_dsl::{Datum, Rank, limits};
use epicut_graph::Matrix;
use nalgebra::{Dim, RawStorage};
use nalgebra_sparse::{CooMatrix, CscMatrix, CsrMatrix};
use std::sync::Arc;

/// Why a value cannot be data.
#[derive(Clone, Debug)]
pub enum Unfit {
    Ragged {
        row: usize,
        length: usize,
        first: usize,
    },
    /// The items of a list or the values of a map are not all of one kind and shape.
    Uneven,
    TooLarge {
        rows: usize,
        cols: usize,
    },
}

pub type Converted = Result<Datum, Unfit>;

/// The shape of some [`Data`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shape {
    /// One number.
    Scalar,
    /// This many numbers.
    Vector(usize),
    /// Rows and columns.
    Matrix(usize, usize),
    /// Labels, a sparse matrix, more axes, or a list with no shape.
    #[doc(hidden)]
    Other,
}

/// A value that a parameter can take: a number; a slice, array or `Vec` of numbers or of rows; one of nalgebra's dense
/// or sparse matrices; a map by labels; or a [`Value`]. Or what a set can take: a list of labels. It is read when it is bound, and not kept.
///
/// A type of your own gives its shape and its entries. For the macros, it also says which rank it serves.
///
/// ```
/// use epicut::{Data, Shape, VectorData};
///
/// struct Place { east: f64, north: f64 }
///
/// impl Data for Place {
///     fn data_shape(&self) -> Shape {
///         Shape::Vector(2)
///     }
///
///     fn write_entries(&self, entries: &mut [f64]) {
///         entries.copy_from_slice(&[self.east, self.north]);
///     }
/// }
///
/// impl VectorData for Place {}
///
/// let home = Place { east: 3.0, north: -4.0 };
/// let way = epicut::problem! { param home[2]; var x[2] >= 0; minimize norm(x - home); }.solve()?;
/// assert!((way.objective() - 4.0).abs() < 1e-6);
/// # Ok::<(), epicut::Error>(())
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be the data of a parameter",
    note = "use a number, a slice, array or `Vec` of numbers or of rows, or a nalgebra matrix"
)]
pub trait Data {
    /// Its shape.
    fn data_shape(&self) -> Shape;

    /// Writes its entries along the rows, in a slice of just that many.
    fn write_entries(&self, entries: &mut [f64]);

    #[doc(hidden)]
    fn datum(&self) -> Converted {
        match self.data_shape() {
            Shape::Scalar => dense(self, &[]),
            Shape::Vector(length) => dense(self, &[length]),
            Shape::Matrix(rows, cols) => dense(self, &[rows, cols]),
            Shape::Other => Err(Unfit::Uneven),
        }
    }

    /// The length of every value of this type, which gives an empty list of them its width.
    #[doc(hidden)]
    fn fixed_length() -> Option<usize>
    where
        Self: Sized,
    {
        None
    }

    #[doc(hidden)]
    fn list(items: &[Self]) -> Converted
    where
        Self: Sized,
    {
        let mut values = Vec::new();
        let mut inner = Self::fixed_length()
            .filter(|_| items.is_empty())
            .map(|length| vec![length]);
        for (row, item) in items.iter().enumerate() {
            let datum = item.datum()?;
            if let Datum::Labels(_) = datum {
                return crate::labelled::members(items);
            }
            let extents = append(&datum, &mut values)?;
            match (
                &inner.get_or_insert_with(|| extents.clone())[..],
                &extents[..],
            ) {
                (first, own) if first == own => {}
                (&[first], &[length]) | (&[1, first], &[1, length]) => {
                    return Err(Unfit::Ragged { row, length, first });
                }
                _ => return Err(Unfit::Uneven),
            }
        }
        let extents = [vec![items.len()], inner.unwrap_or_default()].concat();
        let (rows, cols) = Rank::shape_of(&extents);
        Ok(Datum::of(&extents, Matrix::dense(rows, cols, values)))
    }
}

/// The array with these lengths of its axes, whose entries some data write.
pub fn dense(data: &(impl Data + ?Sized), extents: &[usize]) -> Converted {
    let (rows, cols) = Rank::shape_of(extents);
    // Far past the limit, so that binding gives the usual message for data that are really there.
    if rows.saturating_mul(cols) > 16 * limits::ENTRIES {
        return Err(Unfit::TooLarge { rows, cols });
    }
    let mut entries = vec![0.0; rows * cols];
    data.write_entries(&mut entries);
    Ok(Datum::of(extents, Matrix::dense(rows, cols, entries)))
}

/// The shape and entries of data that only [`Data::datum`] can read.
macro_rules! shapeless {
    () => {
        fn data_shape(&self) -> $crate::Shape {
            $crate::Shape::Other
        }

        fn write_entries(&self, _: &mut [f64]) {}
    };
}

pub(crate) use shapeless;

fn list_shape<T: Data>(items: &[T]) -> Shape {
    let first = items.first().map_or(Shape::Other, T::data_shape);
    match first {
        _ if items.iter().any(|item| item.data_shape() != first) => Shape::Other,
        Shape::Scalar => Shape::Vector(items.len()),
        Shape::Vector(cols) => Shape::Matrix(items.len(), cols),
        Shape::Matrix(..) | Shape::Other => Shape::Other,
    }
}

fn write_list<T: Data>(items: &[T], entries: &mut [f64]) {
    let each = (entries.len() / items.len().max(1)).max(1);
    for (item, own) in items.iter().zip(entries.chunks_exact_mut(each)) {
        item.write_entries(own);
    }
}

/// Appends the entries of a number or a dense array, and returns the lengths of its axes.
pub fn append(datum: &Datum, values: &mut Vec<f64>) -> Result<Vec<usize>, Unfit> {
    if let Datum::Scalar(value) = datum {
        values.push(*value);
        return Ok(Vec::new());
    }
    let dense = datum.as_array().filter(|array| !array.1.is_sparse());
    let (extents, entries) = dense.ok_or(Unfit::Uneven)?;
    values.extend_from_slice(entries.stored());
    Ok(extents)
}

/// For the runner, whose tables keep their places in files.
#[doc(hidden)]
impl Data for Datum {
    shapeless!();

    fn datum(&self) -> Converted {
        Ok(self.clone())
    }
}

macro_rules! ranks {
    ($($(#[$doc:meta])* $rank:ident $message:literal $label:literal $note:literal;)*) => {$(
        $(#[$doc])*
        #[diagnostic::on_unimplemented(message = $message, label = $label, note = $note)]
        pub trait $rank: Data {
            #[doc(hidden)]
            fn converted(&self) -> Converted {
                self.datum()
            }
        }
    )*};
}

ranks! {
    /// [`Data`] for a scalar parameter of a macro: the bound for a generic function to use.
    ScalarData "this parameter is a scalar, but its data are `{Self}`" "needs a number"
        "give a number, or declare the sizes, as in `param a[n]` or `param a[m, n]`";
    /// [`Data`] for a vector parameter of a macro: the bound for a generic function to use.
    VectorData "this parameter is a vector, but its data are `{Self}`" "needs a list of numbers"
        "give a slice, array or `Vec` of numbers, or a nalgebra vector";
    /// [`Data`] for a matrix parameter of a macro: the bound for a generic function to use.
    MatrixData "this parameter is a matrix, but its data are `{Self}`" "needs rows of numbers"
        "give a slice, array or `Vec` of rows, or a dense or sparse nalgebra matrix";
    /// [`Data`] for a parameter of a macro with more than two axes.
    ArrayData "this parameter has more than two axes, but its data are `{Self}`" "needs lists of matrices"
        "give nested slices, arrays or `Vec`s, or a map by labels";
    /// [`Data`] for a set of a macro.
    SetData "this is a set, but its data are `{Self}`" "needs a list of labels"
        "give a slice, array, `Vec` or set of strings, or of tuples of strings";
}

/// Lets a type of data serve parameters of a rank.
macro_rules! serves {
    ($rank:ident: [$($generics:tt)*] $kind:ty) => {
        #[diagnostic::do_not_recommend]
        impl<$($generics)*> $rank for $kind {}
    };
}

pub(crate) use serves;

/// A primitive number.
pub trait Number: Copy {
    fn to_f64(self) -> f64;
}

macro_rules! numbers {
    ($($kind:ty),*) => {$(
        impl Number for $kind {
            #[allow(clippy::unnecessary_cast)]
            fn to_f64(self) -> f64 {
                self as f64
            }
        }

        impl Data for $kind {
            #[inline]
            fn data_shape(&self) -> Shape {
                Shape::Scalar
            }

            #[inline]
            fn write_entries(&self, entries: &mut [f64]) {
                entries[0] = self.to_f64();
            }

            fn datum(&self) -> Converted {
                Ok(Datum::Scalar(self.to_f64()))
            }

            fn list(items: &[Self]) -> Converted {
                Ok(Datum::Vector(Arc::new(Matrix::vector(items.iter().map(|item| item.to_f64()).collect()))))
            }
        }

        serves!(ScalarData: [] $kind);
    )*};
}

numbers!(f64, f32, i8, i16, i32, i64, isize, u8, u16, u32, u64, usize);

macro_rules! lists {
    ($([$($generics:tt)*] $kind:ty $(, $length:expr)?;)*) => {$(
        impl<T: Data, $($generics)*> Data for $kind {
            fn data_shape(&self) -> Shape {
                list_shape(self)
            }

            fn write_entries(&self, entries: &mut [f64]) {
                write_list(self, entries);
            }

            fn datum(&self) -> Converted {
                T::list(self)
            }

            $(fn fixed_length() -> Option<usize> {
                Some($length)
            })?
        }

        serves!(VectorData: [T: ScalarData, $($generics)*] $kind);
        serves!(MatrixData: [T: VectorData, $($generics)*] $kind);
        serves!(ArrayData: [T: Data, $($generics)*] $kind);
        serves!(SetData: [T: Key, $($generics)*] $kind);
    )*};
}

lists! { [] [T]; [] Vec<T>; [const N: usize] [T; N], N; }

macro_rules! pointers {
    ($($kind:ty),*) => {$(
        impl<T: Data + ?Sized> Data for $kind {
            fn data_shape(&self) -> Shape {
                (**self).data_shape()
            }

            fn write_entries(&self, entries: &mut [f64]) {
                (**self).write_entries(entries);
            }

            fn datum(&self) -> Converted {
                (**self).datum()
            }
        }

        serves!(ScalarData: [T: ScalarData + ?Sized] $kind);
        serves!(VectorData: [T: VectorData + ?Sized] $kind);
        serves!(MatrixData: [T: MatrixData + ?Sized] $kind);
        serves!(ArrayData: [T: ArrayData + ?Sized] $kind);
        serves!(SetData: [T: SetData + ?Sized] $kind);

        impl<T: Key + ?Sized> Key for $kind {}
    )*};
}

pointers!(&T, &mut T, Box<T>, std::rc::Rc<T>, Arc<T>);

impl<T: Number, R: Dim, C: Dim, S: RawStorage<T, R, C>> Data for nalgebra::Matrix<T, R, C, S> {
    fn data_shape(&self) -> Shape {
        match C::try_to_usize() {
            Some(1) => Shape::Vector(self.nrows()),
            _ => Shape::Matrix(self.nrows(), self.ncols()),
        }
    }

    fn write_entries(&self, entries: &mut [f64]) {
        for (i, row) in entries.chunks_exact_mut(self.ncols().max(1)).enumerate() {
            for (j, entry) in row.iter_mut().enumerate() {
                *entry = self[(i, j)].to_f64();
            }
        }
    }
}

serves!(VectorData: [T: Number, R: Dim, C: Dim, S: RawStorage<T, R, C>] nalgebra::Matrix<T, R, C, S>);
serves!(MatrixData: [T: Number, R: Dim, C: Dim, S: RawStorage<T, R, C>] nalgebra::Matrix<T, R, C, S>);

impl Value {
    fn as_data(&self) -> &dyn Data {
        match self {
            Self::Scalar(number) => number,
            Self::Vector(vector) => vector,
            Self::Matrix(matrix) => matrix,
            Self::List(items) => items,
        }
    }
}

impl Data for Value {
    fn data_shape(&self) -> Shape {
        self.as_data().data_shape()
    }

    fn write_entries(&self, entries: &mut [f64]) {
        self.as_data().write_entries(entries);
    }

    fn datum(&self) -> Converted {
        self.as_data().datum()
    }
}

serves!(ScalarData: [] Value);
serves!(VectorData: [] Value);
serves!(MatrixData: [] Value);
serves!(ArrayData: [] Value);

macro_rules! sparse {
    ($($kind:ident),*) => {$(
        impl<T: Number> Data for $kind<T> {
            shapeless!();

            fn datum(&self) -> Converted {
                let (rows, cols) = (self.nrows(), self.ncols());
                if rows.max(cols) > limits::LENGTH {
                    return Err(Unfit::TooLarge { rows, cols });
                }
                let entries: Vec<_> = self.triplet_iter().map(|(i, j, entry)| (i, j, entry.to_f64())).collect();
                Ok(Datum::Matrix(Arc::new(Matrix::sparse(rows, cols, &entries))))
            }
        }

        serves!(MatrixData: [T: Number] $kind<T>);
    )*};
}

sparse!(CooMatrix, CscMatrix, CsrMatrix);

impl Unfit {
    pub(crate) fn diagnostic(&self, symbol: &epicut_dsl::Symbol) -> epicut_dsl::Diagnostic {
        use epicut_dsl::Code;
        let name = &symbol.name;
        let (code, message, help) = match *self {
            Self::Ragged { row, length, first } => (
                Code::Data,
                format!("row {row} of `{name}` has {length} entries, but row 0 has {first}"),
                "give every row the same length",
            ),
            Self::Uneven => (
                Code::Data,
                format!("the items in the data of `{name}` do not make one array"),
                "give dense items of one shape; a map may hold lists, but a list may not hold maps",
            ),
            Self::TooLarge { rows, cols } => (
                Code::Limit,
                format!(
                    "`{name}` is a {rows}×{cols} matrix, past the limit of {} a side or {} entries",
                    limits::LENGTH,
                    limits::ENTRIES
                ),
                "check the shape in the data",
            ),
        };
        epicut_dsl::Diagnostic::new(code, symbol.span, message).help(help)
    }
}
