//! Cuts of the nonlinear terms, each made among the few arguments of its atom.

use crate::base::Flow;
use crate::base::tolerance::ROUNDING;
use crate::method::cuts::{self, End, Plane, cross_by, retreat_by};
use crate::method::policy::Separation;
use crate::model::linear::{Affine, LinearRow};
use crate::model::oracle::{Oracle, Target};
use crate::run::Run;
use crate::transform::domain::{Domain, Restriction};
use crate::transform::extended::{Definition, Extended, Shape};
use epicut_graph::{Atom, Interval};

/// A switch nearer than this to either of its values gives no better cut than a plain one.
const LEAST_SWITCHED: f64 = 1e-4;

/// A first cut may be this many times steeper than the one at the base point, or than 1.
const STEEPEST_FIRST: f64 = 1e4;

/// Where the first cuts of a function of one bounded argument touch it, as shares of its range.
const FIRST_SHARES: [f64; 4] = [0.0, 0.25, 0.75, 1.0];

/// A binary column that, at one of its values, fixes the arguments of a term.
#[derive(Clone, Debug)]
pub(super) struct Switch {
    column: usize,
    off: f64,
    arguments: Vec<f64>,
}

impl Switch {
    /// The switch that a trial value of a binary column shows, if any.
    pub fn found(definition: &Definition, domain: &Domain, trial: Restriction) -> Option<Self> {
        let columns = || {
            definition
                .arguments
                .iter()
                .flat_map(|u| &u.terms)
                .map(|term| term.0 as usize)
        };
        columns()
            .all(|j| domain.is_fixed(j) && j != trial.column)
            .then(|| Self {
                column: trial.column,
                off: trial.lower,
                arguments: definition
                    .arguments
                    .iter()
                    .map(|u| u.value(&domain.lower))
                    .collect(),
            })
    }

    /// 1 where the switch is off, and 0 where it is on.
    fn offness(&self) -> Affine {
        Affine {
            terms: vec![(self.column as u32, 2.0 * self.off - 1.0)],
            constant: 1.0 - self.off,
        }
    }
}

struct Term {
    column: usize,
    /// Arguments at which the function has a finite slope, and its value there.
    base: Vec<f64>,
    base_value: f64,
    ranges: Vec<Interval>,
    switch: Option<Switch>,
}

/// A cut, and by how much the point is under it, as a share of the term's size.
pub(super) struct Violated {
    pub row: LinearRow,
    pub share: f64,
    /// By how much the point is under the function.
    pub amount: f64,
}

pub(super) struct Tangents {
    pub extended: Extended,
    terms: Vec<Term>,
    separation: Separation,
    arguments: Vec<f64>,
    slopes: Vec<f64>,
}

/// A point well inside a range, and inside the domain if the argument must not be negative.
fn inside(range: Interval, is_nonnegative: bool) -> f64 {
    let range = if is_nonnegative { range.clip() } else { range };
    let margin = (0.5 * (range.high - range.low)).min(
        1.0 + range
            .low
            .abs()
            .min(range.high.abs())
            .min(1.0 / f64::EPSILON),
    );
    let margin = if range.low.is_finite() || range.high.is_finite() {
        margin
    } else {
        0.0
    };
    0.0_f64.max(range.low + margin).min(range.high - margin)
}

impl Tangents {
    /// `switches` has an entry for each column.
    pub fn new(
        run: &mut Run,
        extended: Extended,
        mut switches: Vec<Option<Switch>>,
        separation: Separation,
    ) -> Flow<Self> {
        let mut this = Self {
            extended,
            terms: Vec::new(),
            separation,
            arguments: Vec::new(),
            slopes: Vec::new(),
        };
        let mut common_base = None;
        for column in this.extended.terms.clone() {
            let Definition { shape, arguments } = this.extended.definition(column);
            let ranges: Vec<Interval> = arguments.iter().map(|u| this.extended.range(u)).collect();
            let base = if let Shape::Atom(atom) = shape {
                let domain = atom.domain(ranges.len());
                ranges
                    .iter()
                    .enumerate()
                    .map(|(k, &range)| inside(range, domain.contains(&k)))
                    .collect()
            } else {
                if common_base.is_none() {
                    common_base = Some(cuts::base_point(run)?);
                }
                common_base.clone().unwrap_or_default()
            };
            let base_value = this.plane(&mut run.oracle, column, base.clone()).value;
            this.terms.push(Term {
                column,
                base,
                base_value,
                ranges,
                switch: switches[column].take(),
            });
        }
        Ok(this)
    }

    pub fn is_empty(&self) -> bool {
        self.terms.is_empty()
    }

