//! What every atom must say of itself.

use crate::{Atom, ConicForm, Constraint, Form, Graph, Interval, Program};
use std::ops::Range;

/// What kind of function an atom is, which decides the methods that can take it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Polyhedral(Polyhedral),
    /// A polynomial of degree two in its arguments.
    Quadratic {
        convex: bool,
    },
    /// Convex, and differentiable inside its domain.
    Smooth,
    /// Convex, and differentiable except on a thin set, as a norm is at 0.
    Nonsmooth,
    /// A convex function of a matrix's eigenvalues or singular values, whose cones are semidefinite.
    Spectral,
    /// Convex by the user's word.
    Promise,
    Nonconvex,
}

/// A largest of affine functions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Polyhedral {
    Abs,
    Max,
    SumLargest(u32),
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

/// How the size of an atom's value follows from the size `s` of one argument. Scaling reads it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Homogeneity {
    /// The argument adds about `factor * s^degree`.
    Term {
        factor: f64,
        degree: f64,
    },
    /// The argument multiplies the value by `s^degree`. A logarithm has the degree 0.
    Factor {
        degree: f64,
    },
    /// The argument has no unit, as an exponent has none, and the value is taken to be near 1.
    Exponent,
    Unknown,
}

impl Homogeneity {
    pub(super) const fn degree(degree: f64) -> Self {
        Self::Term {
            factor: 1.0,
            degree,
        }
    }
}

/// One part of an atom's Hessian with respect to its arguments.
pub enum HessianPart<'a> {
    /// This number at `(i, j)` and at `(j, i)`, counted once if they are the same place.
    Entry(usize, usize, f64),
    /// This number times the outer product of a vector with itself.
    Outer(f64, &'a [f64]),
}

/// What stands for an atom in a conic form: `affine + root²`.
#[derive(Clone, Copy, Debug)]
pub struct Epigraph {
    pub affine: Form,
    pub root: Option<Form>,
}

impl From<Form> for Epigraph {
    fn from(affine: Form) -> Self {
        Self { affine, root: None }
    }
}

/// How a function changes far along a direction.
#[derive(Clone, Copy, Debug)]
pub struct Rate {
    pub linear: Form,
    /// Where `linear` is 0, this is positive only if it falls without end all the same, as `-log` does.
    pub slow_fall: Form,
}

impl Rate {
    pub const ZERO: Self = Self::linear(Form::ZERO);

    pub const fn linear(linear: Form) -> Self {
        Self {
            linear,
            slow_fall: Form::ZERO,
        }
    }

    pub const fn slow_fall(slow_fall: Form) -> Self {
        Self {
            linear: Form::ZERO,
            slow_fall,
        }
    }
}

/// The program in a direction, as one node sees it. The rates of its domain are already held nonnegative.
pub struct Recession<'a> {
    pub program: &'a mut Program,
    /// The share by which a curved rate is overstated.
    pub margin: f64,
    /// The node's value at a feasible point.
    pub value: f64,
    /// The slow fall of the atoms in its first argument.
    pub inner_fall: Form,
}

impl Recession<'_> {
    /// An atom of some rates, or 0 if none of them can move.
    pub(super) fn apply(&mut self, atom: Atom, u: &[Form]) -> Form {
        if u.iter().all(|u| u.is_constant()) {
            Form::ZERO
        } else {
            self.program.graph.apply(atom, u)
        }
    }

    /// The size of a rate. That of a convex argument, which is known to be nonnegative, is itself.
    pub(super) fn abs(&mut self, u: Form) -> Form {
        if self.program.graph.is_affine(u) {
            self.apply(Atom::Abs, &[u])
        } else {
            u
        }
    }

    /// For an atom that outgrows any line as its argument rises.
    pub(super) fn forbid_rise(&mut self, u: Form) -> Rate {
        self.program.constraints.push(Constraint::nonpositive(u));
        Rate::ZERO
    }

    /// For an atom that outgrows any line as its arguments move either way.
    pub(super) fn forbid_change(&mut self, u: &[Form]) -> Rate {
        for &u in u {
            let lower = if self.program.graph.is_affine(u) {
                0.0
            } else {
                f64::NEG_INFINITY
            };
            self.program
                .constraints
                .push(Constraint::between(lower, u, 0.0));
        }
        Rate::ZERO
    }

    /// For an atom that falls without end, but slower than any line, as its argument grows.
    pub(super) fn falls_slowly(&mut self, u: Form) -> Rate {
        Rate::slow_fall(self.program.graph.add(self.inner_fall, u))
    }
}

/// An atom's arguments, with the value and the slopes there.
pub(super) struct Evaluation<'a> {
    pub graph: &'a Graph,
    pub u: &'a [f64],
    pub value: f64,
    pub slopes: &'a [f64],
}

