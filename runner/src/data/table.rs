//! Finds the table in a sheet: under any title, with or without a header row and a column of labels.

use super::delimiter::{self, DELIMITERS, NO_DELIMITER, Spaced, Spaces};
use super::number::{self, Reading};
use super::sheet::{Row, Sheet, require_width};
use super::{Array, Role, Wanted, keys};
use crate::args::Decimal;
use crate::failure::Fault;
use epicut::nalgebra::DMatrix;
use epicut_dsl::labels::Keys;
use std::borrow::Cow;

/// A header's word, as it is compared with a parameter's name.
pub fn folded(word: &str) -> String {
    let bare = word.trim_start_matches('#').trim_matches(['*', '`']);
    let words: Vec<&str> = bare.split_whitespace().collect();
    words.join("_").to_lowercase().replace('-', "_")
}

/// The text with full-width commas as its delimiter, if it has no other.
pub fn with_narrow_commas(text: &str) -> Cow<'_, str> {
    if text.contains('，') && !text.contains(DELIMITERS.map(char::from)) {
        text.replace('，', ",").into()
    } else {
        text.into()
    }
}

/// What the spaces in rows like `110 220 330` must do, for the rows to have the shape that the model declares.
pub fn spaces_for(wanted: Wanted, spaced: &Spaced) -> Option<Spaces> {
    match (wanted.dimensions, spaced.rows, wanted.length) {
        (0, ..) | (1, 2.., _) | (_, _, Some(1)) => Some(Spaces::Group),
        (_, _, Some(_)) => Some(Spaces::Separate),
        (1, _, None) => None,
        (_, _, None) => spaced.width.map(|_| Spaces::Separate),
    }
}

/// Whether the first of these rows gives the units of the numbers under it, and is not data with words in place of numbers.
pub fn begins_with_units(rows: &[Row]) -> bool {
    let [units, first, ..] = rows else {
        return false;
    };
    let is_unit = |cell: &str| match number::read(cell) {
        Reading::Text => !number::begins_like_one(cell) || cell.contains(['/', '^', ' ']),
        reading => reading == Reading::Missing && ["", "-"].contains(&cell),
    };
    let (numeric, labels): (Vec<usize>, Vec<usize>) =
        (0..first.width()).partition(|&column| number::read(first.cell(column)).is_number());
    let words = numeric
        .iter()
        .filter(|&&column| number::read(units.cell(column)) == Reading::Text)
        .count();
    let is_unlabelled = labels
        .iter()
        .all(|&column| keys::is_units_corner(units.cell(column)));
    numeric.iter().all(|&column| is_unit(units.cell(column)))
        && (words > 1 || words == 1 && is_unlabelled)
}

/// Whether a row is data: it has a number, or only missing values, or begins like a number with a slip in it.
fn is_data(row: &Row) -> bool {
    let readings = || (0..row.width()).map(|column| number::read(row.cell(column)));
    let has_slip = row.width() == 1
        && number::begins_like_one(row.cell(0))
        && !row.cell(0).contains([' ', '\n']);
    !row.is_comment
        && (readings().any(Reading::is_number)
            || readings().all(|reading| reading == Reading::Missing)
            || has_slip)
}

/// The number of title and header rows. A title may hold a number, if it begins with a word and a wider header follows.
pub fn rows_above_data(rows: &[Row]) -> usize {
    let is_title = |row: &Row, header: &Row| {
        number::read(row.cell(0)) == Reading::Text && row.width() < header.width()
    };
    let is_header =
        |k: &usize| !is_data(&rows[*k]) && rows[..*k].iter().all(|row| is_title(row, &rows[*k]));
    let titles = (0..rows.len().min(6)).rfind(is_header).unwrap_or(0);
    titles
        + rows[titles..]
            .iter()
            .take_while(|row| !is_data(row))
            .count()
}

/// Whether a row's cells from this column on are consecutive years.
pub fn has_years(row: &Row, from: usize) -> bool {
    let first = row
        .cell(from)
        .parse()
        .ok()
        .filter(|year| (1800..2200).contains(year) && row.width() > from + 1);
    first.is_some_and(|first: usize| {
        (from..row.width()).all(|column| row.cell(column).parse() == Ok(first + column - from))
    })
}

