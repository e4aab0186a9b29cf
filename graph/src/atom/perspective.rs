//! y·f(u / y) for y ≥ 0, where y is the last argument. At y = 0 it is its limit, the rate of f far along u.

use super::rules::{
    Epigraph, Evaluation, HessianPart, Homogeneity, Kind, Monotonicity, Rate, Recession, Rules,
    largest,
};
use super::{exponential, polyhedral, power, quadratic};
use crate::{Atom, ConicForm, Form, Graph, Interval, simd};
use std::ops::Range;

/// The f of a perspective. The perspectives of the other atoms are atoms themselves, or products of powers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Profile {
    /// `|u|^p` for `p > 1`.
    Power(f64),
    Huber(f64),
    Exp,
    LogSumExp,
}

impl Profile {
    fn atom(self) -> Atom {
        match self {
            Self::Power(p) => Atom::Power(p),
            Self::Huber(m) => Atom::Huber(m),
            Self::Exp => Atom::Exp,
            Self::LogSumExp => Atom::LogSumExp,
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Perspective(pub Profile);

impl Perspective {
    /// The limit at y = 0, and a subgradient there.
    fn at_zero(self, u: &[f64], slopes: &mut [f64], by_y: &mut f64) -> f64 {
        slopes.fill(0.0);
        *by_y = 0.0;
        match self.0 {
            Profile::Power(_) if u[0] == 0.0 => 0.0,
            Profile::Exp if u[0] <= 0.0 => 0.0,
            Profile::Power(_) | Profile::Exp => f64::NAN,
            Profile::Huber(_) if u[0] == 0.0 => 0.0,
            Profile::Huber(m) => {
                slopes[0] = (2.0 * m).copysign(u[0]);
                *by_y = -m * m;
                2.0 * m * u[0].abs()
            }
            Profile::LogSumExp => polyhedral::max(u, slopes),
        }
    }
}

impl Rules for Perspective {
    #[inline(always)]
    fn kind(self) -> Kind {
        Kind::Smooth
    }

    fn monotonicity(self, argument: usize, count: usize) -> Monotonicity {
        match self.0 {
            _ if argument + 1 < count => self.0.atom().monotonicity(argument, count - 1),
            // The slope in y is f(z) - z f'(z), which is at most f(0).
            Profile::Power(_) | Profile::Huber(_) => Monotonicity::Falling,
            Profile::Exp | Profile::LogSumExp => Monotonicity::Neither,
        }
    }

    fn domain(self, count: usize) -> Range<usize> {
        count - 1..count
    }

    fn range(self, u: &[Interval]) -> Interval {
        match self.0 {
            Profile::Power(_) | Profile::Huber(_) | Profile::Exp => Interval::NONNEGATIVE,
            Profile::LogSumExp => {
                Interval::new(largest(u[..u.len() - 1].iter().copied()).low, f64::INFINITY)
            }
        }
    }

    fn homogeneity(self, _: &Graph, argument: usize, count: usize) -> Homogeneity {
        match self.0 {
            Profile::Power(p) if argument + 1 == count => Homogeneity::Factor { degree: 1.0 - p },
            Profile::Power(p) => Homogeneity::degree(p),
            Profile::Huber(_) | Profile::Exp | Profile::LogSumExp => Homogeneity::degree(1.0),
        }
    }

    fn evaluate(self, _: &Graph, u: &[f64], slopes: &mut [f64]) -> f64 {
        let (Some((&y, u)), Some((by_y, slopes))) = (u.split_last(), slopes.split_last_mut())
        else {
            return f64::NAN;
        };
        if y <= 0.0 {
            let limit = self.at_zero(u, slopes, by_y);
            return if y == 0.0 { limit } else { f64::NAN };
        }
        let z = u[0] / y;
        let (value, slope) = match self.0 {
            Profile::Power(p) => {
                let (value, slope) = power::power(z.abs(), p);
                (value, slope.copysign(z))
            }
            Profile::Huber(m) => quadratic::huber(z, m),
            Profile::Exp => exponential::exp(z),
            Profile::LogSumExp => {
                // Taking the largest entry out before dividing keeps a tiny y from overflowing.
                let top = u.iter().fold(f64::NEG_INFINITY, |a, &b| a.max(b));
                for (weight, entry) in slopes.iter_mut().zip(u) {
                    *weight = ((entry - top) / y).exp();
                }
                let total: f64 = slopes.iter().sum();
                // The slope in y is the entropy of the weights.
                *by_y = 0.0;
                for weight in slopes {
                    *weight /= total;
                    *by_y += super::entropy::entropy(*weight).0;
                }
                return top + y * total.ln();
            }
        };
        slopes[0] = slope;
        *by_y = if slope == 0.0 {
            value
        } else {
            value - z * slope
        };
        y * value
    }

    /// With z = u / y and J = [I, -z], it is Jᵀ f''(z) J / y.
    fn hessian(self, at: &Evaluation, emit: &mut impl FnMut(HessianPart)) {
        let last = at.u.len() - 1;
        let y = at.u[last];
        let z = at.u[0] / y;
        let second = match self.0 {
            Profile::Power(p) => p * (p - 1.0) * power::raise(z.abs(), p - 2.0),
            Profile::Huber(m) => 2.0 * f64::from(z.abs() <= m),
            Profile::Exp => at.slopes[0],
            Profile::LogSumExp => {
                // f'' = diag(w) - w wᵀ ignores a shift of z, and the shift to wᵀz = 0 leaves y out of its second term.
                let weights = &at.slopes[..last];
                let mean = simd::dot(weights, &at.u[..last]);
                let mut variance = 0.0;
                for (i, &weight) in weights.iter().enumerate() {
                    let centred = (at.u[i] - mean) / y;
                    emit(HessianPart::Entry(i, i, weight / y));
                    emit(HessianPart::Entry(i, last, -weight * centred / y));
                    variance += weight * centred * centred;
                }
                emit(HessianPart::Entry(last, last, variance / y));
                return emit(HessianPart::Outer(-y.recip(), &[weights, &[0.0]].concat()));
            }
        };
        emit(HessianPart::Outer(second / y, &[1.0, -z]));
    }

    fn epigraph(self, cones: &mut ConicForm, u: &[Form], _: Form) -> Option<Epigraph> {
        let (&y, u) = u.split_last()?;
        if let Profile::Power(p) = self.0 {
            let (u, size) = cones.normalized(u[0]);
            let (y, unit) = cones.normalized(y);
            let t = cones.variable();
            cones.power(p.recip(), t, y, u);
            return Some(t.times(power::raise(size / unit, p) * unit).into());
        }
        // The whole has degree 1, so all its arguments may be divided by the size of y.
        let (y, unit) = cones.normalized(y);
        let y = if u.len() > 1 { cones.short(y, 2) } else { y };
        let u: Vec<Form> = u.iter().map(|u| u.times(unit.recip())).collect();
        let Epigraph { affine, root } = self.0.atom().epigraph(cones, &u, y)?;
        Some(Epigraph {
            affine: affine.times(unit),
            root: root.map(|root| root.times(unit.sqrt())),
        })
    }

    fn rate(self, recession: &mut Recession, u: &[Form]) -> Rate {
        let last = u.len() - 1;
        if u[last].is_constant() {
            return self.0.atom().rate(recession, &u[..last]);
        }
        let own = recession.apply(Atom::Perspective(self.0), u);
        Rate::linear(match self.0 {
            Profile::Power(_) | Profile::Huber(_) | Profile::Exp => {
                own.times(1.0 + recession.margin)
            }
            Profile::LogSumExp => recession
                .program
                .graph
                .add(own, u[last].times(recession.margin)),
        })
    }

    fn is_exact_at(self, u: &[f64]) -> bool {
        u[u.len() - 1] == 0.0 || u[0] == 0.0 && self.0 != Profile::LogSumExp
    }
}
