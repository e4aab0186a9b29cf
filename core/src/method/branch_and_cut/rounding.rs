//! The mixed-integer rounding cut of a sum of rows (Marchand and Wolsey, 2001).
//!
//! The sum is made here from its multipliers, so a cut is valid however they were found. Its side is moved outwards
//! by the rounding of all that went into it.

use crate::base::tolerance::{INTEGRALITY, ROUNDING, ROUNDING_RESIDUAL};
use crate::model::linear::{Affine, LinearRow};
use crate::transform::domain::Domain;

/// A side nearer than this to a whole number would give a cut with huge coefficients, or a useless one.
const LEAST_FRACTION: f64 = 0.01;

/// The side may be at most this many divisors, so that its fraction has digits to spare.
const LARGEST_QUOTIENT: f64 = 1e8;

/// The most divisors tried.
const MOST_DIVISORS: usize = 8;

/// The side of a cut is moved outwards by this share of its terms.
const SAFETY: f64 = 1e-12;

/// A continuous column is at most, or at least, `slope * column + constant`, for a whole column.
#[derive(Clone, Copy, Debug)]
pub(super) struct VariableBound {
    pub column: usize,
    pub slope: f64,
    pub constant: f64,
}

/// What the rounding reads.
pub(super) struct Context<'a> {
    pub rows: &'a [LinearRow],
    pub activities: &'a [f64],
    /// Whether each row's activity is whole at whole points, and its sides too.
    pub is_whole_row: &'a [bool],
    pub domain: &'a Domain,
    /// For each column, its variable bounds from below and from above.
    pub variable_bounds: &'a [[Vec<VariableBound>; 2]],
    pub point: &'a [f64],
}

/// A nonnegative quantity, `sign * (of - origin)`.
#[derive(Clone, Copy)]
struct Distance {
    of: Quantity,
    sign: f64,
    origin: f64,
    coefficient: f64,
    value: f64,
    range: f64,
}

#[derive(Clone, Copy)]
enum Quantity {
    Column(usize),
    /// A column less the variable part of a bound.
    Beyond(usize, VariableBound),
    Row(usize),
}

impl Distance {
    /// From the nearer bound. There is none if both are infinite.
    fn new(of: Quantity, coefficient: f64, x: f64, lower: f64, upper: f64) -> Option<Self> {
        let (sign, origin) = if x - lower <= upper - x {
            (1.0, lower)
        } else {
            (-1.0, upper)
        };
        let value = sign * (x - origin);
        origin.is_finite().then_some(Self {
            of,
            sign,
            origin,
            coefficient: sign * coefficient,
            value,
            range: upper - lower,
        })
    }

    /// The same from the other bound. Returns the change in the side.
    fn complement(&mut self) -> f64 {
        let change = -self.coefficient * self.range;
        self.origin += self.sign * self.range;
        self.sign = -self.sign;
        self.coefficient = -self.coefficient;
        self.value = self.range - self.value;
        change
    }

    fn is_inside(&self) -> bool {
        self.value > INTEGRALITY && self.value < self.range - INTEGRALITY
    }
}

/// A dense vector that knows its nonzeros, and the size of the terms of each.
#[derive(Default)]
pub(super) struct Accumulator {
    values: Vec<f64>,
    sizes: Vec<f64>,
    pub touched: Vec<usize>,
}

impl Accumulator {
    pub fn clear(&mut self, length: usize) {
        for j in self.touched.drain(..) {
            self.values[j] = 0.0;
            self.sizes[j] = 0.0;
        }
        self.values.resize(length, 0.0);
        self.sizes.resize(length, 0.0);
    }

    pub fn add(&mut self, j: usize, term: f64) {
        if self.sizes[j] == 0.0 && term != 0.0 {
            self.touched.push(j);
        }
        self.values[j] += term;
        self.sizes[j] += term.abs();
    }

    pub fn add_row(&mut self, weight: f64, row: &LinearRow) {
        for &(j, a) in &row.terms {
            self.add(j as usize, weight * a);
        }
    }

    /// An entry, or 0 if it is only the rounding of its terms.
    pub fn significant(&self, j: usize) -> f64 {
        if self.values[j].abs() > ROUNDING_RESIDUAL * self.sizes[j] {
            self.values[j]
        } else {
            0.0
        }
    }

