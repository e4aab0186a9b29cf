//! The nonlinear building blocks, and the rules that convexity checking needs of each.

use crate::{Interval, kernel};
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
    /// `uᵀPu` for a symmetric matrix of the graph.
    Quadratic {
        matrix: u32,
        convex: bool,
    },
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
}

/// How an atom responds to a rise in one argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Monotonicity {
    Rising,
    Falling,
    /// Rising where the argument is positive and falling where it is negative.
    BySign,
    Neither,
}

impl Atom {
    pub fn is_convex(self) -> bool {
        use Atom::*;
        !matches!(
            self,
            Quadratic { convex: false, .. }
                | Product
                | Quotient
                | SignedPower(_)
                | GeneralPower
                | Sin
                | Cos
        )
    }

    pub fn is_polyhedral(self) -> bool {
        matches!(self, Self::Abs | Self::Max | Self::SumLargest(_))
    }

    /// Whether its convexity is the user's word.
    pub fn is_promise(self) -> bool {
        matches!(self, Self::Assumed | Self::Extern { .. })
    }

    pub fn is_quadratic(self) -> bool {
        matches!(self, Self::Square | Self::Product | Self::Quadratic { .. })
    }

    pub fn monotonicity(self, argument: usize, count: usize) -> Monotonicity {
        use Atom::*;
        match self {
            Max | SumLargest(_) | Exp | Softplus | LogSumExp => Monotonicity::Rising,
            NegRoot(_) | Reciprocal(_) | NegLog | NegGeoMean => Monotonicity::Falling,
            RelEntropy | QuadOverLin if argument + 1 == count => Monotonicity::Falling,
            Abs | Square | Power(_) | Huber(_) | Norm(_) | QuadOverLin => Monotonicity::BySign,
            _ => Monotonicity::Neither,
        }
    }

    /// The arguments that must not be negative.
    pub fn domain(self, count: usize) -> Range<usize> {
        use Atom::*;
        match self {
            NegRoot(_) | Reciprocal(_) | NegLog | NegEntropy | RelEntropy | NegGeoMean => 0..count,
            QuadOverLin => count - 1..count,
            _ => 0..0,
        }
    }

    /// A range that holds the atom's values on its domain, given those of its arguments.
    pub fn range(self, arguments: &[Interval]) -> Interval {
        use Atom::*;
        if arguments.iter().any(|u| u.is_unknown()) {
            return Interval::UNKNOWN;
        }
        let u = arguments.first().copied().unwrap_or(Interval::ALL);
        let largest = |of: &dyn Fn(Interval) -> Interval| {
            let start = Interval::new(f64::NEG_INFINITY, f64::NEG_INFINITY);
            arguments.iter().map(|&u| of(u)).fold(start, |a, b| {
                Interval::new(a.low.max(b.low), a.high.max(b.high))
            })
        };
        let at_ends = |of: &dyn Fn(Interval) -> Interval, f: &dyn Fn(&[f64]) -> f64| {
            let end = |pick: fn(Interval) -> f64| {
                arguments.iter().map(|&u| pick(of(u))).collect::<Vec<_>>()
            };
            let (low, high) = (f(&end(|u| u.low)), f(&end(|u| u.high)));
            Interval::new(
                if low.is_nan() { -f64::INFINITY } else { low },
                if high.is_nan() { f64::INFINITY } else { high },
            )
        };
        match self {
            Abs => u.abs(),
            Max => largest(&|u| u),
            SumLargest(k) => at_ends(&|u| u, &|v| {
                kernel::sum_largest(v, k as usize, &mut vec![0.0; v.len()])
            }),
            Square => u.abs().map(|v| v * v),
            Power(p) => u.abs().map(|v| kernel::raise(v, p)),
            NegRoot(p) => u.clip().map(|v| -kernel::raise(v, p)),
            Reciprocal(p) => u.clip().map(|v| kernel::raise(v.abs(), -p)),
            Exp => u.map(f64::exp),
            NegLog if u.high <= 0.0 => Interval::ALL,
            NegLog => u.clip().map(|v| -v.ln()),
            NegEntropy => {
                let (u, value) = (u.clip(), |v| kernel::neg_entropy(v).0);
                Interval::new(
                    value((-1.0_f64).exp().clamp(u.low, u.high.max(u.low))),
                    value(u.low).max(value(u.high)),
                )
            }
            Softplus => u.map(|v| kernel::softplus(v).0),
            Huber(m) => u.abs().map(|v| kernel::huber(v, m).0),
            Norm(p) => {
                let Interval { low, high } = largest(&Interval::abs);
                let low = if low > 0.0 {
                    at_ends(&Interval::abs, &|v| kernel::norm(v, p, &mut v.to_vec())).low
                } else {
                    0.0
                };
                Interval::new(low, high * arguments.len() as f64)
            }
            LogSumExp => {
                let Interval { low, high } = largest(&|u| u);
                Interval::new(low, high + (arguments.len() as f64).ln())
            }
            NegGeoMean => {
                let mean = at_ends(&Interval::clip, &|v| kernel::geo_mean(v, &mut v.to_vec()));
                Interval::new(-mean.high, -mean.low.max(0.0))
            }
            QuadOverLin | Quadratic { convex: true, .. } => Interval::NONNEGATIVE,
            Assumed => u,
            Product => u.times(arguments[1]),
            Sin | Cos => Interval::new(-1.0, 1.0),
            RelEntropy
            | Quadratic { .. }
            | Extern { .. }
            | Quotient
            | SignedPower(_)
            | GeneralPower => Interval::ALL,
        }
    }
}
