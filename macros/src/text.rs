//! Tokens to text, and places in that text back to tokens.
//!
//! Each token is put at its own line and column. So `2.*x`, `.5` and `2x` read as they were typed, however Rust split
//! them, and an error at run time has the position that the model has in its file.

use epicut_dsl::{Diagnostic, Source};
use proc_macro2::{Delimiter, Ident, Spacing, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use std::ops::Range;

/// Where a model's text came from.
pub enum Origin {
    /// Each token with its place in the text, and the Rust code in each pair of braces by where it starts.
    Tokens {
        places: Vec<(Range<usize>, Span)>,
        braces: Vec<(usize, TokenStream)>,
    },
    File(Span),
}

#[derive(Default)]
struct Writer {
    text: String,
    /// The line and column at which the last token ended.
    cursor: Option<(usize, usize)>,
    /// Whether the last token must touch the next, if their positions do not say.
    is_joint: bool,
    places: Vec<(Range<usize>, Span)>,
    braces: Vec<(usize, TokenStream)>,
}

impl Writer {
    fn put(&mut self, word: &str, span: Span) {
        let (start, end) = (span.start(), span.end());
        let (line, column) = self.cursor.unwrap_or((start.line, 0));
        // Tokens that another macro made have no positions of their own, or positions out of order.
        let is_placed = start.line == end.line && end.column == start.column + word.chars().count();
        let gap = match start.line.checked_sub(line) {
            Some(0) if is_placed && start.column >= column => " ".repeat(start.column - column),
            _ if self.is_joint && (start.line == line || !is_placed)
                || word == "." && !is_placed =>
            {
                String::new()
            }
            Some(0) => " ".into(),
            lines => "\n".repeat(lines.unwrap_or(1).min(1_000)) + &" ".repeat(start.column),
        };
        self.text += &gap;
        self.places
            .push((self.text.len()..self.text.len() + word.len(), span));
        self.text += word;
        (self.cursor, self.is_joint) = (Some((end.line, end.column)), false);
    }

    fn write(&mut self, tokens: TokenStream, depth: usize) {
        let mut tokens = tokens.into_iter().peekable();
        while let Some(token) = tokens.next() {
            match token {
                TokenTree::Punct(punct)
                    if punct.as_char() == '#' && tokens.peek().is_some_and(is_doc_comment) =>
                {
                    drop(tokens.next())
                }
                TokenTree::Punct(punct) => {
                    self.put(&punct.to_string(), punct.span());
                    self.is_joint = punct.spacing() == Spacing::Joint || punct.as_char() == '.';
                }
                TokenTree::Group(group) => {
                    let (open, close) = match group.delimiter() {
                        Delimiter::None if group.stream().into_iter().count() == 1 => ("", ""),
                        Delimiter::Parenthesis | Delimiter::None => ("(", ")"),
                        Delimiter::Bracket => ("[", "]"),
                        Delimiter::Brace => ("{", "}"),
                    };
                    // After `in`, braces hold a set of values, and not Rust code.
                    let is_set = self
                        .text
                        .split(|c: char| !c.is_alphanumeric() && c != '_')
                        .next_back()
                        .is_some_and(|word| word.eq_ignore_ascii_case("in"));
                    self.put(open, group.span_open());
                    if group.delimiter() == Delimiter::Brace && !is_set {
                        self.braces.push((self.text.len() - 1, group.stream()));
                    } else if depth <= epicut_dsl::limits::BRACKETS {
                        self.write(group.stream(), depth + 1);
                    }
                    self.put(close, group.span_close());
                }
                word => self.put(word.to_string().trim_start_matches("r#"), word.span()),
            }
        }
    }
}

/// Whether this is the `[doc = "..."]` that Rust makes of a `///` comment.
fn is_doc_comment(token: &TokenTree) -> bool {
    let TokenTree::Group(group) = token else {
        return false;
    };
    group.delimiter() == Delimiter::Bracket
        && group
            .stream()
            .into_iter()
            .next()
            .is_some_and(|first| first.to_string() == "doc")
}

pub fn from_tokens(tokens: TokenStream) -> (Source, Origin) {
    let first = tokens
        .clone()
        .into_iter()
        .next()
        .map_or_else(Span::call_site, |token| token.span());
    let mut writer = Writer::default();
    writer.write(tokens, 0);
    let source = Source::new(&first.file(), &writer.text).starting_at_line(first.start().line);
    (
        source,
        Origin::Tokens {
            places: writer.places,
            braces: writer.braces,
        },
    )
}

impl Origin {
    /// The first and the last token of a place in the text.
    fn ends(&self, span: Option<epicut_dsl::Span>) -> (Span, Span) {
        let (places, range) = match (self, span) {
            (Self::File(literal), _) => return (*literal, *literal),
            (Self::Tokens { places, .. }, Some(span)) if !places.is_empty() => {
                (places, span.range())
            }
            _ => return (Span::call_site(), Span::call_site()),
        };
        let first = places
            .partition_point(|place| place.0.end <= range.start)
            .min(places.len() - 1);
        let last = places
            .partition_point(|place| place.0.start < range.end)
            .saturating_sub(1)
            .max(first);
        (places[first].1, places[last].1)
    }

    pub fn span(&self, span: epicut_dsl::Span) -> Span {
        self.ends(Some(span)).0
    }

    /// The Rust code in the braces at this place.
    pub fn code(&self, span: epicut_dsl::Span) -> Option<&TokenStream> {
        let Self::Tokens { braces, .. } = self else {
            return None;
        };
        braces
            .iter()
            .find(|found| found.0 == span.start as usize)
            .map(|found| &found.1)
    }

    /// A name of the model as a Rust name. One that Rust reserves outright gets a `_` after it.
    pub fn ident(&self, name: &str, span: epicut_dsl::Span) -> Ident {
        let spellings = [name.to_owned(), format!("r#{name}")]
            .into_iter()
            .filter(|_| !["_", "self", "Self", "super", "crate"].contains(&name));
        let found = spellings
            .filter(|spelling| spelling != "gen")
            .find_map(|spelling| syn::parse_str::<Ident>(&spelling).ok());
        let mut ident = found.unwrap_or_else(|| Ident::new(&format!("{name}_"), Span::call_site()));
        ident.set_span(self.span(span));
        ident
    }

    /// A compile error on the tokens at fault. For a file it quotes the line, since only the path can be underlined.
    pub fn error(&self, source: &Source, fault: &Diagnostic) -> TokenStream {
        let mut message = fault.message.clone();
        if let (Self::File(_), Some(span)) = (self, fault.span) {
            let (line, column) = source.position(span.start as usize);
            message += &format!("\n--> {}:{line}:{column}", source.name());
            if let Some(text) = source
                .text()
                .lines()
                .nth(line - 1)
                .filter(|text| text.len() < 200)
            {
                let width = source
                    .slice(span)
                    .lines()
                    .next()
                    .map_or(1, |own| own.chars().count().max(1));
                message += &format!(
                    "\n | {text}\n | {}{}",
                    " ".repeat(column - 1),
                    "^".repeat(width)
                );
            }
        }
        message.extend(fault.help.iter().flat_map(|help| ["\nhelp: ", help]));
        let (first, last) = self.ends(fault.span);
        let ends = [first, last].map(|span| Ident::new("_", span).into_token_stream());
        syn::Error::new_spanned(quote!(#(#ends)*), message).to_compile_error()
    }
}
