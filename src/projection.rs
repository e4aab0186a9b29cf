//! Projection on a polyhedron, with no model to write.

use crate::{Data, Error, Problem, Script};
use std::sync::LazyLock;

const MODEL: &str = "
    param a[m, n], lower[m] = -inf, upper[m] = inf, least[n] = -inf, most[n] = inf, point[n];
    var x[n] in [least, most];
    minimize sum_squares(x - point);
    subject to rows: lower <= a * x <= upper;
    solve with polyhedral_projection;";

/// The set `lower <= a * x <= upper`, for a dense or sparse matrix `a`, perhaps with bounds on `x`.
///
/// ```
/// let half_plane = epicut::Polyhedron::new([[1.0, 1.0]], [2.0], [f64::INFINITY])?;
/// let nearest = half_plane.project([0.0, 0.0])?.solve()?;
/// assert!(nearest.point().iter().all(|x| (x - 1.0).abs() < 1e-9));
/// # Ok::<(), epicut::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Polyhedron(Script);

impl Polyhedron {
    /// `lower` and `upper` have an entry for each row, which may be infinite. Equal entries make an equation.
    ///
    /// # Errors
    /// If the rows of `a` differ in length.
    pub fn new(a: impl Data, lower: impl Data, upper: impl Data) -> Result<Self, Error> {
        static SCRIPT: LazyLock<Result<Script, Error>> =
            LazyLock::new(|| Script::parse_named("projection", MODEL));
        let mut script = SCRIPT.clone()?;
        script
            .set("a", a)?
            .set("lower", lower)?
            .set("upper", upper)?;
        Ok(Self(script))
    }

    /// Adds a lower and an upper bound on each entry of `x`.
    ///
    /// # Errors
    /// If either is a list of rows that differ in length.
    pub fn within(mut self, least: impl Data, most: impl Data) -> Result<Self, Error> {
        self.0.set("least", least)?.set("most", most)?;
        Ok(self)
    }

    /// The problem of the nearest point, which `solve` gives to `polyhedral_projection`.
    ///
    /// Its objective is the squared distance, its variable is `x`, and its constraint is `rows`.
    ///
    /// # Errors
    /// If the point is a list of rows that differ in length.
    pub fn project<'a>(&self, point: impl Data) -> Result<Problem<'a>, Error> {
        Ok(self.0.clone().set("point", point)?.problem())
    }
}
