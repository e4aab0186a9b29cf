//! A modelling language for convex optimization. It checks convexity while compiling, and every answer comes with a
//! bracket: `lower <= optimum <= upper`.
//!
//! ```
//! let (a, b) = ([[1.0, 0.0], [1.0, 1.0], [1.0, 2.0]], [0.9, 2.1, 2.9]);
//! let fit = epicut::problem! {
//!     param a[m, n], b[m];
//!     var x[n];
//!     minimize sum_squares(a * x - b) + 0.1 * norm1(x);
//!     subject to budget: sum(x) <= 1.5;
//! }
//! .solve()?;
//! assert!(fit.lower() <= fit.objective() && fit.objective() <= fit.upper());
//! assert!((fit.x.sum() - 1.5).abs() < 1e-8 && fit.duals().budget < 0.0);
//! # Ok::<(), epicut::Error>(())
//! ```
//!
//! [`problem!`] and [`include_problem!`] compile a model, and [`Script`] loads one at run time. Each gives a [`Problem`],
//! which a [`method`] with its [`policy`] types solves to a [`Solution`] or an [`Error`].
//!
//! [`model!`] and [`Script::model`] give a model that stays: it takes new data, and solves again from its last solution.

#![warn(missing_docs)]

#[allow(missing_docs, reason = "only generated code sees it")]
mod compiled;
mod data;
mod error;
#[allow(missing_docs, reason = "only generated code sees it")]
mod fields;
mod formats;
mod functions;
mod geometric;
mod instance;
mod iteration;
mod labelled;
mod matrix_duals;
mod model;
mod named;
#[cfg(any(feature = "ndarray", test))]
mod ndarrays;
mod problem;
mod projection;
mod restated;
mod script;
mod solution;
mod summary;
mod table;

pub use data::{ArrayData, Data, MatrixData, ScalarData, SetData, Shape, VectorData};
pub use epicut_core::{Cut, CutKind, Status, Work};
pub use epicut_dsl::Code;
pub use epicut_macros::{include_problem, model, problem};
pub use error::{Conflict, Diagnostic, Error};
pub use formats::Format;
pub use functions::Functions;
pub use iteration::Iteration;
pub use model::{Model, Settings};
pub use problem::Problem;
pub use projection::Polyhedron;
pub use script::Script;
pub use solution::{Solution, Value};
pub use summary::{Class, Summary};
pub use table::Table;
pub use {nalgebra, nalgebra_sparse};

pub use epicut_core::policy;

pub mod method {
    //! The methods. Each is a value that holds its policies, and starts from `default()`.
    //!
    //! ```
    //! use epicut::{method::EpigraphCuts, policy::{eps, keep}};
    //!
    //! let method = EpigraphCuts::default().keep(keep::Active).eps(eps::Geometric::new(1.1));
    //! let found = epicut::problem! { minimize abs(x - 1) + abs(x + y) + y^2 }.solve_with(method)?;
    //! assert!((found.objective() - 0.75).abs() < 1e-6);
    //! # Ok::<(), epicut::Error>(())
    //! ```

    pub use crate::named::parse;
    pub use epicut_core::Auto;
    pub use epicut_core::method::{
        ActiveSet, Barrier, BranchAndCut, Centers, Conic, EpigraphCuts, Level, Linear, Method,
        Multipliers, Newton, ParallelCuts, Parametrization, Penalty, PolyhedralProjection,
        PrimalDual, ProjectionCuts, SubgradientCuts, SupportingPlanes, Uzawa,
    };
}

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

/// What generated code and the runner need. It is not a stable interface.
#[doc(hidden)]
pub mod __private {
    pub use crate::compiled::*;
    pub use crate::fields::*;
    pub use crate::formats::{FILE_BYTES, read_bytes};
    pub use crate::model::{Resident, Typed};
    pub use epicut_graph::{kernel, simd};
}
