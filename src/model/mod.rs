//! Models that stay in a program, take new data and solve again.

mod moving;
#[allow(missing_docs, reason = "only generated code sees it")]
mod resident;
mod settings;

pub(crate) use moving::Moved;
pub use resident::{Resident, Typed};
pub use settings::Settings;

use crate::method::Method;
use crate::{Data, Error, Script, Solution};

/// A [`Script`] bound to its data, which solves again from its last solution. [`model!`](crate::model) gives the same
/// with types.
///
/// ```
/// let mut script = epicut::Script::parse("param p[n]; var x[n] >= 0; minimize sum_squares(x - p);")?;
/// let mut model = script.set("p", [3.0, -4.0])?.model()?;
/// assert!((model.solve()?.objective() - 16.0).abs() < 1e-6);
/// model.set("p", [-1.0, 2.0])?;
/// assert!((model.solve()?.objective() - 1.0).abs() < 1e-6);
/// # Ok::<(), epicut::Error>(())
/// ```
#[derive(Debug)]
pub struct Model(Resident<Solution>);

impl Model {
    pub(crate) fn new(script: Script) -> Result<Self, Error> {
        Resident::new(script, None, crate::named::build).map(Self)
    }

    /// Gives a parameter new data of the same shape.
    ///
    /// # Errors
    /// If there is no such parameter, or the data are faulty, change a size, or leave the model not convex. Nothing
    /// has then changed.
    pub fn set(&mut self, name: &str, data: impl Data) -> Result<&mut Self, Error> {
        self.0.set(self.0.symbol(name)?, &data)?;
        Ok(self)
    }

    /// Supplies an `extern` function, as [`Problem::function`](crate::Problem::function) does.
    ///
    /// # Errors
    /// If the model has no such function.
    pub fn function(
        &mut self,
        name: &str,
        function: impl FnMut(&[f64], &mut [f64]) -> f64 + Send + 'static,
    ) -> Result<&mut Self, Error> {
        self.0.supply(name, Box::new(function))?;
        Ok(self)
    }

    /// The stopping rules, to change in place.
    pub fn settings(&mut self) -> &mut Settings {
        self.0.settings()
    }

    /// Solves from the last solution, with the method that the model names, or with `auto`.
    ///
    /// # Errors
    /// As [`Problem::solve`](crate::Problem::solve).
    pub fn solve(&mut self) -> Result<&Solution, Error> {
        self.0.solve(None)
    }

    /// The same with this method.
    ///
    /// # Errors
    /// As [`Problem::solve_with`](crate::Problem::solve_with).
    pub fn solve_with(&mut self, method: impl Method) -> Result<&Solution, Error> {
        self.0.solve(Some(&method))
    }

    /// Forgets the last solution, so that the next solve starts from cold.
    pub fn reset(&mut self) {
        self.0.reset();
    }
}
