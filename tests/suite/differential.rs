//! Random models under every method: no two answers may contradict each other.

use crate::random::{Generator, Temper};
use crate::support::{GENERAL, any_status, problem, run, seeds};
use epicut::{Script, Solution, Status, method};

/// Whether a method must end `optimal`, or else prove that there is no bound.
fn must_close(name: &str, temper: Temper) -> bool {
    // These two linearize at their own points, and can stall where those lie at a tip or on the edge of a root's domain.
    name == "auto" || temper == Temper::Mild && !["newton", "subgradient_cuts"].contains(&name)
}

/// What is wrong with the answers of all methods to one feasible model.
fn contradictions(text: &str, temper: Temper) -> Vec<String> {
    let solve = |name| {
        any_status(
            problem(text)
                .iterations(3_000)
                .solve_with(method::parse(name).unwrap()),
        )
    };
    let answers: Vec<(&str, Solution)> = GENERAL
        .into_iter()
        .map(|name| (name, solve(name)))
        .collect();
    let is_unbounded = answers
        .iter()
        .any(|answer| answer.1.status() == Status::Unbounded);
    // Rounding is relative to the terms of the objective, which are near its leading factor.
    let factor: f64 = text
        .split("imize ")
        .nth(1)
        .and_then(|rest| rest.split(' ').next())
        .unwrap()
        .parse()
        .unwrap();
    let mut found = Vec::new();
    for (name, own) in &answers {
        let status = own.status();
        let is_expected = match status {
            Status::Optimal => !is_unbounded,
            Status::Unbounded => temper == Temper::Harsh,
            Status::Converged => !is_unbounded && !must_close(name, temper),
            Status::Stopped | Status::Stalled => !must_close(name, temper),
            _ => false,
        };
        if !is_expected {
            found.push(format!("{name} is {status}"));
        }
        for (other_name, other) in &answers {
            if own.lower() - other.upper() > 1e-9 * (own.lower().abs() + factor.abs()) {
                found.push(format!(
                    "{name} has the lower bound {}, and {other_name} the upper bound {}",
                    own.lower(),
                    other.upper()
                ));
            }
        }
    }
    found
}

fn hold(temper: Temper, count: u64) {
    let faults = seeds(count).flat_map(|seed| {
        let text = Generator::new(seed).model(temper);
        Some(contradictions(&text, temper))
            .filter(|found| !found.is_empty())
            .map(|found| format!("seed {seed}: {}\n{text}", found.join("; ")))
    });
    let faults: Vec<String> = faults.collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn brackets_overlap_on_mild_models() {
    hold(Temper::Mild, 150);
}

#[test]
fn brackets_overlap_on_degenerate_badly_scaled_and_nearly_infeasible_models() {
    hold(Temper::Harsh, 150);
}

/// The optimum is convex in each right side, so a dual lies between the two one-sided differences.
#[test]
fn duals_agree_with_finite_differences() {
    const STEP: f64 = 1e-2;
    for seed in seeds(60) {
        let text = Generator::new(seed).model(Temper::Mild);
        let shifted = |k: usize, by: f64| {
            let shift: Vec<f64> = (0..8).map(|i| if i == k { by } else { 0.0 }).collect();
            let outcome = Script::parse(&text)
                .unwrap()
                .set("shift", shift)
                .unwrap()
                .solve();
            // A shift may leave no point, and the optimum is then infinite.
            let found = any_status(outcome);
            match found.status() {
                Status::Optimal => found.objective(),
                Status::Infeasible if text.contains("maximize") => f64::NEG_INFINITY,
                Status::Infeasible => f64::INFINITY,
                status => panic!("c{k} shifted by {by} is {status}\n{text}"),
            }
        };
        for name in [
            "auto",
            "primal_dual",
            "conic",
            "epigraph_cuts",
            "multipliers",
            "centers",
        ] {
            let solution = run(&text, name);
            assert_eq!(solution.status(), Status::Optimal, "{name}\n{text}");
            for (k, (_, dual)) in solution.named_duals().enumerate() {
                let below = shifted(k, -STEP);
                let above = shifted(k, STEP);
                let (left, right) = (
                    (solution.objective() - below) / STEP,
                    (above - solution.objective()) / STEP,
                );
                let (dual, slack) = (
                    dual.scalar().unwrap(),
                    3e-6 * (1.0 + solution.objective().abs()) / STEP,
                );
                assert!(
                    left.min(right) - slack <= dual && dual <= left.max(right) + slack,
                    "{name}: c{k} has {dual}, not in {left}..{right}\n{text}"
                );
            }
        }
    }
}
