//! Writes free MPS, with the fields in their fixed columns as far as they fit.

use crate::formats::Format;
use crate::formats::flat::{Body, Column, FlatModel, INFINITE_BOUND, Sense, Sides};
use crate::formats::text::{Number, Text, side};

/// One line of ROWS, and what the other sections say of it.
struct Record<'m> {
    name: String,
    kind: char,
    body: &'m Body,
    rhs: Number,
    range: Option<f64>,
}

/// A type, a right side and a range from which a reader computes just these two sides, if there are any.
fn as_range(lower: f64, upper: f64) -> Option<(char, f64, f64)> {
    let width = upper - lower;
    let ranges = [width, width.next_up(), width.next_down()];
    let mut sound = ranges
        .into_iter()
        .filter(|&range| range > 0.0 && range < INFINITE_BOUND);
    sound.find_map(|range| match range {
        _ if lower + range == upper => Some(('G', lower, range)),
        _ if upper - range == lower => Some(('L', upper, range)),
        _ => None,
    })
}

/// The objective, and then the rows.
fn records(model: &FlatModel) -> Vec<Record<'_>> {
    let objective = &model.objective;
    let mut records = vec![Record {
        name: if objective.name.is_empty() {
            "objective"
        } else {
            &objective.name
        }
        .to_owned(),
        kind: 'N',
        body: &objective.body,
        rhs: Number(-objective.constant),
        range: None,
    }];
    for row in &model.rows {
        let mut add = |suffix: &str, kind: char, rhs: f64, range: Option<f64>| {
            records.push(Record {
                name: format!("{}{suffix}", row.name),
                kind,
                body: &row.body,
                rhs: side(rhs),
                range,
            });
        };
        match row.sides() {
            Sides::Free => add("", 'L', f64::INFINITY, None),
            Sides::AtMost(upper) => add("", 'L', upper, None),
            Sides::AtLeast(lower) => add("", 'G', lower, None),
            Sides::Equal(value) => add("", 'E', value, None),
            Sides::Between(lower, upper) => match as_range(lower, upper) {
                Some((kind, rhs, range)) => add("", kind, rhs, Some(range)),
                None => {
                    add("_lower", 'G', lower, None);
                    add("_upper", 'L', upper, None);
                }
            },
        }
    }
    // The objective goes last, so that it never takes a row's name.
    records.rotate_left(1);
    let names = Format::Mps.legal_names(records.iter().map(|record| &*record.name));
    for (record, name) in records.iter_mut().zip(names) {
        record.name = name;
    }
    records.rotate_right(1);
    records
}

fn entry(out: &mut Text, first: &str, second: &str, value: Number) {
    writeln!(out, "    {first:<8}  {second:<8}  {value}");
}

fn columns(out: &mut Text, model: &FlatModel, records: &[Record], names: &[String]) {
    let mut entries = vec![Vec::new(); names.len()];
    for (row, record) in records.iter().enumerate() {
        for &(column, coefficient) in &record.body.linear {
            entries[column].push((row, coefficient));
        }
    }
    let mut is_in_integers = false;
    let mut mark = |out: &mut Text, is_integer: bool| {
        if std::mem::replace(&mut is_in_integers, is_integer) != is_integer {
            let kind = if is_integer { "INTORG" } else { "INTEND" };
            writeln!(out, "    MARKER    'MARKER'                 '{kind}'");
        }
    };
    for ((column, name), entries) in model.columns.iter().zip(names).zip(&entries) {
        mark(out, column.is_integer());
        if entries.is_empty() {
            entry(out, name, &records[0].name, Number(0.0));
        }
        for &(row, coefficient) in entries {
            entry(out, name, &records[row].name, Number(coefficient));
        }
    }
    mark(out, false);
}

/// States every bound on which readers' defaults differ: those of an integer, and a lower one under a negative upper.
fn bounds(out: &mut Text, column: &Column, name: &str) {
    let mut add = |kind: &str, value: Option<f64>| match value {
        Some(value) => writeln!(out, " {kind} BND       {name:<8}  {}", side(value)),
        None => writeln!(out, " {kind} BND       {name}"),
    };
    match Sides::of(column.lower, column.upper) {
        Sides::Free => add("FR", None),
        Sides::Equal(value) => add("FX", Some(value)),
        Sides::AtMost(upper) => {
            add("MI", None);
            add("UP", Some(upper));
        }
        Sides::AtLeast(lower) => {
            if lower != 0.0 {
                add("LO", Some(lower));
            }
            if column.is_integer() {
                add("PL", None);
            }
        }
        Sides::Between(lower, upper) => {
            if lower != 0.0 || upper < 0.0 {
                add("LO", Some(lower));
            }
            add("UP", Some(upper));
        }
    }
}

fn products(out: &mut Text, records: &[Record], names: &[String]) {
    if !records[0].body.quadratic.is_empty() {
        writeln!(out, "QUADOBJ");
    }
    for &((i, j), q) in &records[0].body.quadratic {
        entry(
            out,
            &names[i],
            &names[j],
            Number(if i == j { 2.0 * q } else { q }),
        );
    }
    for record in records[1..]
        .iter()
        .filter(|own| !own.body.quadratic.is_empty())
    {
        writeln!(out, "QCMATRIX      {}", record.name);
        for &((i, j), q) in &record.body.quadratic {
            if i == j {
                entry(out, &names[i], &names[i], Number(q));
            } else {
                entry(out, &names[i], &names[j], Number(0.5 * q));
                entry(out, &names[j], &names[i], Number(0.5 * q));
            }
        }
    }
}

pub fn write(model: &FlatModel) -> String {
    let names = Format::Mps.legal_names(model.columns.iter().map(|column| &*column.name));
    let records = records(model);
    let mut out = Text::default();
    let title = model
        .name
        .replace(|c: char| c.is_whitespace() || c.is_control(), "_");
    writeln!(
        out,
        "NAME          {}",
        if title.is_empty() { "model" } else { &title }
    );
    if model.objective.sense == Sense::Maximize {
        writeln!(out, "OBJSENSE\n    MAX");
    }
    writeln!(out, "ROWS");
    for record in &records {
        writeln!(out, " {}  {}", record.kind, record.name);
    }
    writeln!(out, "COLUMNS");
    columns(&mut out, model, &records, &names);
    writeln!(out, "RHS");
    for record in records.iter().filter(|record| record.rhs.0 != 0.0) {
        entry(&mut out, "RHS", &record.name, record.rhs);
    }
    if records.iter().any(|record| record.range.is_some()) {
        writeln!(out, "RANGES");
    }
    for record in &records {
        if let Some(range) = record.range {
            entry(&mut out, "RNG", &record.name, Number(range));
        }
    }
    writeln!(out, "BOUNDS");
    for (column, name) in model.columns.iter().zip(&names) {
        bounds(&mut out, column, name);
    }
    products(&mut out, &records, &names);
    writeln!(out, "ENDATA");
    out.into_string()
}
