//! How far a nearly feasible point is from its constraints, taken together.
//!
//! Between nearly dependent rows a tiny violation can be a long way, and multipliers found at the point do not show it.

use crate::base::Clock;
use crate::engine::master::{Master, Polyhedron, Solved};
use epicut_graph::{Program, simd};
use std::ops::{Range, RangeInclusive};

/// How many variables a projection may take. Within this range, its dense factor may be as large as the sparse rows.
const ALLOWANCE: RangeInclusive<usize> = 64..=300;

/// By how much nearly dependent rows are trusted not to multiply their rounding.
pub(crate) const CONDITION: f64 = 1e9;

/// The share of a step's length that rounding may leave of a violation.
const LEFT_BY_ROUNDING: f64 = 1e-10;

/// A row with less slack than this share of its terms may stand in the way of a short step.
const TIGHT: f64 = 1e-6;

/// The angles between two planes at which a violation that an outside solver ignores can matter.
const NEARLY_PARALLEL: Range<f64> = 1e-15..1e-7;

/// A point projected on the planes, or in a large problem on those round its most doubtful violations.
pub(crate) struct Mended {
    pub point: Vec<f64>,
    /// The step's length, relative to the point. Leaving planes out only shortens it, so a long one is no false alarm.
    pub length: f64,
    /// Whether every variable took part.
    pub is_whole: bool,
    /// Whether the violations are gone. They stay between planes that depend on each other to twelve digits.
    pub is_exact: bool,
}

impl Mended {
    /// The relative step to allow for in the variables left out, which may have as far to go as the others.
    pub fn unseen(&self) -> f64 {
        if self.is_whole { 0.0 } else { self.length }
    }
}

/// The least and the most that a step may add to a linear function.
struct Plane {
    terms: Range<usize>,
    least: f64,
    most: f64,
    /// Relative to the terms, and negative if the plane holds.
    violation: f64,
}

/// The constraints on a step from a point. Each entry of the step is relative to that of the point.
pub(crate) struct Mending<'a> {
    program: &'a Program,
    x: &'a [f64],
    planes: Vec<Plane>,
    terms: Vec<(usize, f64)>,
}

impl<'a> Mending<'a> {
    /// Starts with the linear rows, free of the rounding that can hide a violation.
    pub fn new(program: &'a Program, x: &'a [f64]) -> Self {
        let (mut this, graph) = (
            Self {
                program,
                x,
                planes: Vec::new(),
                terms: Vec::new(),
            },
            &program.graph,
        );
        for row in program
            .constraints
            .iter()
            .filter(|row| graph.is_affine(row.form) && !row.form.is_constant())
        {
            let up_to = |side: f64| {
                if side.is_finite() {
                    -graph.exact_value(row.form.plus(-side), x)
                } else {
                    side
                }
            };
            let most = up_to(row.upper);
            this.add(
                graph.terms(row.form),
                if row.lower == row.upper {
                    most
                } else {
                    up_to(row.lower)
                },
                most,
            );
        }
        this
    }

    /// Adds the tangent of a function that must not be positive, raised by the rounding that can hide a violation.
    pub fn add_tangent(&mut self, value: f64, gradient: &[f64]) {
        if value.is_finite() && simd::all_finite(gradient) {
            let rounding = f64::EPSILON
                * gradient
                    .iter()
                    .zip(self.x)
                    .map(|(g, x)| (g * x).abs())
                    .sum::<f64>();
            let terms = gradient
                .iter()
                .copied()
                .enumerate()
                .filter(|term| term.1 != 0.0);
            self.add(terms, f64::NEG_INFINITY, -value - rounding);
        }
    }

    fn add(&mut self, terms: impl Iterator<Item = (usize, f64)>, least: f64, most: f64) {
        let start = self.terms.len();
        self.terms
            .extend(terms.map(|(j, a)| (j, a * (1.0 + self.x[j].abs()))));
        let size: f64 = self.terms[start..].iter().map(|term| term.1.abs()).sum();
        if size > 0.0 {
            self.planes.push(Plane {
                terms: start..self.terms.len(),
                least,
                most,
                violation: least.max(-most) / size,
            });
        }
    }

