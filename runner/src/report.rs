//! A result in words, short and aligned.

use epicut::{Solution, Status, Value};

/// The most entries of a vector, and the most lines of a section.
const ENTRIES: usize = 8;
const LINES: usize = 12;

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

fn vector(entries: &[f64], noise: f64) -> String {
    let shown = |entries: &[f64]| {
        entries
            .iter()
            .map(|&x| number(if x.abs() < noise { 0.0 } else { x }, 6))
            .collect::<Vec<_>>()
            .join(", ")
    };
    match entries.len() {
        count if count <= ENTRIES => format!("[{}]", shown(entries)),
        count => format!(
            "[{}, …, {}] ({count} entries)",
            shown(&entries[..ENTRIES - 3]),
            shown(&entries[count - 2..])
        ),
    }
}

fn variable_lines(name: &str, value: &Value) -> Vec<(String, String)> {
    let entries = value.entries();
    let noise = 1e-12
        * entries
            .iter()
            .fold(0.0, |largest: f64, x| largest.max(x.abs()));
    let Value::Matrix(matrix) = value else {
        return vec![(
            name.into(),
            value
                .scalar()
                .map_or_else(|| vector(&entries, noise), |x| number(x, 6)),
        )];
    };
    let rows = entries
        .chunks(matrix.ncols().max(1))
        .enumerate()
        .take(ENTRIES / 2)
        .map(|(i, row)| (format!("{name}[{i}, ..]"), vector(row, noise)));
    rows.chain(
        (matrix.nrows() > ENTRIES / 2).then(|| ("…".into(), format!("({} rows)", matrix.nrows()))),
    )
    .collect()
}

fn section(
    rows: &mut Vec<Vec<String>>,
    title: &str,
    mut lines: impl Iterator<Item = (String, String)>,
) {
    let shown: Vec<_> = lines
        .by_ref()
        .take(LINES)
        .map(|(name, text)| vec![format!("  {name}"), text])
        .collect();
    if !shown.is_empty() {
        rows.extend([Vec::new(), vec![title.into()]].into_iter().chain(shown));
        rows.extend(
            Some(lines.count())
                .filter(|&rest| rest > 0)
                .map(|rest| vec![format!("  and {rest} more, which --json gives")]),
        );
    }
}

pub fn report(solution: &Solution) -> String {
    let (status, pair) = (solution.status(), |name: &str, text: String| {
        vec![name.to_owned(), text]
    });
    let mut rows = vec![pair("status", status.to_string())];
    if !matches!(status, Status::Infeasible | Status::Unbounded) {
        let (lower, upper) = (solution.lower(), solution.upper());
        rows.push(pair("objective", number(solution.objective(), 10)));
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
    match status {
        Status::Infeasible => section(
            &mut rows,
            "these cannot all hold",
            solution
                .conflict()
                .iter()
                .map(|member| (member.to_string(), String::new())),
        ),
        Status::Unbounded => section(
            &mut rows,
            "these run away, at these rates",
            solution
                .runaway()
                .into_iter()
                .map(|(name, rate)| (name, number(rate, 6))),
        ),
        _ => {
            section(
                &mut rows,
                "variables",
                solution
                    .variables()
                    .flat_map(|(name, value)| variable_lines(name, &value)),
            );
            section(
                &mut rows,
                "binding constraints and their duals",
                solution
                    .binding()
                    .map(|(name, dual)| (name, number(dual, 6))),
            );
        }
    }
    // Each section has its own columns, so that one long name does not push the others apart.
    rows.split(Vec::is_empty)
        .map(aligned)
        .collect::<Vec<_>>()
        .join("\n")
}
