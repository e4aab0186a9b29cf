//! The command, run as a user would run it.

use serde_json::{Value, json};
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::{fs, io::Write};

fn example(name: &str) -> String {
    format!("{}/../examples/models/{name}", env!("CARGO_MANIFEST_DIR"))
}

fn command(arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_epicut"));
    command
        .args(arguments)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    command
}

fn run(arguments: &[&str], input: &[u8]) -> Output {
    let mut child = command(arguments).spawn().unwrap();
    // A command that fails early never reads its input.
    let _ = child.stdin.take().unwrap().write_all(input);
    child.wait_with_output().unwrap()
}

/// The exit code and the JSON object.
fn ask(arguments: &[&str], input: &str) -> (i32, Value) {
    let output = run(&[arguments, &["--json"]].concat(), input.as_bytes());
    (
        output.status.code().unwrap(),
        serde_json::from_slice(&output.stdout).unwrap(),
    )
}

fn write(folder: &Path, name: &str, bytes: impl AsRef<[u8]>) -> String {
    fs::write(folder.join(name), bytes).unwrap();
    folder.join(name).display().to_string()
}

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
fn outputs_are_written_whole_or_refused_before_the_solve() {
    let folder = tempfile::tempdir().unwrap();
    let [trace, plot] = ["t.csv", "p.svg"].map(|name| write(folder.path(), name, "old"));
    let model = write(
        folder.path(),
        "m.opt",
        fs::read(example("lens.opt")).unwrap(),
    );
    for unwritable in [
        &model,
        &plot,
        &format!("{trace}/below.csv"),
        &folder.path().display().to_string(),
    ] {
        let output = run(
            &["solve", &model, "--plot", &plot, "--trace", unwritable],
            b"",
        );
        assert!(
            output.status.code() == Some(2)
                && output.stdout.is_empty()
                && fs::read_to_string(&plot).unwrap() == "old"
        );
    }
    let (_, found) = ask(
        &[
            "solve",
            &model,
            "--method",
            "supporting_planes",
            "--trace",
            &trace,
            "--plot",
            &plot,
        ],
        "",
    );
    assert_eq!(
        fs::read_to_string(&trace).unwrap().lines().count() as u64,
        1 + found["iterations"].as_u64().unwrap()
    );
    let svg = fs::read_to_string(&plot).unwrap();
    assert!(
        svg.contains("kept cuts") && svg.contains("<polygon") && svg.trim_end().ends_with("</svg>")
    );
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 3);
    for text in [
        "minimize x + y",
        "subject to x + y >= 1; x + y <= 0",
        "minimize x^2 + y^2",
        "var x[2] in [1, 1]",
        "minimize 1",
    ] {
        assert!(
            run(&["solve", "-", "--plot", &plot], text.as_bytes())
                .status
                .code()
                .is_some_and(|code| code < 6),
            "{text}"
        );
    }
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
fn a_closed_pipe_is_no_panic() {
    let mut child = command(&["solve", "-"]).spawn().unwrap();
    drop(child.stdout.take());
    child
        .stdin
        .take()
        .unwrap()
        .write_all(b"minimize x^2")
        .unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
}

#[test]
fn a_model_goes_through_every_format_with_its_data() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name).display().to_string();
    let model =
        "param c[n]; var x[n] in [0, 5]; minimize norm1(x - c); subject to total: sum(x) <= 4";
    let mut source = write(folder.path(), "model.opt", model);
    let mut data = &["--set", "c=[1, 9]"][..];
    for name in ["a.MPS.gz", "b.lp", "c.opt"] {
        let output = run(&[&["convert", &source, &path(name)], data].concat(), b"");
        assert!(output.status.success(), "{output:?}");
        source = path(name);
        data = &[];
        let (_, found) = ask(&["solve", &source], "");
        assert!(
            (found["objective"].as_f64().unwrap() - 6.0).abs() < 1e-6,
            "{found}"
        );
        assert!(
            (found["duals"]["total"].as_f64().unwrap() + 1.0).abs() < 1e-6,
            "{found}"
        );
    }
    let piped = run(&["convert", &path("b.lp"), "-", "--to", "mps"], b"").stdout;
    let piped = String::from_utf8(piped).unwrap();
    assert_eq!(
        ask(&["check", "-", "--format", "mps"], &piped).1["class"],
        "linear"
    );
    assert_eq!(
        ask(&["check", "-"], &piped).1["errors"][0]["help"],
        "add `--format mps`"
    );
    // A refusal leaves the old file as it was.
    let before = fs::read(path("b.lp")).unwrap();
    assert_eq!(ask(&["convert", &path("b.lp"), &path("b.lp")], "").0, 2);
    assert_eq!(
        ask(&["convert", "-", &path("b.lp")], "minimize exp(x)").0,
        1
    );
    assert_eq!(ask(&["convert", "-", &path("b.txt")], "minimize x").0, 2);
    assert_eq!(fs::read(path("b.lp")).unwrap(), before);
}