/// The functions of [`Atom`], for one atom. The two with a default are only shortcuts.
pub(super) trait Rules: Copy {
    fn kind(self) -> Kind;
    fn monotonicity(self, argument: usize, count: usize) -> Monotonicity;
    fn domain(self, count: usize) -> Range<usize>;
    fn range(self, u: &[Interval]) -> Interval;
    fn homogeneity(self, graph: &Graph, argument: usize, count: usize) -> Homogeneity;
    fn evaluate(self, graph: &Graph, u: &[f64], slopes: &mut [f64]) -> f64;
    fn hessian(self, at: &Evaluation, emit: &mut impl FnMut(HessianPart));
    fn epigraph(self, cones: &mut ConicForm, u: &[Form], one: Form) -> Option<Epigraph>;
    fn rate(self, recession: &mut Recession, u: &[Form]) -> Rate;

    #[inline(always)]
    fn scalar(self, _: f64) -> Option<(f64, f64)> {
        None
    }

    fn is_exact_at(self, _: &[f64]) -> bool {
        false
    }
}

/// Where a function of one argument is defined.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Domain {
    All,
    Nonnegative,
}

/// The same rules, shorter, for an atom of one argument.
pub(super) trait Univariate: Copy {
    const KIND: Kind;
    const MONOTONICITY: Monotonicity;
    const DOMAIN: Domain;
    fn image(self, u: Interval) -> Interval;
    fn growth(self) -> Homogeneity;
    /// The value and the slope.
    fn kernel(self, u: f64) -> (f64, f64);
    fn second_derivative(self, u: f64, value: f64, slope: f64) -> f64;
    fn cones(self, cones: &mut ConicForm, u: Form, one: Form) -> Option<Epigraph>;
    fn recession(self, recession: &mut Recession, u: Form) -> Rate;
}

impl<A: Univariate> Rules for A {
    #[inline(always)]
    fn kind(self) -> Kind {
        A::KIND
    }

    fn monotonicity(self, _: usize, _: usize) -> Monotonicity {
        A::MONOTONICITY
    }

    #[inline(always)]
    fn domain(self, _: usize) -> Range<usize> {
        0..usize::from(A::DOMAIN == Domain::Nonnegative)
    }

    fn range(self, u: &[Interval]) -> Interval {
        self.image(u[0])
    }

    fn homogeneity(self, _: &Graph, _: usize, _: usize) -> Homogeneity {
        self.growth()
    }

    #[inline(always)]
    fn evaluate(self, _: &Graph, u: &[f64], slopes: &mut [f64]) -> f64 {
        let (value, slope) = self.kernel(u[0]);
        slopes[0] = slope;
        value
    }

    #[inline]
    fn hessian(self, at: &Evaluation, emit: &mut impl FnMut(HessianPart)) {
        let second = self.second_derivative(at.u[0], at.value, at.slopes[0]);
        if second != 0.0 {
            emit(HessianPart::Entry(0, 0, second));
        }
    }

    fn epigraph(self, cones: &mut ConicForm, u: &[Form], one: Form) -> Option<Epigraph> {
        self.cones(cones, u[0], one)
    }

    fn rate(self, recession: &mut Recession, u: &[Form]) -> Rate {
        self.recession(recession, u[0])
    }

    #[inline(always)]
    fn scalar(self, u: f64) -> Option<(f64, f64)> {
        Some(self.kernel(u))
    }
}

/// The range of the largest of some values.
pub(super) fn largest(ranges: impl Iterator<Item = Interval>) -> Interval {
    let none = Interval::new(f64::NEG_INFINITY, f64::NEG_INFINITY);
    ranges.fold(none, |a, b| {
        Interval::new(a.low.max(b.low), a.high.max(b.high))
    })
}

/// The range of a function that rises with every argument.
pub(super) fn at_ends(
    ranges: impl Iterator<Item = Interval>,
    f: impl Fn(&[f64], &mut [f64]) -> f64,
) -> Interval {
    let (lows, highs): (Vec<f64>, Vec<f64>) = ranges.map(|u| (u.low, u.high)).unzip();
    let mut slopes = lows.clone();
    let low = f(&lows, &mut slopes);
    let high = f(&highs, &mut slopes);
    Interval::new(
        if low.is_nan() { f64::NEG_INFINITY } else { low },
        if high.is_nan() { f64::INFINITY } else { high },
    )
}

pub(super) fn negated((value, slope): (f64, f64)) -> (f64, f64) {
    (-value, -slope)
}

pub(super) fn nonzeros(u: &[f64]) -> usize {
    u.iter().filter(|&&u| u != 0.0).count()
}
