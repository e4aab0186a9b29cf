//! Matrix variables, constraints and functions against closed forms, and SDPA files.

use crate::support::{any_status, assert_brackets, assert_near, distance, problem, refusal, run};
use epicut::{Code, Format, Script, Solution, Status};

/// Its eigenvalues are 2 − √2, 2 and 2 + √2.
const PATH: &str = "param C = [[2, 1, 0], [1, 2, 1], [0, 1, 2]];";
const ROOT: f64 = std::f64::consts::SQRT_2;

#[track_caller]
fn solved(text: &str, optimum: f64) -> Solution {
    let solution = run(text, "auto");
    assert_eq!(solution.status(), Status::Optimal, "{text}: {solution:?}");
    assert_brackets(&solution, optimum);
    solution
}

#[track_caller]
fn assert_entries(found: Option<epicut::Value>, expected: &[f64]) {
    let found = found.unwrap().entries();
    assert!(distance(&found, expected) < 2e-3, "{found:?}");
}

#[test]
fn optima_match_their_closed_forms() {
    for (statements, optimum) in [
        (
            "var t; maximize t; subject to lambda_max(t * C) <= 2",
            2.0 - ROOT,
        ),
        (
            "var t; minimize t; subject to C << t * identity(3)",
            2.0 + ROOT,
        ),
        (
            "var t; maximize t; subject to C ⪰ t * identity(3)",
            2.0 - ROOT,
        ),
        (
            "var X[3, 3] psd; minimize trace(C * X); subject to trace(X) == 1",
            2.0 - ROOT,
        ),
        (
            "var X[3, 3] symmetric; maximize trace(C * X); subject to 0 << X << identity(3); trace(X) == 2",
            4.0 + ROOT,
        ),
        (
            "var X[3, 3] symmetric; minimize lambda_sum_largest(X, 2); subject to X >> C",
            4.0 + ROOT,
        ),
        (
            "var X[3, 3] symmetric; maximize lambda_min(X); subject to trace(X) == 6",
            2.0,
        ),
        (
            "var X[3, 3] symmetric; maximize log_det(X) - trace(C * X)",
            -3.0 - 4.0_f64.ln(),
        ),
        (
            "var X[3, 3] psd; maximize log2(2 * det(X)); subject to X << C",
            3.0,
        ),
        (
            "var X[3, 3] symmetric; maximize det(X)^(1 / 3); subject to trace(X) <= 6",
            2.0,
        ),
        (
            "var X[3, 3] symmetric; maximize det(X)^0.25; subject to X << C",
            ROOT,
        ),
        (
            "var X[3, 3] symmetric; minimize trace_inverse(X); subject to X << C",
            2.5,
        ),
        (
            "var v[3]; minimize matrix_frac(v, C); subject to sum(v) == 1",
            0.1,
        ),
        (
            "var X[3, 3] symmetric; minimize matrix_frac([3, 0, 4], X) + trace(X)",
            10.0,
        ),
        (
            "var A[2, 3]; minimize norm_spectral(A)^2; subject to A[0, ..] == [1, 2, 2]",
            9.0,
        ),
        (
            "var A[3, 2]; minimize norm_nuclear(A); subject to diag(A) == [1, -2]",
            3.0,
        ),
        (
            "var w[3]; minimize sum(w); subject to sum_arrays(w[i] * diag(identity(3)[i, ..]) for i in 0..3) >> C",
            10.0,
        ),
        (
            "var k integer; minimize k; subject to k * identity(3) >> C",
            4.0,
        ),
        (
            "var X[2, 2] symmetric >= [[1, 2], [3, 4]]; minimize sum(X)",
            11.0,
        ),
    ] {
        solved(&format!("{PATH} {statements}"), optimum);
    }
}

