//! The nonlinear building blocks. Each has one home, in which it implements [`Rules`]: its convexity
//! rules, value and derivatives, cones, and rate far away. Nothing else lists the atoms.

mod determinant;
mod eigenvalue;
mod eigenvalue_sum;
pub(crate) mod entropy;
pub(crate) mod exponential;
mod inverse;
pub(crate) mod mean;
pub(crate) mod nonconvex;
pub(crate) mod norm;
mod perspective;
pub(crate) mod polyhedral;
pub(crate) mod power;
mod promise;
pub(crate) mod quadratic;
mod rules;
mod singular;
mod spectrum;

pub use perspective::Profile;
pub use rules::{
    Epigraph, HessianPart, Homogeneity, Kind, Monotonicity, Polyhedral, Rate, Recession,
};

use crate::{ConicForm, Form, Graph, Interval};
use rules::Rules;
use std::ops::Range;

/// A scalar function of affine forms. A concave function of the language is minus a convex atom.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Atom {
    Abs,
    Max,
    SumLargest(u32),
    Square,
    /// `|u|^p` for `p > 1`.
    Power(f64),
    /// `-u^p` for `0 < p < 1`.
    NegRoot(f64),
    /// `u^-p` for `p > 0` and `u > 0`.
    Reciprocal(f64),
    Exp,
    NegLog,
    /// `u log u`.
    NegEntropy,
    Softplus,
    Huber(f64),
    RelEntropy,
    /// The `p`-norm for `1 < p < inf`.
    Norm(f64),
    LogSumExp,
    /// The sum of squares of all arguments but the last, over the last.
    QuadOverLin,
    NegGeoMean,
    /// `-u^p v^(1 - p)` for `0 < p < 1`.
    NegWeightedMean(f64),
    NegHarmonicMean,
    /// `u log(u / v) - u + v`.
    KlDiv,
    /// `y f(u / y)`, where `y` is the last argument.
    Perspective(Profile),
    /// `uᵀPu` for a symmetric matrix of the graph.
    Quadratic {
        matrix: u32,
        convex: bool,
    },
    /// The largest eigenvalue of a symmetric matrix, whose upper triangle is the arguments.
    LambdaMax,
    /// The sum of this many of the largest eigenvalues.
    LambdaSumLargest(u32),
    TraceInverse,
    /// `vᵀX⁻¹v`, of the triangle of `X` and then `v`.
    MatrixFrac,
    NegLogDet,
    /// `-det(X)^(1 / n)`.
    NegDetRoot,
    /// The largest singular value of a matrix with this many rows.
    NormSpectral(u32),
    /// The sum of the singular values of a matrix with this many rows.
    NormNuclear(u32),
    /// Its argument, which the user promises is convex.
    Assumed,
    /// The user's function with this index, negated if they promise it concave.
    Extern {
        index: u32,
        negated: bool,
    },
    // The rest are not convex. They pass only in a textbook form or inside a promise.
    Product,
    Quotient,
    /// `u^p` where the sign of `u` is unknown.
    SignedPower(f64),
    /// `u^v`.
    GeneralPower,
    Sin,
    Cos,
    /// Of a symmetric matrix.
    Determinant,
}

/// Calls a function of [`Rules`] on an atom's home.
macro_rules! at_home {
    ($atom:expr, $($call:tt)+) => {
        match $atom {
            Atom::Abs => polyhedral::Abs.$($call)+,
            Atom::Max => polyhedral::Max.$($call)+,
            Atom::SumLargest(k) => polyhedral::SumLargest(k).$($call)+,
            Atom::Square => quadratic::Square.$($call)+,
            Atom::Huber(m) => quadratic::Huber(m).$($call)+,
            Atom::QuadOverLin => quadratic::QuadOverLin.$($call)+,
            Atom::Quadratic { matrix, convex } => quadratic::Quadratic { matrix, convex }.$($call)+,
            Atom::Power(p) => power::Power(p).$($call)+,
            Atom::NegRoot(p) => power::NegRoot(p).$($call)+,
            Atom::Reciprocal(p) => power::Reciprocal(p).$($call)+,
            Atom::Exp => exponential::Exp.$($call)+,
            Atom::Softplus => exponential::Softplus.$($call)+,
            Atom::LogSumExp => exponential::LogSumExp.$($call)+,
            Atom::NegLog => entropy::NegLog.$($call)+,
            Atom::NegEntropy => entropy::NegEntropy.$($call)+,
            Atom::RelEntropy => entropy::RelEntropy.$($call)+,
            Atom::Norm(p) => norm::Norm(p).$($call)+,
            Atom::NegGeoMean => mean::NegGeoMean.$($call)+,
            Atom::NegWeightedMean(p) => mean::NegWeightedMean(p).$($call)+,
            Atom::NegHarmonicMean => mean::NegHarmonicMean.$($call)+,
            Atom::KlDiv => entropy::KlDiv.$($call)+,
            Atom::Perspective(profile) => perspective::Perspective(profile).$($call)+,
            Atom::LambdaMax => eigenvalue::LambdaMax.$($call)+,
            Atom::LambdaSumLargest(k) => eigenvalue_sum::LambdaSumLargest(k).$($call)+,
            Atom::TraceInverse => inverse::TraceInverse.$($call)+,
            Atom::MatrixFrac => inverse::MatrixFrac.$($call)+,
            Atom::NegLogDet => determinant::NegLogDet.$($call)+,
            Atom::NegDetRoot => determinant::NegDetRoot.$($call)+,
            Atom::Determinant => determinant::Determinant.$($call)+,
            Atom::NormSpectral(rows) => singular::NormSpectral(rows).$($call)+,
            Atom::NormNuclear(rows) => singular::NormNuclear(rows).$($call)+,
            Atom::Assumed => promise::Assumed.$($call)+,
            Atom::Extern { .. } => promise::Extern.$($call)+,
            Atom::Product => nonconvex::Product.$($call)+,
            Atom::Quotient => nonconvex::Quotient.$($call)+,
            Atom::SignedPower(p) => nonconvex::SignedPower(p).$($call)+,
            Atom::GeneralPower => nonconvex::GeneralPower.$($call)+,
            Atom::Sin => nonconvex::Sin.$($call)+,
            Atom::Cos => nonconvex::Cos.$($call)+,
        }
    };
}

