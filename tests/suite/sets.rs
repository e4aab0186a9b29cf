//! Sets, labelled data and arrays of more than two axes.

use crate::support::{any_status, assert_near, problem, refusal, seeds};
use epicut::{Code, Format, Script, method};
use fastrand::Rng;
use std::collections::{BTreeMap, HashMap};

fn members(solution: &epicut::Solution, set: &str) -> Vec<String> {
    let (_, members) = solution.sets().find(|own| own.0 == set).unwrap();
    members.iter().map(|labels| labels.join(">")).collect()
}

/// Each filter is answered from an index; here it is held against the same test in Rust.
#[test]
fn a_filter_yields_the_tuples_that_pass_it_in_order() {
    type Test = fn(usize, usize, usize, &[(usize, usize)]) -> bool;
    let filters: [(&str, Test); 7] = [
        ("if i == t", |i, _, t, _| i == t),
        ("if t == j && i != \"t1\"", |i, j, t, _| j == t && i != 1),
        ("if i == t || j == t", |i, j, t, _| i == t || j == t),
        ("if i == t || i == j", |i, j, t, _| i == t || i == j),
        ("if i == \"t2\" if j == t", |i, j, t, _| i == 2 && j == t),
        ("if (j, t) in arcs", |_, j, t, arcs| arcs.contains(&(j, t))),
        ("if (t, i) not in arcs", |i, _, t, arcs| {
            !arcs.contains(&(t, i))
        }),
    ];
    for mut rng in seeds(20).map(Rng::with_seed) {
        let mut arcs: Vec<(usize, usize)> = (0..25).map(|k| (k / 5, k % 5)).collect();
        rng.shuffle(&mut arcs);
        arcs.truncate(rng.usize(..20));
        let town = |k: usize| format!("t{k}");
        for (filter, passes) in filters {
            let text = format!(
                "set towns; set arcs in (towns, towns); var x[arcs]; subject to c: x[i, j] >= 0 for t in towns for (i, j) in arcs {filter}"
            );
            let mut script = Script::parse(&text).unwrap();
            script
                .set("towns", (0..5).map(town).collect::<Vec<_>>())
                .unwrap();
            script
                .set(
                    "arcs",
                    arcs.iter()
                        .map(|&(i, j)| (town(i), town(j)))
                        .collect::<Vec<_>>(),
                )
                .unwrap();
            let duals = script.solve().unwrap().dual_table("c").unwrap();
            let all = (0..5).flat_map(|t| arcs.iter().map(move |&(i, j)| [t, i, j]));
            let expected: Vec<_> = all
                .filter(|&[t, i, j]| passes(i, j, t, &arcs))
                .map(|own| own.map(town).to_vec())
                .collect();
            assert_eq!(
                duals.iter().map(|entry| entry.0).collect::<Vec<_>>(),
                expected,
                "{filter}"
            );
        }
    }
}

