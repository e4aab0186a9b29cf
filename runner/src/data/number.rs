//! Numbers as spreadsheets write them.

use crate::args::Decimal;

/// What a cell holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reading {
    /// The same number under either decimal mark.
    Plain(f64),
    /// A number under this mark only.
    Marked(Decimal, f64),
    /// Such as `1,234`: its value if the decimal mark is a point, and if it is a comma.
    Ambiguous {
        point: f64,
        comma: f64,
    },
    /// Nothing, or a word for a missing value.
    Missing,
    Text,
}

const MISSING: &[&str] = &[
    "", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "?", "#div/0!", "#value!",
    "#num!", "#ref!",
];
const GROUPING: &[char] = &[' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’', '_'];

/// A character in its ASCII form, if it is one of the full-width forms of East Asian keyboards or a true minus.
pub fn narrow(c: char) -> char {
    const FULL_WIDTH_OFFSET: u32 = '０' as u32 - '0' as u32;
    match c {
        '！'..='～' => char::from_u32(c as u32 - FULL_WIDTH_OFFSET).unwrap_or(c),
        '−' => '-',
        '￥' => '¥',
        _ => c,
    }
}

/// A number as programs write it. One too large for a double is none.
pub fn plain(text: &str) -> Option<f64> {
    let respelt = || {
        text.chars()
            .map(narrow)
            .collect::<String>()
            .replace('∞', "inf")
    };
    let number: f64 = text.parse().ok().or_else(|| respelt().parse().ok())?;
    (number.is_finite() || number.is_infinite() && !text.contains(char::is_numeric))
        .then_some(number)
}

/// The value of digits with this decimal mark, whose whole part may be in groups of three.
fn with_mark(text: &str, mark: char, other: char) -> Option<f64> {
    let (digits, exponent) = text.split_at(text.find(['e', 'E']).unwrap_or(text.len()));
    let (whole, fraction) = digits.split_once(mark).unwrap_or((digits, ""));
    let groups: Vec<&str> = whole
        .split(|c| c == other || GROUPING.contains(&c))
        .collect();
    let is_grouped = (1..=3).contains(&groups[0].len())
        && !groups[0].starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3);
    let is_digits = |part: &&str| part.bytes().all(|byte| byte.is_ascii_digit());
    let is_sound = (groups.len() == 1 || is_grouped && exponent.is_empty())
        && groups.iter().chain([&fraction]).all(is_digits);
    is_sound.then(|| plain(&format!("{}.{fraction}{exponent}", groups.concat())))?
}

pub fn read(cell: &str) -> Reading {
    if cell.chars().any(|c| narrow(c) != c) {
        return read(&cell.chars().map(narrow).collect::<String>());
    }
    let could_be_grouped = cell.len() >= 5 && cell.as_bytes()[cell.len() - 4] == b'.';
    match plain(cell).filter(|_| !could_be_grouped) {
        Some(number) if cell.contains('.') => return Reading::Marked(Decimal::Point, number),
        Some(number) => return Reading::Plain(number),
        None if MISSING.iter().any(|word| word.eq_ignore_ascii_case(cell)) => {
            return Reading::Missing;
        }
        None => {}
    }
    let is_dressing = |c: char| c.is_whitespace() || "$€£¥₽₹".contains(c);
    let text = cell
        .trim_start_matches(['\'', '='])
        .trim_matches('"')
        .trim_matches(is_dressing);
    let negated = text
        .strip_prefix('(')
        .and_then(|rest| rest.strip_suffix(')'))
        .or(text.strip_prefix('-'))
        .or(text.strip_suffix('-'));
    let text = negated
        .unwrap_or(text.strip_prefix('+').unwrap_or(text))
        .trim_matches(is_dressing);
    let (text, divisor) = text
        .strip_suffix('%')
        .map_or((text, 1.0), |share| (share.trim_end(), 100.0));
    let value = |mark, other| {
        with_mark(text, mark, other)
            .map(|size| if negated.is_some() { -size } else { size } / divisor)
    };
    match (value('.', ','), value(',', '.')) {
        (Some(point), Some(comma)) if point == comma => Reading::Plain(point),
        (Some(point), Some(comma)) => Reading::Ambiguous { point, comma },
        (Some(number), None) => Reading::Marked(Decimal::Point, number),
        (None, Some(number)) => Reading::Marked(Decimal::Comma, number),
        (None, None) => Reading::Text,
    }
}

/// Whether a cell begins like a number, so that it is more likely a slip than a word.
pub fn begins_like_one(cell: &str) -> bool {
    let first = cell.chars().map(narrow).find(|c| !"+-".contains(*c));
    first.is_some_and(|c| c.is_ascii_digit())
}

impl Reading {
    pub fn is_number(self) -> bool {
        !matches!(self, Self::Missing | Self::Text)
    }
}
