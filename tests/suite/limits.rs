//! Past a limit the answer is a `limit` error. Below the limits, large models solve.

use crate::support::{any_status, assert_near, every_method, problem, refusal, run};
use epicut::nalgebra_sparse::CooMatrix;
use epicut::{Code, Iteration, Script, Status, method};
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

#[test]
fn absurd_models_get_a_limit_error() {
    let many = |piece: &str| piece.repeat(100_000);
    for text in [
        format!("minimize {}x{}", many("("), many(")")),
        format!("minimize {}x", many("-")),
        format!("minimize x{}", many("^2")),
        format!("minimize x{}", many("*2")),
        format!("var x[2]; minimize x{}", many(".T")),
        format!("minimize x; {}", " ".repeat(9 << 20)),
        "var x; minimize sum(x for i in 0..100000000000000)".into(),
        "var x[1000000000000]; minimize sum(x)".into(),
        "var x[4000000, 4000000]; minimize sum(x)".into(),
        "var x; minimize x * sum(ones(4000000, 4000000))".into(),
        "var x; minimize x * sum(identity(4000000) + 1)".into(),
        "var x[5000]; minimize norm(x - 1); solve with level".into(),
    ] {
        assert_eq!(
            refusal(&text).diagnostics()[0].code(),
            Code::Limit,
            "{:.60}",
            text
        );
    }
    assert_eq!(
        refusal(&format!("minimize {}x", "abs(".repeat(60))).diagnostics()[0].code(),
        Code::Syntax
    );
    let huge = CooMatrix::<f64>::new(1 << 40, 1 << 40);
    assert_eq!(
        Script::parse("param a[m, n]; var x")
            .unwrap()
            .set("a", huge)
            .unwrap_err()
            .diagnostics()[0]
            .code(),
        Code::Limit
    );
}

#[test]
fn a_flat_sum_of_30_000_terms_solves() {
    let terms: Vec<String> = (0..30_000).map(|i| format!("(x - {})^2", i % 3)).collect();
    assert_near(
        problem(&format!("minimize {}", terms.join(" + ")))
            .solve()
            .unwrap()
            .objective(),
        20_000.0,
        1e-9,
    );
}

#[test]
fn sixty_lets_that_each_use_the_last_twice_solve() {
    for (step, optimum) in [("(L + L) / 2", 0.0), ("max(L, L / 2 + 1)", 2.0)] {
        let lets: String = (1..=60)
            .map(|k| format!("let a{k} = {};", step.replace('L', &format!("a{}", k - 1))))
            .collect();
        assert_near(
            problem(&format!("var x; let a0 = abs(x - 1); {lets} minimize a60"))
                .solve()
                .unwrap()
                .objective(),
            optimum,
            1e-6,
        );
    }
}

#[test]
fn a_hundred_thousand_variables_solve() {
    let solution = problem(
        "var x[100000] >= 0; minimize sum_squares(x - 2); subject to x[1..] + x[..99999] <= 2",
    )
    .solve()
    .unwrap();
    assert_near(solution.objective(), 100_000.0, 1e-6);
}

#[test]
fn an_interrupt_before_the_solve_leaves_no_iteration() {
    for (text, name) in every_method() {
        let error = problem(text)
            .interrupt(Arc::new(AtomicBool::new(true)))
            .solve_with(method::parse(name).unwrap());
        let found = any_status(error);
        assert_eq!(
            (found.status(), found.iterations()),
            (Status::Stopped, 0),
            "{name}"
        );
    }
}

#[test]
fn an_interrupt_stops_every_method_once_it_has_begun() {
    // good_lp shows no iteration but its last.
    for (text, name) in every_method().filter(|&(_, name)| name != "linear") {
        let flag = Arc::new(AtomicBool::new(false));
        let mut seen = 0;
        let observer = |_: &Iteration| {
            seen += 1;
            flag.store(true, Ordering::Relaxed);
            ControlFlow::Continue(())
        };
        let found = any_status(
            problem(text)
                .interrupt(flag.clone())
                .observe(observer)
                .solve_with(method::parse(name).unwrap()),
        );
        let whole = run(text, name);
        assert_eq!(found.status(), Status::Stopped, "{name}");
        assert!(
            seen > 0 && found.iterations() < whole.iterations(),
            "{name}"
        );
        assert!(
            found.lower() <= whole.upper() && whole.lower() <= found.upper(),
            "{name}"
        );
    }
}

#[test]
fn a_conic_form_too_large_for_memory_is_refused() {
    let error = refusal("var x[1600000] in [-1, 1]; minimize sum(x); solve with conic");
    assert!(
        error.diagnostics()[0].code() == Code::Limit && error.to_string().contains("multipliers"),
        "{error}"
    );
}

#[test]
fn a_quadratic_form_of_long_sums_is_a_norm_without_being_listed_term_by_term() {
    // Every entry of F.T * w is sum(w) = 1 at a feasible point, and the entries of S add up to 40 * 41.
    for (n, objective) in [
        (300, "sqrt(quad_form(F.T * w, S))"),
        (300, "sqrt(dot(F.T * w, S * (F.T * w)))"),
        (2500, "sqrt(quad_form(F.T * w, S))"),
    ] {
        let text = format!(
            "let F = ones({n}, 40); let S = identity(40) + 1; var w[{n}]; minimize {objective}"
        );
        let problem = problem(&text);
        let mut functions = problem.functions().unwrap();
        let value = functions.objective(&vec![1.0 / n as f64; n], &mut []);
        assert!((value - (40.0_f64 * 41.0).sqrt()).abs() < 1e-9, "{text}");
    }
}