    /// The tangent of a column's definition at these arguments.
    fn plane(&self, oracle: &mut Oracle, column: usize, point: Vec<f64>) -> Plane {
        match &self.extended.definition(column).shape {
            Shape::Atom(atom) => Plane::of_atom(oracle.problem.graph(), *atom, point),
            Shape::Affine => Plane::of_atom(oracle.problem.graph(), Atom::Assumed, point),
            Shape::Whole(function) => Plane::at(
                oracle,
                Target::Term(column - self.extended.variables(), function),
                point,
            ),
        }
    }

    /// The value of a column's definition at a point, whose arguments it leaves in `self.arguments`.
    fn value(&mut self, oracle: &mut Oracle, column: usize, x: &[f64]) -> f64 {
        let n = self.extended.variables();
        let Definition { shape, arguments } = self.extended.definition(column);
        self.arguments.clear();
        self.arguments.extend(arguments.iter().map(|u| u.value(x)));
        match shape {
            Shape::Affine => self.arguments[0],
            Shape::Atom(atom) => {
                // The master holds a domain only to its tolerance.
                for u in &mut self.arguments[atom.domain(arguments.len())] {
                    *u = u.max(0.0);
                }
                self.slopes.resize(arguments.len(), 0.0);
                atom.evaluate(oracle.problem.graph(), &self.arguments, &mut self.slopes)
            }
            Shape::Whole(function) => {
                self.arguments.extend_from_slice(&x[..n]);
                oracle.problem.clip(&mut self.arguments);
                oracle.value(Target::Term(column - n, function), &self.arguments)
            }
        }
    }

    /// A point of the problem, with each new column at the value of its definition.
    pub fn extend(&mut self, oracle: &mut Oracle, x: &[f64]) -> Vec<f64> {
        let mut point = x.to_vec();
        for column in x.len()..self.extended.program.lower.len() {
            point.push(self.value(oracle, column, &point));
        }
        point
    }

    /// The row `plane <= column`. With a switch it is raised to the function where that is off, which makes it a
    /// perspective cut (Frangioni and Gentile, 2006).
    fn row(&self, oracle: &mut Oracle, term: &Term, plane: &Plane) -> Option<LinearRow> {
        if !plane.is_finite() {
            return None;
        }
        let definition = self.extended.definition(term.column);
        let mut sum = Affine {
            terms: vec![(term.column as u32, -1.0)],
            constant: -plane.level(),
        };
        let mut size = 0.0;
        for (k, &slope) in plane
            .gradient
            .iter()
            .enumerate()
            .filter(|entry| *entry.1 != 0.0)
        {
            match definition.arguments.get(k) {
                Some(u) => {
                    sum.add(slope, u);
                    size += (slope * u.constant).abs();
                }
                None => sum.terms.push((k as u32, slope)),
            }
        }
        if let Some(switch) = &term.switch {
            let value = self
                .plane(oracle, term.column, switch.arguments.clone())
                .value;
            let height = plane.height(&switch.arguments);
            let lift = value - height - ROUNDING * (value.abs() + height.abs() + plane.value.abs());
            if lift.is_finite() && lift > 0.0 {
                sum.add(lift, &switch.offness());
                size += lift;
            }
        }
        Some(sum.between(f64::NEG_INFINITY, f64::EPSILON * size))
    }

    /// Cuts that give each term a shape before any solve.
    pub fn first_cuts(&self, oracle: &mut Oracle) -> Vec<LinearRow> {
        let mut rows = Vec::new();
        for term in &self.terms {
            let mut points = vec![term.base.clone()];
            match term.ranges[..] {
                [Interval { low, high }] if (high - low).is_finite() => {
                    points.extend(FIRST_SHARES.map(|share| vec![low + share * (high - low)]))
                }
                [Interval { low, high }] => points
                    .extend([-1.0, 1.0].map(|step| vec![(term.base[0] + step).max(low).min(high)])),
                [_, _]
                    if matches!(
                        self.extended.definition(term.column).shape,
                        Shape::Atom(Atom::QuadOverLin)
                    ) =>
                {
                    points.extend([-1.0, -0.25, 0.25, 1.0].map(|ratio| vec![ratio, 1.0]));
                }
                _ => {}
            }
            points.dedup();
            let mut steepest = None;
            for point in points {
                let plane = self.plane(oracle, term.column, point);
                let slope = epicut_graph::simd::norm_inf(&plane.gradient);
                if slope <= *steepest.get_or_insert(STEEPEST_FIRST * slope.max(1.0)) {
                    rows.extend(self.row(oracle, term, &plane));
                }
            }
        }
        rows
    }