    /// The most that an entry's error is worth: within the bounds, or else over a step as long as the point.
    fn error(&self, j: usize, context: &Context) -> f64 {
        let ends = [context.domain.lower[j], context.domain.upper[j]];
        let reach = ends.map(|end| {
            if end.is_finite() {
                end.abs()
            } else {
                1.0 + context.point[j].abs()
            }
        });
        (ROUNDING * self.sizes[j] + (self.values[j] - self.significant(j)).abs())
            * reach[0].max(reach[1])
    }
}

/// `Σ whole + Σ continuous <= side`, in nonnegative quantities.
#[derive(Default)]
pub(super) struct Rounding {
    sum: Accumulator,
    whole: Vec<Distance>,
    continuous: Vec<Distance>,
    side: f64,
}

/// The coefficient of a whole quantity in the cut, given its own over the divisor and the side's fraction.
#[inline]
fn rounded(quotient: f64, fraction: f64) -> f64 {
    let floor = quotient.floor();
    floor + (quotient - floor - fraction).max(0.0) / (1.0 - fraction)
}

impl Context<'_> {
    /// The distance of a continuous column from the nearest of its bounds, variable ones first.
    fn nearest(&self, j: usize, coefficient: f64) -> Option<Distance> {
        let x = self.point[j];
        let mut best = Distance::new(
            Quantity::Column(j),
            coefficient,
            x,
            self.domain.lower[j],
            self.domain.upper[j],
        );
        for (bounds, sign) in self.variable_bounds[j].iter().zip([1.0, -1.0]) {
            for &bound in bounds {
                let value = sign * (x - bound.slope * self.point[bound.column] - bound.constant);
                // Between bounds that are equally near, the one whose distance drops out of the cut is better.
                let margin = if sign * coefficient > 0.0 {
                    INTEGRALITY
                } else {
                    -INTEGRALITY
                };
                if best.is_none_or(|best| value < best.value + margin) {
                    let of = Quantity::Beyond(j, bound);
                    best = Some(Distance {
                        of,
                        sign,
                        origin: bound.constant,
                        coefficient: sign * coefficient,
                        value,
                        range: f64::INFINITY,
                    });
                }
            }
        }
        best
    }

    /// How far a continuous column is from its nearest bound.
    pub fn clearance(&self, j: usize) -> f64 {
        self.nearest(j, 1.0)
            .map_or(f64::INFINITY, |distance| distance.value)
    }
}

impl Rounding {
    /// The cut of `Σ y (row - activity) <= 0`, if the point violates one. With a `divisor`, only that is tried.
    pub fn cut(
        &mut self,
        context: &Context,
        multipliers: &[(u32, f64)],
        divisor: Option<f64>,
    ) -> Option<LinearRow> {
        self.state(context, multipliers)?;
        let divisor = match divisor {
            Some(divisor) => divisor,
            None => self.choose_divisor()?,
        };
        (self.efficacy(divisor) > 0.0).then(|| self.in_columns(context, divisor))
    }

    fn push(&mut self, distance: Distance, is_whole: bool) {
        let shift = distance.sign * distance.coefficient * distance.origin;
        self.side += ROUNDING * shift.abs() - shift;
        if distance.range > 0.0 {
            if is_whole {
                &mut self.whole
            } else {
                &mut self.continuous
            }
            .push(distance);
        }
    }

    /// Writes the sum in distances from bounds.
    fn state(&mut self, context: &Context, multipliers: &[(u32, f64)]) -> Option<()> {
        let domain = context.domain;
        self.sum.clear(context.point.len());
        self.whole.clear();
        self.continuous.clear();
        self.side = 0.0;
        for &(i, y) in multipliers {
            let i = i as usize;
            let row = &context.rows[i];
            self.sum.add_row(y, row);
            let distance = Distance::new(
                Quantity::Row(i),
                -y,
                context.activities[i],
                row.lower,
                row.upper,
            )?;
            self.push(distance, context.is_whole_row[i]);
        }
        // A variable bound adds to the coefficient of a whole column, so the continuous ones come first.
        for is_whole in [false, true] {
            for k in 0..self.sum.touched.len() {
                let j = self.sum.touched[k];
                if domain.is_integer[j] != is_whole {
                    continue;
                }
                self.side += self.sum.error(j, context);
                let a = self.sum.significant(j);
                if a == 0.0 {
                    continue;
                }
                let plain = || {
                    Distance::new(
                        Quantity::Column(j),
                        a,
                        context.point[j],
                        domain.lower[j],
                        domain.upper[j],
                    )
                };
                let distance = if is_whole || domain.is_fixed(j) {
                    plain()
                } else {
                    context.nearest(j, a)
                }?;
                if let Quantity::Beyond(_, bound) = distance.of {
                    self.sum.add(bound.column, a * bound.slope);
                }
                self.push(distance, is_whole);
            }
        }
        self.continuous
            .retain(|distance| distance.coefficient < 0.0);
        Some(())
    }

