//! What the tests share.

use epicut::{Error, Iteration, Problem, Script, Solution, method};
use std::ops::ControlFlow;

/// The methods that take any convex model.
pub const GENERAL: [&str; 14] = [
    "auto",
    "primal_dual",
    "conic",
    "newton",
    "level",
    "epigraph_cuts",
    "supporting_planes",
    "subgradient_cuts",
    "parallel_cuts(threads = 1)",
    "multipliers",
    "penalty",
    "parametrization",
    "centers",
    "barrier",
];

/// Andrianova's variant of the Rosen-Suzuki problem, whose optimum she gives as -44.866164.
pub const ROSEN_SUZUKI: &str = include_str!("../../examples/models/rosen_suzuki.opt");

/// Each method, with a model on which it takes several iterations if it ever does.
pub fn every_method() -> impl Iterator<Item = (&'static str, &'static str)> {
    epicut_dsl::methods::METHODS.iter().map(|method| {
        let text = match method.name {
            "linear" => "minimize abs(x - 1) + abs(x + y)",
            "active_set" => {
                "var x[4]; minimize (x[0] + x[1] - 1)^2 + 1e-7 * (x[2] - x[3] - 100)^2 + abs(x[0] - x[2]);
                subject to sum(x) >= 5"
            }
            "projection_cuts" => {
                "var x[3]; minimize sum_squares(x - [3, 1, 2]); subject to sum_squares([1, 2, 3] .* x) <= 1"
            }
            "polyhedral_projection" => {
                "var x[12]; minimize sum_squares(x - [sin(i) for i in 0..12]); subject to x[1..] >= x[..11]"
            }
            "branch_and_cut" => {
                "var x[6] integer in [-9, 9]; minimize norm(x - [3 * sin(i) for i in 0..6]) + abs(sum(x) - 4.5)"
            }
            _ => ROSEN_SUZUKI,
        };
        (text, method.name)
    })
}

/// The seeds of a property test. `EPICUT_SEEDS=first..end` replaces them, for a longer search.
pub fn seeds(count: u64) -> std::ops::Range<u64> {
    let given = std::env::var("EPICUT_SEEDS").ok().map(|text| {
        let (first, end) = text.split_once("..").expect("EPICUT_SEEDS is a range");
        first.parse().unwrap()..end.parse().unwrap()
    });
    given.unwrap_or(0..count)
}

pub fn problem<'a>(text: &str) -> Problem<'a> {
    Script::parse(text)
        .unwrap_or_else(|error| panic!("{error}\n{text}"))
        .problem()
}

/// The result under any status.
pub fn any_status(outcome: Result<Solution, Error>) -> Solution {
    outcome.unwrap_or_else(|error| {
        error
            .solution()
            .unwrap_or_else(|| panic!("{error}"))
            .clone()
    })
}

pub fn run(text: &str, name: &str) -> Solution {
    any_status(problem(text).solve_with(method::parse(name).unwrap()))
}

/// The result, and what a function makes of each iteration.
pub fn watch<T>(
    text: &str,
    name: &str,
    mut note: impl FnMut(&Iteration) -> T,
) -> (Solution, Vec<T>) {
    let notes = std::cell::RefCell::new(Vec::new());
    let observer = |iteration: &Iteration| {
        notes.borrow_mut().push(note(iteration));
        ControlFlow::Continue(())
    };
    let solution = any_status(
        problem(text)
            .observe(observer)
            .solve_with(method::parse(name).unwrap()),
    );
    (solution, notes.into_inner())
}

/// The error of a model that must be refused.
pub fn refusal(text: &str) -> Error {
    let error = Script::parse(text)
        .and_then(|script| script.solve())
        .expect_err(text);
    assert!(!error.diagnostics().is_empty(), "{error}");
    error
}

pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    a.iter()
        .zip(b)
        .map(|(a, b)| (a - b).powi(2))
        .sum::<f64>()
        .sqrt()
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found - expected).abs() <= tolerance * expected.abs().max(1.0),
        "{found} is not {expected}"
    );
}

/// The bracket holds a known optimum, up to the rounding of that figure.
#[track_caller]
pub fn assert_brackets(solution: &Solution, optimum: f64) {
    assert_brackets_within(solution, optimum, 2e-9 * optimum.abs().max(1.0));
}

/// The same, for a model whose own rounding is larger.
#[track_caller]
pub fn assert_brackets_within(solution: &Solution, optimum: f64, slack: f64) {
    assert!(
        solution.lower() - slack <= optimum && optimum <= solution.upper() + slack,
        "{}: {solution:?} misses {optimum}",
        solution.method()
    );
}
