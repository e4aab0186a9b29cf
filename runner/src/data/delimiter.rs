//! What separates the cells of a table.

use super::number;
use crate::failure::Fault;

/// A delimiter that no file has, for a file of one column.
pub const NO_DELIMITER: u8 = 0x1f;

/// In order of preference, where the text does not decide.
pub const DELIMITERS: [u8; 4] = [b';', b'\t', b'|', b','];

/// How many of the last lines are judged. They hold data whatever stands above them.
const JUDGED_LINES: usize = 9;
/// How many of the first lines may be the header.
const OPENING_LINES: usize = 6;

/// Rows such as `110 220 330`, of which every one is both several numbers and one number with grouped thousands.
pub struct Spaced<'t> {
    /// The line above them.
    pub header: Option<&'t str>,
    pub rows: usize,
    /// The number of words in each row, if they all have as many and none is written like the `050` of `1 050`.
    pub width: Option<usize>,
    /// The first with a space, and its line from 1.
    example: (&'t str, usize),
}

/// What the spaces in such rows do.
pub enum Spaces {
    Separate,
    Group,
}

impl Spaced<'_> {
    fn ambiguity(&self) -> Fault {
        let (row, line) = self.example;
        let words: Vec<&str> = row.split(' ').collect();
        let message = format!(
            "`{row}` could be the {} numbers {}, or the one number {}",
            words.len(),
            words.join(", "),
            words.concat()
        );
        Fault::new(
            message,
            "put commas between several numbers, or take the spaces out of one",
        )
        .at(line, 1)
    }
}

/// The records of a text, with a letter in place of each quoted stretch, or a digit if that is a number.
fn unquoted(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    for (k, piece) in text.split('"').enumerate() {
        out += match k % 2 {
            0 => piece,
            _ if number::read(piece).is_number() => "0",
            _ => "q",
        };
    }
    out
}

fn numbers_in(line: &str, delimiter: u8) -> usize {
    let cells = line.split(char::from(delimiter));
    cells
        .filter(|cell| number::read(cell.trim()).is_number())
        .count()
}

fn is_all_numbers(line: &str) -> bool {
    !line.is_empty()
        && line
            .split_whitespace()
            .all(|word| number::plain(word).is_some())
}

/// The delimiter of a text. Where spaces could also group thousands, `choose` says which they do, if it can.
pub fn find(text: &str, choose: impl Fn(&Spaced) -> Option<Spaces>) -> Result<u8, Fault> {
    let first = text.lines().next().unwrap_or_default();
    if let Some(&[stated]) = first
        .trim_matches('"')
        .strip_prefix("sep=")
        .map(str::as_bytes)
    {
        return Ok(stated);
    }
    // An odd quote, as in `5" pipe`, would hide all that follows it.
    let is_paired = text.bytes().filter(|&byte| byte == b'"').count() % 2 == 0;
    let plain = match is_paired {
        true => unquoted(text),
        false => text.lines().map(|line| unquoted(line) + "\n").collect(),
    };
    let lines = || {
        plain
            .lines()
            .map(str::trim)
            .filter(|line| line.contains(char::is_alphanumeric))
    };
    let has_plain_data =
        lines().any(|line| !line.starts_with('#') && line.contains(char::is_numeric));
    let judged = lines()
        .rev()
        .filter(|line| !line.starts_with('#') || !has_plain_data);
    let last: Vec<&str> = judged.take(JUDGED_LINES).collect();
    let is_common = |holds: &dyn Fn(&str) -> bool| {
        2 * last.iter().filter(|line| holds(line)).count() > last.len()
    };
    // A label may hold any of the others. The right one splits a header like the data, and frees the most numbers.
    let merit = |&delimiter: &u8| {
        let width = |line: &str| line.split(char::from(delimiter)).count();
        let is_header =
            |line: &str| numbers_in(line, delimiter) == 0 && width(line) == width(last[0]);
        let numbers: usize = last.iter().map(|line| numbers_in(line, delimiter)).sum();
        (
            numbers > 0,
            lines().take(OPENING_LINES).any(is_header),
            numbers,
        )
    };
    let common = DELIMITERS
        .into_iter()
        .filter(|&own| is_common(&|line| line.contains(char::from(own))));
    if let Some(delimiter) = common.rev().max_by_key(merit) {
        return Ok(delimiter);
    }
    let Some(spaced) = spaced_rows(text) else {
        let numeric = last.iter().filter(|line| is_all_numbers(line));
        let has_spaces =
            numeric.clone().filter(|line| line.contains(' ')).count() * 2 > numeric.count();
        return Ok(if has_spaces { b' ' } else { b',' });
    };
    match choose(&spaced) {
        Some(Spaces::Separate) => Ok(b' '),
        Some(Spaces::Group) => Ok(b','),
        None => Err(spaced.ambiguity()),
    }
}

/// The rows of numbers in a text, if some have spaces and all can be read in both ways.
fn spaced_rows(text: &str) -> Option<Spaced<'_>> {
    let mut header = None;
    let mut example = None;
    let mut widths = Vec::new();
    for (line, number) in text.lines().map(str::trim).zip(1..) {
        if !is_all_numbers(line) {
            if widths.is_empty() && !line.is_empty() {
                header = Some(line);
            }
            continue;
        }
        if !number::read(line).is_number() {
            return None;
        }
        let is_padded = line.split(' ').skip(1).any(|word| word.starts_with('0'));
        widths.push((!is_padded).then(|| line.split(' ').count()));
        example = example.or(line.contains(' ').then_some((line, number)));
    }
    Some(Spaced {
        example: example?,
        header,
        rows: widths.len(),
        width: widths[0].filter(|_| widths.iter().all(|&own| own == widths[0])),
    })
}
