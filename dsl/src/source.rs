//! A model's text, and positions in it.

use crate::Span;
use serde::{Deserialize, Serialize};

/// A model's text, with every line end made `\n`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Source {
    name: String,
    text: String,
    /// Lines of the file that come before the text, as they do for a macro.
    lines_before: usize,
}

impl Source {
    pub fn new(name: &str, text: &str) -> Self {
        let text = text.trim_start_matches('\u{feff}');
        let text = if text.contains('\r') {
            text.replace("\r\n", "\n").replace('\r', "\n")
        } else {
            text.to_owned()
        };
        Self {
            name: name.to_owned(),
            text,
            lines_before: 0,
        }
    }

    #[must_use]
    pub fn starting_at_line(self, line: usize) -> Self {
        Self {
            lines_before: line.saturating_sub(1),
            ..self
        }
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn slice(&self, span: Span) -> &str {
        self.text.get(span.range()).unwrap_or_default()
    }

    /// The text between the quotes at the ends of a span.
    pub fn unquoted(&self, span: Span) -> &str {
        let mut text = self.slice(span).chars();
        text.next();
        text.next_back();
        text.as_str()
    }

    /// The text of a span on one line, cut short if it is long, for use in a message.
    pub fn quote(&self, span: Span) -> String {
        let words: Vec<&str> = self.slice(span).split_whitespace().take(80).collect();
        let line = words.join(" ");
        line.char_indices()
            .nth(70)
            .map_or_else(|| line.clone(), |(cut, _)| format!("{}…", &line[..cut]))
    }

    /// Whether every line is short enough to draw under an error.
    pub fn has_short_lines(&self) -> bool {
        self.text.lines().all(|line| line.len() <= 2_000)
    }

    /// The line and column of an offset, both from 1. Columns count characters.
    pub fn position(&self, offset: usize) -> (usize, usize) {
        let before = self.text.get(..offset).unwrap_or(&self.text);
        let line_start = before.rfind('\n').map_or(0, |at| at + 1);
        (
            self.lines_before + before.matches('\n').count() + 1,
            before[line_start..].chars().count() + 1,
        )
    }
}

impl miette::SourceCode for Source {
    fn read_span<'a>(
        &'a self,
        span: &miette::SourceSpan,
        before: usize,
        after: usize,
    ) -> Result<Box<dyn miette::SpanContents<'a> + 'a>, miette::MietteError> {
        let found = self.text.read_span(span, before, after)?;
        Ok(Box::new(miette::MietteSpanContents::new_named(
            self.name.clone(),
            found.data(),
            *found.span(),
            found.line() + self.lines_before,
            found.column(),
            found.line_count(),
        )))
    }
}

/// Decodes UTF-8, or UTF-16 or UTF-32 with or without a byte-order mark. Anything else is `None`.
pub fn decode_unicode(bytes: &[u8]) -> Option<String> {
    let wide = |unit: fn([u8; 2]) -> u16| match bytes.as_chunks::<2>() {
        (pairs, []) => char::decode_utf16(pairs.iter().map(|&pair| unit(pair)))
            .collect::<Result<String, _>>()
            .ok(),
        _ => None,
    };
    let widest = |unit: fn([u8; 4]) -> u32| {
        bytes
            .as_chunks::<4>()
            .0
            .iter()
            .map(|&c| char::from_u32(unit(c)))
            .collect()
    };
    let text = match bytes {
        [0xff, 0xfe, 0, 0, ..] => widest(u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, ..] => widest(u32::from_be_bytes),
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => wide(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => wide(u16::from_be_bytes),
        _ => std::str::from_utf8(bytes).ok().map(str::to_owned),
    }?;
    Some(text.trim_start_matches('\u{feff}').to_owned())
}
