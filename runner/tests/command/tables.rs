//! Labelled tables, read as data and written by `--output`.

use crate::support::Desk;
use serde_json::{Value, json};
use std::fs;

const SETS: &str = r#"set plants = ["a", "b"], years = ["2031", "2035"], pairs in (plants, years) = [("b", "2031"), ("a", "2035")];"#;

/// The value that a file gives to `param p` with this declaration, or the error.
fn read(declaration: &str, flag: &str, file: &str) -> Value {
    let model = format!("{SETS} param p{declaration}; var x; minimize x^2");
    let found = Desk::with(&[("m.opt", &model), ("t", file)])
        .ask(&format!("solve m.opt --show p --data {flag}"));
    if found["status"] == "error" {
        found["errors"][0].clone()
    } else {
        found["values"]["p"].clone()
    }
}

#[test]
fn every_layout_of_a_table_gives_the_same_array() {
    let long = [
        "plant,year,p\nb,2035,4\na,2031,1.5\nB,2031,3\n A ,2035,2\n",
        "Costs by plant\n\nYear;Plant;P;note\n2035;b;4;x\n;;;\n2031;a;1,5;\n2031;b;3;\n2035;a;2;\n",
        ",site,when,p\n0,b,2035,4\n1,a,2031,1.5\n2,b,2031,3\n3,a,2035,2\n",
        "p\tsite\tyear\n4\tb\t2035\n1.5\ta\t2031\n3\tb\t2031\n2\ta\t2035\n",
        r#"{"p": {"b": {"2035": 4, "2031": 3}, "a": {"2031": 1.5, "2035": 2}}}"#,
        r#"{"p": {"b": [3, 4], "a": [1.5, 2]}}"#,
    ];
    let one = [
        ",2035,2031\nb,4,3\na,2,1.5\n",
        "Title\nplant;2035;2031\nb;4;3\na;2;1,5\n",
        "site,when,value\nb,2035,4\na,2031,1.5\nb,2031,3\na,2035,2\n",
        "b,2035,4\na,2031,1.5\nb,2031,3\na,2035,2\n",
        "b,3,4\na,1.5,2\n",
        "1.5,2\n3,4\n",
        long[0],
        long[1],
    ];
    for (flag, file) in long
        .map(|file| ("t", file))
        .into_iter()
        .chain(one.map(|file| ("p=t", file)))
    {
        assert_eq!(
            read("[plants, years]", flag, file),
            json!([[1.5, 2.0], [3.0, 4.0]]),
            "{file}"
        );
    }
    let square = read("[plants, plants]", "p=t", "b,a\n4,3\n2,1\n");
    assert_eq!(square, json!([[1.0, 2.0], [3.0, 4.0]]));
    for (declaration, flag, file, expected) in [
        ("[years]", "p=t", "when,value\n2035,2\n2031,1\n", [1.0, 2.0]),
        ("[years]", "p=t", "1\n2\n", [1.0, 2.0]),
        ("[plants]", "p=t", "b,a\n2,1\n", [1.0, 2.0]),
        ("[plants]", "t", "p,name\n2,b\n1,a\n", [1.0, 2.0]),
        ("[plants] else 7", "t", "plant,p\nb,\na,1\n", [1.0, 7.0]),
        (
            "[plants] else 7",
            "p=t",
            "plant,value\nb,\na,1\n",
            [1.0, 7.0],
        ),
        (
            "[plants] else 7",
            "p=t",
            r#"{"b": null, "a": 1}"#,
            [1.0, 7.0],
        ),
        (
            "[pairs]",
            "p=t",
            "from,to,km\na,2035,2\nb,2031,1\n",
            [1.0, 2.0],
        ),
    ] {
        assert_eq!(read(declaration, flag, file), json!(expected), "{file}");
    }
}

#[test]
fn a_faulty_or_doubtful_table_is_an_error_with_its_place() {
    for (declaration, flag, file, line, words) in [
        (
            "[plants]",
            "t",
            "plant,p\na,1\nbb,2\n",
            json!(3),
            "did you mean",
        ),
        (
            "[plants]",
            "t",
            "plant,p\na,1\nb,2\nA,3\n",
            json!(4),
            "first in row 2",
        ),
        ("[plants]", "t", "plant,p\na,1\n,2\n", json!(3), "no label"),
        ("[plants]", "t", "plant,p\na,1\nb,\n", json!(3), "empty"),
        (
            "[plants]",
            "t",
            "plant,p\na,1\n",
            Value::Null,
            "no value for p[",
        ),
        (
            "[plants]",
            "t",
            "{\"p\": {\"a\": 1,\n\"c\": 2}}",
            json!(2),
            "is not in `plants`",
        ),
        (
            "[plants]",
            "p=t",
            "plant,low,high\na,1,2\nb,3,4\n",
            json!(1),
            "none is named",
        ),
        (
            "[years]",
            "p=t",
            "2035,2\n2031,1\n",
            json!(1),
            "decimal commas",
        ),
        (
            "[plants, years]",
            "t",
            "plant,p\na,1\nb,2\n",
            json!(1),
            "2 key column",
        ),
        (
            "[plants, years]",
            "p=t",
            ",a,b\n2031,1,3\n2035,2,4\n",
            json!(2),
            "order of the axes",
        ),
        (
            "[pairs] else 0",
            "t",
            "from,to,p\na,2031,1\n",
            json!(2),
            "is not in `pairs`",
        ),
    ] {
        let error = read(declaration, flag, file);
        assert!(
            error["line"] == line && error["file"] == "t" && error.to_string().contains(words),
            "{file}{error}"
        );
    }
}

