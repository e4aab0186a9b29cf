//! Products of powers, perspectives, quotients and ratios: their answers, their near misses, and the hints round them.

use crate::support::{
    GENERAL, any_status, assert_brackets, assert_brackets_within, assert_near, problem, refusal,
    run,
};
use epicut::{Class, Code, Solution, Status};
use epicut_dsl::{Host, Source};

/// Holds a compiled model and its script to the optimum in its `expect` line.
fn assert_alike(text: &str, compiled: &Solution) {
    let expected: serde_json::Value =
        serde_json::from_str(text.split_once("// expect").unwrap().1).unwrap();
    let optimum = expected["objective"].as_f64().unwrap();
    for solution in [compiled, &problem(text).solve().unwrap()] {
        assert_eq!(solution.status(), Status::Optimal, "{text}");
        assert_brackets_within(solution, optimum, 2e-8 * optimum.abs().max(1.0));
    }
}

macro_rules! solved {
    ($($path:literal)*) => {$(
        assert_alike(include_str!($path), &epicut::include_problem!($path).solve().unwrap());
    )*};
}

#[test]
fn the_macro_and_the_script_solve_each_model() {
    solved! {
        "../models/forms/box_volume.opt"
        "../models/forms/cvar_portfolio.opt"
        "../models/forms/deconvolution.opt"
        "../models/forms/duplex_link.opt"
        "../models/forms/entropic_value_at_risk.opt"
        "../models/forms/fair_rates.opt"
        "../models/forms/field_trial.opt"
        "../models/forms/image_repair.opt"
        "../models/forms/inverse_product.opt"
        "../models/forms/logistic_likelihood.opt"
        "../models/forms/nearest_distribution.opt"
        "../models/forms/offloading.opt"
        "../models/forms/pooled_estimates.opt"
        "../models/forms/power_control.opt"
        "../models/forms/radio_bandwidth.opt"
        "../models/forms/running_total.opt"
        "../models/forms/saturating_ratio.opt"
        "../models/forms/sharpe_ratio.opt"
        "../models/forms/three_workshops.opt"
        "../models/forms/trend_filter.opt"
        "../models/forms/weighted_geo_mean.opt"
    }
}

#[test]
fn the_macro_and_the_script_refuse_each_model_in_the_same_words() {
    for text in [
        include_str!("../models/forms/increasing_returns.opt"),
        include_str!("../models/forms/perspective_of_unknown_sign.opt"),
        include_str!("../models/forms/posynomial_from_below.opt"),
        include_str!("../models/forms/saturating_across_pole.opt"),
        include_str!("../models/forms/saturating_costs.opt"),
        include_str!("../models/forms/zero_is_allowed.opt"),
    ] {
        // A script's defaults may yet be replaced, so it is checked with its data.
        let scripted = refusal(text);
        let compiled =
            epicut_dsl::check(Source::new("model", text), Host::Included).expect_err(text);
        let words: Vec<_> = compiled
            .iter()
            .map(|fault| (fault.code, &*fault.message, fault.help.as_deref()))
            .collect();
        let own: Vec<_> = scripted
            .diagnostics()
            .iter()
            .map(|fault| (fault.code(), fault.message(), fault.help()))
            .collect();
        assert_eq!(words, own);
        assert_eq!(own[0].0, Code::Convexity);
    }
}

