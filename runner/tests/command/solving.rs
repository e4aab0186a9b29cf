//! Commands, flags, statuses and exit codes.

use crate::support::{ask, command, example, run, write};
use serde_json::{Value, json};
use std::fs;
use std::path::PathBuf;

#[test]
fn every_example_model_has_one_optimum_under_two_methods() {
    let files: Vec<PathBuf> = fs::read_dir(example(""))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| epicut::Format::of(path).is_some())
        .collect();
    assert!(files.len() >= 6);
    for file in files {
        let [first, second] = ["auto", "epigraph_cuts"]
            .map(|method| ask(&["solve", file.to_str().unwrap(), "--method", method], "").1);
        let [a, b] = [&first, &second].map(|result| result["objective"].as_f64().unwrap());
        assert!(
            first["status"] == "optimal"
                && second["status"] == "optimal"
                && (a - b).abs() <= 2e-6 * a.abs(),
            "{file:?}"
        );
    }
}

#[test]
fn each_status_has_its_exit_code_and_its_keys() {
    let (code, found) = ask(
        &["solve", "-"],
        "var M[1, 2], t; minimize sum_squares(M) + t; subject to rows: M[0, j] >= j + 1 for j in 0..2; low: t >= 3",
    );
    assert_eq!(
        (code, &found["variables"], &found["duals"]),
        (
            0,
            &json!({"M": [[1.0, 2.0]], "t": 3.0}),
            &json!({"rows": [2.0, 4.0], "low": 1.0})
        )
    );
    for key in [
        "status",
        "method",
        "objective",
        "lower",
        "upper",
        "violation",
        "iterations",
        "oracle_calls",
        "cuts",
        "seconds",
        "distance",
    ] {
        assert_eq!(found[key].is_null(), key == "distance", "{key}");
    }
    let (code, found) = ask(
        &["solve", "-"],
        "var x >= 0; var y;\nsubject to top: y <= 0;\nx + 1 <= y",
    );
    assert_eq!(
        (code, &found["conflict"]),
        (3, &json!(["x", "top", "line 3"]))
    );
    let (code, found) = ask(&["solve", "-"], "minimize x");
    assert_eq!(
        (code, &found["direction"], &found["lower"]),
        (4, &json!({"x": -1.0}), &Value::Null)
    );
    assert_eq!(
        ask(&["solve", &example("lens.opt"), "--iterations", "1"], "").0,
        5
    );
    let (code, found) = ask(&["solve", "-"], "var x, y;\nminimize x * y");
    let error = &found["errors"][0];
    assert_eq!(
        (
            code,
            json!([error["code"], error["line"], error["column"], error["text"]])
        ),
        (1, json!(["convexity", 2, 10, "x * y"]))
    );
    let (code, found) = ask(
        &["solve", "-"],
        "param a;\ndata \"absent.json\"; minimize a",
    );
    assert_eq!(
        (
            code,
            &found["errors"][0]["line"],
            &found["errors"][0]["text"]
        ),
        (1, &json!(2), &json!("absent.json"))
    );
    assert_eq!(
        run(&["solve", "-", "--gap", "-1"], b"").status.code(),
        Some(2)
    );
    assert_eq!(
        run(&["solve", "-", "--plot", "gap.png"], b"").status.code(),
        Some(2)
    );
}

#[test]
fn flags_override_the_model_and_files_are_decoded() {
    let folder = tempfile::tempdir().unwrap();
    let utf16 = |text: &str| {
        format!("\u{feff}{text}")
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<u8>>()
    };
    let model = write(
        folder.path(),
        "m.opt",
        utf16(
            "data a = \"none.csv\";\r\nparam a[n], größe[n], w = 1;\r\nvar x; minimize w * sum_squares(x − a − größe); solve with linear",
        ),
    );
    let sizes = write(
        folder.path(),
        "s.csv",
        b"Gr\xf6\xdfe;Stra\xdfe\r1,5;M\xfcnchen\r2,5;K\xf6ln\r",
    );
    let a = format!(
        "a={}",
        write(
            folder.path(),
            "a.mtx",
            "%%MatrixMarket matrix array real general\n2 1\n0\n1\n"
        )
    );
    let (code, found) = ask(
        &[
            "solve",
            &model,
            "--data",
            &sizes,
            "--data",
            &a,
            "--set",
            "w=3",
            "--method",
            "active_set",
        ],
        "",
    );
    assert_eq!(
        (code, found["objective"].as_f64()),
        (0, Some(6.0)),
        "{found}"
    );
    assert_eq!(
        ask(
            &["check", &example("portfolio.opt"), "--set", "aversio=1"],
            ""
        )
        .1["errors"][0]["help"],
        "did you mean `aversion`?"
    );
}

#[test]
fn compare_check_methods_and_completions_describe_what_there_is() {
    let (_, found) = ask(&["compare", &example("lens.opt")], "");
    let runs = found["runs"].as_array().unwrap();
    assert!(
        runs.len() > 10 && runs.iter().all(|run| run["status"] == "optimal"),
        "{found}"
    );
    let (_, found) = ask(&["check", &example("transportation.opt")], "");
    assert_eq!(
        json!([found["class"], found["variables"], found["method"]]),
        json!(["linear", 12, "active_set"])
    );
    assert!(
        String::from_utf8(run(&["methods"], b"").stdout)
            .unwrap()
            .contains("geometric(q)")
    );
    assert!(
        String::from_utf8(run(&["completions", "bash"], b"").stdout)
            .unwrap()
            .contains("--relative-gap")
    );
}

#[test]
fn an_integer_model_is_solved_drawn_and_relaxed() {
    let model = example("integer/clinics.opt");
    let (code, whole) = ask(&["solve", &model], "");
    let (_, relaxed) = ask(&["solve", &model, "--relax", "--method", "conic"], "");
    assert!(code == 0 && whole["nodes"].as_u64() > Some(0) && relaxed["nodes"] == 0);
    assert!(relaxed["upper"].as_f64() < whole["lower"].as_f64());
    let nurses = whole["variables"]["nurses"].as_array().unwrap();
    assert!(
        nurses
            .iter()
            .all(|count| count.as_f64().unwrap().fract() == 0.0)
    );
    assert_eq!(ask(&["check", &model], "").1["integers"], 10);
    let picture = String::from_utf8(run(&["solve", &model, "--plot", "-"], b"").stdout).unwrap();
    assert!(
        ["\nlower\n", "\nupper\n", "\nnode\n"]
            .iter()
            .all(|label| picture.contains(label))
    );
}

#[test]
fn a_limit_ends_a_command_that_is_still_reading() {
    let mut child = command(&["solve", "-", "--json", "--seconds", "0.1"])
        .spawn()
        .unwrap();
    let never_closed = child.stdin.take();
    let output = child.wait_with_output().unwrap();
    drop(never_closed);
    let cut: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(output.status.code(), Some(5));
    assert!(cut["lower"].is_null() && cut["upper"].is_null());
    let (_, whole) = ask(&["solve", &example("lens.opt"), "--iterations", "0"], "");
    assert_eq!(cut["status"], whole["status"]);
    for key in whole
        .as_object()
        .unwrap()
        .keys()
        .filter(|key| *key != "reason")
    {
        assert!(cut.get(key).is_some(), "{key}");
    }
}