#[test]
fn a_dash_gives_an_output_the_standard_stream_to_itself() {
    for (flag, opening) in [("--trace", "iteration,"), ("--plot", "<svg")] {
        let output = run(&["solve", &example("lens.opt"), flag, "-"], b"");
        assert!(output.stdout.starts_with(opening.as_bytes()), "{output:?}");
        assert!(output.stderr.starts_with(b"status"), "{output:?}");
    }
}

#[cfg(unix)]
#[test]
fn an_output_respects_descriptors_pipes_and_links() {
    let folder = tempfile::tempdir().unwrap();
    let shell = |script: &str| {
        let output = Command::new("sh")
            .args([
                "-ec",
                script,
                env!("CARGO_BIN_EXE_epicut"),
                &example("lens.opt"),
            ])
            .current_dir(folder.path())
            .output()
            .unwrap();
        assert!(output.status.success(), "{script}: {output:?}");
    };
    let text = |name: &str| fs::read_to_string(folder.path().join(name)).unwrap();
    for output in [
        "/dev/stdout >>",
        "/dev/stderr 2>>",
        "/dev/fd/3 3>>",
        "- >>",
        "log >>",
    ] {
        shell(&format!(
            r#"echo old > log; "$0" solve "$1" --trace {output} log"#
        ));
        assert!(
            text("log").starts_with("old\n") && text("log").contains("iteration,"),
            "{output}"
        );
    }
    shell(
        r#"ln -s later first; ln -s first link; "$0" solve "$1" --trace link; test -L link -a -L first"#,
    );
    shell(r#"echo old > one; ln one two; "$0" solve "$1" --trace one"#);
    shell(r#"mkfifo pipe; cat pipe > piped & "$0" solve "$1" --trace pipe; wait; test -p pipe"#);
    for name in ["later", "two", "piped"] {
        assert!(text(name).starts_with("iteration,"), "{name}");
    }
    shell(r#"cp "$1" own.opt; ln own.opt twin; ! "$0" solve own.opt --trace twin"#);
    shell(r#"! "$0" solve - --trace own.opt < own.opt"#);
    shell(r#"cmp "$1" own.opt; ln -s loop loop; ! "$0" solve "$1" --trace loop"#);
}

#[test]
fn any_name_leaves_the_plot_well_formed() {
    let text = "ROWS\n N z\nCOLUMNS\n a\u{1}<b z 1\n c&\u{ffff} z 1\nENDATA";
    let output = run(
        &["solve", "-", "--format", "mps", "--plot", "-"],
        text.as_bytes(),
    );
    let svg = String::from_utf8(output.stdout).unwrap();
    assert!(
        svg.contains("a\u{fffd}&lt;b") && svg.contains("c&amp;\u{fffd}"),
        "{svg}"
    );
}

fn printed(arguments: &[&str], input: &str) -> String {
    String::from_utf8(run(arguments, input.as_bytes()).stdout).unwrap()
}

#[test]
fn every_solver_that_ran_is_named() {
    let model = example("rosen_suzuki.opt");
    let arguments = ["solve", &model, "--method", "penalty"];
    let (_, found) = ask(&arguments, "");
    assert_eq!(
        json!([found["point_by"], found["bound_by"]]),
        json!(["penalty", "penalty"])
    );
    let inner = &found["work"][1];
    assert_eq!(inner["solves"], found["iterations"]);
    let solver = inner["solver"].as_str().unwrap();
    let (solves, iterations) = (&inner["solves"], &inner["iterations"]);
    let report = printed(&arguments, "");
    assert!(
        report.contains(&format!(
            "{solver}: {solves} solves, {iterations} iterations"
        )) && report.contains("point and bound by penalty"),
        "{report}"
    );
    let table = printed(&["compare", &model, "--method", "penalty"], "");
    assert!(
        table.contains("also ran") && table.contains(&format!("{solver} ({solves}, {iterations})")),
        "{table}"
    );
}

#[test]
fn a_method_that_ran_alone_gets_no_list_of_work() {
    let model = example("rosen_suzuki.opt");
    for (command, title) in [("solve", "\nwork"), ("compare", "also ran")] {
        let text = printed(&[command, &model, "--method", "supporting_planes"], "");
        assert!(text.contains("optimal") && !text.contains(title), "{text}");
    }
}

#[test]
fn an_infeasible_model_says_by_how_much() {
    let model = "var x, y; subject to x + y <= 1000; x + y >= 1500";
    let (code, found) = ask(&["solve", "-"], model);
    assert_eq!(code, 3);
    assert!((found["least_violation"].as_f64().unwrap() - 250.0).abs() < 1e-3);
    assert!(printed(&["solve", "-"], model).contains("least violation  250\n"));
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
