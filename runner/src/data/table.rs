//! Finds the table in a sheet: under any title, with or without a header row and a column of labels.

use super::number::{self, Reading};
use super::sheet::{self, NO_DELIMITER, Row, Sheet, require_width};
use super::{Array, Wanted};
use crate::args::Decimal;
use crate::failure::{Fault, tell};
use epicut::nalgebra::DMatrix;

/// A header's word, as it is compared with a parameter's name.
fn folded(word: &str) -> String {
    word.trim_start_matches('#').trim().to_lowercase().replace([' ', '-'], "_")
}

fn is_comment(row: &Row) -> bool {
    // A label such as `#1` has numbers beside it.
    let has_numbers = (1..row.width()).any(|column| number::read(row.cell(column)).is_number());
    row.cell(0).starts_with('#')
        && number::read(row.cell(0)) != Reading::Missing
        && (!has_numbers || row.cell(0).starts_with("# "))
}

/// Whether a row is data: it has a number, or only missing values, or begins like a number with a slip in it.
fn is_data(row: &Row) -> bool {
    let readings = || (0..row.width()).map(|column| number::read(row.cell(column)));
    let has_slip = row.width() == 1
        && row.cell(0).trim_start_matches(['-', '+']).starts_with(|c: char| c.is_ascii_digit())
        && !row.cell(0).contains(' ');
    !is_comment(row)
        && (readings().any(Reading::is_number) || readings().all(|reading| reading == Reading::Missing) || has_slip)
}

/// The number of title and header rows. A title may hold a number, if it begins with a word and a wider header follows.
fn rows_above_data(rows: &[Row]) -> usize {
    let is_title = |row: &Row, header: &Row| number::read(row.cell(0)) == Reading::Text && row.width() < header.width();
    let is_header = |k: &usize| !is_data(&rows[*k]) && rows[..*k].iter().all(|row| is_title(row, &rows[*k]));
    let titles = (0..rows.len().min(6)).rfind(is_header).unwrap_or(0);
    titles + rows[titles..].iter().take_while(|row| !is_data(row)).count()
}

/// Whether a row's cells from this column on are consecutive years.
fn has_years(row: &Row, from: usize) -> bool {
    let first = row.cell(from).parse().ok().filter(|year| (1800..2200).contains(year) && row.width() > from + 1);
    first.is_some_and(|first: usize| {
        (from..row.width()).all(|column| row.cell(column).parse() == Ok(first + column - from))
    })
}

/// Whether commas in these rows can only be decimal marks, or might be: each row is digits, and perhaps a comma and digits.
fn may_have_decimal_commas(sheet: &Sheet, rows: &[Row]) -> bool {
    let joined = |row: &Row| number::read(&format!("{},{}", row.cell(0), row.cell(1))).is_number();
    sheet.delimiter == b','
        && rows.iter().any(|row| row.width() == 2)
        && rows.iter().all(|row| row.stored() == 1 || row.stored() == 2 && joined(row))
}

/// The vectors that a header names.
pub fn named<'m>(text: &str, wanted: &[Wanted<'m>], decimal: Option<Decimal>) -> Result<Vec<(&'m str, Array)>, Fault> {
    let find = |word: &str| {
        let mut alike = wanted.iter().filter(|own| folded(own.name) == folded(word));
        wanted
            .iter()
            .find(|own| own.name == word)
            .or_else(|| alike.clone().find(|own| own.dimensions == 1))
            .or_else(|| alike.next())
    };
    let mut sheet = Sheet::parse(text, sheet::delimiter(text))?;
    let matches = |row: &Row| (0..row.width()).filter(|&column| find(row.cell(column)).is_some()).count();
    let above = rows_above_data(&sheet.rows).max(usize::from(sheet.rows.first().is_some_and(|row| matches(row) > 0)));
    let Some(header) = (0..above).max_by_key(|&k| matches(&sheet.rows[k])) else {
        return Err(Fault::new(
            "the file has no header to name its columns",
            "add one, or write `--data NAME=FILE` for one array",
        ));
    };
    if sheet.rows[header].stored() == 1 && may_have_decimal_commas(&sheet, &sheet.rows[header + 1..]) {
        sheet = Sheet::parse(text, NO_DELIMITER)?;
    }
    let body: Vec<Row> = sheet.rows.drain(header + 1..).filter(|row| !is_comment(row)).collect();
    let header = &sheet.rows[header];
    require_width(&body, header.width())?;
    let (mut columns, mut names) = (Vec::new(), Vec::new());
    for (column, own) in (0..header.width()).filter_map(|column| Some((column, find(header.cell(column))?))) {
        let is_spelt_elsewhere =
            header.cell(column) != own.name && (0..header.width()).any(|other| header.cell(other) == own.name);
        if names.contains(&own.name) && !is_spelt_elsewhere {
            return Err(Fault::new(format!("two columns are named `{}`", own.name), "rename or remove one")
                .at(header.line, column + 1));
        }
        if !is_spelt_elsewhere {
            columns.push(column);
            names.push(own.name);
        }
    }
    warn_of_a_total(&body);
    let numbers = sheet.numbers(&body, &columns, decimal)?;
    let vector = |k: usize| Array::Vector(numbers.iter().skip(k).step_by(columns.len()).copied().collect());
    Ok(names.iter().enumerate().map(|(k, &name)| (name, vector(k))).collect())
}

