//! The table of a sweep, as text, CSV and JSON.

use crate::failure::error_objects;
use crate::report::{aligned, number, side};
use crate::show::{Shown, has_point};
use crate::{data::guarded, export, json};
use epicut::{Error, Solution, Status};
use serde_json::{Value as Json, json};
use std::collections::HashMap;

/// The headings after the parameter's own, and before those of the entries.
const FIXED: [&str; 4] = ["status", "objective", "lower", "upper"];

/// What is kept of one solve.
pub struct Row {
    pub value: f64,
    pub status: Result<Status, Error>,
    /// At a feasible point.
    pub objective: Option<f64>,
    bracket: Option<[f64; 2]>,
    /// The scalar variables and the entries of what is shown, by name, at a feasible point.
    entries: Vec<(String, f64)>,
    object: Json,
}

impl Row {
    pub fn new(value: f64, outcome: &Result<Solution, Error>, shown: &Shown) -> Self {
        let mut row = Self {
            value,
            status: outcome.as_ref().map(Solution::status).map_err(Error::clone),
            objective: None,
            bracket: None,
            entries: Vec::new(),
            object: match outcome {
                Ok(solution) => json::outline(solution),
                Err(error) => json!({"status": "error", "errors": error_objects(error)}),
            },
        };
        row.object["value"] = json!(value);
        let Some(solution) = outcome.as_ref().ok().filter(|own| has_point(own)) else {
            return row;
        };
        row.bracket = Some([solution.lower(), solution.upper()]);
        if !solution.is_feasible() {
            row.object["objective"] = Json::Null;
            return row;
        }
        row.objective = Some(solution.objective());
        row.object["variables"] = json!({});
        for (name, scalar) in solution
            .variables()
            .filter_map(|(name, own)| Some((name, own.scalar()?)))
        {
            row.object["variables"][name] = json!(scalar);
            row.entries.push((name.to_owned(), scalar));
        }
        shown.add_to(&mut row.object, solution);
        for table in shown.tables(solution) {
            let entries = table.values().iter().enumerate();
            row.entries
                .extend(entries.map(|(k, &entry)| (table.name_of(k), entry)));
        }
        row
    }

    pub fn entry(&self, name: &str) -> Option<f64> {
        self.entries
            .iter()
            .find(|own| own.0 == name)
            .map(|own| own.1)
    }

    pub fn status_word(&self) -> String {
        self.status
            .as_ref()
            .map_or("error".into(), Status::to_string)
    }
}

/// How the numbers of a table are written.
struct Style {
    objective: fn(f64) -> String,
    /// With the direction away from the optimum.
    side: fn(f64, f64) -> String,
    entry: fn(f64) -> String,
    absent: &'static str,
}

fn table(parameter: &str, rows: &[Row], style: &Style) -> Vec<Vec<String>> {
    let mut header: Vec<String> = [parameter]
        .into_iter()
        .chain(FIXED)
        .map(String::from)
        .collect();
    let mut columns = HashMap::from([(parameter, 0)]);
    for (name, _) in rows.iter().flat_map(|row| &row.entries) {
        columns.entry(name).or_insert_with(|| {
            header.push(if FIXED.contains(&&**name) {
                format!("value of {name}")
            } else {
                name.clone()
            });
            header.len() - 1
        });
    }
    let width = header.len();
    let cells = |row: &Row| {
        let mut cells = vec![style.absent.to_owned(); width];
        cells[0] = (style.entry)(row.value);
        cells[1] = row.status_word();
        if let Some(objective) = row.objective {
            cells[2] = (style.objective)(objective);
        }
        if let Some([lower, upper]) = row.bracket {
            cells[3] = (style.side)(lower, -1.0);
            cells[4] = (style.side)(upper, 1.0);
        }
        for (name, entry) in &row.entries {
            cells[columns[&**name]] = (style.entry)(*entry);
        }
        cells
    };
    [header].into_iter().chain(rows.iter().map(cells)).collect()
}

pub fn text(parameter: &str, rows: &[Row]) -> String {
    let style = Style {
        objective: |value| number(value, 10),
        side,
        entry: |value| number(value, 6),
        absent: "-",
    };
    aligned(&table(parameter, rows, &style))
}

/// With every number in full, and an empty cell for one that is absent or infinite.
pub fn cells(parameter: &str, rows: &[Row]) -> Vec<Vec<String>> {
    let side = |value: f64, _| {
        if value.is_finite() {
            export::cell(value)
        } else {
            String::new()
        }
    };
    let mut cells = table(
        parameter,
        rows,
        &Style {
            objective: export::cell,
            side,
            entry: export::cell,
            absent: "",
        },
    );
    for heading in &mut cells[0] {
        *heading = guarded(heading).into_owned();
    }
    cells
}

pub fn json(parameter: &str, rows: &[Row]) -> Json {
    json!({"parameter": parameter, "runs": rows.iter().map(|row| &row.object).collect::<Vec<_>>()})
}
