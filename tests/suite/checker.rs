//! The checker accepts what textbooks write, and words its refusals well.

use crate::support::{assert_near, problem, refusal};
use epicut::Code;

#[test]
fn textbook_forms_have_their_closed_form_optima() {
    let e = std::f64::consts::E;
    for (text, optimum) in [
        ("minimize x^2 + x*y + y^2 - 3*x", -3.0),
        ("minimize (x - 2)^2 + 2*y^2 - x*y - 0.5*y^2", -0.8),
        ("minimize sqrt(x^2 + 2*x + 5)", 2.0),
        ("maximize x * log(1 / x)", 1.0 / e),
        ("minimize x * (log(x) - log(y)) + y; subject to x == 2", 2.0),
        ("minimize log(exp(x) + 3 * exp(-x))", 12.0_f64.sqrt().ln()),
        ("minimize (x - 1)^2 / y + y; subject to y >= 0; x >= 3", 4.0),
        ("minimize y^-2 + 2*y; subject to y >= 0", 3.0),
        (
            "minimize 2 / (2 * y^2) + 2*y + 1 / z^2 - 2*z + 2 / w^1.5 + 3*w; subject to y >= 0; z <= 0; w >= 0",
            11.0,
        ),
        ("minimize x^2 + y^2; subject to\n3 <= x\n    -y <= 4", 4.5),
        ("minimize 1 / (x - 1) + x; subject to x >= 1", 3.0),
        (
            "maximize sqrt(x * y); subject to x >= 0; y >= 0; x + 4*y <= 4",
            1.0,
        ),
        ("maximize sqrt(1 - x^2) + x", 2.0_f64.sqrt()),
        (
            "minimize exp(1000 * x) + exp(800 - 1000 * x - 800) + exp(y + 900) - y; subject to y >= -1000",
            903.0,
        ),
        (
            "MINIMISE (x − 1)**2 + 2×y·y; # comment\n S.T. x + y = .5; x ≤ ∞",
            1.0 / 6.0,
        ),
        (
            "var S[2, 2] in [-5, 5]; maximize sum(S); s.t S.T - S == 0; S.T.*S[0, 0]^0 <= 5",
            20.0,
        ),
        (
            "minimize x^2; subject to x >= 1 if 2 > 1; x >= 2 if 1 > 2",
            1.0,
        ),
        ("var скорость >= 2; minimize скорость^2", 4.0),
    ] {
        let solution = problem(text)
            .solve()
            .unwrap_or_else(|error| panic!("{text}: {error}"));
        assert_near(solution.objective(), optimum, 2e-6);
    }
}

#[test]
fn an_error_has_its_code_its_place_and_its_fix() {
    for (text, code, underlined, words) in [
        (
            "var x in [0, 4]; minimize 3 + sqrt(x)",
            Code::Convexity,
            "sqrt(x)",
            "sqrt(x) is concave, but minimize needs a convex expression",
        ),
        (
            "var x; minimize x - abs(x)",
            Code::Convexity,
            "abs(x)",
            "is subtracted",
        ),
        (
            "var x; param w = -2; minimize w * abs(x)",
            Code::Convexity,
            "w * abs(x)",
            "is concave",
        ),
        (
            "var x, y; minimize x * y",
            Code::Convexity,
            "x * y",
            "product of variables",
        ),
        (
            "var x; minimize exp(sqrt(x))",
            Code::Convexity,
            "sqrt(x)",
            "needs a convex argument",
        ),
        (
            "var x, y; subject to y <= x^2",
            Code::Convexity,
            "x^2",
            "this side of <= needs a concave expression",
        ),
        (
            "var x; minimize log(x^2 + 1)",
            Code::Convexity,
            "log(x^2 + 1)",
            "not known to be convex or concave",
        ),
        ("var x int; minimize x", Code::Syntax, "int", "`integer`"),
        (
            "var x in {1, 5}; minimize x",
            Code::Syntax,
            "in",
            "`integer in [1, 5]`",
        ),
        ("var x in 0..1; minimize x", Code::Syntax, "in", "[0, 1]"),
        ("var x; minimize cost: x^2", Code::Syntax, ":", "no name"),
        ("var x; minimize 1 / x", Code::Convexity, "1 / x", "sign"),
        (
            "var x[3]; minimize sum(x - [1, 2])",
            Code::Shape,
            "x - [1, 2]",
            "a vector of 3",
        ),
        (
            "param n = 3; var x[n]; minimize x[n]",
            Code::Shape,
            "x[n]",
            "one past the end",
        ),
        ("var x; minimize |x|", Code::Syntax, "|", "abs(x)"),
        ("var x[2]; minimize x' * x", Code::Syntax, "'", "x.T"),
        (
            "param a >= 0 = -1; var x; minimize a * x",
            Code::Data,
            "a",
            "at least 0",
        ),
        (
            "var x; minimize x^2; solve with level(ratio = 2)",
            Code::Method,
            "2",
            "between 0 and 1",
        ),
        (
            "var x; minimize exp(x); solve with linear",
            Code::Method,
            "linear",
            "`conic` can take",
        ),
        (
            "var x[2]; extern convex f; minimize f(x)",
            Code::Data,
            "f",
            "nothing supplies",
        ),
        (
            "data \"a.json\"; param a = 1; var x; minimize a * x^2",
            Code::Data,
            "a.json",
            "Script::set",
        ),
    ] {
        let error = refusal(text);
        let [fault] = error.diagnostics() else {
            panic!("{text} has a follow-on error: {error}")
        };
        assert_eq!(
            (fault.code(), fault.text()),
            (code, Some(underlined)),
            "{error}"
        );
        assert!(
            fault.to_string().contains(words) && fault.help().is_some(),
            "{error}"
        );
    }
}

