//! Words for a parse failure, from the tokens round it. No rule's name reaches a user.

mod habits;

use super::Rule;
use crate::{Code, Diagnostic, Span, nearest};
use pest::error::{Error, ErrorVariant, InputLocation};

const KEYWORDS: &[&str] = &[
    "param", "var", "let", "start", "data", "extern", "minimize", "maximize", "minimise",
    "maximise", "subject", "solve", "stop", "s.t", "set",
];

fn is_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// The word, number or symbol at the start of `text`.
fn first_token(text: &str) -> &str {
    let pair = ["s.t", "..", "==", "<=", ">=", "||", "&&", "=<", "=>"]
        .into_iter()
        .find(|symbol| text.starts_with(symbol));
    let length = match text.chars().next() {
        Some(c) if is_word(c) && !"²³".contains(c) => {
            text.find(|c| !is_word(c)).unwrap_or(text.len())
        }
        first => first.map_or(0, char::len_utf8),
    };
    pair.map_or(&text[..length], |symbol| &text[..symbol.len()])
}

/// The word, number or symbol at the end of `text`.
fn last_token(text: &str) -> &str {
    match text.chars().next_back() {
        Some(c) if is_word(c) => &text[text.trim_end_matches(|c| is_word(c) || c == '.').len()..],
        last => &text[text.len() - last.map_or(0, char::len_utf8)..],
    }
}

/// The place of a failure, within one statement.
struct Scene<'a> {
    /// The statement up to the failure, trimmed at both ends.
    before: &'a str,
    previous: &'a str,
    previous_span: Span,
    /// The statement from the failure on, and its first token.
    rest: &'a str,
    found: &'a str,
    found_span: Span,
    on_new_line: bool,
    expected: &'a [Rule],
}

pub fn explain(text: &str, statement: Span, failure: &Error<Rule>) -> Diagnostic {
    let ErrorVariant::ParsingError { positives, .. } = &failure.variant else {
        return Diagnostic::new(Code::Limit, statement, "this statement nests too deeply")
            .help("name its parts with `let`");
    };
    let (InputLocation::Pos(offset) | InputLocation::Span((offset, _))) = failure.location;
    let own = &text[statement.range()];
    let (before, rest) = (own[..offset].trim_end(), own[offset..].trim_start());
    let (end, at) = (
        statement.start as usize + before.len(),
        statement.end as usize - rest.len(),
    );
    let (previous, found) = (last_token(before), first_token(rest));
    let scene = Scene {
        before: before.trim_start(),
        previous,
        previous_span: Span::new(end - previous.len(), end),
        rest,
        found,
        found_span: Span::new(at, at + found.len()),
        on_new_line: text[end..at].contains('\n'),
        expected: positives,
    };
    let (span, message, help) = (scene.foreign_notation())
        .or_else(|| scene.misspelt_keyword())
        .or_else(|| scene.missing_separator())
        .unwrap_or_else(|| scene.unexpected());
    Diagnostic::new(Code::Syntax, span, message).help(help)
}

type Explanation = (Span, String, String);