    fn variables_of(&self, plane: &Plane) -> impl Iterator<Item = usize> + '_ {
        self.terms[plane.terms.clone()].iter().map(|term| term.0)
    }

    /// Takes the shortest step, unless no plane in reach is violated.
    pub fn finish(self, clock: &Clock) -> Option<Mended> {
        let (program, x, piece) = (self.program, self.x, self.piece()?);
        let polyhedron = self.within(&piece);
        let before = Some(polyhedron.farthest_from(&vec![0.0; polyhedron.n]))
            .filter(|&distance| distance > 0.0)?;
        let mut master = Master::projection(polyhedron);
        if master.solve(clock) != Solved::Optimal {
            master.x.fill(0.0);
        }
        let mut point = x.to_vec();
        for (&j, step) in piece.variables.iter().zip(&master.x) {
            point[j] = (x[j] + step * (1.0 + x[j].abs()))
                .max(program.lower[j])
                .min(program.upper[j]);
        }
        let length = simd::norm_inf(&master.x);
        let is_exact =
            master.polyhedron.farthest_from(&master.x) <= LEFT_BY_ROUNDING * length.max(before);
        Some(Mended {
            point,
            length,
            is_whole: piece.variables.len() == x.len(),
            is_exact,
        })
    }

    /// The violated planes that are nearly, but not quite, parallel to a tight one. The longest way out comes first.
    fn nearly_parallel(&self) -> Vec<&Plane> {
        // Parallel planes have the same first variable, and the same mean under any weights, such as these uneven ones.
        let key = |plane: &Plane| {
            let terms = &self.terms[plane.terms.clone()];
            let (sum, size) = terms.iter().fold((0.0, 0.0), |(sum, size), &(j, a)| {
                (sum + a / (j % 61 + 2) as f64, size + a.abs())
            });
            (terms[0].0, f64::abs(sum / size))
        };
        let mut tight: Vec<_> = self
            .planes
            .iter()
            .filter(|plane| plane.violation > -TIGHT)
            .map(|plane| (key(plane), plane))
            .collect();
        tight.sort_unstable_by(|(a, _), (b, _)| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        let pairs = tight.windows(2).map(|pair| (pair[0], pair[1]));
        let near =
            pairs.filter(|((a, _), (b, _))| a.0 == b.0 && NEARLY_PARALLEL.contains(&(b.1 - a.1)));
        let ways = near
            .flat_map(|(a, b)| [a.1, b.1].map(|plane| (plane.violation / (b.0.1 - a.0.1), plane)));
        let mut ways: Vec<_> = ways.filter(|way| way.0 > 0.0).collect();
        ways.sort_by(|a, b| b.0.total_cmp(&a.0));
        ways.into_iter().map(|way| way.1).collect()
    }

    /// All variables if they are few. Otherwise those of the most doubtful violations, and of tight planes that touch them.
    fn piece(&self) -> Option<Piece> {
        let mut violated: Vec<&Plane> = self
            .planes
            .iter()
            .filter(|plane| plane.violation > 0.0)
            .collect();
        violated.first()?;
        let (n, most) = (
            self.x.len(),
            self.terms
                .len()
                .isqrt()
                .clamp(*ALLOWANCE.start(), *ALLOWANCE.end()),
        );
        let mut piece = Piece {
            variables: Vec::new(),
            places: vec![None; n],
        };
        if piece.take(0..n, most) {
            return Some(piece);
        }
        violated.sort_by(|a, b| b.violation.total_cmp(&a.violation));
        // Half the room is kept for the planes that stand in the way.
        for plane in self.nearly_parallel().into_iter().chain(violated) {
            piece.take(
                self.variables_of(plane),
                if piece.variables.is_empty() {
                    most
                } else {
                    most / 2
                },
            );
        }
        for plane in self.planes.iter().filter(|plane| plane.violation > -TIGHT) {
            if self.variables_of(plane).any(|j| piece.places[j].is_some()) {
                piece.take(self.variables_of(plane), most);
            }
        }
        Some(piece)
    }

    /// The bounds of a piece, and the planes that have no other variable.
    fn within(&self, piece: &Piece) -> Polyhedron {
        let room = |bounds: &[f64]| -> Vec<f64> {
            piece
                .variables
                .iter()
                .map(|&j| (bounds[j] - self.x[j]) / (1.0 + self.x[j].abs()))
                .collect()
        };
        let mut polyhedron =
            Polyhedron::new(&room(&self.program.lower), &room(&self.program.upper), 0);
        let mut normal = vec![0.0; piece.variables.len()];
        for plane in self
            .planes
            .iter()
            .filter(|plane| self.variables_of(plane).all(|j| piece.places[j].is_some()))
        {
            normal.fill(0.0);
            let terms = self.terms[plane.terms.clone()]
                .iter()
                .filter_map(|&(j, a)| Some((piece.places[j]?, a)));
            terms.for_each(|(k, a)| normal[k] = a);
            polyhedron.push(&normal, plane.least, plane.most);
        }
        polyhedron
    }
}

/// Some of the variables, numbered afresh.
struct Piece {
    variables: Vec<usize>,
    places: Vec<Option<usize>>,
}

impl Piece {
    /// Takes all of these variables, or none if it would then have more than `most`. Says which.
    fn take(&mut self, variables: impl Iterator<Item = usize>, most: usize) -> bool {
        let held = self.variables.len();
        self.variables.extend(
            variables
                .filter(|&j| self.places[j].is_none())
                .take(most + 1),
        );
        let fits = self.variables.len() <= most;
        if !fits {
            self.variables.truncate(held);
        }
        (held..self.variables.len()).for_each(|k| self.places[self.variables[k]] = Some(k));
        fits
    }
}
