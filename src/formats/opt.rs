//! Writes a flat model in the language.

use super::Format;
use super::cone::{Axis, Cone};
use super::flat::{Body, Column, FlatModel, MatrixRow, Row, Sense, Sides};
use super::text::{Number, Text};
use epicut_dsl::{Code, Diagnostic, limits};

const TIMES: &str = " * ";

fn declaration(out: &mut Text, column: &Column, name: &str) {
    write!(out, "var {name}");
    if column.is_integer() {
        write!(out, " integer");
    }
    let lower = Number(column.lower);
    let upper = Number(column.upper);
    match Sides::of(column.lower, column.upper) {
        Sides::Free => writeln!(out, ";"),
        Sides::AtLeast(_) => writeln!(out, " >= {lower};"),
        Sides::AtMost(_) => writeln!(out, " <= {upper};"),
        Sides::Equal(_) | Sides::Between(..) => writeln!(out, " in [{lower}, {upper}];"),
    }
}

fn sum(out: &mut Text, body: &Body, constant: f64, names: &[String]) {
    out.begin_sum();
    for &(column, coefficient) in &body.linear {
        out.term(coefficient, TIMES, &names[column]);
    }
    out.products(body, 1.0, TIMES, names);
    if constant != 0.0 || !out.has_term() {
        out.constant(constant);
    }
}

/// A cone, in a textbook form that the language knows to be convex.
fn cone(out: &mut Text, cone: &Cone, names: &[String]) {
    let squares = |out: &mut Text| {
        out.begin_sum();
        for &(column, weight) in &cone.squares {
            out.term(weight, TIMES, format_args!("{}^2", names[column]));
        }
        if cone.constant > 0.0 {
            out.constant(cone.constant);
        }
    };
    let weight = Number(cone.weight);
    match cone.axis {
        Axis::Square(t) => {
            write!(out, "sqrt(");
            squares(out);
            write!(out, ") <= ");
            if cone.weight != 1.0 {
                write!(out, "sqrt({weight}){TIMES}");
            }
            write!(out, "{}", names[t]);
        }
        Axis::Product(y, z) => {
            write!(out, "(");
            squares(out);
            write!(out, ") / {} <= ", names[y]);
            out.begin_sum();
            out.term(cone.weight, TIMES, &names[z]);
        }
    }
}

fn constraint(out: &mut Text, row: &Row, names: &[String]) {
    let (relation, rhs) = match row.sides() {
        // It binds nothing, and its products need not be convex.
        Sides::Free if !row.body.quadratic.is_empty() => return write!(out, "0 <= inf"),
        Sides::Free | Sides::AtMost(_) => ("<=", row.upper),
        Sides::AtLeast(lower) => (">=", lower),
        Sides::Equal(value) => ("==", value),
        Sides::Between(lower, upper) => {
            write!(out, "{} <= ", Number(lower));
            ("<=", upper)
        }
    };
    sum(out, &row.body, 0.0, names);
    write!(out, " {relation} {}", Number(rhs));
}

fn matrix_constraint(out: &mut Text, row: &MatrixRow, names: &[String]) {
    writeln!(out, "    {}: [", row.name);
    for i in 0..row.order {
        write!(out, "        [");
        for j in 0..row.order {
            write!(out, "{}", if j == 0 { "" } else { ", " });
            match row.entry(i, j) {
                Some(entry) => sum(out, &entry.body, -entry.side, names),
                None => write!(out, "0"),
            }
        }
        writeln!(out, "],");
    }
    writeln!(out, "    ] >> 0;");
}

pub fn write(model: &FlatModel) -> Result<String, Diagnostic> {
    let names = Format::Opt.legal_names(model.columns.iter().map(|column| &*column.name));
    let labels = Format::Opt.legal_names(model.rows.iter().map(|row| &*row.name));
    let mut out = Text::default();
    for (column, name) in model.columns.iter().zip(&names) {
        declaration(&mut out, column, name);
    }
    let objective = &model.objective;
    match objective.sense {
        Sense::Minimize => write!(out, "\nminimize "),
        Sense::Maximize => write!(out, "\nmaximize "),
    }
    sum(&mut out, &objective.body, objective.constant, &names);
    writeln!(out, ";");
    if !model.rows.is_empty() || !model.matrix_rows.is_empty() {
        writeln!(out, "subject to");
    }
    for (row, label) in model.rows.iter().zip(&labels) {
        write!(out, "    {label}: ");
        match Cone::of(row, &model.columns) {
            Some(found) => cone(&mut out, &found, &names),
            None => constraint(&mut out, row, &names),
        }
        writeln!(out, ";");
    }
    for row in &model.matrix_rows {
        matrix_constraint(&mut out, row, &names);
    }
    let text = out.into_string();
    if text.len() > limits::TEXT_BYTES {
        let message = format!(
            "as `.opt` this model takes {} MB, and the limit of a model's text is {} MB",
            text.len().div_ceil(1 << 20),
            limits::TEXT_BYTES >> 20
        );
        return Err(Diagnostic::new(Code::Limit, None, message).help("keep it in its own format"));
    }
    Ok(text)
}
