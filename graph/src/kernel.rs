//! The value and derivatives of each function, shared by constant folding, the evaluator and generated code.
//!
//! A scalar kernel returns `(value, slope)`. An array kernel returns the value and writes the slopes. At a kink the
//! slope is a subgradient, and outside the domain the value is NaN.

use crate::{Atom, Graph, simd};

/// `u^p`, by multiplication where `p` is a small whole number.
#[inline(always)]
pub fn raise(u: f64, p: f64) -> f64 {
    match p {
        1.0 => u,
        2.0 => u * u,
        3.0 => u * u * u,
        0.5 => u.sqrt(),
        -0.5 => u.sqrt().recip(),
        -1.0 => u.recip(),
        _ if p.abs() <= 16.0 && f64::from(p as i32) == p => u.powi(p as i32),
        _ => u.powf(p),
    }
}

#[inline(always)]
pub fn power(u: f64, p: f64) -> (f64, f64) {
    (
        raise(u, p),
        if p == 0.0 { 0.0 } else { p * raise(u, p - 1.0) },
    )
}

#[inline(always)]
pub fn abs(u: f64) -> (f64, f64) {
    (u.abs(), if u == 0.0 { 0.0 } else { 1.0_f64.copysign(u) })
}

#[inline(always)]
pub fn square(u: f64) -> (f64, f64) {
    (u * u, 2.0 * u)
}

#[inline(always)]
pub fn sqrt(u: f64) -> (f64, f64) {
    let root = u.sqrt();
    (root, 0.5 / root.abs())
}

#[inline(always)]
pub fn exp(u: f64) -> (f64, f64) {
    let value = u.exp();
    (value, value)
}

#[inline(always)]
pub fn log(u: f64) -> (f64, f64) {
    (u.ln(), u.recip())
}

#[inline(always)]
pub fn pos(u: f64) -> (f64, f64) {
    if u <= 0.0 { (0.0, 0.0) } else { (u, 1.0) }
}

#[inline(always)]
pub fn neg(u: f64) -> (f64, f64) {
    if u >= 0.0 { (0.0, 0.0) } else { (-u, -1.0) }
}

#[inline(always)]
pub fn neg_entropy(u: f64) -> (f64, f64) {
    let log = u.ln();
    (if u == 0.0 { 0.0 } else { u * log }, log + 1.0)
}

#[inline(always)]
pub fn entropy(u: f64) -> (f64, f64) {
    let (value, slope) = neg_entropy(u);
    (-value, -slope)
}

#[inline(always)]
pub fn softplus(u: f64) -> (f64, f64) {
    let small = (-u.abs()).exp();
    (
        u.max(0.0) + small.ln_1p(),
        if u > 0.0 { 1.0 } else { small } / (1.0 + small),
    )
}

#[inline(always)]
pub fn sin(u: f64) -> (f64, f64) {
    (u.sin(), u.cos())
}

#[inline(always)]
pub fn cos(u: f64) -> (f64, f64) {
    (u.cos(), -u.sin())
}

#[inline(always)]
pub fn huber(u: f64, m: f64) -> (f64, f64) {
    if u.abs() <= m {
        square(u)
    } else {
        (m * (2.0 * u.abs() - m), (2.0 * m).copysign(u))
    }
}

/// `u log(u / v)` and its two slopes.
#[inline(always)]
pub fn rel_entropy(u: f64, v: f64) -> (f64, f64, f64) {
    if u < 0.0 || v < 0.0 {
        return (f64::NAN, f64::NAN, f64::NAN);
    }
    let log = (u / v).ln();
    (if u == 0.0 { 0.0 } else { u * log }, log + 1.0, -u / v)
}

/// The square root of a sum of squares, whose slope at 0 may be taken as 0.
#[inline(always)]
pub fn root_of_squares(squares: f64) -> (f64, f64) {
    if squares == 0.0 {
        (0.0, 0.0)
    } else {
        sqrt(squares)
    }
}

/// `u / v` and its two slopes, for a positive `v`.
#[inline(always)]
pub fn over_positive(u: f64, v: f64) -> (f64, f64, f64) {
    if v > 0.0 {
        (u / v, v.recip(), -u / (v * v))
    } else {
        (f64::NAN, f64::NAN, f64::NAN)
    }
}

/// Adds `e^u` to a sum held as its largest exponent and the sum divided by that term.
#[inline(always)]
pub fn add_exponential((top, sum): (f64, f64), u: f64) -> (f64, f64) {
    if u > top {
        (u, sum * (top - u).exp() + 1.0)
    } else {
        (top, sum + (u - top).exp())
    }
}

