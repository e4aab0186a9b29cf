//! Calls: which function is meant, and the rank and degree of its value.

use super::expression::{Found, curved_unless_constant, highest, product_degree};
use super::{Resolver, foreign};
use crate::{Code, Degree, Diagnostic, Expr, Function, Kind, Rank, Signature, Span};

const GATHER: &str = "; gather scalars in a vector, as in `[a, b]`";

fn signature_of(function: Function, count: usize) -> Signature {
    match function.signature() {
        Signature::Extreme if count == 1 => Signature::Reduction,
        other => other,
    }
}

/// The rank of a call, if the function takes arguments of these ranks.
fn rank_of(function: Function, arguments: &[Expr]) -> Option<Rank> {
    let dimensions: Vec<usize> = arguments
        .iter()
        .map(|argument| argument.rank.dimensions())
        .collect();
    let largest = dimensions.iter().copied().max()?;
    let takes_any_axes = matches!(
        function.signature(),
        Signature::Entrywise
            | Signature::Extreme
            | Signature::Reduction
            | Signature::Pairing
            | Signature::Joining
            | Signature::Reshaping
    );
    (largest <= 2 || takes_any_axes).then_some(())?;
    Some(
        match (signature_of(function, arguments.len()), &dimensions[..]) {
            (Signature::Entrywise | Signature::Extreme, _) => arguments
                .iter()
                .find(|argument| !argument.is_scalar())
                .map_or(Rank::Scalar, |array| array.rank),
            (Signature::Reduction, [_, weights]) if function == Function::GeoMean => {
                return (*weights > 0).then_some(Rank::Scalar);
            }
            (Signature::Reduction, [_] | [_, 0]) | (Signature::Measure, [2]) => Rank::Scalar,
            (Signature::Spectral, [1, 2]) if function == Function::MatrixFrac => Rank::Scalar,
            (Signature::Spectral, [2, 0]) if function == Function::LambdaSumLargest => Rank::Scalar,
            (Signature::Spectral, [2]) => Rank::Scalar,
            (Signature::Measure, [1]) if function == Function::Tv => Rank::Scalar,
            (Signature::Pairing, [1, 2] | [0, 0]) if function == Function::QuadForm => Rank::Scalar,
            (Signature::Pairing, [a, b]) if function == Function::Dot && a == b => Rank::Scalar,
            (Signature::Joining, _)
            | (Signature::Margin | Signature::Diagonal, [2])
            | (Signature::Sequence, [1] | [1, 0])
            | (Signature::Convolution, [1, 1])
            | (Signature::Spacing, [0, 0, 0]) => Rank::Vector,
            (Signature::Stacking, _) if largest == 0 => Rank::Vector,
            (Signature::Kronecker, [1, 1]) if arguments[0].rank == arguments[1].rank => {
                arguments[0].rank
            }
            (Signature::Diagonal, [1])
            | (Signature::Square, [0])
            | (Signature::Reshaping, [_, 0, 0])
            | (Signature::Stacking, _)
            | (Signature::Outer, [1, 1])
            | (Signature::Kronecker, [1 | 2, 1 | 2])
            | (Signature::Inverse, [2]) => Rank::Matrix,
            (Signature::Filling, sizes) if largest == 0 => Rank::with_dimensions(sizes.len()),
            _ => return None,
        },
    )
}

/// Whether a function could take these arguments.
fn takes(function: Function, arguments: &[Expr]) -> bool {
    function.argument_count().contains(&arguments.len())
        && rank_of(function, arguments).is_some()
        && (0..arguments.len()).all(|k| arguments[k].is_constant() || !function.needs_constant(k))
}

/// The number of slips between a word and a name, if it is one, or two in a long word.
fn slips(word: &str, name: &str) -> Option<usize> {
    const LONG: usize = 8;
    let reach = if word.len() < LONG { 1 } else { 2 };
    (word.len().abs_diff(name.len()) <= reach && word.len() > 2)
        .then(|| strsim::osa_distance(&word.to_lowercase(), &name.to_lowercase()))
        .filter(|&distance| distance <= reach)
}

