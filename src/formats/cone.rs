//! Quadratic rows that are not convex as functions, but describe a second-order cone within the bounds.

use super::flat::{Column, Row, Sides};

/// The larger side of a cone, whose columns the bounds make nonnegative.
#[derive(Clone, Copy, Debug)]
pub enum Axis {
    /// `t²`.
    Square(usize),
    /// `y·z`.
    Product(usize, usize),
}

/// `Σ weight·x² + constant <= weight·axis`, with every number positive, or for the constant 0.
#[derive(Debug)]
pub struct Cone {
    pub squares: Vec<(usize, f64)>,
    pub constant: f64,
    pub axis: Axis,
    pub weight: f64,
    /// 1 if the row is written with `<=`, and -1 if with `>=`.
    pub sign: f64,
}

impl Cone {
    /// The cone that a row would be, if the columns of its axis were nonnegative.
    pub fn shaped_like(row: &Row) -> Option<Self> {
        let (sign, rhs) = match row.sides() {
            Sides::AtMost(upper) => (1.0, upper),
            Sides::AtLeast(lower) => (-1.0, -lower),
            Sides::Free | Sides::Equal(_) | Sides::Between(..) => return None,
        };
        if !row.body.linear.is_empty() || rhs > 0.0 || rhs.is_infinite() {
            return None;
        }
        let mut squares = Vec::new();
        let mut larger = None;
        for &((i, j), q) in &row.body.quadratic {
            match sign * q {
                weight if weight > 0.0 && i == j => squares.push((i, weight)),
                weight if weight < 0.0 && larger.is_none() => {
                    let axis = if i == j {
                        Axis::Square(i)
                    } else {
                        Axis::Product(i, j)
                    };
                    larger = Some((axis, -weight));
                }
                _ => return None,
            }
        }
        let (axis, weight) = larger?;
        (!squares.is_empty() || rhs < 0.0).then_some(Self {
            squares,
            constant: 0.0 - rhs,
            axis,
            weight,
            sign,
        })
    }

    /// A column of the axis that its bounds allow to be negative.
    pub fn unsigned_column<'c>(&self, columns: &'c [Column]) -> Option<&'c Column> {
        let members = match self.axis {
            Axis::Square(t) => [t, t],
            Axis::Product(y, z) => [y, z],
        };
        members
            .into_iter()
            .map(|j| &columns[j])
            .find(|column| column.lower < 0.0)
    }

    pub fn of(row: &Row, columns: &[Column]) -> Option<Self> {
        Self::shaped_like(row).filter(|cone| cone.unsigned_column(columns).is_none())
    }
}
