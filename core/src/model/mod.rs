//! The problem, its evaluator and its derivatives.

pub(crate) mod fused;
pub(crate) mod hessian;
pub(crate) mod linear;
pub(crate) mod modulus;
pub(crate) mod oracle;
pub(crate) mod plane;
pub(crate) mod problem;
pub(crate) mod promise;
pub(crate) mod tape;

pub use problem::Problem;