/// Whether commas in these rows can only be decimal marks, or might be: each row is digits, and perhaps a comma and digits.
pub fn may_have_decimal_commas(sheet: &Sheet, rows: &[Row]) -> bool {
    let joined = |row: &Row| number::read(&format!("{},{}", row.cell(0), row.cell(1))).is_number();
    sheet.delimiter == b','
        && rows.iter().any(|row| row.width() == 2)
        && rows
            .iter()
            .all(|row| row.stored() == 1 || row.stored() == 2 && joined(row))
}

pub fn is_total(label: &str) -> bool {
    let letters = label
        .to_lowercase()
        .replace(|c: char| !c.is_alphanumeric(), "");
    ["total", "totals", "grandtotal", "subtotal", "sum"].contains(&&*letters)
}

pub fn refuse_a_total(rows: &[Row]) -> Result<(), Fault> {
    let is_unguarded_total = |row: &&Row| is_total(row.cell(0)) && !row.cell(0).starts_with('\'');
    let Some(last) = rows.last().filter(is_unguarded_total) else {
        return Ok(());
    };
    let message = format!(
        "the last row is labelled `{}`, so it may not be data",
        last.cell(0)
    );
    Err(Fault::new(
        message,
        "remove the row, or give it another label if it is data",
    )
    .at(last.line, 1))
}

pub fn is_text(rows: &[Row], column: usize) -> bool {
    rows.iter()
        .all(|row| number::read(row.cell(column)) == Reading::Text)
}

/// Whether a column numbers these rows, from `first` on.
fn counts_from(rows: &[Row], column: usize, first: f64) -> bool {
    rows.iter()
        .zip(0..)
        .all(|(row, k)| number::plain(row.cell(column)) == Some(first + f64::from(k)))
}

pub fn counts_rows(rows: &[Row], column: usize) -> bool {
    counts_from(rows, column, 0.0) || counts_from(rows, column, 1.0)
}

/// Whether a file that should hold one column of numbers has decimal commas, and not two columns.
fn has_decimal_commas(
    sheet: &Sheet,
    above: usize,
    wanted: Wanted,
    decimal: Option<Decimal>,
) -> Result<bool, Fault> {
    let (headers, body) = sheet.rows.split_at(above);
    let is_one_column = wanted.dimensions == 0 || wanted.dimensions == 1 && body.len() > 1;
    let allows = is_one_column
        && decimal != Some(Decimal::Point)
        && headers.last().is_none_or(|header| header.stored() == 1);
    if !allows || !may_have_decimal_commas(sheet, body) {
        return Ok(false);
    }
    let is_numbered = body.iter().all(|row| row.width() == 2)
        && counts_from(body, 0, number::plain(body[0].cell(0)).unwrap_or(f64::NAN));
    if decimal.is_none() && body.len() > 1 && is_numbered {
        let help = "remove a column that only counts the rows, or confirm decimal commas with `--decimal comma`";
        return Err(Fault::new(
            "these could be numbered rows, or numbers with decimal commas",
            help,
        )
        .at(body[0].line, 1));
    }
    Ok(true)
}

/// Whether the first of these rows, though it holds numbers, is a header: it has an empty corner, or is a run of years.
fn begins_with_header(above: &[Row], rows: &[Row], start: usize) -> bool {
    let [first, rest @ ..] = rows else {
        return false;
    };
    let has_corner =
        first.cell(start).is_empty() && (is_text(rest, start) || counts_rows(rest, start));
    let is_years = is_text(rows, start)
        && has_years(first, start + 1)
        && above.iter().all(|row| row.width() < first.width());
    !rest.is_empty() && (has_corner || is_years)
}