impl Atom {
    #[inline]
    pub fn kind(self) -> Kind {
        at_home!(self, kind())
    }

    #[inline]
    pub fn is_convex(self) -> bool {
        !matches!(
            self.kind(),
            Kind::Nonconvex | Kind::Quadratic { convex: false }
        )
    }

    #[inline]
    pub fn polyhedral(self) -> Option<Polyhedral> {
        if let Kind::Polyhedral(polyhedral) = self.kind() {
            Some(polyhedral)
        } else {
            None
        }
    }

    #[inline]
    pub fn is_polyhedral(self) -> bool {
        self.polyhedral().is_some()
    }

    /// Whether its convexity is the user's word.
    #[inline]
    pub fn is_promise(self) -> bool {
        self.kind() == Kind::Promise
    }

    #[inline]
    pub fn is_quadratic(self) -> bool {
        matches!(self.kind(), Kind::Quadratic { .. })
    }

    pub fn monotonicity(self, argument: usize, count: usize) -> Monotonicity {
        at_home!(self, monotonicity(argument, count))
    }

    /// The arguments that must not be negative.
    #[inline]
    pub fn domain(self, count: usize) -> Range<usize> {
        at_home!(self, domain(count))
    }

    /// A range that holds the atom's values on its domain, given those of its arguments.
    pub fn range(self, arguments: &[Interval]) -> Interval {
        if arguments.iter().any(|u| u.is_unknown()) {
            return Interval::UNKNOWN;
        }
        at_home!(self, range(arguments))
    }

    /// How the size of its value follows from the size of one argument.
    pub fn homogeneity(self, graph: &Graph, argument: usize, count: usize) -> Homogeneity {
        at_home!(self, homogeneity(graph, argument, count))
    }

    /// The value and slope of an atom of one argument, or `None` for any other.
    #[inline(always)]
    pub fn scalar(self, u: f64) -> Option<(f64, f64)> {
        at_home!(self, scalar(u))
    }

    /// The value at these arguments, with the slopes. An [`Atom::Extern`] is the caller's to evaluate.
    #[inline]
    pub fn evaluate(self, graph: &Graph, u: &[f64], slopes: &mut [f64]) -> f64 {
        at_home!(self, evaluate(graph, u, slopes))
    }

    /// Reports the Hessian of a convex or quadratic atom, given what [`Atom::evaluate`] found.
    ///
    /// Where it does not exist, some part is not finite.
    #[inline]
    pub fn hessian(
        self,
        graph: &Graph,
        u: &[f64],
        value: f64,
        slopes: &[f64],
        mut emit: impl FnMut(HessianPart),
    ) {
        at_home!(
            self,
            hessian(
                &rules::Evaluation {
                    graph,
                    u,
                    value,
                    slopes
                },
                &mut emit
            )
        );
    }

    /// States cones under which the result is at least `one * atom(u / one)`, and can equal it.
    ///
    /// There is none for a promise, a nonconvex atom or a quadratic form, which needs a factorization.
    pub fn epigraph(self, cones: &mut ConicForm, u: &[Form], one: Form) -> Option<Epigraph> {
        at_home!(self, epigraph(cones, u, one))
    }

    /// An upper bound on its rate of change far along a direction in which its arguments change at the rates `u`.
    pub fn rate(self, recession: &mut Recession, u: &[Form]) -> Rate {
        at_home!(self, rate(recession, u))
    }

    /// Whether its value at these arguments has no rounding of its own.
    pub fn is_exact_at(self, u: &[f64]) -> bool {
        self.is_polyhedral() || at_home!(self, is_exact_at(u))
    }
}