#[test]
fn data_that_the_macro_cannot_see_may_yet_make_a_form() {
    for text in [
        "param w[n], g[n]; var p[n] >= 0, b[n] >= 0; maximize sum(w[i] * b[i] * log2(1 + g[i] * p[i] / b[i]) for i in 0..n)",
        "param a, c; var x, y >= 0; maximize (a * x)^0.3 * (c - x^2)^0.2 * y^0.5 + (a * x * y * y)^0.2",
        "param a, c; var x, y >= 0; maximize (c + a * x^2)^0.5 * y^0.5",
        "param k, v; var x >= 0; maximize v * x / (k + x) - x",
        "param n; var x[n] >= 0; maximize prod(x)^(1 / n) + prod(x)^0.5",
        "param mu[n], S[n, n]; var w[n]; maximize dot(mu, w) / sqrt(quad_form(w, S))",
        "param a[n], c; var x[n] >= 0; maximize sum(x); subject to dot(a, x) / sum(x) <= c",
        "param a, least; var x, y >= least; minimize a * x * y + 1 / x; subject to x / y + a * y <= 3",
        "param A[m, n], w[n], level; var x[n]; minimize cvar(A * x, level) + std(A * x) - geo_mean(x, w) + tv(cumsum(x))",
        "param A[m, n], S[n, n], r, c; var x[n]; minimize quad_form(x, inv(S)) * det(S) + norm(reshape(A * x, r, c)) + norm(diff(x, 4))",
    ] {
        if let Err(faults) = epicut_dsl::check(Source::new("model", text), Host::Macro) {
            panic!("{text}: {faults:?}");
        }
    }
}

#[test]
fn each_form_has_its_closed_form_optimum_however_it_is_written() {
    let e = std::f64::consts::E;
    let shares = 0.3_f64.powf(0.3) * 0.7_f64.powf(0.7);
    for (text, optimum) in [
        (
            "var x, y >= 0; maximize y^0.7 * 2 * x^0.3 / 4; subject to x + y <= 1",
            0.5 * shares,
        ),
        (
            "var x, y >= 0; let a = x^0.1 * y^0.7; maximize 1 + x^0.2 * a; subject to x + y <= 1",
            1.0 + shares,
        ),
        (
            "var x[2], y[2] >= 0; maximize sum(x^0.3 .* y^0.7); subject to x + y <= [1, 2]",
            3.0 * shares,
        ),
        ("var x, y <= 0; minimize 1 / (x * y) - x - y", 3.0),
        (
            "var x, y >= 0; minimize x^3 / y^2 + 2 * y; subject to x >= 1",
            3.0,
        ),
        (
            "var y >= 0, x; minimize (x - 1)^4 / y^3 + 3 * y; subject to x + y <= y",
            4.0,
        ),
        (
            "var v[7] >= 0; maximize prod(v)^(1 / 7); subject to sum(v) == 14",
            2.0,
        ),
        ("var x in [0, 1]; maximize log(1 + 1 / x) * x", 2.0_f64.ln()),
        (
            "var y >= 0, x; minimize exp(x / y) * y; subject to x == 2",
            2.0 * e,
        ),
        (
            "var y <= 0, x; maximize 3 * y * exp(x / y); subject to x == -2",
            -6.0 * e,
        ),
        (
            "var y >= 0, x; let f = 2^(x / (2 * y)); minimize y * f; subject to x == 2",
            e * 2.0_f64.ln(),
        ),
        (
            "var y >= 0, x; minimize y * (1 + (x / y)^2); subject to x == 3",
            6.0,
        ),
        (
            "var x, y >= 0; maximize y * ((x / y) / (1 + x / y)); subject to x + y <= 1",
            0.25,
        ),
        (
            "var x, y >= 0; minimize y / (1 + x / y) + x; subject to y == 4",
            4.0,
        ),
        (
            "var x, y >= 1; maximize y * log(1 / (1 + exp(-x / y))) - x / 2; subject to x == y",
            -(1.0 + 1.0 / e).ln() - 0.5,
        ),
        (
            "var x, y, z >= 0; maximize y * log((x / y) * (z / y)); subject to x == 1; z == 1",
            2.0 / e,
        ),
        ("var x; minimize exp(x) * exp(1 - 2 * x) + x", 2.0),
        (
            "var q[2]; minimize sum(kl_div(q, [0, 2])); subject to sum(q) == 1",
            1.0 - 2.0_f64.ln(),
        ),
        ("var x >= 0; maximize 4 * x / (1 + x) - x", 1.0),
        (
            "var x >= 0; maximize sqrt(x) / (sqrt(x) + 1) - x / 8",
            0.375,
        ),
        (
            "var z; let p = 1 / (1 + exp(-z)); maximize 3 * log(p) + log(1 - p)",
            (27.0_f64 / 256.0).ln(),
        ),
        (
            "var z; let p = exp(z) / (1 + exp(z)); maximize 3 * log(p) + log(1 - p)",
            (27.0_f64 / 256.0).ln(),
        ),
        (
            "var x, y >= 0; maximize log(2 * x * y^2); subject to x + y == 3",
            8.0_f64.ln(),
        ),
        (
            "var x, y >= 0; maximize x; subject to x / (x + y) <= 0.25; y <= 6",
            2.0,
        ),
        ("var x; maximize x; subject to 1 / (x^2 + 1) >= 0.2", 2.0),
        ("var x; maximize (x + 1) / sqrt(x^2 + 1)", 2.0_f64.sqrt()),
        ("var x; maximize 5 + x / (x^2 + 4)", 5.25),
        ("var x in [0, 1], t; minimize (t + 2)^2 + x", 0.0),
        ("var x positive, t; minimize (t + 2)^2 + x", 0.0),
        (
            "let p = [0, 0.5]; minimize dot(p, log(p)) + sum(p .* log2(p)) + p[0] * log(p[0] / 3)",
            0.5 * 0.5_f64.ln() - 0.5,
        ),
        (
            "minimize det([[0, 2], [3, 1]]) + sum(inv([[0, 2], [4, 1]])) + sum(linspace(1, 2, 3))",
            -0.875,
        ),
        (
            "param diff = 2; var std; minimize (std - diff)^2 + diff",
            2.0,
        ),
    ] {
        let solution = problem(text)
            .solve()
            .unwrap_or_else(|error| panic!("{text}: {error}"));
        assert_near(solution.objective(), optimum, 2e-6);
        assert_brackets(&solution, optimum);
    }
}