/// The entry that is largest after multiplying by `sign`, and its place.
#[inline(always)]
pub fn extreme(u: &[f64], sign: f64) -> (f64, usize) {
    (1..u.len()).fold((u[0], 0), |best, k| {
        if sign * u[k] > sign * best.0 || u[k].is_nan() {
            (u[k], k)
        } else {
            best
        }
    })
}

#[inline]
pub fn max(u: &[f64], slopes: &mut [f64]) -> f64 {
    let (value, winner) = extreme(u, 1.0);
    slopes.fill(0.0);
    slopes[winner] = 1.0;
    value
}

pub fn sum_largest(u: &[f64], k: usize, slopes: &mut [f64]) -> f64 {
    slopes.copy_from_slice(u);
    let least = *slopes
        .select_nth_unstable_by(k - 1, |a, b| b.total_cmp(a))
        .1;
    let mut ties = k.saturating_sub(u.iter().filter(|&&v| v > least).count());
    let mut total = 0.0;
    for (slope, &value) in slopes.iter_mut().zip(u) {
        let tied = value == least && ties > 0;
        ties -= usize::from(tied);
        *slope = f64::from(value > least || tied || value.is_nan());
        total += if *slope == 1.0 { value } else { 0.0 };
    }
    total
}

#[inline]
pub fn norm(u: &[f64], p: f64, slopes: &mut [f64]) -> f64 {
    let squares = simd::dot(u, u);
    if p == 2.0 && squares.is_normal() && squares > 1e-280 {
        let (length, inverse) = (squares.sqrt(), squares.sqrt().recip());
        slopes
            .iter_mut()
            .zip(u)
            .for_each(|(slope, v)| *slope = v * inverse);
        return length;
    }
    let largest = simd::norm_inf(u);
    if largest == 0.0 || largest == f64::INFINITY || squares.is_nan() {
        slopes.fill(0.0);
        return squares;
    }
    let length = largest
        * raise(
            u.iter().map(|v| raise(v.abs() / largest, p)).sum(),
            p.recip(),
        );
    slopes
        .iter_mut()
        .zip(u)
        .for_each(|(slope, v)| *slope = raise(v.abs() / length, p - 1.0).copysign(*v));
    length
}

pub fn log_sum_exp(u: &[f64], slopes: &mut [f64]) -> f64 {
    let largest = u.iter().fold(f64::NEG_INFINITY, |a, &b| a.max(b));
    slopes
        .iter_mut()
        .zip(u)
        .for_each(|(slope, v)| *slope = (v - largest).exp());
    let total: f64 = slopes.iter().sum();
    slopes.iter_mut().for_each(|slope| *slope /= total);
    largest + total.ln()
}

pub fn geo_mean(u: &[f64], slopes: &mut [f64]) -> f64 {
    let count = u.len() as f64;
    let mean = (u.iter().map(|v| v.ln()).sum::<f64>() / count).exp();
    slopes
        .iter_mut()
        .zip(u)
        .for_each(|(slope, v)| *slope = mean / (count * v));
    mean
}

fn quad_over_lin(u: &[f64], slopes: &mut [f64]) -> f64 {
    let last = u.len() - 1;
    let (squares, divisor) = (simd::dot(&u[..last], u), u[last]);
    if divisor <= 0.0 {
        slopes.fill(0.0);
        return if divisor == 0.0 && squares == 0.0 {
            0.0
        } else {
            f64::NAN
        };
    }
    slopes
        .iter_mut()
        .zip(u)
        .for_each(|(slope, v)| *slope = 2.0 * v / divisor);
    slopes[last] = -squares / (divisor * divisor);
    squares / divisor
}

/// One part of an atom's second derivative with respect to its arguments.
pub enum Bend<'a> {
    /// This number at `(i, j)` and at `(j, i)`, counted once if they are the same place.
    Entry(usize, usize, f64),
    /// This number times the outer product of a vector with itself.
    Outer(f64, &'a [f64]),
}

impl Atom {
    /// The value and slope of an atom of one argument, or `None` for any other.
    #[inline(always)]
    pub fn scalar(self, u: f64) -> Option<(f64, f64)> {
        let negated = |(value, slope): (f64, f64)| (-value, -slope);
        Some(match self {
            Self::Square => square(u),
            Self::Abs => abs(u),
            Self::Power(p) => {
                let lower = raise(u.abs(), p - 1.0);
                (lower * u.abs(), (p * lower).copysign(u))
            }
            Self::NegRoot(p) => negated(power(u + 0.0, p)),
            Self::Reciprocal(_) if u <= 0.0 => (f64::NAN, f64::NAN),
            Self::Reciprocal(p) => power(u, -p),
            Self::Exp => exp(u),
            Self::NegLog => negated(log(u)),
            Self::NegEntropy => neg_entropy(u),
            Self::Softplus => softplus(u),
            Self::Huber(m) => huber(u, m),
            Self::Assumed => (u, 1.0),
            Self::SignedPower(p) => power(u, p),
            Self::Sin => sin(u),
            Self::Cos => cos(u),
            _ => return None,
        })
    }