#[test]
fn the_functions_work_on_constants() {
    for (expression, value) in [
        ("lambda_max(C) - lambda_min(C)", 2.0 * ROOT),
        ("lambda_sum_largest(C, 2) + trace(C)", 10.0 + ROOT),
        ("exp(log_det(C)) + trace_inverse(C)", 6.5),
        ("matrix_frac([1, 0, 0], C)", 0.75),
        (
            "norm_nuclear(-C) + norm_spectral([[3, 0, 4], [6, 0, 8]])^2",
            131.0,
        ),
        ("sum(sum_arrays(i * C for i in 0..3))", 30.0),
    ] {
        let text = format!("{PATH} var x >= {expression}; minimize x");
        assert_near(run(&text, "auto").objective(), value, 1e-12);
    }
    solved("var x >= 1; minimize x; subject to ones(5, 5) >> 0", 1.0);
}

#[test]
fn a_dual_is_the_price_of_the_right_side() {
    let c = [2.0, 1.0, 0.0, 1.0, 2.0, 1.0, 0.0, 1.0, 2.0];
    for (statements, optimum, sign) in [
        (
            "minimize trace(C * X); subject to c: X >> identity(3)",
            6.0,
            1.0,
        ),
        (
            "minimize trace(C * X); subject to c: identity(3) << X",
            6.0,
            -1.0,
        ),
        (
            "maximize trace(C * X); subject to c: X << identity(3)",
            6.0,
            1.0,
        ),
        (
            "maximize trace(C * X); subject to c: identity(3) >> X",
            6.0,
            -1.0,
        ),
        (
            "minimize trace(C * X); subject to c: identity(3) << X << 9 * C",
            6.0,
            1.0,
        ),
    ] {
        let text = format!("{PATH} var X[3, 3] symmetric; {statements}");
        assert_entries(solved(&text, optimum).dual("c"), &c.map(|v| sign * v));
    }
}

#[test]
fn a_macro_gives_full_matrices() {
    let floor = [[2.0, 1.0], [1.0, 3.0]];
    let found = epicut::problem! {
        param floor[n, n];
        var X[n, n] psd, t;
        minimize trace(X) + (t - X[1, 0])^2;
        subject to above: X >> k * floor for k in 1..3;
    }
    .solve()
    .unwrap();
    assert!(distance(found.X.as_slice(), &[4.0, 2.0, 2.0, 6.0]) < 1e-3);
    assert_near(found.t, 2.0, 1e-3);
    assert!(found.duals().above[0].norm() < 1e-3);
    assert!(distance(found.duals().above[1].as_slice(), &[1.0, 0.0, 0.0, 1.0]) < 1e-2);
}

#[test]
fn cuts_take_a_small_model_and_clarabel_refuses_it() {
    let text = format!("{PATH} var t in [0, 9]; minimize t; subject to C << t * identity(3)");
    for method in ["level", "supporting_planes", "subgradient_cuts"] {
        let solution = run(&text, method);
        assert_eq!(solution.status(), Status::Optimal, "{method}");
        assert_brackets(&solution, 2.0 + ROOT);
    }
    let error = refusal(&format!("{text}; solve with conic"));
    assert_eq!(error.diagnostics()[0].code(), Code::Method);
}

#[test]
fn a_model_with_no_interior_or_with_a_duality_gap_gets_no_false_bracket() {
    for text in [
        "var X[2, 2] psd; minimize X[0, 1]; subject to X[0, 0] == 0",
        // The dual's optimum is −1.
        "var x, y; minimize x; subject to [[0, x, 0], [x, y, 0], [0, 0, x + 1]] >> 0",
        // The same, in another basis.
        "var x, y; minimize x; subject to [[2 * x + y, x + y, 0], [x + y, y, 0], [0, 0, x + 1]] >> 0",
    ] {
        for name in ["auto", "level", "epigraph_cuts"] {
            let limited = problem(text).iterations(300);
            let solution = any_status(limited.solve_with(epicut::method::parse(name).unwrap()));
            assert!(
                !matches!(solution.status(), Status::Infeasible | Status::Unbounded),
                "{name}: {solution:?}"
            );
            assert!(
                solution.lower() <= 1e-9 && solution.upper() >= -1e-5,
                "{name}: {solution:?}"
            );
        }
    }
}