fn warn_of_a_total(rows: &[Row]) {
    if let Some(last) = rows.last().filter(|row| ["total", "totals", "sum"].contains(&&*folded(row.cell(0)))) {
        tell(&format!("note: row {} is labelled `{}`, and was read as data", last.line, last.cell(0)));
    }
}

/// The one array of a file.
pub fn one(text: &str, wanted: Wanted, decimal: Option<Decimal>) -> Result<Array, Fault> {
    let mut sheet = Sheet::parse(text, sheet::delimiter(text))?;
    let mut above = rows_above_data(&sheet.rows);
    let (headers, body) = sheet.rows.split_at(above);
    let is_one_column = wanted.dimensions == 0 || wanted.dimensions == 1 && body.len() > 1;
    if is_one_column
        && decimal != Some(Decimal::Point)
        && headers.last().is_none_or(|header| header.stored() == 1)
        && may_have_decimal_commas(&sheet, body)
    {
        let first = number::plain(body[0].cell(0)).unwrap_or(f64::NAN);
        if decimal.is_none()
            && body.len() > 1
            && (0..body.len()).all(|k| body[k].width() == 2 && number::plain(body[k].cell(0)) == Some(first + k as f64))
        {
            let help = "remove a column that only counts the rows, or confirm decimal commas with `--decimal comma`";
            return Err(
                Fault::new("these could be numbered rows, or numbers with decimal commas", help).at(body[0].line, 1)
            );
        }
        sheet = Sheet::parse(text, NO_DELIMITER)?;
    }
    let mut body: Vec<Row> = sheet.rows.drain(above..).filter(|row| !is_comment(row)).collect();
    let Some(first) = body.first() else {
        return if above > 1 {
            Err(Fault::new("the file holds no numbers", "check that it is the right file").at(sheet.rows[1].line, 1))
        } else {
            Ok(Array::Vector(Vec::new()))
        };
    };
    // An empty corner over a column of labels or of row numbers marks a header, even one of numbers.
    let start = (0..first.width()).find(|&column| body.iter().any(|row| !row.cell(column).is_empty())).unwrap_or(0);
    let counts = |cells: &mut dyn Iterator<Item = &str>| {
        cells
            .enumerate()
            .all(|(k, cell)| number::plain(cell).is_some_and(|own| own == k as f64 || own == (k + 1) as f64))
    };
    let is_text = |rows: &[Row]| rows.iter().all(|row| number::read(row.cell(start)) == Reading::Text);
    let has_row_names = is_text(&body[1..]) || counts(&mut body[1..].iter().map(|row| row.cell(start)));
    let has_years =
        is_text(&body) && has_years(first, start + 1) && sheet.rows.iter().all(|row| row.width() < first.width());
    if body.len() > 1 && (first.cell(start).is_empty() && has_row_names || has_years) {
        sheet.rows.push(body.remove(0));
        above += 1;
    }
    let width = if body.iter().all(|row| row.stored() == body[0].stored()) {
        body.iter().map(Row::width).max().unwrap_or(0)
    } else {
        body[0].width()
    };
    let header =
        sheet.rows[..above].last().filter(|header| header.width() == width || header.width() + 1 == width && width > 2);
    let has_corner = header.is_some_and(|header| {
        header.cell(start).is_empty() || header.width() < width && counts(&mut body.iter().map(|row| row.cell(start)))
    });
    let is_label = |row: &Row| {
        !row.cell(start).trim_start_matches(['-', '+']).starts_with(|c: char| c.is_ascii_digit()) || body.len() > 1
    };
    let has_labels = width > start + 1 && (has_corner || is_text(&body) && is_label(&body[0]));
    let columns: Vec<usize> = (start + usize::from(has_labels)..width.max(1)).collect();
    require_width(&body, width.max(1))?;
    warn_of_a_total(&body);
    let numbers = sheet.numbers(&body, &columns, decimal)?;
    Ok(Array::Dense(DMatrix::from_row_slice(body.len(), columns.len(), &numbers)))
}