    /// The tangent of each term at a point of the extended formulation.
    pub fn cuts_at(&mut self, oracle: &mut Oracle, x: &[f64]) -> Vec<LinearRow> {
        let mut rows = Vec::new();
        for k in 0..self.terms.len() {
            self.value(oracle, self.terms[k].column, x);
            let term = &self.terms[k];
            let plane = self.plane(oracle, term.column, self.arguments.clone());
            let usable = retreat_by(
                |point| self.plane(oracle, term.column, point),
                &term.base,
                (plane, f64::NEG_INFINITY),
            );
            rows.extend(usable.and_then(|plane| self.row(oracle, term, &plane)));
        }
        rows
    }

    /// A cut for each term that a point is under by more than `least` of its size. `unit` is a size for small terms.
    pub fn separate(
        &mut self,
        oracle: &mut Oracle,
        x: &[f64],
        least: f64,
        unit: impl Fn(usize) -> f64,
    ) -> Vec<Violated> {
        let mut found = Vec::new();
        for k in 0..self.terms.len() {
            let column = self.terms[k].column;
            let value = self.value(oracle, column, x);
            let term = &self.terms[k];
            let height = x[column];
            let size = height.abs() + unit(column);
            let stronger = self
                .secant(oracle, term, x)
                .or_else(|| self.perspective(oracle, term, x));
            let row = match stronger {
                Some(row) if row.violation(x) > least * size => Some(row),
                _ if value - height <= least * size => None,
                _ => self
                    .touching(oracle, term, height, size)
                    .and_then(|plane| self.row(oracle, term, &plane)),
            };
            if let Some(row) = row {
                let amount = row.violation(x).max(value - height);
                found.push(Violated {
                    share: amount / size,
                    amount,
                    row,
                });
            }
        }
        found
    }

    /// The plane that the policy takes against the point at `self.arguments` and this height.
    fn touching(&self, oracle: &mut Oracle, term: &Term, height: f64, size: f64) -> Option<Plane> {
        let mut plane_at = |point| self.plane(oracle, term.column, point);
        let outside = plane_at(self.arguments.clone());
        if self.separation == Separation::SupportingPlanes && term.base_value.is_finite() {
            // The interior point is as far above the graph as the master's point is under it.
            let depth = (outside.value - height).min(size + term.base_value.abs());
            let anchor = End {
                point: &term.base,
                height: term.base_value.max(height) + depth,
            };
            let crossing = cross_by(
                &mut plane_at,
                anchor,
                anchor.height - term.base_value,
                (outside.clone(), height),
            );
            if let Some(crossing) = crossing {
                return Some(crossing.plane);
            }
        }
        retreat_by(plane_at, &term.base, (outside, height))
    }

    /// For a function of one whole column, the chord between the whole values on either side. No whole point is
    /// under it.
    fn secant(&self, oracle: &mut Oracle, term: &Term, x: &[f64]) -> Option<LinearRow> {
        let Definition {
            shape: Shape::Atom(atom),
            arguments,
        } = self.extended.definition(term.column)
        else {
            return None;
        };
        let [Affine { terms, constant }] = &arguments[..] else {
            return None;
        };
        let &[(j, a)] = &terms[..] else { return None };
        let program = &self.extended.program;
        if !program.is_integer[j as usize] {
            return None;
        }
        let left = x[j as usize]
            .floor()
            .min(program.upper[j as usize] - 1.0)
            .max(program.lower[j as usize]);
        let mut slope = [0.0];
        let [low, high] = [left, left + 1.0].map(|whole| {
            atom.evaluate(oracle.problem.graph(), &[a * whole + constant], &mut slope)
        });
        let rise = high - low;
        // The rounding of the rise tilts the chord, which only the curvature beyond its ends can make up for.
        let rounding =
            ROUNDING * (low.abs() + high.abs() + (rise * left).abs() + (slope[0] * constant).abs());
        let row = Affine {
            terms: vec![(j, rise), (term.column as u32, -1.0)],
            constant: low - rise * left,
        };
        (rise.abs() < cuts::STEEP).then(|| row.between(f64::NEG_INFINITY, 2.0 * rounding))
    }

    /// The cut at the arguments that the point would have if its switch were fully on.
    fn perspective(&self, oracle: &mut Oracle, term: &Term, x: &[f64]) -> Option<LinearRow> {
        let switch = term.switch.as_ref()?;
        let on = 1.0 - switch.offness().value(x);
        if !(LEAST_SWITCHED..1.0 - LEAST_SWITCHED).contains(&on) {
            return None;
        }
        let stretched = |((u, off), range): ((&f64, &f64), &Interval)| {
            (off + (u - off) / on).max(range.low).min(range.high)
        };
        let point = self
            .arguments
            .iter()
            .zip(&switch.arguments)
            .zip(&term.ranges)
            .map(stretched)
            .collect();
        let plane = self.plane(oracle, term.column, point);
        self.row(oracle, term, &plane)
            .filter(|_| epicut_graph::simd::norm_inf(&plane.gradient) < cuts::STEEP)
    }
}