#[test]
fn plain_tables_are_aligned_and_a_difference_is_warned_of() {
    let desk = Desk::with(&[
        (
            "m.opt",
            r#"data "a.csv"; param a[n], b[n]; var x[n] >= b; minimize dot(a, x)"#,
        ),
        ("a.csv", "item,a\nu,1\nv,10\n"),
        ("same.csv", "item,b\nV,2\nU,3\n"),
        ("other.csv", "item,b\nv,2\nw,3\n"),
    ]);
    for flag in ["same.csv", "b=same.csv"] {
        assert_eq!(
            desk.ask(&format!("solve m.opt --data {flag}"))["objective"],
            23.0
        );
    }
    let output = desk.run("solve m.opt --data other.csv");
    assert!(String::from_utf8_lossy(&output.stderr).contains("matched by position"));
}

#[test]
fn the_examples_with_tables_give_what_the_manual_shows() {
    let desk = Desk::with(&[]);
    let solve = |example: &str, line: &str| {
        let path = format!(
            "{}/../examples/models/{example}",
            env!("CARGO_MANIFEST_DIR")
        );
        String::from_utf8(desk.command(line).arg(path).output().unwrap().stdout).unwrap()
    };
    let manual = include_str!("../../../docs/tables.md");
    assert!(
        manual.contains(
            include_str!("../../../examples/models/bakery/plan.opt")
                .split_once('\n')
                .unwrap()
                .1
        )
    );
    let report = solve("bakery/plan.opt", "solve --show sold");
    assert!(
        report
            .lines()
            .filter(|line| line.starts_with("objective"))
            .all(|line| manual.contains(line))
            && report.contains("optimal")
    );
    let frontier: Value = serde_json::from_str(&solve(
        "frontier/frontier.opt",
        "sweep --over aversion=0.3:100:6:log --show risk,gain --json",
    ))
    .unwrap();
    for key in ["risk", "gain"] {
        let values = frontier["runs"]
            .as_array()
            .unwrap()
            .iter()
            .map(|run| run["values"][key].as_f64().unwrap());
        assert!(values.is_sorted_by(|a, b| a > b), "{frontier}");
    }
}

#[test]
fn what_output_writes_data_reads_back() {
    let labels = json!([
        "=A1",
        "+1",
        "007",
        "2031",
        "'=x",
        "# 3",
        "a;b",
        "pipe 5\"",
        "two\nlines",
        "Zürich",
        "-",
        "1,5",
        "NA",
        "Total"
    ]);
    let count = labels.as_array().unwrap().len();
    let shapes = [
        "",
        "[3]",
        "[1]",
        "[3, 2]",
        "[3, 1]",
        "[1, 2]",
        "[2, 3, 2]",
        "[s]",
        "[s, 2]",
        "[2, s]",
        "[s, s]",
        "[e, s]",
    ];
    let head = r#"data "s.json"; set s, e in (s, s) = [("007", "=A1"), ("2031", "-")];"#;
    for shape in shapes {
        let model = format!(
            "{head} var x{shape}; minimize sum(x); subject to low: flatten(x) >= linspace(-1.234, 2 / 3 * 1e6, len(x) + 1)[..len(x)]; x: x >= -9"
        );
        let back = format!("{head} param x{shape}, y{shape}, zero{shape}; var t; minimize t^2");
        let desk = Desk::with(&[
            ("m.opt", &model),
            ("back.opt", &back),
            ("s.json", &json!({"s": labels}).to_string()),
        ]);
        let found = desk.ask("solve m.opt --output out");
        let again = desk.ask("solve back.opt --data x=out/x.csv --data y=out/x.csv --data zero=out/x_dual.csv --show x,y,zero");
        let expected = json!({"x": found["variables"]["x"], "y": found["variables"]["x"], "zero": found["duals"]["x"]});
        assert_eq!(again["values"], expected, "{shape}: {again}");
        if shape == "[s]" {
            let text = desk.read("out/x.csv");
            assert!(
                text.starts_with("\u{feff}s,x\n'=A1,-1.234\n'+1,")
                    && text.lines().count() == count + 2,
                "{text}"
            );
            assert_eq!(
                found["sets"],
                json!({"s": labels, "e": [["007", "=A1"], ["2031", "-"]]})
            );
        }
    }
}

#[test]
fn output_spares_the_data_and_writes_nothing_without_an_answer() {
    let desk = Desk::with(&[
        (
            "m.opt",
            r#"data "x.csv"; param low[n], top = 9; var a; var x[n] >= low; minimize a^2 + sum(x); subject to x <= top"#,
        ),
        ("x.csv", "low\n1\n"),
    ]);
    assert_eq!(desk.run("solve m.opt --output .").status.code(), Some(2));
    assert_eq!(
        desk.run("solve m.opt --output new/out --set top=0")
            .status
            .code(),
        Some(3)
    );
    assert_eq!(desk.read("x.csv"), "low\n1\n");
    assert_eq!(fs::read_dir(desk.0.path()).unwrap().count(), 2);
}
