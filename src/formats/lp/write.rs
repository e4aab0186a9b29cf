//! Writes the part of the LP format that CPLEX, Gurobi, HiGHS and SCIP share.

use crate::formats::Format;
use crate::formats::flat::{Body, Column, FlatModel, Sense, Sides};
use crate::formats::text::{Number, Text, side};

struct Constraint<'m> {
    name: String,
    body: &'m Body,
    relation: &'static str,
    rhs: f64,
}

/// A range becomes two constraints, since readers do not agree on a way to write it as one.
fn constraints(model: &FlatModel) -> Vec<Constraint<'_>> {
    let mut constraints = Vec::new();
    for row in &model.rows {
        let mut add = |suffix: &str, relation: &'static str, rhs: f64| {
            constraints.push(Constraint {
                name: format!("{}{suffix}", row.name),
                body: &row.body,
                relation,
                rhs,
            });
        };
        match row.sides() {
            Sides::Free => add("", "<=", f64::INFINITY),
            Sides::AtMost(upper) => add("", "<=", upper),
            Sides::AtLeast(lower) => add("", ">=", lower),
            Sides::Equal(value) => add("", "=", value),
            Sides::Between(lower, upper) => {
                add("_lower", ">=", lower);
                add("_upper", "<=", upper);
            }
        }
    }
    constraints
}

fn linear_terms(out: &mut Text, body: &Body, names: &[String]) {
    out.begin_sum();
    for &(column, coefficient) in &body.linear {
        out.term(coefficient, " ", &names[column]);
    }
}

fn brackets(out: &mut Text, body: &Body, weight: f64, names: &[String]) {
    out.sign(false);
    write!(out, "[ ");
    out.begin_sum();
    out.products(body, weight, " ", names);
    write!(out, " ]");
}

fn objective(out: &mut Text, model: &FlatModel, names: &[String]) {
    let objective = &model.objective;
    let mut is_used = vec![false; names.len()];
    for body in model
        .rows
        .iter()
        .map(|row| &row.body)
        .chain([&objective.body])
    {
        let products = body.quadratic.iter().flat_map(|&((i, j), _)| [i, j]);
        for column in body.linear.iter().map(|term| term.0).chain(products) {
            is_used[column] = true;
        }
    }
    linear_terms(out, &objective.body, names);
    // A column exists only by being mentioned.
    for (name, _) in names.iter().zip(is_used).filter(|own| !own.1) {
        out.term(0.0, " ", name);
    }
    if !objective.body.quadratic.is_empty() {
        brackets(out, &objective.body, 2.0, names);
        write!(out, " / 2");
    }
    if objective.constant != 0.0 {
        out.constant(objective.constant);
    }
    writeln!(out);
}

fn bounds(out: &mut Text, column: &Column, name: &str) {
    match Sides::of(column.lower, column.upper) {
        Sides::Free => writeln!(out, " {name} free"),
        Sides::AtLeast(0.0) => {}
        Sides::AtLeast(lower) => writeln!(out, " {name} >= {}", side(lower)),
        Sides::AtMost(upper) => writeln!(out, " -inf <= {name} <= {}", side(upper)),
        Sides::Equal(value) => writeln!(out, " {name} = {}", side(value)),
        Sides::Between(lower, upper) => {
            writeln!(out, " {} <= {name} <= {}", side(lower), side(upper))
        }
    }
}

pub fn write(model: &FlatModel) -> String {
    let names = Format::Lp.legal_names(model.columns.iter().map(|column| &*column.name));
    let constraints = constraints(model);
    let goal = match &*model.objective.name {
        "" => "objective",
        name => name,
    };
    let labels = Format::Lp.legal_names(constraints.iter().map(|own| &*own.name).chain([goal]));
    let mut out = Text::default();
    let sense = match model.objective.sense {
        Sense::Minimize => "Minimize",
        Sense::Maximize => "Maximize",
    };
    write!(out, "{sense}\n {}: ", labels[constraints.len()]);
    objective(&mut out, model, &names);
    writeln!(out, "Subject To");
    for (constraint, label) in constraints.iter().zip(&labels) {
        write!(out, " {label}: ");
        linear_terms(&mut out, constraint.body, &names);
        if !constraint.body.quadratic.is_empty() {
            brackets(&mut out, constraint.body, 1.0, &names);
        }
        if !out.has_term() {
            write!(
                out,
                "{} {}",
                Number(0.0),
                names.first().map_or("", String::as_str)
            );
        }
        writeln!(out, " {} {}", constraint.relation, side(constraint.rhs));
    }
    writeln!(out, "Bounds");
    for (column, name) in model.columns.iter().zip(&names) {
        bounds(&mut out, column, name);
    }
    if model.columns.iter().any(Column::is_integer) {
        writeln!(out, "General");
    }
    for (_, name) in model
        .columns
        .iter()
        .zip(&names)
        .filter(|own| own.0.is_integer())
    {
        writeln!(out, " {name}");
    }
    writeln!(out, "End");
    out.into_string()
}
