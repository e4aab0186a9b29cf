//! The tolerances on which a bracket or a status rests. All are in scaled units. A method's own, which can only make
//! it slower or stall it, stand beside their use.

/// The rounding of a short sum, relative to its terms.
pub const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// What a bound gives up for the rounding of its value, relative to the terms of that: one rounding of each.
pub const VALUE_ROUNDING: f64 = 0.5 * f64::EPSILON;

/// What a refined solve leaves of a violation, relative to the largest term. A polish would seldom do better.
pub const POLISHED: f64 = 64.0 * f64::EPSILON;

/// What a polish may leave between dependent rows, relative to the largest term, whatever the user's units.
pub const DEPENDENT_ROWS: f64 = 1e-13;

/// Beside a row's coefficients and sides, a violation above this is never rounding, however large the terms are.
pub const BLATANT: f64 = 1e-5;

/// Nor is one that is blatant in the user's units, if its terms are this many times what scaling expected.
pub const UNEXPECTED: f64 = 1e4;

/// The share of the gap that a feasible point's violations may be worth.
pub const PRICE_SHARE: f64 = 0.05;

/// The one threshold under which a residual in a free variable counts as zero, relative to the terms that sum to it.
///
/// A thousand roundings: what a refined solve leaves, and far below any slope that data can mean.
pub const ROUNDING_RESIDUAL: f64 = 1024.0 * f64::EPSILON;

/// Such a residual must also be this far under the slope of the objective's lightest term, or it could be that term.
pub const UNDER_EVERY_SLOPE: f64 = 1e-3;

/// What the residuals taken as zero may be worth over a step as long as the point, relative to the bound. Far along
/// a ray, and beside a pole, every residual looks like rounding, and this refuses such a point.
pub const ASSUMED_WORTH: f64 = 1e-9;

/// Duals whose bound is farther than this share from their point's value may belong to a point far from it. Their
/// residuals must then vanish in twice the precision, and be worth no more than the square of [`ASSUMED_WORTH`].
pub const NEAR_OPTIMAL: f64 = 1e-5;

/// A bound this far out is a way to write that there is none, as it is in the standard file formats.
pub const INFINITE_BOUND: f64 = 1e20;

/// A second derivative this large belongs to a pole or a tip, and says nothing of a step beyond it.
pub const POLE: f64 = 1e10;

/// A bound on the least violation above this proves infeasibility. Rounding gives a feasible problem far less.
pub const INFEASIBILITY: f64 = 1e-10;

/// By how much nearly dependent rows are trusted not to multiply their rounding.
pub const CONDITION: f64 = 1e9;

/// A point this many times larger than the first has terms that can hide any violation.
pub const FAR_OUT: f64 = 1e6;

/// How far apart two numbers may be that are equal on paper, such as 0.1 + 0.2 and 0.3.
pub const SAME_ON_PAPER: f64 = 4.0 * f64::EPSILON;

/// A number this near to a whole one is taken for it where that can only weaken a bound, or guide a search. A point's
/// own whole values are exact.
pub const INTEGRALITY: f64 = 1e-6;