/// The width of a table that begins at column `start`, and its columns of numbers, without labels at either side.
fn columns_of(header: Option<&Row>, body: &[Row], start: usize) -> (usize, std::ops::Range<usize>) {
    let is_even = body.iter().all(|row| row.stored() == body[0].stored());
    // A column that the header names is a column, even if all its cells are empty.
    let named = header.map_or(0, Row::width).min(body[0].stored());
    let width = body
        .iter()
        .take(if is_even { body.len() } else { 1 })
        .map(Row::width)
        .fold(named.max(1), usize::max);
    let header =
        header.filter(|header| header.width() == width || header.width() + 1 == width && width > 2);
    let has_corner = header.is_some_and(|header| {
        header.cell(start).is_empty() || header.width() < width && counts_rows(body, start)
    });
    // In a single row, a cell that begins like a number is more likely a slip than a label.
    let is_word = |column: usize| !number::begins_like_one(body[0].cell(column));
    let has_labels = |column: usize| is_text(body, column) && (body.len() > 1 || is_word(column));
    let first = start + usize::from(width > start + 1 && (has_corner || has_labels(start)));
    (
        width,
        first
            ..width
                - usize::from(
                    width > first + 1
                        && body.len() > 1
                        && has_labels(width - 1)
                        && is_word(width - 1),
                ),
    )
}

/// The one array of a file.
pub fn one(text: &str, wanted: Wanted, decimal: Option<Decimal>) -> Result<Array, Fault> {
    let text = &*with_narrow_commas(text);
    let delimiter = delimiter::find(text, |spaced| spaces_for(wanted, spaced))?;
    let mut sheet = Sheet::parse(text, delimiter)?;
    let above = rows_above_data(&sheet.rows);
    if has_decimal_commas(&sheet, above, wanted, decimal)? {
        sheet = Sheet::parse(text, NO_DELIMITER)?;
    }
    let mut body: Vec<Row> = sheet
        .rows
        .drain(above.min(sheet.rows.len())..)
        .filter(|row| !row.is_comment)
        .collect();
    let Some(first) = body.first() else {
        return Err(Fault::new(
            "the file holds no numbers",
            "check that it is the right file; for no data, write `--set NAME=[]`",
        ));
    };
    let start = (0..first.width())
        .find(|&column| body.iter().any(|row| !row.cell(column).is_empty()))
        .unwrap_or(0);
    if begins_with_header(&sheet.rows, &body, start) {
        sheet.rows.push(body.remove(0));
    }
    let (width, columns) = columns_of(sheet.rows.last(), &body, start);
    require_width(&body, width).and_then(|()| refuse_a_total(&body))?;
    let has_gaps = |_| wanted.role == Role::ParameterWithGaps;
    let numbers = sheet.numbers(
        &body,
        &columns.clone().collect::<Vec<_>>(),
        has_gaps,
        decimal,
    )?;
    let labelled = (columns.start > start)
        .then_some(start)
        .or((columns.end < width).then_some(columns.end));
    let down = labelled.map_or(Keys::positional(body.len()), |column| {
        keys::down(&body, &[column])
    });
    // A header with no corner is one cell short.
    let header = sheet.rows.iter().rev().find_map(|row| {
        let shift = width
            .checked_sub(row.width())
            .filter(|&shift| shift == 0 || shift == 1 && width > 2 && columns.start > start)?;
        let own = columns.start - shift..columns.end - shift;
        let is_units = sheet
            .rows
            .iter()
            .filter(|other| other.width() == width)
            .count()
            > 1
            && keys::is_units_corner(row.cell(start));
        (!is_units && own.clone().all(|column| !row.cell(column).is_empty()))
            .then(|| keys::across(row, own))
    });
    let across = header.unwrap_or(Keys::positional(columns.len()));
    let sides = match (wanted.dimensions, body.len(), columns.len()) {
        (1, _, 1) => vec![down],
        (1, 1, _) => vec![across],
        (2, ..) => vec![down, across],
        _ => Vec::new(),
    };
    if sides.iter().any(|side| side.width > 0) {
        return Ok(Array::table(sides, numbers));
    }
    Ok(Array::Dense(DMatrix::from_row_slice(
        body.len(),
        columns.len(),
        &numbers,
    )))
}
