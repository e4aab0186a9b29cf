//! How far a nearly feasible point is from the linear rows, taken together.
//!
//! Between nearly dependent rows a tiny violation can be a long way, and multipliers found at the point do not show it.

use crate::driver::Clock;
use crate::master::{Master, Polyhedron, Solved};
use epicut_graph::{Constraint, Form, Graph, Program, simd};

/// The limits on the variables of a projection. In between, it costs about as much as one step of a sparse solver.
const FEWEST: usize = 64;
const MOST: usize = 300;

/// A row with less slack than this share of its terms may stand in the way of a short step.
const TIGHT: f64 = 1e-6;

/// A point projected on the linear rows, or in a large problem on those round its worst violations.
pub(crate) struct Mended {
    pub point: Vec<f64>,
    /// The step's length, relative to the point. Leaving rows out only shortens it, so a long one is no false alarm.
    pub length: f64,
    /// Whether no row was left out.
    pub is_whole: bool,
    /// Whether the violations are gone. They stay between rows that depend on each other to twelve digits.
    pub is_exact: bool,
}

/// Projects a point, if one of the suspects is a linear row that it violates by more than `excused` of its terms.
pub(crate) fn mend<'a>(
    program: &Program,
    x: &[f64],
    suspects: impl IntoIterator<Item = &'a Constraint>,
    excused: f64,
    clock: &Clock,
) -> Option<Mended> {
    let graph = &program.graph;
    let violation = |row: &Constraint| {
        let (least, most) = leeway(graph, row, x);
        (row.form, least.max(-most) / graph.magnitude(row.form, x))
    };
    let linear = suspects.into_iter().filter(|row| graph.is_affine(row.form));
    let mut violated: Vec<(Form, f64)> = linear.map(violation).filter(|found| found.1 > excused).collect();
    if violated.is_empty() {
        return None;
    }
    violated.sort_by(|a, b| b.1.total_cmp(&a.1));
    let piece = Piece::round(violated.into_iter().map(|found| found.0), program, x);
    let mut master = Some(piece.steps(program, x)).filter(|rows| rows.stored() > 0).map(Master::projection)?;
    let before = master.polyhedron.farthest_from(&master.x);
    if master.solve(clock) != Solved::Optimal {
        master.x.fill(0.0);
    }
    let mut point = x.to_vec();
    for (&j, step) in piece.variables.iter().zip(&master.x) {
        point[j] = (x[j] + step * (1.0 + x[j].abs())).max(program.lower[j]).min(program.upper[j]);
    }
    let is_exact = master.polyhedron.farthest_from(&master.x) <= 1e-3 * before;
    Some(Mended { point, length: simd::norm_inf(&master.x), is_whole: piece.variables.len() == x.len(), is_exact })
}

fn linear_rows(program: &Program) -> impl Iterator<Item = &Constraint> {
    program.constraints.iter().filter(|row| program.graph.is_affine(row.form) && !row.form.is_constant())
}

/// The least and the most that a step may add to a row, free of the rounding that can hide a violation.
fn leeway(graph: &Graph, row: &Constraint, x: &[f64]) -> (f64, f64) {
    let up_to = |side: f64| if side.is_finite() { -graph.exact_value(row.form.plus(-side), x) } else { side };
    (up_to(row.lower), up_to(row.upper))
}

/// Some of the variables, numbered afresh.
struct Piece {
    variables: Vec<usize>,
    places: Vec<Option<usize>>,
}

impl Piece {
    /// All variables if they are few. Otherwise those of the suspects, and then of the tight rows that touch them.
    fn round(suspects: impl Iterator<Item = Form>, program: &Program, x: &[f64]) -> Self {
        let graph = &program.graph;
        let terms: usize = linear_rows(program).map(|row| row.form.term_count()).sum();
        let most = terms.isqrt().clamp(FEWEST, MOST);
        let mut piece = Self { variables: Vec::new(), places: vec![None; x.len()] };
        if x.len() <= most {
            piece.extend(0..x.len(), most);
            return piece;
        }
        for form in suspects {
            let room = if piece.variables.is_empty() { most } else { most / 2 };
            piece.extend(graph.terms(form).map(|term| term.0), room);
        }
        for row in linear_rows(program).filter(|row| row.form.term_count() <= most) {
            if graph.terms(row.form).any(|term| piece.holds(term.0)) {
                let value = graph.value(row.form, x);
                if (row.upper - value).min(value - row.lower) <= TIGHT * graph.magnitude(row.form, x) {
                    piece.extend(graph.terms(row.form).map(|term| term.0), most);
                }
            }
        }
        piece
    }

    /// The steps that meet the bounds and every row within the piece. Each entry is relative to that of the point.
    fn steps(&self, program: &Program, x: &[f64]) -> Polyhedron {
        let (graph, reach) = (&program.graph, |j: usize| 1.0 + x[j].abs());
        let room = |bounds: &[f64]| self.variables.iter().map(|&j| (bounds[j] - x[j]) / reach(j)).collect::<Vec<_>>();
        let mut polyhedron = Polyhedron::new(&room(&program.lower), &room(&program.upper), 0);
        let mut normal = vec![0.0; self.variables.len()];
        for row in linear_rows(program).filter(|row| graph.terms(row.form).all(|term| self.holds(term.0))) {
            normal.fill(0.0);
            let terms = graph.terms(row.form).filter_map(|(j, a)| Some((self.places[j]?, a * reach(j))));
            terms.for_each(|(k, a)| normal[k] = a);
            let (least, most) = leeway(graph, row, x);
            polyhedron.push(&normal, least, most);
        }
        polyhedron
    }

    fn holds(&self, variable: usize) -> bool {
        self.places[variable].is_some()
    }

    /// Takes all of these variables, or none if it would then have more than `most`.
    fn extend(&mut self, variables: impl Iterator<Item = usize>, most: usize) {
        let new: Vec<usize> = variables.filter(|&j| !self.holds(j)).take(most + 1).collect();
        if self.variables.len() + new.len() <= most {
            for j in new {
                self.places[j] = Some(self.variables.len());
                self.variables.push(j);
            }
        }
    }
}
