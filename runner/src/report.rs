//! A result in words, short and aligned.

use crate::entries::{self, Detail, LINES, Line};
use crate::watchdog::Unfinished;
use epicut::{Solution, Status, Table};

/// The most lines of a section of arrays.
const ARRAY_LINES: usize = 4 * LINES;

/// A number to this many significant digits.
pub fn number(value: f64, digits: usize) -> String {
    if value == 0.0 || !value.is_finite() {
        return format!("{}", value + 0.0);
    }
    let rounded: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    if (1e-4..1e10).contains(&rounded.abs()) {
        format!("{rounded}")
    } else {
        format!("{rounded:e}")
    }
}

/// A side of the bracket, rounded away from the optimum so that it stays true.
pub fn side(value: f64, outward: f64) -> String {
    const DIGITS: usize = 10;
    let nearest = number(value, DIGITS);
    let is_true = nearest
        .parse()
        .is_ok_and(|shown: f64| outward * shown >= outward * value);
    if is_true {
        nearest
    } else {
        number(
            value
                + outward * 0.5 * 10.0_f64.powf(value.abs().log10().floor() + 1.0 - DIGITS as f64),
            DIGITS,
        )
    }
}

pub fn duration(seconds: f64) -> String {
    let (scale, unit) = [(1.0, "s"), (1e3, "ms")]
        .into_iter()
        .find(|(scale, _)| seconds * scale >= 1.0)
        .unwrap_or((1e6, "µs"));
    format!("{} {unit}", number(seconds * scale, 3))
}

pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Rows of cells, each column as wide as its widest cell.
pub fn aligned(rows: &[Vec<String>]) -> String {
    let width = |column: usize| {
        rows.iter()
            .filter(|row| row.len() > column + 1)
            .map(|row| row[column].chars().count())
            .max()
            .unwrap_or(0)
    };
    let widths: Vec<usize> = (0..rows.iter().map(Vec::len).max().unwrap_or(0))
        .map(width)
        .collect();
    let line = |row: &Vec<String>| {
        row.iter()
            .zip(&widths)
            .map(|(cell, &width)| format!("{cell:width$}  "))
            .collect::<String>()
            .trim_end()
            .to_owned()
            + "\n"
    };
    rows.iter().map(line).collect()
}

fn section(
    rows: &mut Vec<Vec<String>>,
    title: &str,
    lines: impl IntoIterator<Item = Line>,
    most: usize,
) {
    let mut lines = lines.into_iter();
    let shown: Vec<Line> = lines.by_ref().take(most).collect();
    if shown.is_empty() {
        return;
    }
    rows.extend([Vec::new(), vec![title.into()]]);
    for mut line in shown {
        line[0].insert_str(0, "  ");
        rows.push(line);
    }
    let rest = lines.count();
    if rest > 0 {
        rows.push(vec![format!("  and {rest} more, which --all gives")]);
    }
}

pub fn unfinished(known: &Unfinished) -> String {
    let (lower, upper) = (side(known.lower, -1.0), side(known.upper, 1.0));
    let iterations = counted(known.iterations, "iteration");
    aligned(&[
        vec!["status".into(), Status::Stopped.to_string()],
        vec![
            "objective".into(),
            "none, since no feasible point was found in time".into(),
        ],
        vec!["bracket".into(), format!("[{lower}, {upper}]")],
        vec![
            "time".into(),
            format!("{}, {iterations}", duration(known.seconds)),
        ],
    ])
}

/// `values` are those that `--show` names.
pub fn report(solution: &Solution, values: &[Table], detail: Detail) -> String {
    let (status, pair) = (solution.status(), |name: &str, text: String| {
        vec![name.to_owned(), text]
    });
    let mut rows = vec![pair("status", status.to_string())];
    if !matches!(status, Status::Infeasible | Status::Unbounded) {
        let (lower, upper) = (solution.lower(), solution.upper());
        let objective = match solution.is_feasible() {
            true => number(solution.objective(), 10),
            false => "none, since the point is not feasible".into(),
        };
        rows.push(pair("objective", objective));
        rows.push(pair(
            "bracket",
            format!(
                "[{}, {}], a gap of {}",
                side(lower, -1.0),
                side(upper, 1.0),
                number(upper - lower, 2)
            ),
        ));
        rows.extend(
            (solution.violation() > 1e-12)
                .then(|| pair("violation", number(solution.violation(), 2))),
        );
    }
    if let Some(least) = solution.least_violation() {
        rows.push(pair("least violation", number(least, 6)));
    }
    rows.push(pair(
        "method",
        solution
            .reason()
            .unwrap_or_else(|| solution.method().into()),
    ));
    if let Some(solver) = solution.bound_by().filter(|_| solution.is_bound_on_trust()) {
        rows.push(pair(
            "checked",
            format!("only the point; the other side is {solver}'s word"),
        ));
    }
    let cuts = if solution.cuts_made() > 0 {
        format!(
            ", {}, at most {} held",
            counted(solution.cuts_made(), "cut"),
            solution.cuts_peak()
        )
    } else {
        String::new()
    };
    rows.push(pair(
        "time",
        format!(
            "{}, {}{cuts}",
            duration(solution.seconds()),
            match solution.nodes() {
                0 => counted(solution.iterations(), "iteration"),
                nodes => counted(nodes, "node"),
            }
        ),
    ));
    rows.extend(crate::work::lines(solution));
    let figures = |(name, value): (String, f64)| vec![name, number(value, 6)];
    let most = detail.limit(LINES);
    match status {
        Status::Infeasible => {
            let members = solution
                .conflict()
                .into_iter()
                .map(|member| vec![member.to_string()]);
            section(&mut rows, "these cannot all hold", members, most);
        }
        Status::Unbounded => {
            section(
                &mut rows,
                "these run away, at these rates",
                solution.runaway().into_iter().map(figures),
                most,
            );
        }
        _ => {
            let title = match solution.is_feasible() {
                true => "variables",
                false => "variables, at a point that is not feasible",
            };
            let variables: Vec<Table> = solution.tables().collect();
            section(
                &mut rows,
                title,
                entries::lines(&variables, detail),
                detail.limit(ARRAY_LINES),
            );
            section(
                &mut rows,
                "values",
                entries::lines(values, detail),
                usize::MAX,
            );
            section(
                &mut rows,
                "binding constraints and their duals",
                solution.binding().map(figures),
                most,
            );
        }
    }
    // Each section has its own columns, so that one long name does not push the others apart.
    rows.split(Vec::is_empty)
        .map(aligned)
        .collect::<Vec<_>>()
        .join("\n")
}
