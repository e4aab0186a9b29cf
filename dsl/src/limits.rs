//! The sizes past which a model gets a `limit` error. Together they keep binding within 4 GB.

/// Bytes in a model's text.
pub const TEXT_BYTES: usize = 8 << 20;
/// Brackets open at once.
pub const BRACKETS: usize = 64;
/// Operations nested in one expression. A sum counts once, however long.
pub const DEPTH: usize = 160;
/// Scalar variables in a model.
pub const VARIABLES: usize = 2_000_000;
/// Rows or columns of an array, scalar constraints, and nonlinear terms.
pub const LENGTH: usize = 5_000_000;
/// Stored entries of one array.
pub const ENTRIES: usize = 25_000_000;
/// Coefficients and array entries made while binding.
pub const CELLS: usize = 80_000_000;
/// Steps of one loop, and of all loops together.
pub const STEPS: usize = 50_000_000;
/// Errors in one report.
pub const ERRORS: usize = 20;
/// Ranges and conditions in one `for`.
pub const CLAUSES: usize = 16;
/// Axes of one array.
pub const AXES: usize = 8;