    /// The value at these arguments, with the slopes. An [`Atom::Extern`] is the caller's to evaluate.
    #[inline]
    pub fn evaluate(self, graph: &Graph, u: &[f64], slopes: &mut [f64]) -> f64 {
        let mut pair = |value: f64, first: f64, second: f64| {
            slopes.copy_from_slice(&[first, second]);
            value
        };
        match self {
            Self::Product => pair(u[0] * u[1], u[1], u[0]),
            Self::Quotient => pair(u[0] / u[1], u[1].recip(), -u[0] / (u[1] * u[1])),
            Self::GeneralPower => {
                let (value, slope) = power(u[0], u[1]);
                pair(value, slope, value * u[0].ln())
            }
            Self::RelEntropy => {
                let (value, first, second) = rel_entropy(u[0], u[1]);
                pair(value, first, second)
            }
            Self::Max => max(u, slopes),
            Self::SumLargest(k) => sum_largest(u, k as usize, slopes),
            Self::Norm(p) => norm(u, p, slopes),
            Self::LogSumExp => log_sum_exp(u, slopes),
            Self::QuadOverLin => quad_over_lin(u, slopes),
            Self::NegGeoMean => {
                let mean = geo_mean(u, slopes);
                slopes.iter_mut().for_each(|slope| *slope = -*slope);
                -mean
            }
            Self::Quadratic { matrix, .. } => {
                graph.matrix(matrix).multiply(u, slopes);
                let value = simd::dot(u, slopes);
                slopes.iter_mut().for_each(|slope| *slope *= 2.0);
                value
            }
            _ => {
                let (value, slope) = self.scalar(u[0]).unwrap_or((f64::NAN, f64::NAN));
                slopes[0] = slope;
                value
            }
        }
    }

    /// Reports the second derivative of a convex or quadratic atom, given what [`Atom::evaluate`] found.
    ///
    /// Where it does not exist, some part is not finite.
    #[inline]
    pub fn bend(
        self,
        graph: &Graph,
        u: &[f64],
        value: f64,
        slopes: &[f64],
        mut emit: impl FnMut(Bend),
    ) {
        let mut diagonal =
            |of: &dyn Fn(usize) -> f64| (0..u.len()).for_each(|i| emit(Bend::Entry(i, i, of(i))));
        match self {
            Self::Square => diagonal(&|_| 2.0),
            Self::Power(p) => diagonal(&|_| p * (p - 1.0) * raise(u[0].abs(), p - 2.0)),
            Self::NegRoot(p) => diagonal(&|_| (p - 1.0) * slopes[0] / u[0]),
            Self::Reciprocal(p) => diagonal(&|_| -(p + 1.0) * slopes[0] / u[0]),
            Self::Exp => diagonal(&|_| value),
            Self::NegLog => diagonal(&|_| slopes[0] * slopes[0]),
            Self::NegEntropy => diagonal(&|_| u[0].recip()),
            Self::Softplus => diagonal(&|_| slopes[0] * (1.0 - slopes[0])),
            Self::Huber(m) if u[0].abs() <= m => diagonal(&|_| 2.0),
            Self::Product => emit(Bend::Entry(0, 1, 1.0)),
            Self::RelEntropy => emit(Bend::Outer(u[0].recip(), &[1.0, slopes[1]])),
            Self::Norm(p) => {
                diagonal(&|i| {
                    (p - 1.0) / value
                        * if p == 2.0 {
                            1.0
                        } else {
                            raise(u[i].abs() / value, p - 2.0)
                        }
                });
                emit(Bend::Outer((1.0 - p) / value, slopes));
            }
            Self::LogSumExp => {
                diagonal(&|i| slopes[i]);
                emit(Bend::Outer(-1.0, slopes));
            }
            Self::NegGeoMean => {
                diagonal(&|i| -slopes[i] / u[i]);
                emit(Bend::Outer(value.recip(), slopes));
            }
            Self::QuadOverLin => {
                let last = u.len() - 1;
                diagonal(&|i| if i == last { -2.0 * slopes[last] } else { 2.0 } / u[last]);
                (0..last).for_each(|i| emit(Bend::Entry(i, last, -slopes[i] / u[last])));
            }
            Self::Quadratic { matrix, .. } => {
                let upper = graph
                    .matrix(matrix)
                    .entries()
                    .filter(|entry| entry.0 <= entry.1);
                upper.for_each(|(i, j, entry)| emit(Bend::Entry(i, j, 2.0 * entry)));
            }
            _ => {}
        }
    }
}