#[test]
fn every_method_brackets_a_model_of_the_new_atoms() {
    // At t = 1 each term has its own variables: e + 4 + 1.5 - 2 - 1 + 0.
    let text = "var y in [0.1, 9], u in [0.1, 9], a, b in [0.1, 9], h[2] in [0.1, 2], c, d in [0.1, 1], k in [0.1, 9], t in [1, 9];
        minimize y * exp(t / y) + t^4 / u^3 + 3 * u + 0.5 * (1 / (a * b) + a + b)
            - harmonic_mean(h) - c^0.3 * d^0.7 + kl_div(k, 2)";
    for name in GENERAL {
        let solution = run(text, name);
        assert_brackets(&solution, std::f64::consts::E + 2.5);
        assert_near(solution.objective(), std::f64::consts::E + 2.5, 1e-4);
    }
}

#[test]
fn a_form_that_grows_without_end_is_unbounded_and_one_that_levels_off_is_not() {
    for (text, is_unbounded) in [
        (
            "var x, y >= 0; maximize x^0.3 * y^0.7 - 0.1 * (x + y)",
            true,
        ),
        ("var x >= 0, y in [1, 2]; maximize x^0.3 * y^0.7", true),
        ("var y >= 0, x; minimize y * exp(x / y) - 3 * x", true),
        ("var v[2] >= 0; maximize harmonic_mean(v)", true),
        (
            "var v[2] >= 0; maximize harmonic_mean(v); subject to v[0] <= 1",
            false,
        ),
        ("var x >= 0; maximize x * log(1 + 1 / x)", false),
        (
            "var y >= 0, x; minimize y * exp(x / y) - 0.5 * x + y; subject to x >= 0",
            false,
        ),
    ] {
        let status = any_status(problem(text).solve()).status();
        assert_eq!(
            status == Status::Unbounded,
            is_unbounded,
            "{text}: {status}"
        );
    }
}

#[test]
fn the_dual_of_a_ratio_is_per_unit_of_its_bound() {
    // x = 6c / (1 - c), whose slope at c = 1/4 is 32/3.
    let solution =
        problem("var x, y >= 0; maximize x; subject to share: x / (x + y) <= 0.25; y <= 6")
            .solve()
            .unwrap();
    assert_near(
        solution.dual("share").unwrap().scalar().unwrap(),
        32.0 / 3.0,
        1e-6,
    );
}