impl Resolver<'_> {
    pub(super) fn apply(&mut self, expr: &mut Expr) -> Found {
        let Kind::Apply(name_span, mut arguments) = std::mem::replace(&mut expr.kind, Kind::Name)
        else {
            return None;
        };
        let name = self.text(name_span);
        if let Some(index) = self.extern_index(name) {
            self.all(&mut arguments)?;
            let Ok([argument]) = <[Expr; 1]>::try_from(arguments) else {
                let help =
                    format!("gather the arguments: `{name}([a, b])` or `{name}(concat(u, v))`");
                return self.refuse(
                    Code::Shape,
                    expr.span,
                    format!("`{name}` takes one vector"),
                    help,
                );
            };
            let found = (Rank::Scalar, Degree::Curved);
            expr.kind = Kind::Extern(index, argument.into());
            return Some(found);
        }
        let is_hidden =
            |function: &Function| function.yields_to_a_name() && self.names.contains_key(name);
        let Some(function) = Function::named(name).filter(|function| !is_hidden(function)) else {
            let sound = self.all(&mut arguments).map(|()| &arguments[..]);
            return self.unknown_function(name, name_span, sound);
        };
        if let (Function::Len, [only]) = (function, &arguments[..])
            && let Some(set) = self.set_in(only)
        {
            expr.kind = Kind::Symbol(set);
            return self.sound[set].then_some((Rank::Scalar, Degree::Constant));
        }
        if function == Function::SumArrays {
            return self.sum_arrays(arguments, expr);
        }
        let found = self.call(function, &mut arguments, expr.span)?;
        expr.kind = Kind::Call(function, arguments);
        Some(found)
    }

    fn sum_arrays(&mut self, mut arguments: Vec<Expr>, call: &mut Expr) -> Found {
        let usage = format!("write `{}`", Function::SumArrays.usage());
        let [
            Expr {
                kind: Kind::Generator(body, clauses),
                rank,
                degree,
                ..
            },
        ] = &mut arguments[..]
        else {
            let message = "`sum_arrays` takes one generator";
            return self.refuse(Code::Shape, call.span, message, usage);
        };
        self.generator(body, clauses)?;
        if let Rank::Array(_) = body.rank {
            let message = format!("`sum_arrays` cannot take {}", body.rank.noun());
            let help = "take a slice, as in `A[k, .., ..]`";
            return self.refuse(Code::Shape, body.span, message, help);
        }
        *rank = Rank::with_dimensions(body.rank.dimensions() + 1);
        *degree = body.degree;
        let found = (body.rank, body.degree);
        let function = if body.is_scalar() {
            Function::Sum
        } else {
            Function::SumArrays
        };
        call.kind = Kind::Call(function, arguments);
        Some(found)
    }

    /// `arguments` is `None` if they have faults of their own.
    fn unknown_function(&mut self, name: &str, span: Span, arguments: Option<&[Expr]>) -> Found {
        if self.excused.contains(name) {
            return None;
        }
        if self.names.contains_key(name) {
            let (message, or_rename) = match Function::named(name) {
                Some(_) => (
                    format!("the model's own `{name}` hides the function of that name"),
                    "; to call the function, rename it",
                ),
                None => (format!("unknown function `{name}`"), ""),
            };
            let help =
                format!("index it as `{name}[i]`, or multiply with `{name} * (...)`{or_rename}");
            return self.refuse(Code::Name, span, message, help);
        }
        let externs = self
            .model
            .externs
            .iter()
            .map(|function| self.text(function.name));
        let nearest = Function::ALL
            .iter()
            .filter(|&&function| arguments.is_none_or(|arguments| takes(function, arguments)))
            .map(|function| function.name())
            .chain(externs)
            .filter_map(|known| Some((slips(name, known)?, known)))
            .min();
        let help = foreign::advice(name).unwrap_or_else(|| match nearest {
            Some((_, known)) => format!("did you mean `{known}`?"),
            None => format!(
                "the language has no function of this name; one of your own, in Rust, is declared with `extern convex {name};`"
            ),
        });
        self.fail(
            Diagnostic::new(Code::Name, span, format!("unknown function `{name}`")).help(help),
        )
    }

    fn call(&mut self, function: Function, arguments: &mut [Expr], span: Span) -> Found {
        let (name, usage) = (function.name(), format!("write `{}`", function.usage()));
        let signature = signature_of(function, arguments.len());
        if let (Signature::Reduction, [first, rest @ ..]) = (signature, &mut *arguments)
            && let Kind::Generator(body, clauses) = &mut first.kind
        {
            // A reduction takes all entries, so its generator may yield matrices too.
            self.generator(body, clauses).and(self.all(rest))?;
            (first.rank, first.degree) = (
                Rank::with_dimensions(body.rank.dimensions() + 1),
                body.degree,
            );
        } else {
            self.all(&mut *arguments)?;
        }
        if !function.argument_count().contains(&arguments.len()) {
            let message = format!(
                "`{name}` cannot take {} argument{}",
                arguments.len(),
                ["s", ""][usize::from(arguments.len() == 1)]
            );
            let gather = if signature == Signature::Reduction {
                GATHER
            } else {
                ""
            };
            return self.refuse(Code::Shape, span, message, usage + gather);
        }
        for (k, argument) in arguments.iter().enumerate() {
            let place = ["the argument", "the second argument", "the third argument"][k.min(2)];
            let role = format!("{place} of `{name}`");
            if function.needs_constant(k) {
                self.require_constant(argument, &role)?;
            }
            let is_number = matches!(
                (signature, k),
                (Signature::Reduction | Signature::Sequence, 1)
                    | (Signature::Reshaping, 1..)
                    | (
                        Signature::Filling | Signature::Square | Signature::Spacing,
                        _
                    )
            );
            if is_number && function != Function::GeoMean {
                self.require_scalar(argument, &role)?;
            }
        }
        if let (
            Function::Hstack,
            [
                Expr {
                    kind: Kind::List(_) | Kind::Generator(..),
                    rank: Rank::Matrix,
                    ..
                },
            ],
        ) = (function, &*arguments)
        {
            let message = "a list of vectors is already a matrix of rows, which `hstack` would leave as it is";
            let help = "write `hstack(u, v)` or `[...].T` for columns, or `concat(u, v)` to join them end to end";
            return self.refuse(Code::Shape, span, message, help);
        }
        if let Signature::Entrywise | Signature::Extreme = signature {
            self.common_rank(arguments.iter(), span)?;
        }
        let Some(rank) = rank_of(function, arguments) else {
            let given: Vec<String> = arguments
                .iter()
                .map(|argument| argument.rank.noun())
                .collect();
            let message = format!("`{name}` cannot take {}", given.join(" and "));
            let help = match (signature, arguments[0].rank) {
                (Signature::Sequence, Rank::Matrix) => {
                    format!("go row by row, as in `[{name}(A[i, ..]) for i in 0..m]`")
                }
                (_, Rank::Array(_)) => "take a slice, as in `A[k, .., ..]`".into(),
                (Signature::Reduction, Rank::Scalar) => usage + GATHER,
                _ => usage,
            };
            return self.refuse(Code::Shape, span, message, help);
        };
        let degree = match function {
            Function::Len => Degree::Constant,
            Function::Dot => product_degree(&arguments[0], &arguments[1]),
            Function::Outer | Function::Kron | Function::Conv => {
                if !arguments.iter().any(Expr::is_constant) {
                    let message =
                        format!("`{name}` needs a constant argument, but both depend on variables");
                    let help =
                        "a product of variables is not convex; make one of the two a parameter";
                    return self.refuse(Code::Convexity, span, message, help);
                }
                highest(&*arguments)
            }
            _ if function.is_linear() => highest(&*arguments),
            _ => curved_unless_constant(highest(&*arguments)),
        };
        Some((rank, degree))
    }
}
