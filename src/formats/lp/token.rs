//! The tokens of an LP file.

use crate::formats::builder::Word;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    AtMost,
    AtLeast,
    Equal,
}

impl Relation {
    /// The same relation with its sides exchanged.
    pub fn mirrored(self) -> Self {
        match self {
            Self::AtMost => Self::AtLeast,
            Self::AtLeast => Self::AtMost,
            Self::Equal => Self::Equal,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Name,
    Number(f64),
    /// `+` or `-`, as a factor.
    Sign(f64),
    Relation(Relation),
    Colon,
    Open,
    Close,
    Times,
    Power,
    Over,
    /// The `->` of an indicator constraint.
    Arrow,
    /// Text that can begin no token.
    Stray,
    EndOfFile,
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'t> {
    pub kind: Kind,
    pub word: Word<'t>,
    pub begins_line: bool,
}

/// A place in a text. Copy it to look ahead.
#[derive(Clone, Copy)]
pub struct Tokens<'t> {
    text: &'t str,
    next: Token<'t>,
    /// The token before `next`.
    pub latest: Token<'t>,
}

const SYMBOLS: &[(&str, Kind)] = &[
    ("+", Kind::Sign(1.0)),
    ("->", Kind::Arrow),
    ("-", Kind::Sign(-1.0)),
    (":", Kind::Colon),
    ("<->", Kind::Arrow),
    ("<=", Kind::Relation(Relation::AtMost)),
    ("=<", Kind::Relation(Relation::AtMost)),
    ("<", Kind::Relation(Relation::AtMost)),
    (">=", Kind::Relation(Relation::AtLeast)),
    ("=>", Kind::Relation(Relation::AtLeast)),
    (">", Kind::Relation(Relation::AtLeast)),
    ("==", Kind::Relation(Relation::Equal)),
    ("=", Kind::Relation(Relation::Equal)),
    ("[", Kind::Open),
    ("]", Kind::Close),
    ("*", Kind::Times),
    ("^", Kind::Power),
    ("/", Kind::Over),
    // As a word processor sets them. Taken for letters, they would join two names into one.
    ("−", Kind::Sign(-1.0)),
    ("–", Kind::Sign(-1.0)),
    ("≤", Kind::Relation(Relation::AtMost)),
    ("≥", Kind::Relation(Relation::AtLeast)),
];

fn is_in_name(c: char) -> bool {
    match c {
        '+' | '-' | '*' | '^' | '<' | '>' | '=' | ':' | '[' | ']' | '\\' => false,
        _ if c.is_ascii() => c.is_ascii_graphic(),
        _ => !c.is_whitespace() && !c.is_control() && !"−–—≤≥×·²³\u{200b}\u{feff}".contains(c),
    }
}

/// The length of the name that begins a text. Gurobi's names hold indices, as in `x[1,a-b]`.
fn name_length(text: &str) -> usize {
    let mut end = 0;
    loop {
        let rest = &text[end..];
        end += rest.find(|c| !is_in_name(c)).unwrap_or(rest.len());
        let Some(inner) = text[end..].strip_prefix('[').filter(|_| end > 0) else {
            return end;
        };
        match inner.find(|c| !is_in_name(c) && c != '-') {
            Some(length) if inner[length..].starts_with(']') => end += length + 2,
            _ => return end,
        }
    }
}

/// The length of the number that begins a text. In `2e3x` it has an exponent, and in `2ex` it has none.
fn number_length(text: &str) -> usize {
    let bytes = text.as_bytes();
    let skip = |from: usize, holds: fn(&u8) -> bool| {
        from + bytes[from..].iter().take_while(|byte| holds(byte)).count()
    };
    let end = skip(0, |byte| byte.is_ascii_digit() || *byte == b'.');
    match bytes[end..] {
        [b'e' | b'E', b'0'..=b'9', ..] => skip(end + 1, u8::is_ascii_digit),
        [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => skip(end + 2, u8::is_ascii_digit),
        _ => end,
    }
}

/// The kind and length of the token that begins a text.
fn scan(text: &str) -> (Kind, usize) {
    let Some(first) = text.chars().next() else {
        return (Kind::EndOfFile, 0);
    };
    if first.is_ascii_digit() || first == '.' {
        let length = number_length(text);
        // `1,5 x` is a decimal comma, and not the column `,5`.
        if text[length..].starts_with(',') {
            return (Kind::Stray, length + name_length(&text[length..]));
        }
        return (
            text[..length].parse().map_or(Kind::Stray, Kind::Number),
            length,
        );
    }
    if is_in_name(first) && first != '/' {
        return (Kind::Name, name_length(text));
    }
    let symbol = SYMBOLS.iter().find(|symbol| text.starts_with(symbol.0));
    symbol.map_or((Kind::Stray, first.len_utf8()), |own| (own.1, own.0.len()))
}

/// The token at or after an offset, past spaces and comments.
fn token_from(text: &str, offset: usize) -> Token<'_> {
    let mut rest = &text[offset..];
    loop {
        rest = rest.trim_start();
        if rest.starts_with('\\') {
            rest = &rest[rest.find('\n').unwrap_or(rest.len())..];
        } else if let Some(inner) = rest.strip_prefix("/*") {
            rest = inner.split_once("*/").map_or("", |parts| parts.1);
        } else {
            break;
        }
    }
    let start = text.len() - rest.len();
    let (kind, length) = scan(rest);
    Token {
        kind,
        word: Word::at(start, &rest[..length]),
        begins_line: offset == 0
            || rest.is_empty()
            || text.as_bytes()[offset..start].contains(&b'\n'),
    }
}

impl<'t> Tokens<'t> {
    pub fn new(text: &'t str) -> Self {
        let next = token_from(text, 0);
        Self {
            text,
            next,
            latest: next,
        }
    }

    pub fn text(&self) -> &'t str {
        self.text
    }

    pub fn peek(&self) -> Token<'t> {
        self.next
    }

    /// The token after the next.
    pub fn peek_second(&self) -> Token<'t> {
        token_from(self.text, self.next.word.span.end as usize)
    }

    pub fn advance(&mut self) -> Token<'t> {
        self.latest = self.next;
        self.next = self.peek_second();
        self.latest
    }

    /// Takes the next token if it is of this kind.
    pub fn accept(&mut self, kind: Kind) -> bool {
        let is_next = self.next.kind == kind;
        if is_next {
            self.advance();
        }
        is_next
    }
}