#[test]
fn a_habit_from_another_language_gets_its_own_fix() {
    for (statements, words) in [
        ("minimize sum(X[0, :]^2)", "`..` for all"),
        ("subject to X[:, 0] >= 0", "`..` for all"),
        ("minimize sum(sum(X, axis=0))", "column_sums"),
        ("minimize norm(x, p=1)", "remove `p=`"),
        ("minimize norm(x, \"inf\")", "norm(x, inf)"),
        ("minimize cp.sum_squares(x)", "remove `cp.`"),
        ("minimize x.sum()", "write `sum(x)`"),
        ("minimize x.t * x", "`x.T`"),
        ("minimize f = y^2", "no name"),
        ("maximize sum(eigvals(X))", "eigenvalues"),
        (
            "minimize x.T * [[1, 2], [2, 1]] * x",
            "positive semidefinite",
        ),
        ("minimize sum(x[i] for i in 0...2)", "`0..n`"),
        ("minimize y + 1 / y", "`var x >= 0`"),
        ("subject to X >> 0", "`symmetric`"),
        ("subject to x >= 1 and y >= 2", "end each with `;`"),
        ("subject to y >= 1 or y <= -1", "not convex"),
        ("subject to x[i] >= 0 forall i in 0..2", "begins with `for`"),
        ("subject to for i in 0..2: x[i] >= 0", "comes after"),
        ("subject to c[i]: x[i] >= 0 for i in 0..2", "no index"),
        ("subject to my budget: y >= 1", "my_budget"),
        ("subject to\n x[0] + y <= 4\n -x[0] + y <= -3", "add `;`"),
        ("subject to (y - 1)^2 + x[0]^2 == 1", "affine"),
        ("minimize z^2 + z", "unknown name"),
        ("param n := 3", "write `=`"),
        ("var 0 <= z <= 1", "in [0, 1]"),
        ("var z[1..3]", "a count"),
        ("var z[n]", "help: declare it"),
        ("param w = self.w", "{ self.w }"),
        ("minimize y^2 + std::f64::consts::PI", "needs braces"),
        ("param w: f64", "no type"),
        ("minimize sum(i as f64 * x[i] for i in 0..2)", "the cast"),
        ("minimize 2.0f64 * y", "the suffix"),
        ("var z₁", "`x1`"),
    ] {
        let error = refusal(&format!("var x[2], y, X[2, 2]; {statements}"));
        let [fault] = error.diagnostics() else {
            panic!("{statements} has a follow-on error: {error}")
        };
        assert!(fault.to_string().contains(words), "{statements}: {error}");
    }
}

#[test]
fn independent_errors_come_together() {
    let error =
        refusal("var x, y;\nminimize sqrt(x) + 1;\nsubject to\nz <= 1;\nx + <= 2;\ny^2 >= 1");
    let found: Vec<_> = error
        .diagnostics()
        .iter()
        .map(|fault| (fault.code(), fault.position().unwrap().0))
        .collect();
    assert_eq!(
        found,
        [
            (Code::Convexity, 2),
            (Code::Name, 4),
            (Code::Syntax, 5),
            (Code::Convexity, 6)
        ]
    );
}
