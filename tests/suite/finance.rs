//! Growth and entropic risk: tiny optima under many exponential and power cones. Clarabel is the second opinion.

use crate::support::{assert_near, run};
use epicut::{Solution, Status};

/// Returns near 0 of `n` assets in `S` scenarios.
fn returns(seed: usize) -> String {
    format!(
        "param S = 200, n = 10;
        let R = [[0.002 * j + 0.03 * (j + 1) * sin({seed} + 1.7 * s * (j + 1) + s^2) for j in 0..n] for s in 0..S];"
    )
}

/// Clarabel's bound is tight on these models, though its point may not be.
#[track_caller]
fn agreeing_with_conic(text: &str, name: &str) -> Solution {
    let (found, bound) = (run(text, name), run(text, "conic").lower());
    assert_eq!(found.status(), Status::Optimal, "{found:?}");
    assert!(bound <= found.upper() + 1e-9, "{found:?} is under {bound}");
    assert_near(found.objective(), bound, 1e-7);
    found
}

#[test]
fn a_kelly_bet_with_a_drawdown_bound_takes_few_newton_steps() {
    for seed in 0..4 {
        let text = returns(seed)
            + "var b[n] >= 0;
            let wealth = (1 + R) * b;
            minimize -sum(log(wealth)) / S;
            subject to sum(b) == 1; sum(wealth^-6) / S <= 1";
        let found = agreeing_with_conic(&text, "newton");
        assert!(found.iterations() <= 25, "{found:?}");
    }
}

#[test]
fn the_least_entropic_value_at_risk_takes_few_interior_steps() {
    for seed in 0..4 {
        let text = returns(seed)
            + "var w[n], z, u[S] >= 0;
            var t;
            minimize t + z * log(1 / (0.05 * S));
            subject to sum(w) == 1; sum(u) <= z; rel_entropy(z, u) <= R * w + t";
        let found = agreeing_with_conic(&text, "primal_dual");
        assert!(found.iterations() <= 40, "{found:?}");
    }
}