/// The matrix of greatest determinant with a given band has a banded inverse. For an autoregression's band it is the
/// autoregression's own covariance.
#[test]
fn a_large_determinant_matches_its_closed_form() {
    let text = "var X[30, 30] symmetric; maximize log_det(X);
                subject to X[i, j] == 0.5^(j - i) for i in 0..30 for j in i..min(i + 2, 30)";
    solved(text, 29.0 * 0.75_f64.ln());
}

/// Lovász's number of an odd cycle is `n cos(π/n) / (1 + cos(π/n))`.
#[test]
fn a_matrix_inequality_gives_the_number_of_lovasz() {
    let text = "param n = 31; var t, w[n];
                let edges = sum_arrays(w[i] * outer(identity(n)[i, ..], identity(n)[(i + 1) % n, ..]) for i in 0..n);
                minimize t; subject to t * identity(n) >> ones(n, n) + edges + edges.T";
    let cosine = (std::f64::consts::PI / 31.0).cos();
    solved(text, 31.0 * cosine / (1.0 + cosine));
}

#[test]
fn a_ray_through_a_matrix_fraction_is_found() {
    let text = "var X[2, 2] symmetric, v[2]; minimize matrix_frac(v, X) + trace(X) - 3 * v[0]";
    assert_eq!(run(text, "auto").status(), Status::Unbounded);
}

#[test]
fn a_conflict_names_matrix_constraints_and_declarations() {
    let text = "var X[2, 2] psd; subject to below: X << -identity(2); idle: X[0, 1] <= 7";
    let conflict = run(text, "auto").conflict();
    let labels: Vec<String> = conflict.iter().map(ToString::to_string).collect();
    assert_eq!(labels, ["X psd", "below"]);
}

#[test]
fn each_fault_has_its_code_and_its_offer() {
    for (statements, code, words) in [
        ("subject to C * X >> 0", Code::Shape, "(M + M.T) / 2"),
        ("minimize lambda_max(A)", Code::Shape, "(M + M.T) / 2"),
        (
            "subject to X >> [[0, 1e-9, 0], [0, 0, 0], [0, 0, 0]]",
            Code::Shape,
            "not symmetric",
        ),
        ("subject to X >> 1", Code::Shape, "1 * identity(n)"),
        ("subject to X << w[0]", Code::Shape, "w[0] * identity(n)"),
        (
            "subject to sum(w[i] * C for i in 0..3) >> 0",
            Code::Shape,
            "sum_arrays",
        ),
        ("subject to w >> 0", Code::Shape, "entry by entry"),
        ("subject to X[..2, ..] >> 0", Code::Shape, "not square"),
        ("var Y[2, 3] psd", Code::Shape, "square"),
        ("var y, Y[2, 2] psd", Code::Shape, "square"),
        ("subject to 0 << X <= C", Code::Syntax, "cannot continue"),
        ("subject to X * X << C", Code::Convexity, "Schur"),
        ("maximize det(X)", Code::Convexity, "log(det(X))"),
        ("maximize det(X)^0.5", Code::Convexity, "1 / n"),
        ("minimize lambda_min(X)", Code::Convexity, "concave"),
        ("minimize lambda_sum_largest(X, 4)", Code::Shape, "4 of 3"),
        (
            "minimize matrix_frac(w, -C)",
            Code::Data,
            "positive definite",
        ),
    ] {
        let error = refusal(&format!(
            "{PATH} var X[3, 3] symmetric; var A[3, 3], w[3]; {statements}"
        ));
        let fault = &error.diagnostics()[0];
        assert!(
            fault.code() == code && fault.to_string().contains(words),
            "{statements}: {error}"
        );
    }
}

#[test]
fn the_new_words_are_still_names() {
    solved(
        "var psd, symmetric, trace >= 1; minimize psd + symmetric + trace",
        3.0,
    );
}

