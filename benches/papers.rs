//! Reruns the papers' tables. Its argument is the seconds that each row may take, 20 by default.

use epicut::{Script, Solution, Status, method};

/// Table 1 of Zabotin and Yarullin (2014): iterations and minutes, by `improve`, then `keep`, then `eps`.
#[rustfmt::skip]
const TABLE: [Option<(u32, f64)>; 18] = [
    Some((2741, 1.79)), Some((3326, 2.1)), Some((3497, 2.45)), Some((3856, 5.42)), Some((4303, 6.54)), Some((4760, 7.23)), None, None, Some((70194, 213.42)),
    Some((1927, 1.47)), Some((2975, 1.53)), Some((3143, 2.3)), Some((3253, 4.73)), Some((3958, 5.92)), Some((3861, 6.41)), None, None, Some((67041, 182.0)),
];

const ROSEN_SUZUKI: &str = include_str!("../examples/models/rosen_suzuki.opt");
const OPTIMUM: f64 = -44.8661638194;

fn solve(text: &str, name: &str, seconds: f64) -> Solution {
    let outcome = Script::parse(text)
        .unwrap()
        .problem()
        .seconds(seconds)
        .solve_with(method::parse(name).unwrap());
    outcome.unwrap_or_else(|error| error.solution().expect("the model is sound").clone())
}

fn dropping(seconds: f64) {
    println!(
        "| improve | keep | eps | paper: iterations, minutes | original: iterations, most cuts, seconds | shifted: the same |"
    );
    println!("| --- | --- | --- | --- | --- | --- |");
    let rows = TABLE.iter().enumerate().map(|(k, paper)| {
        (
            ["none", "conditional_gradient"][k / 9],
            ["active", "last", "none"][k / 3 % 3],
            ["geometric(1.1)", "geometric(50)", "halving"][k % 3],
            *paper,
        )
    });
    for (improve, keep, eps, paper) in
        rows.chain([("none", "all", "geometric(1.1)", Some((1457, 9.5)))])
    {
        let name = format!(
            "epigraph_cuts(improve = {improve}, keep = {keep}, eps = {eps}, split = false, floor = true, lift = 100)"
        );
        let [original, shifted] = ["0", "7 * i % 11 - 5"].map(|centre| {
            let text = format!("var x[50] in [-50, 50]; minimize sum((i + 1)^2 * (x[i] - ({centre}))^2 for i in 0..50); stop at gap = 1e-5");
            let found = solve(&text, &name, seconds);
            assert!(found.lower() <= 0.0 && found.upper() >= 0.0);
            let ending = if found.status() == Status::Optimal { String::new() } else { format!(", {} at a gap of {:.0e}", found.status(), found.upper() - found.lower()) };
            format!("{}, {}, {:.2}{ending}", found.iterations(), found.cuts_peak(), found.seconds())
        });
        let paper = paper.map_or("none in 24 h".into(), |(iterations, minutes)| {
            format!("{iterations}, {minutes}")
        });
        println!("| {improve} | {keep} | {eps} | {paper} | {original} | {shifted} |");
    }
}

fn on_rosen_suzuki(rows: &[(&str, &str)], stop: &str, seconds: f64) {
    println!(
        "\n| method | paper: minimizations, error | minimizations | error | oracle calls | status |\n| --- | --- | --- | --- | --- | --- |"
    );
    for (name, paper) in rows {
        let found = solve(&format!("{ROSEN_SUZUKI} {stop}"), name, seconds);
        let error = (found.objective() - OPTIMUM).abs();
        println!(
            "| `{name}` | {paper} | {} | {error:.0e} | {} | {} |",
            found.iterations(),
            found.oracle_calls(),
            found.status()
        );
    }
}

fn main() {
    let seconds = std::env::args()
        .find_map(|argument| argument.parse().ok())
        .unwrap_or(20.0);
    dropping(seconds);
    let centres = [
        ("centers(side = inner, margin = none)", "27, 0.060"),
        ("centers(side = outer, margin = none)", "17, 0.0011"),
        ("centers(side = inner, margin = auto)", "11, 0.00057"),
        ("centers(side = outer, margin = auto)", "8, 0.00003"),
    ];
    on_rosen_suzuki(&centres, "stop at gap = 1e-3", seconds);
    let baselines = [
        "multipliers(k = fixed(1))",
        "multipliers(k = fixed(10))",
        "multipliers(k = fixed(100))",
        "multipliers",
        "uzawa(step = 0.1)",
        "uzawa(step = 1)",
        "penalty(margin = none)",
    ];
    on_rosen_suzuki(&baselines.map(|name| (name, "")), "", seconds);
}
