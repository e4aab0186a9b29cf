//! One solve for each value of a parameter.

use crate::support::Desk;
use serde_json::{Value, json};
use std::process::{Command, Stdio};

#[test]
fn a_sweep_goes_past_values_with_no_answer() {
    let model = "param a >= -1, n = 2; var t in [0, 3], x[n] >= a; let twice = 2 * t; minimize t^2 + sum(x); subject to t >= a";
    let desk = Desk::with(&[("m.opt", model)]);
    let found =
        desk.ask("sweep m.opt --over a=1,4,-2,2 --show twice,x --output t.csv --plot t.svg");
    let column = |key: &str| {
        found["runs"]
            .as_array()
            .unwrap()
            .iter()
            .map(|run| run[key].clone())
            .collect::<Vec<_>>()
    };
    assert_eq!(
        column("status"),
        ["optimal", "infeasible", "error", "optimal"]
    );
    assert_eq!(
        column("objective"),
        [json!(3.0), Value::Null, Value::Null, json!(8.0)]
    );
    assert_eq!(found["runs"][3]["values"]["twice"], 4.0);
    let table = desk.read("t.csv");
    assert!(
        table.starts_with("a,status,objective,lower,upper,t,twice,x[0],x[1]\n1,optimal,3,"),
        "{table}"
    );
    assert!(table.contains("\n4,infeasible,,,,,,,\n") && desk.read("t.svg").contains("no answer"));
    let sizes = desk.ask("sweep m.opt --set a=1 --over n=1:100:3:log");
    for (k, optimum) in [2.0, 11.0, 101.0].into_iter().enumerate() {
        let [lower, upper] =
            ["lower", "upper"].map(|side| sizes["runs"][k][side].as_f64().unwrap());
        assert!(
            lower <= optimum && optimum <= upper && upper - lower <= 1e-6 * optimum,
            "{sizes}"
        );
    }
    assert_eq!(
        desk.run("sweep m.opt --over a=0:4:3").status.code(),
        Some(0)
    );
    for over in ["a=0:1:0.1", "a=0:1:5:log", "a=1,,2", "a"] {
        assert_eq!(
            desk.run(&format!("sweep m.opt --over {over}"))
                .status
                .code(),
            Some(2),
            "{over}"
        );
    }
    assert_eq!(
        desk.ask("sweep m.opt --over t=1")["errors"][0]["code"],
        "name"
    );
}

#[cfg(unix)]
#[test]
fn ctrl_c_keeps_the_finished_rows_of_a_sweep() {
    use std::io::{BufRead, BufReader};
    // Each row leaves a note that `broken` has no value, which shows how far the sweep is.
    let desk = Desk::with(&[(
        "m.opt",
        "param a; var x >= a; let broken = (x - a) / (x - a); minimize x",
    )]);
    let mut command =
        desk.command("sweep m.opt --over a=1:100000:100000 --show broken --output t.csv");
    let mut child = command
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut notes = BufReader::new(child.stderr.take().unwrap()).lines();
    notes.next().unwrap().unwrap();
    Command::new("sh")
        .args(["-c", &format!("kill -INT {}", child.id())])
        .status()
        .unwrap();
    assert!(notes.last().unwrap().unwrap().contains("interrupted after"));
    assert_eq!(child.wait().unwrap().code(), Some(5));
    let table = desk.read("t.csv");
    assert!(
        table.lines().count() > 1 && table.lines().skip(1).all(|row| row.contains(",optimal,"))
    );
}