impl Scene<'_> {
    fn expects(&self, rule: Rule) -> bool {
        self.expected.contains(&rule)
    }

    fn is_objective(&self) -> bool {
        ["minimi", "maximi"]
            .iter()
            .any(|word| self.before.to_lowercase().starts_with(word))
    }

    /// A statement that begins with two words in a row was meant to begin with a keyword.
    fn misspelt_keyword(&self) -> Option<Explanation> {
        let word = self.previous;
        let begins = self.before == word && word.starts_with(char::is_alphabetic);
        if !begins
            || !self.found.starts_with(is_word) && !self.found.is_empty()
            || self.expects(Rule::arithmetic)
        {
            return None;
        }
        let meant = match word.to_lowercase().as_str() {
            "min" => "minimize",
            "max" => "maximize",
            "st" | "such" => "subject",
            "variable" | "variables" => "var",
            "parameter" | "parameters" | "const" => "param",
            _ => nearest(word, KEYWORDS.iter().copied())?,
        };
        let phrase = match meant {
            "subject" => "subject to",
            "solve" => "solve with",
            "stop" => "stop at",
            _ if word.eq_ignore_ascii_case(meant) => {
                return Some((
                    self.previous_span,
                    format!("`{word}` needs a name after it"),
                    format!("write `{meant} x`"),
                ));
            }
            _ => meant,
        };
        Some((
            self.previous_span,
            format!("`{word}` does not begin a statement"),
            format!("did you mean `{phrase}`?"),
        ))
    }

    fn missing_separator(&self) -> Option<Explanation> {
        let (previous, found) = (self.previous, self.found);
        let is_keyword = KEYWORDS
            .iter()
            .any(|keyword| keyword.eq_ignore_ascii_case(found));
        let starts_operand =
            found.starts_with(|c| is_word(c) || c == '(') && !["for", "if", "in"].contains(&found);
        if self.expects(Rule::EOI)
            && (is_keyword || self.on_new_line && starts_operand || found == ":")
        {
            let message = format!(
                "the statement should end before `{}`",
                if found == ":" { previous } else { found }
            );
            return Some((
                self.previous_span,
                message,
                "add `;` at the end of each statement".into(),
            ));
        }
        if self.expects(Rule::EOI) && found == "," && self.expects(Rule::at_most) {
            return Some((
                self.found_span,
                "a comma cannot part constraints".into(),
                "end each with `;`".into(),
            ));
        }
        if !starts_operand {
            return None;
        }
        let span = self.previous_span.to(self.found_span);
        let is_name =
            !self.expects(Rule::EOI) && self.rest[found.len()..].trim_start().starts_with(':');
        if is_name && previous.starts_with(char::is_alphabetic) {
            return Some((
                span,
                "a name cannot have a space".into(),
                format!("write `{previous}_{found}`"),
            ));
        }
        if self.expects(Rule::times) && ["min", "max", "sum"].contains(&previous) {
            let message = format!("there is no bracket between `{previous}` and `{found}`");
            return Some((span, message, format!("write `{previous}({found})`")));
        }
        if self.expects(Rule::times) {
            let touching = self.previous_span.end == self.found_span.start;
            let or_comma = if self.expects(Rule::comma) && !touching {
                ", or part them with `,`"
            } else {
                ""
            };
            let message = format!("there is no operator between `{previous}` and `{found}`");
            return Some((
                span,
                message,
                format!("write `{previous} * {found}`{or_comma}"),
            ));
        }
        let message = format!("there is no `,` between `{previous}` and `{found}`");
        self.expects(Rule::comma)
            .then(|| (span, message, format!("write `{previous}, {found}`")))
    }

    fn unexpected(&self) -> Explanation {
        let after_operand = self.expects(Rule::times);
        let (wanted, help) = match () {
            () if self.expects(Rule::convex) => {
                ("`convex` or `concave`", "write `extern convex f;`")
            }
            () if self.expects(Rule::string) => {
                ("a path in double quotes", "write `data \"file.json\";`")
            }
            () if after_operand
                && self.expects(Rule::until)
                && !self.expects(Rule::close_bracket) =>
            {
                ("`..`", "a loop runs over a range, as in `for i in 0..n`")
            }
            () if self.expects(Rule::close_paren) && after_operand => {
                ("`)`", "only a condition may compare, after `if`")
            }
            () if self.expects(Rule::close_bracket) && after_operand => {
                ("`,` or `]`", "part entries with `,`")
            }
            () if after_operand && self.is_objective() => (
                "`;`",
                "constraints follow `subject to`, and a sum is `sum(e for i in 0..n)`",
            ),
            () if after_operand && !self.expects(Rule::EOI) && self.expects(Rule::at_most) => (
                "`<=`, `>=` or `==`",
                "a statement with no keyword is a constraint, such as `x + y <= 1;`",
            ),
            () if self.expects(Rule::EOI) && !self.before.is_empty() => {
                ("`;`", "end the statement with `;`")
            }
            () if self.expects(Rule::assign) => ("`=`", "write `name = value`"),
            () if self.expects(Rule::in_word) => ("`in`", "write `for i in 0..n`"),
            () if self.expects(Rule::range) => ("a name", "write `for i in 0..n`"),
            () if self.expects(Rule::setting) => ("a name", "write `name = value`"),
            () if self.previous.eq_ignore_ascii_case("in") && self.expects(Rule::comma) => {
                ("`[`", "write `in [lower, upper]`")
            }
            () if self.expects(Rule::comma) && after_operand => {
                ("`,`", "write `in [lower, upper]`")
            }
            () if self.before.is_empty() => (
                "a statement",
                "begin with `var`, `param`, `minimize` or `subject to`",
            ),
            () if self.expects(Rule::item)
                || self.expects(Rule::name) && !self.expects(Rule::number) =>
            {
                ("a name", "a name begins with a letter or `_`")
            }
            () => ("an expression", "write a number, a name or `(` here"),
        };
        if self.found.is_empty() {
            return (
                self.previous_span,
                format!("expected {wanted} after `{}`", self.previous),
                help.into(),
            );
        }
        let found = if self.found == "\"" {
            self.found.into()
        } else {
            self.found.escape_debug().to_string()
        };
        (
            self.found_span,
            format!("expected {wanted}, found `{found}`"),
            help.into(),
        )
    }
}
