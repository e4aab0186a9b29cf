//! A first pass that blanks out comments, matches brackets and splits the text at each `;`.

use crate::{Code, Diagnostic, Span, limits};

pub struct Piece {
    pub span: Span,
    pub fault: Option<Diagnostic>,
}

pub struct Scanned {
    /// The text with spaces for comments, at the same offsets.
    pub text: String,
    pub pieces: Vec<Piece>,
}

fn closer(opener: char) -> char {
    if opener == '(' { ')' } else { ']' }
}

fn is_quote(c: char) -> bool {
    matches!(c, '"' | '“' | '”')
}

#[derive(Default)]
struct Statement {
    start: usize,
    open: Vec<(usize, char)>,
    fault: Option<Diagnostic>,
}

impl Statement {
    fn report(&mut self, code: Code, at: usize, message: String, help: String) {
        self.fault.get_or_insert_with(|| {
            Diagnostic::new(code, Span::new(at, at + 1), message).help(help)
        });
    }

    fn open(&mut self, at: usize, opener: char) {
        if self.open.len() == limits::BRACKETS && self.fault.is_none() {
            let message = format!("more than {} brackets are open here", limits::BRACKETS);
            self.report(
                Code::Limit,
                at,
                message,
                "name the inner parts with `let`".into(),
            );
        }
        self.open.push((at, opener));
    }

    fn close(&mut self, at: usize, found: char) {
        let (message, help) = match self.open.pop() {
            Some((_, opener)) if closer(opener) == found => return,
            _ if self.fault.is_some() => return,
            Some((_, opener)) => (
                format!("`{found}` does not match `{opener}`"),
                format!("write `{}`", closer(opener)),
            ),
            None => (
                format!("`{found}` closes nothing"),
                "remove it, or add the bracket that opens it".into(),
            ),
        };
        self.report(Code::Syntax, at, message, help);
    }

    fn end(&mut self, at: usize) -> Piece {
        if let Some(&(position, opener)) = self.open.last() {
            let help = format!("add `{}` before the end of the statement", closer(opener));
            self.report(
                Code::Syntax,
                position,
                format!("this `{opener}` is never closed"),
                help,
            );
        }
        let ended = std::mem::replace(
            self,
            Self {
                start: at + 1,
                ..Self::default()
            },
        );
        Piece {
            span: Span::new(ended.start, at),
            fault: ended.fault,
        }
    }
}

pub fn scan(source: &str) -> Scanned {
    let mut scanned = Scanned {
        text: String::with_capacity(source.len()),
        pieces: Vec::new(),
    };
    let mut statement = Statement::default();
    while let Some(c) = source[scanned.text.len()..].chars().next() {
        let at = scanned.text.len();
        let rest = &source[at..];
        let line = || rest.find('\n').unwrap_or(rest.len());
        if c == '#' || rest.starts_with("//") || rest.starts_with("/*") {
            let length = rest.strip_prefix("/*").map_or_else(
                || Some(line()),
                |inside| inside.find("*/").map(|end| end + 4),
            );
            if length.is_none() {
                statement.report(
                    Code::Syntax,
                    at,
                    "this comment is never closed".into(),
                    "end it with `*/`".into(),
                );
            }
            scanned.text.extend(
                rest.bytes()
                    .take(length.unwrap_or(rest.len()))
                    .map(|b| if b == b'\n' { '\n' } else { ' ' }),
            );
            continue;
        }
        let mut length = c.len_utf8();
        match c {
            _ if is_quote(c) => {
                let end = rest[length..]
                    .char_indices()
                    .find(|&(_, c)| is_quote(c) || c == '\n');
                length += end
                    .filter(|end| end.1 != '\n')
                    .map_or(0, |(at, quote)| at + quote.len_utf8());
            }
            '(' | '[' => statement.open(at, c),
            ')' | ']' => statement.close(at, c),
            ';' if is_row_separator(&statement, rest) => {
                let help = "write a matrix as a list of rows: `[[1, 2], [3, 4]]`";
                statement.report(
                    Code::Syntax,
                    at,
                    "`;` cannot stand inside `[ ]`".into(),
                    help.into(),
                );
            }
            ';' => scanned.pieces.push(statement.end(at)),
            _ => {}
        }
        scanned.text.push_str(&rest[..length]);
    }
    scanned.pieces.push(statement.end(source.len()));
    scanned
}

/// Whether a `;` parts the rows of a matrix, as it does in MATLAB, and is not the end of a statement left open.
fn is_row_separator(statement: &Statement, rest: &str) -> bool {
    let next = rest[1..]
        .chars()
        .take(200)
        .find(|c| matches!(c, '[' | ']') || c.is_alphabetic());
    matches!(statement.open.last(), Some((_, '['))) && next == Some(']')
}
