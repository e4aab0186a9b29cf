//! What people bring from mathematics, Rust, Python and other modelling languages, and what to write in its place.

use super::{Explanation, Rule, Scene, first_token, is_word};

type Advice = Option<(&'static str, String)>;

impl Scene<'_> {
    pub(super) fn foreign_notation(&self) -> Option<Explanation> {
        let (message, help) = self
            .in_a_declaration()
            .or_else(|| self.of_rust())
            .or_else(|| self.of_python())
            .or_else(|| self.of_logic())
            .or_else(|| self.of_print())?;
        Some((self.found_span, message.into(), help))
    }

    /// The innermost bracket that is open at the failure.
    fn open_bracket(&self) -> Option<char> {
        let mut closed = 0_usize;
        self.before.chars().rev().find(|&c| match c {
            '(' | '[' => closed.checked_sub(1).map(|fewer| closed = fewer).is_none(),
            _ => {
                closed += usize::from(matches!(c, ')' | ']'));
                false
            }
        })
    }

    fn in_a_declaration(&self) -> Advice {
        if first_token(self.before).eq_ignore_ascii_case("set") && self.before != self.previous {
            let (message, help) = match self.found {
                "within" | "subset" => (
                    "a subset is declared with `in`",
                    "write `set dairy in foods`",
                ),
                "cross" | "*" | "×" => (
                    "a set of tuples lists its parts",
                    "write `set arcs in (towns, towns)`",
                ),
                ".." => (
                    "a set holds labels, not a range",
                    "for numbers, write `param n = 5` and `for i in 0..n`",
                ),
                _ => return None,
            };
            return Some((message, help.into()));
        }
        ["var", "param"]
            .into_iter()
            .find(|word| first_token(self.before).eq_ignore_ascii_case(word))?;
        let is_number = self
            .found
            .starts_with(|c: char| c.is_ascii_digit() || c == '-');
        let (message, help) = match self.found {
            "<" | ">" if self.previous != "=" => {
                return Some((
                    "a bound cannot be strict",
                    format!("write `{}=`", self.found),
                ));
            }
            "default" => (
                "the value of a gap follows `else`",
                "write `param a[foods] else 0`",
            ),
            "(" | "{" if self.expects(Rule::sizes) => {
                ("sizes go in square brackets", "write `x[n]`")
            }
            "[" if self.previous == "]" => ("a matrix has one pair of brackets", "write `A[m, n]`"),
            ".." if !self.before.contains(['=', '>', '<']) && !self.before.contains(" in") => (
                "a size is a count, not a range",
                "write `x[n]`, whose indices are `0..n`",
            ),
            "int" | "integers" | "whole" => ("this word cannot follow a name", "write `integer`"),
            "bin" | "bool" | "boolean" => ("this word cannot follow a name", "write `binary`"),
            "in" if self.rest["in".len()..].trim_start().starts_with('{') => (
                "the only set of values is `{0, 1}`",
                "for a range of whole numbers, write `integer in [1, 5]`",
            ),
            _ if ["integer", "binary"].contains(&self.previous)
                && self.found.starts_with(char::is_alphabetic)
                && self.found != "in" =>
            {
                (
                    "`integer` and `binary` come after the names",
                    "write `var x, y integer`",
                )
            }
            "semidefinite" | "sdp" => (
                "this word cannot follow a name",
                "write `psd`, which stands for `positive semidefinite`",
            ),
            "pos" | "nonneg" | "nonnegative" => (
                "this word cannot follow a name",
                "write `>= 0`, or `positive` for a variable that is above 0",
            ),
            _ if self.found == "in" || self.previous == "in" => {
                ("bounds go in square brackets", "write `in [0, 1]`")
            }
            _ if is_number && self.before == self.previous => {
                ("bounds come after the name", "write `var x in [0, 1]`")
            }
            _ => return None,
        };
        Some((message, help.into()))
    }

    fn of_rust(&self) -> Advice {
        let next = first_token(self.rest[self.found.len()..].trim_start());
        let keyword = first_token(self.before).to_lowercase();
        let is_type = |word| ["f64", "f32", "usize", "i32", "i64", "u32", "u64"].contains(&word);
        let begins_a_type = is_type(next) || ["&", "Vec", "DVector", "DMatrix"].contains(&next);
        let is_rust = self.rest.starts_with("::") || self.previous == "self" && self.found == ".";
        let is_field =
            keyword == "param" && self.found == "." && next.starts_with(char::is_alphabetic);
        let (message, help) = match self.found {
            _ if is_rust || is_field => (
                "Rust code needs braces",
                "give it to a parameter, as in `param w = { self.w };`, which a macro takes",
            ),
            ":" if ["param", "var", "let"].contains(&&*keyword) && begins_a_type => (
                "a declaration takes no type",
                "leave it out; an array has its sizes, as in `param a[n]`",
            ),
            "as" if is_type(next) => ("numbers have one type here", "leave out the cast"),
            found if is_type(found.trim_start_matches('_')) => {
                ("numbers have one type here", "leave out the suffix")
            }
            _ => return None,
        };
        Some((message, help.into()))
    }

    fn of_python(&self) -> Advice {
        let (previous, bracket) = (self.previous, self.open_bracket());
        let next = first_token(&self.rest[self.found.len()..]);
        let names_objective =
            self.is_objective() && self.before.split_whitespace().count() == 2 && bracket.is_none();
        Some(match self.found {
            ":" if next == "=" => ("`:=` is not in the language", "write `=`".into()),
            ":" if bracket == Some('[') || self.expects(Rule::until) => (
                "a range is not written with `:`",
                "write `a..b`, or `..` for all".into(),
            ),
            ":" | "=" if names_objective => (
                "an objective takes no name",
                format!("remove `{previous}` and `{}`", self.found),
            ),
            ":" if previous == "]" && !self.expects(Rule::EOI) => (
                "a constraint's name takes no index",
                "write `name: x[i] >= 0 for i in 0..n`".into(),
            ),
            "=" if bracket == Some('(') && previous == "axis" => (
                "arguments have no names",
                "write `column_sums(A)` or `row_sums(A)`, or a `for` over `A[i, ..]`".into(),
            ),
            "=" if bracket == Some('(')
                && self
                    .before
                    .trim_end_matches(is_word)
                    .trim_end()
                    .ends_with(',') =>
            {
                ("arguments have no names", format!("remove `{previous}=`"))
            }
            "'" if bracket == Some('[') && ["[", ","].contains(&previous) => {
                ("a label needs double quotes", "write `\"milk\"`".into())
            }
            "'" if bracket == Some('(') && previous == "," => (
                "an argument cannot be text",
                "write `norm(x, inf)`; `norm(A)` is the Frobenius norm".into(),
            ),
            "." if ["cp", "cvx", "cvxpy", "np", "numpy", "math"].contains(&previous) => {
                ("functions need no module", format!("remove `{previous}.`"))
            }
            "." if ["t", "transpose"].contains(&next) => {
                ("this is not a transpose", format!("write `{previous}.T`"))
            }
            "." if next.starts_with(char::is_alphabetic) => (
                "functions come before their arguments",
                format!("write `{next}(x)`"),
            ),
            "@" => (
                "`@` is not a product here",
                "write `*`, which is the matrix product".into(),
            ),
            "<" | ">" if previous == self.found => (
                "a matrix inequality stands only in a constraint",
                format!(
                    "write `{previous}=` to compare entry by entry, or declare `var X[n, n] psd`"
                ),
            ),
            _ => return None,
        })
    }

    fn of_logic(&self) -> Advice {
        let (message, help) = match self.found {
            "and" | "or" if self.expects(Rule::and) => {
                ("conditions are not joined by words", "write `&&` or `||`")
            }
            "and" | "&&" if self.expects(Rule::EOI) => (
                "constraints are not joined like conditions",
                "end each with `;`",
            ),
            "or" | "||" if self.expects(Rule::EOI) && !self.is_objective() => (
                "a choice between constraints is not convex",
                "solve the model once with each",
            ),
            "forall" | "foreach" | "∀" => (
                "a loop begins with `for`",
                "write `x[i] >= 0 for i in 0..n`",
            ),
            "for" if self.is_objective() && self.expects(Rule::EOI) => (
                "an objective is one number, and cannot be repeated",
                "put the `for` inside the brackets of `sum`, `min` or `max`, as in `min(x[i] for i in 0..n)`",
            ),
            "in" if self.open_bracket() == Some('(') && !self.before.contains("for") => (
                "a range comes after what it repeats",
                "write it as in `min(x[i] for i in 0..n)`",
            ),
            _ if self.previous == "for" && !self.expects(Rule::range) => (
                "a `for` comes after what it repeats",
                "write `x[i] >= 0 for i in 0..n`",
            ),
            _ => return None,
        };
        Some((message, help.into()))
    }

    fn of_print(&self) -> Advice {
        let (message, help) = match self.found {
            "'" | "′" | "’" if self.expects(Rule::string) => {
                ("a path needs double quotes", "write `\"file.csv\"`")
            }
            "'" | "′" | "’" => {
                return Some((
                    "`'` is not a transpose here",
                    format!("write `{}.T`", self.previous),
                ));
            }
            "<" | ">" if self.previous == "=" => {
                return Some((
                    "this comparison is backwards",
                    format!("write `{}=`", self.found),
                ));
            }
            "|" => (
                "bars are not an absolute value here",
                "write `abs(x)`, or `norm(x)` for a vector",
            ),
            "||" | "‖" => ("bars are not a norm here", "write `norm(x)`"),
            "²" => ("a power needs `^`", "write `^2`"),
            "³" => ("a power needs `^`", "write `^3`"),
            "∑" => ("`∑` is not in the language", "write `sum(e for i in 0..n)`"),
            "√" => ("`√` is not in the language", "write `sqrt(x)`"),
            "{" | "}" => (
                "braces cannot stand here",
                "group with `( )`; braces are only for `param a = { rust };`",
            ),
            _ if self.rest.starts_with("...") || self.found == "…" => (
                "three dots are not in the language",
                "a range is `0..n`, and a long sum is `sum(e for i in 0..n)`",
            ),
            _ if self.found.starts_with(|c| ('₀'..='₉').contains(&c)) => (
                "a name cannot have lowered digits",
                "write `x1`, or index a vector as `x[1]`",
            ),
            _ => return None,
        };
        Some((message, help.into()))
    }
}