#[test]
fn a_sharpe_ratio_with_short_sales_matches_the_tangency_portfolio() {
    // With a diagonal covariance the largest ratio is √(Σ μ² / σ²).
    let model = problem(
        "var w[3]; maximize dot([0.3, -0.1, 0.2], w) / norm([1, 2, 0.5] .* w); subject to sum(w) == 1",
    );
    assert_eq!(model.summary().unwrap().class, Class::Ratio);
    assert_brackets(&model.solve().unwrap(), 0.2525_f64.sqrt());
}

#[test]
fn each_near_miss_is_refused_with_its_reason() {
    for (statements, words) in [
        ("maximize y^0.6 * w^0.5", "add up to 1.1"),
        ("maximize (y * w * (y + w))^0.5", "add up to 1.5"),
        ("maximize y^0.3 * w^0.7000001", "more than 1"),
        ("minimize x + y^2 / w^1.5", "both signs"),
        ("minimize x + x^3 / y^2", "either sign"),
        ("minimize 1 / (x * y)", "either sign"),
        ("minimize y^0.3 * w^0.7", "is concave"),
        ("maximize sqrt(y) * (x^2 + 1)^0.3", "bends the wrong way"),
        ("minimize x * exp(y / x)", "either sign"),
        ("minimize y * exp(x / y + w)", "every variable"),
        ("minimize y * log(1 + (x / y)^2)", "perspective"),
        ("maximize y * exp(x / y)", "is convex"),
        ("maximize x / (x + 1) + y", "either sign"),
        ("maximize y / (w + 1) + x", "quotient"),
        ("maximize log(x * y)", "at least 0"),
        ("maximize log(y / w)", "neither all concave"),
        ("maximize log(1 / (1 - exp(-y)))", "is convex"),
        ("subject to sqrt(y) / (x^2 + 1) >= -1", "constant c >= 0"),
        (
            "subject to sqrt(y) / (x^2 + 1) <= 1",
            "concave / convex >= c",
        ),
        ("subject to y / x >= 1", "either sign"),
        (
            "maximize (y - 9) / (x^2 + 1); subject to y <= 5",
            "must be positive",
        ),
        (
            "maximize (y - 5) / (x^2 + 1); subject to y + w <= 5",
            "must be positive",
        ),
        (
            "maximize (y - 9) / (x^2 + 1); subject to y + w <= 5",
            "no feasible point",
        ),
        (
            "maximize min(x^2, y)",
            "x^2 is convex, but min(x^2, y) needs a concave argument",
        ),
        (
            "minimize sum(outer([x, y], [y, w]))",
            "needs a constant argument",
        ),
    ] {
        let error = refusal(&format!("var y, w >= 0, x; {statements}"));
        let fault = &error.diagnostics()[0];
        assert_eq!(fault.code(), Code::Convexity, "{error}");
        assert!(fault.to_string().contains(words), "{statements}: {error}");
    }
}

#[test]
fn a_hint_fits_the_call_or_says_that_there_is_none() {
    for (call, words) in [
        ("dif(v)", "did you mean `diff`?"),
        ("sum_sqares(v)", "did you mean `sum_squares`?"),
        ("dif(x)", "no function of this name"),
        ("hubs(v, v, v)", "no function of this name"),
        ("order(v, v)", "no function of this name"),
        ("cumprod(v)", "has no `cumprod`"),
        ("convolve(v, v)", "write `conv(u, v)`"),
        ("vcat(v, v)", "vstack"),
        ("diff(A)", "row by row"),
        ("reshape(v, 2, 2)", "has 3 entries"),
        ("hstack(v, [1, 2])", "concat"),
        ("hstack([v, v])", "already a matrix"),
        ("inv([[1, 2], [2, 4]])", "singular"),
        ("cvar(v, 95)", "from 0 to 1"),
        ("geo_mean(v, [1, -1, 1])", "at least 0"),
        ("diff(v, 4)", "order 4"),
        ("sign(2)", "hides the function"),
        ("0 * inf", "not a number"),
    ] {
        let error = refusal(&format!(
            "param sign = 1; var x, v[3], A[2, 2]; minimize sum({call})"
        ));
        assert!(error.to_string().contains(words), "{call}: {error}");
    }
}
