//! A flat model as the program that the methods solve.

use super::StandardFile;
use super::cone::{Axis, Cone};
use super::flat::{Body, FlatModel, MatrixRow, Row, Sense, Sides};
use crate::Conflict;
use epicut_core::Culprit;
use epicut_dsl::{Code, Diagnostic, Span};
use epicut_graph::{Atom, Constraint, Form, Graph, Matrix, Program, semidefinite, symmetric};
use std::sync::Arc;

/// A file beside its program, whose variables and constraints are the file's columns and rows in order.
/// Matrix rows come last.
#[derive(Clone)]
pub struct Listing {
    file: Arc<StandardFile>,
    /// By row: for a cone, the `(j, c)` such that at its boundary the file's row changes `c·x[j]` times as fast as the program's.
    rates: Vec<Option<(usize, f64)>>,
}

impl Listing {
    pub fn lower(file: Arc<StandardFile>) -> Result<(Self, Program), Diagnostic> {
        let model = &file.model;
        let mut program = Program::empty();
        program.graph.add_variables(model.columns.len());
        program.lower = model.columns.iter().map(|column| column.lower).collect();
        program.upper = model.columns.iter().map(|column| column.upper).collect();
        for j in (0..model.columns.len()).filter(|&j| model.columns[j].is_integer()) {
            program.make_integer(j);
        }
        program.objective = objective(&mut program.graph, model)?;
        let mut rates = Vec::with_capacity(model.rows.len());
        for row in &model.rows {
            let (constraint, rate) = match Cone::of(row, &model.columns) {
                Some(cone) => conic_row(&mut program.graph, &cone),
                None => (plain_row(&mut program.graph, row, model)?, None),
            };
            program.constraints.push(constraint);
            rates.push(rate);
        }
        for row in &model.matrix_rows {
            let constraint = matrix_row(&mut program.graph, row);
            program.constraints.push(constraint);
            rates.push(None);
        }
        Ok((Self { file, rates }, program))
    }

    pub fn maximizes(&self) -> bool {
        self.file.model.objective.sense == Sense::Maximize
    }

    pub fn column_names(&self) -> impl Iterator<Item = &str> {
        self.file.model.columns.iter().map(|column| &*column.name)
    }

    pub fn row_names(&self) -> impl Iterator<Item = &str> {
        let model = &self.file.model;
        let scalars = model.rows.iter().map(|row| &*row.name);
        scalars.chain(model.matrix_rows.iter().map(|row| &*row.name))
    }

    /// The order of a row's matrix, if it has one.
    pub fn matrix_order(&self, row: usize) -> Option<usize> {
        let model = &self.file.model;
        Some(model.matrix_rows[row.checked_sub(model.rows.len())?].order)
    }

    pub fn row_count(&self) -> usize {
        self.rates.len()
    }

    pub fn column_name(&self, column: usize) -> &str {
        &self.file.model.columns[column].name
    }

    pub fn describe(&self, culprit: Culprit) -> Conflict {
        let model = &self.file.model;
        let (name, label, span) = match culprit {
            Culprit::Bounds(j) => {
                let column = &model.columns[j];
                (
                    &column.name,
                    format!("the bounds of {}", column.name),
                    column.span,
                )
            }
            Culprit::Constraint(i) if i >= model.rows.len() => {
                let row = &model.matrix_rows[i - model.rows.len()];
                (&row.name, row.name.clone(), row.span)
            }
            Culprit::Constraint(i) => (
                &model.rows[i].name,
                model.rows[i].name.clone(),
                model.rows[i].span,
            ),
        };
        Conflict {
            name: name.clone(),
            label,
            span,
        }
    }

    /// The price of a unit on the right side of a row as the file writes it, given that of the program's.
    pub fn dual(&self, row: usize, dual: f64, point: &[f64]) -> f64 {
        match self.rates[row] {
            Some((column, factor)) if dual != 0.0 => dual / (factor * point[column].abs()),
            _ => dual,
        }
    }
}

/// `sign * body` as a form, unless that is not convex.
fn convex_form(graph: &mut Graph, body: &Body, sign: f64) -> Option<Form> {
    let linear = graph.form(body.linear.iter().map(|&(j, a)| (j, sign * a)), 0.0);
    if body.quadratic.is_empty() {
        return Some(linear);
    }
    // Columns that meet no other are plain squares. The rest share one matrix.
    let products = body.quadratic.iter().filter(|((i, j), _)| i != j);
    let mut coupled: Vec<usize> = products.flat_map(|&((i, j), _)| [i, j]).collect();
    coupled.sort_unstable();
    coupled.dedup();
    let mut parts = vec![linear];
    let mut entries = Vec::new();
    for &((i, j), q) in &body.quadratic {
        match (coupled.binary_search(&i), coupled.binary_search(&j)) {
            (Ok(a), Ok(b)) if a == b => entries.push((a, a, sign * q)),
            (Ok(a), Ok(b)) => entries.extend([(a, b, 0.5 * sign * q), (b, a, 0.5 * sign * q)]),
            _ if sign * q < 0.0 => return None,
            _ => {
                let column = graph.unit(i);
                parts.push(graph.apply(Atom::Square, &[column]).times(sign * q));
            }
        }
    }
    if !coupled.is_empty() {
        let matrix = Matrix::sparse(coupled.len(), coupled.len(), &entries);
        if !semidefinite::is_semidefinite(&matrix, Some(epicut_core::is_definite)) {
            return None;
        }
        let atom = Atom::Quadratic {
            matrix: graph.add_matrix(Arc::new(matrix)),
            convex: true,
        };
        let arguments: Vec<Form> = coupled.iter().map(|&j| graph.unit(j)).collect();
        parts.push(graph.apply(atom, &arguments));
    }
    Some(graph.sum(parts))
}

