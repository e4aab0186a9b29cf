//! The files and streams that the command writes.

use crate::support::{ask, command, example, run, write};
use std::fs;
use std::io::Write;
use std::process::Command;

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
