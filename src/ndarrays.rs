//! The arrays of `ndarray` as data.

use crate::data::{Converted, Number, dense, serves};
use crate::{ArrayData, Data, MatrixData, ScalarData, Shape, VectorData};
use ndarray::{ArrayBase, Dimension, Ix0, Ix1, Ix2, Ix3, Ix4, Ix5, Ix6, IxDyn};

impl<S: ndarray::Data<Elem: Number>, D: Dimension> Data for ArrayBase<S, D> {
    fn data_shape(&self) -> Shape {
        match *self.shape() {
            [] => Shape::Scalar,
            [length] => Shape::Vector(length),
            [rows, cols] => Shape::Matrix(rows, cols),
            _ => Shape::Other,
        }
    }

    fn write_entries(&self, entries: &mut [f64]) {
        for (entry, number) in entries.iter_mut().zip(self) {
            *entry = number.to_f64();
        }
    }

    fn datum(&self) -> Converted {
        dense(self, self.shape())
    }
}

macro_rules! dimensions {
    ($($rank:ident: $($dimension:ty),*;)*) => {
        $($(serves!($rank: [S: ndarray::Data<Elem: Number>] ArrayBase<S, $dimension>);)*)*
    };
}

dimensions! {
    ScalarData: Ix0, IxDyn;
    VectorData: Ix1, IxDyn;
    MatrixData: Ix2, IxDyn;
    ArrayData: Ix3, Ix4, Ix5, Ix6, IxDyn;
}

#[cfg(test)]
mod tests {
    use ndarray::{Array3, array};

    #[test]
    fn entries_are_read_by_index_whatever_the_layout() {
        let wide = array![[1.0, 2.0, 3.0], [4.0, 5.0, 6.0]];
        let deep = Array3::from_shape_fn((2, 3, 4), |(i, j, k)| 100 * i + 10 * j + k);
        let mut script = crate::Script::parse(
            "param A[3, 2], v[2], T[2, 3, 4]; var x; minimize (x - A[2, 0] - 10 * v[1] - 1000 * T[1, 2, 3])^2;",
        )
        .unwrap();
        script.set("A", wide.t()).unwrap();
        script.set("v", wide.column(1)).unwrap();
        script.set("T", &deep).unwrap();
        let x = script.solve().unwrap().point()[0];
        assert!((x - 123_053.0).abs() < 1e-6, "{x}");
    }
}