fn not_convex(span: Span, message: String, help: impl Into<String>) -> Diagnostic {
    Diagnostic::new(Code::Convexity, span, message).help(help)
}

/// The curvature that `sign * body` has when it is convex, and what that asks of its matrix.
fn demand(sign: f64) -> (&'static str, &'static str) {
    if sign > 0.0 {
        ("convex", "positive")
    } else {
        ("concave", "negative")
    }
}

fn objective(graph: &mut Graph, model: &FlatModel) -> Result<Form, Diagnostic> {
    let objective = &model.objective;
    let sign = objective.sense.sign();
    let form = convex_form(graph, &objective.body, sign).ok_or_else(|| {
        let (curvature, definite) = demand(sign);
        let verb = if sign > 0.0 { "minimized" } else { "maximized" };
        not_convex(
            objective.span,
            format!("the objective is {verb}, but its quadratic terms are not {curvature}"),
            format!("their matrix must be {definite} semidefinite; check the sense and the signs"),
        )
    })?;
    Ok(form.plus(sign * objective.constant))
}

fn plain_row(graph: &mut Graph, row: &Row, model: &FlatModel) -> Result<Constraint, Diagnostic> {
    let name = &row.name;
    let sign = match row.sides() {
        _ if row.body.quadratic.is_empty() => 1.0,
        Sides::Free => return Ok(Constraint::between(row.lower, Form::ZERO, row.upper)),
        Sides::AtMost(_) => 1.0,
        Sides::AtLeast(_) => -1.0,
        Sides::Equal(_) | Sides::Between(..) => {
            return Err(not_convex(
                row.span,
                format!(
                    "the row `{name}` is quadratic and bounded on both sides, so it is not convex"
                ),
                "keep one side: a convex row may have an upper one, and a concave row a lower one",
            ));
        }
    };
    let form = convex_form(graph, &row.body, sign).ok_or_else(|| {
        let (curvature, definite) = demand(sign);
        let help = match Cone::shaped_like(row).and_then(|cone| cone.unsigned_column(&model.columns)) {
            Some(column) => format!("with a lower bound of 0 on `{}`, it is a second-order cone", column.name),
            None => format!("their matrix must be {definite} semidefinite, unless the row is a cone: squares ≤ t², or ≤ y·z"),
        };
        not_convex(row.span, format!("the quadratic terms of the row `{name}` are not {curvature}"), help)
    })?;
    Ok(Constraint::between(row.lower, form.times(sign), row.upper))
}

/// A cone as a convex constraint `g <= 0`, with the factor by which the file's row `q <= 0` differs from it.
fn conic_row(graph: &mut Graph, cone: &Cone) -> (Constraint, Option<(usize, f64)>) {
    let root = |&(j, weight): &(usize, f64)| graph.unit(j).times(weight.sqrt());
    let mut u: Vec<Form> = cone.squares.iter().map(root).collect();
    u.extend((cone.constant > 0.0).then(|| Form::constant(cone.constant.sqrt())));
    let (smaller, larger, rate) = match cone.axis {
        // g = ‖u‖ − √w·t, and q = g·(‖u‖ + √w·t).
        Axis::Square(t) => {
            let norm = match u[..] {
                [only] if only.is_constant() => only,
                [_] => graph.apply(Atom::Abs, &u),
                _ => graph.apply(Atom::Norm(2.0), &u),
            };
            let slope = cone.weight.sqrt();
            (norm, graph.unit(t).times(slope), (t, 2.0 * slope))
        }
        // g = ‖u‖²/y − w·z, and q = g·y.
        Axis::Product(y, z) => {
            u.push(graph.unit(y));
            (
                graph.apply(Atom::QuadOverLin, &u),
                graph.unit(z).times(cone.weight),
                (y, 1.0),
            )
        }
    };
    let excess = graph.add(smaller, -larger);
    let constraint = if cone.sign > 0.0 {
        Constraint::nonpositive(excess)
    } else {
        Constraint::between(0.0, -excess, f64::INFINITY)
    };
    (constraint, Some(rate))
}

/// `M ⪰ 0` as `λ_max(−M) <= 0`.
fn matrix_row(graph: &mut Graph, row: &MatrixRow) -> Constraint {
    let negated = |(i, j)| {
        row.entry(i, j).map_or(Form::ZERO, |entry| {
            graph.form(entry.body.linear.iter().map(|&(k, a)| (k, -a)), entry.side)
        })
    };
    let triangle: Vec<Form> = symmetric::positions(row.order).map(negated).collect();
    Constraint::nonpositive(graph.apply(Atom::LambdaMax, &triangle))
}