/// Scanning would take 2 × 10⁸ steps, which is past the limit.
#[test]
fn a_filter_costs_what_it_yields() {
    let count = 10_000;
    let arcs: Vec<_> = (0..count)
        .map(|k| (k.to_string(), ((k + 1) % count).to_string()))
        .collect();
    let text = "set towns; set arcs in (towns, towns); var flow[arcs] >= 0; minimize sum(flow);
        subject to sum(flow[i, j] for (i, j) in arcs if i == t) == sum(flow[i, t] for i in towns if (i, t) in arcs) for t in towns";
    let mut script = Script::parse(text).unwrap();
    let problem = script.set("arcs", arcs).unwrap().problem();
    assert_eq!(problem.functions().unwrap().names()[7], r#"flow["7", "8"]"#);
}

#[test]
fn labels_come_from_the_first_source_that_there_is() {
    let text = "set towns; set arcs in (towns, towns); param toll[towns] else 0, cost[arcs]; var x[towns] >= toll; minimize sum(x) + sum(cost)";
    let cost = BTreeMap::from([(("b", "c"), 10), (("c", "A"), 20), (("d", "a"), 30)]);
    let mut script = Script::parse(text).unwrap();
    script
        .set("cost", &cost)
        .unwrap()
        .set("toll", HashMap::from([(" D", 4)]))
        .unwrap();
    let found = script.solve().unwrap();
    assert_eq!(members(&found, "towns"), ["b", "c", "A", "d"]);
    assert_eq!(members(&found, "arcs"), ["b>c", "c>A", "d>A"]);
    assert_eq!(found.point(), [0.0, 0.0, 0.0, 4.0]);
    let found = script
        .set("towns", ["e", "d", "c", "b", "a"])
        .unwrap()
        .solve()
        .unwrap();
    assert_eq!(found.point(), [0.0, 4.0, 0.0, 0.0, 0.0]);
    let error = script
        .set("towns", ["a", "b", "c", "dd"])
        .unwrap()
        .solve()
        .unwrap_err();
    assert!(
        error.to_string().contains(r#""d" is not in `towns`"#),
        "{error}"
    );
}

#[test]
fn an_exact_label_wins_and_a_doubtful_one_is_refused() {
    let mut script = Script::parse(
        r#"set s = ["Co", "CO", "Straße é"]; param p[s] else 0; var x[s] >= p; minimize sum(x)"#,
    )
    .unwrap();
    let data = HashMap::from([("CO", 1), ("Co ", 2), ("STRASSE  E\u{301}", 3)]);
    assert_eq!(
        script.set("p", data).unwrap().solve().unwrap().point(),
        [2.0, 1.0, 3.0]
    );
    let error = script
        .set("p", HashMap::from([("co", 1)]))
        .unwrap()
        .solve()
        .unwrap_err();
    assert!(
        error.to_string().contains(r#"any of "Co", "CO""#),
        "{error}"
    );
}

#[test]
fn tables_along_a_size_name_are_aligned_or_warned_of() {
    let mut script = Script::parse("param a[n], b[n]; var x[n] >= b; minimize dot(a, x)").unwrap();
    script
        .set("a", BTreeMap::from([("B", 1), ("a", 10)]))
        .unwrap();
    script
        .set("b", BTreeMap::from([("a", 2), ("b", 3)]))
        .unwrap();
    assert_near(script.solve().unwrap().objective(), 23.0, 1e-9);
    assert!(script.warnings().is_empty());
    script
        .set("b", BTreeMap::from([("a", 2), ("c", 3)]))
        .unwrap();
    assert_near(script.solve().unwrap().objective(), 32.0, 1e-9);
    assert!(script.warnings()[0].message().contains("by position"));
}

#[test]
fn a_wide_matrix_with_few_entries_stays_sparse() {
    let towns: Vec<String> = (0..6_000).map(|k| format!("t{k}")).collect();
    let text = r#"set towns; param a[towns, towns] else 0; var x; minimize (x - (a * ones(len(towns)))["t9"])^2"#;
    let mut script = Script::parse(text).unwrap();
    let a = HashMap::from([(("t9", "t5"), 2), (("t9", "t70"), 5), (("t5", "t9"), 11)]);
    let found = script
        .set("towns", towns)
        .unwrap()
        .set("a", a)
        .unwrap()
        .solve()
        .unwrap();
    assert_near(found.point()[0], 7.0, 1e-6);
}

#[test]
fn a_label_of_the_wrong_set_is_refused() {
    let head = r#"set a = ["x", "y"], b = ["u", "v"], c in a = ["y"], e in (a, b) = [("x", "v")];
        var p[a], q[b], r[c], m[a, b], f[e], n[2], t[a, b, a]; subject to "#;
    for (constraint, code, words) in [
        ("p <= q", Code::Shape, "over [a], but q is over [b]"),
        ("p + r <= 1", Code::Shape, "over [c]"),
        ("m * p <= 1", Code::Shape, "over [a, b]"),
        ("m.T <= m", Code::Shape, "over [b, a]"),
        ("dot(abs(-p), q) <= 1", Code::Shape, "over [b]"),
        ("row_sums(m) <= [q[j] for j in b]", Code::Shape, "over [b]"),
        ("t[0] <= m", Code::Shape, "over [b, a]"),
        ("p[j] <= 1 for j in b", Code::Shape, "a label of `b`"),
        (
            "f[j, i] <= 1 for (i, j) in e",
            Code::Shape,
            "a label of `b`",
        ),
        ("r[i] <= 1 for i in a", Code::Shape, r#""x" is not in `c`"#),
        (
            "f[i, j] <= 1 for i in a, j in b",
            Code::Shape,
            "if (i, j) in e",
        ),
        (r#"f["x", ..] <= 1"#, Code::Shape, "2 labels"),
        (r#"p["u"] <= 1"#, Code::Shape, "a label of `b`"),
        (r#"p["yy"] <= 1"#, Code::Shape, r#"did you mean "y""#),
        ("p[2031] <= 1", Code::Shape, "needs quotes"),
        ("n[i] <= 1 for i in a", Code::Shape, "not over a set"),
        ("p[i + 1] <= 1 for i in a", Code::Shape, "not a number"),
        (
            "p[i] <= 1 for i in a, j in b if i == j",
            Code::Shape,
            "a label of `b`",
        ),
        (
            "p[i] <= 1 for i in a, j in a if i < j",
            Code::Shape,
            "only by",
        ),
        ("p[i] <= 1 for i in a if i == 0", Code::Shape, "in quotes"),
        (
            "f[i, j] <= 1 for i in a for (i, j) in e",
            Code::Name,
            "already an index",
        ),
        ("p <= a", Code::Shape, "len(a)"),
        (
            "p[i] <= 1 for i in 2",
            Code::Syntax,
            "neither a range nor a set",
        ),
    ] {
        let error = refusal(&format!("{head}{constraint}"));
        assert!(
            error.diagnostics()[0].code() == code && error.to_string().contains(words),
            "{constraint}: {error}"
        );
    }
}

#[test]
fn the_new_words_are_still_names() {
    let found = problem("var set, else, not; minimize (set - 1)^2 + (else - 2)^2 + not^2; subject to set + not <= 9").solve();
    assert_near(found.unwrap().point()[1], 2.0, 1e-6);
}

#[test]
fn slices_of_four_axes_pick_what_rust_picks() {
    let a: [[[[f64; 2]; 4]; 3]; 2] = std::array::from_fn(|i| {
        std::array::from_fn(|j| {
            std::array::from_fn(|k| {
                std::array::from_fn(|l| (1000 * i + 100 * j + 10 * k + l) as f64)
            })
        })
    });
    let found = epicut::problem! {
        param a[p, q, r, s];
        var x[p, q, r, s];
        let part = x[.., 2, 1..3][.., [1, 0], 1];
        let listed = [x[i, 1] for i in 0..p];
        minimize sum_squares(x - a);
        subject to cap: 2 * x[1] <= 2 * a[1] - 2;
    }
    .solve()
    .unwrap();
    assert_near(found.x[0][2][(3, 1)], 231.0, 1e-7);
    assert_near(found.duals().cap[2][(3, 0)], -1.0, 1e-5);
    for (found, expected) in found
        .value("part")
        .unwrap()
        .entries()
        .into_iter()
        .zip([221.0, 211.0, 1220.0, 1210.0])
    {
        assert_near(found, expected, 1e-7);
    }
    assert_near(
        found.table("listed").unwrap()[("1", "3", "0")],
        1129.0,
        1e-7,
    );
    // Both are stored as 6×2.
    let error = refusal("var x[2, 3, 2], y[3, 2, 2]; minimize sum(x + y)");
    assert!(
        error
            .to_string()
            .contains("a 2×3×2 array, but y is a 3×2×2 array"),
        "{error}"
    );
}

#[test]
fn the_macro_takes_lists_and_maps_and_its_derived_code_agrees() {
    let towns = vec!["b".to_owned(), "a".to_owned(), "c".to_owned()];
    let roads = [("a", "c"), ("b", "a")];
    let aim = HashMap::from([("a", 1.0), ("b", 2.0), ("c", 3.0)]);
    let load = BTreeMap::from([
        ("a", BTreeMap::from([("c", 4.0)])),
        ("b", BTreeMap::from([("a", 5.0)])),
    ]);
    let problem = epicut::problem! {
        set towns, roads in (towns, towns), coast in towns = { ["c"] };
        param aim[towns], load[roads];
        var x[towns] in [-9, 9], flow[roads] in [-9, 9];
        minimize sum(abs(x[t] - aim[t]) for t in towns if t != "b") + abs(x["b"] + len(roads))
            + sum(abs(flow[i, j] - load[i, j]) for (i, j) in roads);
        subject to
            near: (x[t] - 1)^2 <= 1 for t in coast;
            slow: abs(flow[i, j] - x[j]) <= 3 for (i, j) in roads;
    };
    for name in ["auto", "level", "epigraph_cuts"] {
        // x["c"] stops 1 short of its aim, and the road to "a" is 1 too far from that of x["a"].
        let found = problem.solve_with(method::parse(name).unwrap()).unwrap();
        assert_near(found.objective(), 2.0, 1e-5);
        assert_near(found.x[0], -2.0, 1e-4);
        assert_near(found.table("flow").unwrap()[("a", "c")], 4.0, 1e-4);
    }
}

#[test]
fn labels_reach_conflicts_and_converted_files() {
    let text = r#"set s = ["rye, dark", "ice cream"]; var x[s] in [0, 1]; subject to need: x[f] >= 2 for f in s if f != "rye, dark"; all: x <= 5"#;
    let found = any_status(problem(text).solve());
    let conflict: Vec<String> = found.conflict().iter().map(ToString::to_string).collect();
    assert_eq!(
        conflict,
        [r#"the bounds of x["ice cream"]"#, r#"need["ice cream"]"#]
    );
    let mps = Script::parse(text).unwrap().convert(Format::Mps).unwrap();
    for name in ["x[rye,_dark]", "need[ice_cream]", "all[ice_cream]"] {
        assert!(mps.contains(name), "{mps}");
    }
}

#[test]
fn hidden_variables_are_converted_and_geometric_programs_refused() {
    let script =
        Script::parse("var x[200] in [0, 1]; maximize sum(x); subject to cumsum(x) <= 7.5")
            .unwrap();
    let lp = script.convert(Format::Lp).unwrap();
    assert_near(
        Script::parse_as("m.lp", &lp, Format::Lp)
            .unwrap()
            .solve()
            .unwrap()
            .objective(),
        7.5,
        1e-6,
    );
    let script =
        Script::parse("var x, y positive; minimize x + y; subject to x * y >= 2 * x").unwrap();
    assert_eq!(
        script.convert(Format::Mps).unwrap_err().diagnostics()[0].code(),
        Code::Method
    );
}