#[test]
fn the_example_repairs_its_table() {
    let text = include_str!("../../examples/models/nearest_correlation.opt");
    let x = run(text, "auto").variable("X").unwrap().entries();
    let [a, b, c] = [x[1], x[2], x[5]];
    // The nearest table is singular.
    assert_near(1.0 + 2.0 * a * b * c - a * a - b * b - c * c, 0.0, 1e-4);
    assert_eq!([a, b, c], [x[3], x[6], x[7]]);
}

/// Minimize x1 + x2 with x1·x2 >= 1 and x1 >= 2.
const SDPA: &str = "\"a comment\n2 = mDIM\n2 = nBLOCK\n(2, -1) = bLOCKsTRUCT\n{1, +1.0}\n\
                    0 1 1 2 -1\n1 1 1 1 1\n2 1 2 2 1\n0 2 1 1 2\n1 2 1 1 1\n";

fn sdpa(text: &str) -> Result<Script, epicut::Error> {
    Script::parse_as("small.dat-s", text, Format::Sdpa)
}

#[test]
fn an_sdpa_file_is_solved_and_converted() {
    assert_eq!(Format::of("A.DAT-S.gz"), Some(Format::Sdpa));
    let script = sdpa(SDPA).unwrap();
    let converted = solved(&script.convert(Format::Opt).unwrap(), 2.5);
    for solution in [script.solve().unwrap(), converted] {
        assert_brackets(&solution, 2.5);
        assert_entries(solution.variable("x2"), &[0.5]);
        assert_entries(solution.dual("block1"), &[0.25, -0.5, -0.5, 1.0]);
        assert_entries(solution.dual("block2_1"), &[0.75]);
    }
    let model = Script::parse("var X[2, 2] psd; minimize trace(X)").unwrap();
    for format in [Format::Mps, Format::Lp, Format::Sdpa] {
        for script in [&script, &model] {
            let error = script.convert(format).unwrap_err();
            assert_eq!(error.diagnostics()[0].code(), Code::Method);
        }
    }
}

#[test]
fn a_faulty_sdpa_file_is_refused() {
    let with = |line: &str| format!("{SDPA}{line}");
    for (text, words) in [
        ("1\n1\n1000000000\n1\n".into(), "more than"),
        ("99999999999\n1\n1\n".into(), "is past"),
        ("2\n1\n2\n1".into(), "ends before"),
        ("1\n1\n2\n1 1\n".into(), "one too many"),
        (with("3 1 1 1 1"), "from 0 to 2"),
        (with("1 1 1 3 1"), "from 1 to 2"),
        (with("1 1 1 2"), "five numbers"),
        (with("1 1 1 2 nan"), "finite"),
        (with("0 1 2 1 -1"), "other side"),
        (with("*INTEGER\n*1"), "not supported"),
    ] {
        let error = sdpa(&text).unwrap_err();
        assert!(error.to_string().contains(words), "{text}: {error}");
    }
    assert_eq!(sdpa(&with("1 1 1 1 1")).unwrap().warnings().len(), 1);
    for end in 0..SDPA.len() {
        let has_header = end > SDPA.find("+1").unwrap() + 1;
        assert!(sdpa(&SDPA[..end]).is_err() || has_header);
    }
}

#[test]
fn a_psd_declaration_is_priced_like_the_inequality_that_it_stands_for() {
    // The dual is the all-ones matrix with its off-diagonal negated, whose trace is 2.
    for (text, name) in [
        (
            "var X[2, 2] psd; minimize trace(X); subject to X[0, 1] == 1;",
            "X psd",
        ),
        (
            "var X[2, 2] symmetric; minimize trace(X); subject to X[0, 1] == 1; cone: X >> 0;",
            "cone",
        ),
    ] {
        let found = problem(text).solve().unwrap();
        let (_, price) = found.binding().find(|row| row.0 == name).unwrap();
        assert!((price - 2.0).abs() < 1e-3, "{name}: {price}");
    }
}
