//! Affine forms over the columns of a graph.

mod building;
mod reading;

/// A constant plus a weighted sum of columns. A column is a variable or an atom.
///
/// The terms live in the [`Graph`](crate::Graph), sorted by column, so that copying, scaling and shifting a form cost nothing.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Form {
    start: u32,
    len: u32,
    scale: f64,
    pub constant: f64,
}

impl Form {
    pub const ZERO: Self = Self::constant(0.0);
    pub const ONE: Self = Self::constant(1.0);

    pub const fn constant(constant: f64) -> Self {
        Self {
            start: 0,
            len: 0,
            scale: 1.0,
            constant,
        }
    }

    #[inline]
    pub fn is_constant(self) -> bool {
        self.len == 0
    }

    #[inline]
    pub fn term_count(self) -> usize {
        self.len as usize
    }

    #[inline]
    #[must_use]
    pub fn times(self, factor: f64) -> Self {
        if factor == 0.0 {
            return Self::constant(0.0 * self.constant);
        }
        Self {
            scale: self.scale * factor,
            constant: self.constant * factor,
            ..self
        }
    }

    #[inline]
    #[must_use]
    pub fn plus(self, constant: f64) -> Self {
        Self {
            constant: self.constant + constant,
            ..self
        }
    }

    /// The form without its constant.
    #[inline]
    #[must_use]
    pub fn homogeneous(self) -> Self {
        Self {
            constant: 0.0,
            ..self
        }
    }

    /// The terms as they are stored, and the number that multiplies them.
    pub fn factored(self) -> (Self, f64) {
        (
            Self {
                scale: 1.0,
                constant: 0.0,
                ..self
            },
            self.scale,
        )
    }

    /// Some consecutive terms, with no constant.
    #[must_use]
    pub fn part(self, terms: std::ops::Range<usize>) -> Self {
        Self {
            start: self.start + terms.start as u32,
            len: terms.len() as u32,
            constant: 0.0,
            ..self
        }
    }

    #[inline]
    fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.start as usize + self.len as usize
    }
}

impl std::ops::Neg for Form {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        self.times(-1.0)
    }
}
