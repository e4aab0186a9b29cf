//! No text panics: models are damaged at random, then checked as a macro would and solved as a script.

use crate::random::{Generator, Temper};
use crate::support::{GENERAL, ROSEN_SUZUKI, seeds};
use epicut::{Format, Script, method};
use epicut_dsl::{Host, Source};
use fastrand::Rng;

const MODELS: &[&str] = &[
    ROSEN_SUZUKI,
    include_str!("../../examples/models/portfolio.opt"),
    include_str!("../../examples/models/maximum_entropy.opt"),
    "param n = 3, A[n, n] = identity(n), t = [0, 2, 1]; var M[n, 2] in [0, 1]; var x[n]; let r = A * x - row_sums(M); start x = 1;
     minimize norm(r[1..], 3) + sum(M[t[i], j]^2 for i in 0..n, j in 0..=1 if i != j && t[i] == 2) + x.T * A * x + sum_largest(M, 2);
     subject to c: -1 <= x[i] - len(r) <= sqrt(M[i, 0]) for i in 0..n; diag(M.T * A * ones(3, 2)) == [1, 1]; solve with level(ratio = 0.5); stop at gap = 1e-3",
    "var x in [0, 10]; var y in [0, 10]; maximize (2*x + y + 4) / (x + 3*y + 1); subject to assume_convex(x * x) + quad_form([x, y], [[1, 0.5], [0.5, 1]]) <= 4",
    "param d = [], e[k, 2] = [[1, 2]]; var x[len(d)], y[k]; minimize sum(abs(d + x)) + geo_mean(concat(d, 1)) + norm(e.T * y) - log(y[0]); subject to [x for i in 0..0] <= 1",
    "param n = 4, k = [1, 2], A = [[2, 1], [1, 3]]; var x[n] in [0, 2], M[2, 2]; let r = linspace(0, 1, n);
     minimize tv(M - reshape(x, 2, 2)) + norm(diff(cumsum(x), 2)) + std(conv(k, x)) + cvar(flatten(kron(inv(A), M)), 0.5) + det(A) * variance(hstack(M, k))
     - sum_smallest(vstack(outer(k, x), r), 2) - harmonic_mean(x) - geo_mean(x, r) + sum(kl_div(x, r))",
    "var x, y >= 0, z in [1, 2]; maximize x^0.3 * y^0.7 + y * log2(1 + 3 * x / y) - z * exp(x / z) + x / (x + 1) + log(x * y) - x^3 / z^2; subject to y / (x + z) <= 2",
    "var x[2], y positive; minimize max(prod(x), 2 / y) + (x[0] + y)^1.5; subject to x[0] * y == 2; 1 <= x[1] / y <= 3; y^2 + x[1] <= 9",
    r#"set t = ["a", "b", "c"], d in t = ["c", "a"], e in (t, d) = [("a", "c"), ("b", "a")], f in e = [("b", "a")]; param c[e] = [1, 2];
     var x[e, t] in [0, 2], y[t], z[d, 2, t] >= 0; let r = [z[k, .., ..] for k in d]; minimize sum(c[i, j] * x[i, j, k]^2 for (i, j) in e for k in t if i == k || j != "a")
     + sum_squares(r - z[d]) + norm(y[d]) + sum(x[f, "b"]); subject to s: y[i] + z[j, 1, i] >= len(d) for i in t for j in d if (i, j) not in e; x[a, ..] >= y for a in f"#,
    "param w = [3, 5, 4]; var k[3] integer in [0, 4], b[2] binary, z in {0, 1}, y >= 0; maximize dot(w, k) - sum_squares(k - y) + sum(b) - z;
     subject to dot(w, k) <= 9 + 4 * b[0]; norm(k) <= 3 + z; y <= 5 * b[1]",
    "param n = 2, C = [[2, 1], [1, 3]]; var X[n, n] psd, P[n, n] symmetric in [-9, 9], t, v[n]; minimize lambda_max(P - C) + trace_inverse(X) - log_det(X)
     + norm_nuclear(X - P) + matrix_frac(v, X) + lambda_sum_largest(P, 1) + t; subject to c: 0 << X << t * C; sum_arrays(v[i] * C for i in 0..n) >> P; sum(v) == 1",
];