    /// The distance of the point beyond the cut of a divisor, among these quantities.
    fn efficacy(&self, divisor: f64) -> f64 {
        let side = self.side / divisor;
        let fraction = side - side.floor();
        if !(LEAST_FRACTION..1.0 - LEAST_FRACTION).contains(&fraction)
            || side.abs() > LARGEST_QUOTIENT
        {
            return 0.0;
        }
        let whole = self
            .whole
            .iter()
            .map(|own| (rounded(own.coefficient / divisor, fraction), own.value));
        let continuous = self
            .continuous
            .iter()
            .map(|own| (own.coefficient / (divisor * (1.0 - fraction)), own.value));
        let mut violation = -side.floor();
        let mut squares = f64::MIN_POSITIVE;
        for (a, value) in whole.chain(continuous) {
            violation += a * value;
            // A quantity at its bound says little of how deep the cut is.
            squares += if value > INTEGRALITY {
                a * a
            } else {
                0.01 * a * a
            };
        }
        violation / squares.sqrt()
    }

    /// The best of the coefficients of fractional quantities and their halves, and then the best complements.
    fn choose_divisor(&mut self) -> Option<f64> {
        let mut divisors: Vec<f64> = Vec::new();
        for size in self
            .whole
            .iter()
            .filter(|own| own.is_inside())
            .map(|own| own.coefficient.abs())
        {
            if divisors.len() < MOST_DIVISORS && !divisors.contains(&size) {
                divisors.push(size);
            }
        }
        divisors.first()?;
        divisors.push(
            self.whole
                .iter()
                .map(|own| own.coefficient.abs())
                .fold(0.0, f64::max),
        );
        let best_of = |divisors: &[f64]| {
            divisors
                .iter()
                .map(|&own| (own, self.efficacy(own)))
                .max_by(|a, b| a.1.total_cmp(&b.1))
        };
        let (first, _) = best_of(&divisors)?;
        let (divisor, mut efficacy) = best_of(&[0.125, 0.25, 0.5, 1.0].map(|share| share * first))?;
        for k in 0..self.whole.len() {
            let before = (self.whole[k], self.side);
            if before.0.is_inside() && before.0.range.is_finite() {
                let change = self.whole[k].complement();
                self.side += change + ROUNDING * change.abs();
                let other = self.efficacy(divisor);
                if other > efficacy {
                    efficacy = other;
                } else {
                    (self.whole[k], self.side) = before;
                }
            }
        }
        Some(divisor)
    }

    fn in_columns(&mut self, context: &Context, divisor: f64) -> LinearRow {
        let quotient = self.side / divisor;
        let fraction = quotient - quotient.floor();
        let mut side = quotient.floor();
        let mut size = side.abs();
        self.sum.clear(context.point.len());
        let whole = self
            .whole
            .iter()
            .map(|own| (own, rounded(own.coefficient / divisor, fraction)));
        let continuous = self
            .continuous
            .iter()
            .map(|own| (own, own.coefficient / (divisor * (1.0 - fraction))));
        for (distance, coefficient) in whole.chain(continuous) {
            let a = distance.sign * coefficient;
            side += a * distance.origin;
            size += (a * distance.origin).abs()
                + a.abs()
                    * if distance.range.is_finite() {
                        distance.range
                    } else {
                        distance.value
                    };
            match distance.of {
                Quantity::Column(j) => self.sum.add(j, a),
                Quantity::Beyond(j, bound) => {
                    self.sum.add(j, a);
                    self.sum.add(bound.column, -a * bound.slope);
                }
                Quantity::Row(i) => self.sum.add_row(a, &context.rows[i]),
            }
        }
        side += SAFETY * size
            + self
                .sum
                .touched
                .iter()
                .map(|&j| self.sum.error(j, context))
                .sum::<f64>();
        let terms = self
            .sum
            .touched
            .iter()
            .map(|&j| (j as u32, self.sum.significant(j)))
            .collect();
        Affine {
            terms,
            constant: 0.0,
        }
        .between(f64::NEG_INFINITY, side)
    }
}