/// The first eleven stand for numbers.
#[rustfmt::skip]
const PIECES: &[&str] = &[
    "0", "1", "-1", "2", "0.5", "1e300", "1e-300", "inf", "-inf", "[]", "[[]]",
    "x", "y", "n", "i", "A", "M", "r", "(", ")", "[", "]", ",", ";", "..", "..=", "+", "-", "*", "/", "^", ".*", "%", ".T",
    "<=", ">=", "==", "=", ":", "for i in 0..2", "if", "var", "param", "let",
    "sum", "max", "log", "sqrt", "norm", "len", "diag", "zeros", "huber", "entropy", "dot", "mean", "exp", "concat",
    "\"", "'", "{", "}", "/*", "//", "é", "≤", "∞", "\u{feff}", "\0", "\n", "\n-",
    "<<", ">>", "⪰", " psd", " symmetric", " integer", " binary", " positive", "set", " in ", " else ", " not ", "trace", "det",
    "self.", "::", " as f64", "axis=", "@", "²", "∑", "₁", "…", " and ", " forall ", "|", "<", ">", ".",
];

/// Changes a few tokens, most often for others of their kind, so that much of the result still parses.
fn damaged(text: &str, rng: &mut Rng) -> String {
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let letters: Vec<char> = text.chars().collect();
    let mut tokens: Vec<String> = letters
        .chunk_by(|&a, &b| is_word(a) && is_word(b))
        .map(String::from_iter)
        .collect();
    for _ in 0..rng.usize(1..=3) {
        let (at, other, piece) = (
            rng.usize(..tokens.len()),
            rng.usize(..tokens.len()),
            PIECES[rng.usize(..PIECES.len())],
        );
        let like = |candidate: &&String| {
            candidate.starts_with(is_word) == tokens[at].starts_with(is_word) && *candidate != " "
        };
        match rng.u8(0..8) {
            0 => tokens[at].clear(),
            1 => tokens.insert(at, piece.into()),
            2 => tokens[at] = piece.into(),
            _ if tokens[at].starts_with(|c: char| c.is_ascii_digit()) => {
                tokens[at] = PIECES[rng.usize(..11)].into()
            }
            _ => {
                tokens[at] = tokens[other..]
                    .iter()
                    .find(like)
                    .filter(|_| tokens[at].starts_with(is_word))
                    .unwrap_or(&tokens[at])
                    .clone()
            }
        }
    }
    tokens.concat()
}

#[test]
fn no_text_panics() {
    let (mut solved, mut panics) = (0, Vec::new());
    for seed in seeds(3_000) {
        let mut rng = Rng::with_seed(seed);
        let sound = if seed % 5 == 0 {
            Generator::new(seed).model(Temper::Harsh)
        } else {
            MODELS[rng.usize(..MODELS.len())].to_owned()
        };
        let (text, name) = (
            damaged(&sound, &mut rng),
            GENERAL[rng.usize(..GENERAL.len())],
        );
        let attempt = std::panic::catch_unwind(|| {
            let is_refused_early =
                epicut_dsl::check(Source::new("model", &text), Host::Included).is_err();
            let outcome = Script::parse(&text).and_then(|script| {
                script
                    .problem()
                    .iterations(200)
                    .seconds(5.0)
                    .solve_with(method::parse(name).unwrap())
            });
            let has_faults = outcome.as_ref().is_err_and(|error| {
                !error.diagnostics().is_empty() && !error.to_string().is_empty()
            });
            assert!(
                has_faults || !is_refused_early || text.contains("solve with"),
                "a macro refuses what a script accepts"
            );
            usize::from(!has_faults)
        });
        solved +=
            attempt.unwrap_or_else(|_| (panics.push(format!("seed {seed}, {name}:\n{text}")), 0).1);
    }
    assert!(panics.is_empty(), "{}", panics.join("\n"));
    assert!(solved > seeds(3_000).count() / 12);
}

#[test]
fn no_text_panics_the_sdpa_reader() {
    const FILE: &str = "* two blocks\n3 = mDIM\n2\n(3, -2)\n{1, 2, 1}\n0 1 1 2 -1\n0 1 3 3 2\n1 1 1 1 1\n2 1 2 2 1\n\
                        3 1 3 3 1\n3 1 2 3 0.5\n0 2 1 1 2\n1 2 1 1 1\n2 2 2 2 1\n";
    let mut solved = 0;
    for seed in seeds(1_000) {
        let text = damaged(FILE, &mut Rng::with_seed(seed));
        let script = Script::parse_as("damaged.dat-s", &text, Format::Sdpa);
        match script.and_then(|script| script.problem().iterations(50).solve()) {
            Ok(_) => solved += 1,
            Err(error) => {
                let has_help = error.diagnostics().iter().all(|own| own.help().is_some());
                assert!(has_help, "seed {seed}: {error}\n{text}");
            }
        }
    }
    assert!(solved > seeds(1_000).count() / 20);
}
