//! Times compiled models from data to result, in turns with the peers in `benches/peers`.
//!
//! Each line of input is a classic case's name or a control QP's data file, and gets a line of JSON.

#[allow(dead_code, reason = "it takes its turns with another process")]
mod common;

use epicut::nalgebra::DMatrix;
use epicut::{Solution, Status};
use serde_json::{Value, json};
use std::time::Duration;

fn timed(solve: impl Fn() -> Solution) -> Value {
    let solution = solve();
    assert_eq!(solution.status(), Status::Optimal);
    let seconds = common::median(
        Duration::from_millis(30),
        common::batches(solve),
        |&seconds| seconds,
    );
    json!({"objective": solution.objective(), "method": solution.method(), "seconds": seconds})
}

macro_rules! classic {
    ($($file:literal),*) => {
        [$(($file, (|| epicut::include_problem!($file).solve().unwrap().into()) as fn() -> Solution)),*]
    };
}

fn control_step(data: &Value) -> Value {
    let numbers = |list: &Value| serde_json::from_value::<Vec<f64>>(list.clone()).unwrap();
    let matrix = |rows: &Value| {
        let rows: Vec<_> = rows.as_array().unwrap().iter().map(numbers).collect();
        DMatrix::from_fn(rows.len(), rows[0].len(), |i, j| rows[i][j])
    };
    let (p, q, g, h) = (
        matrix(&data["P"]),
        numbers(&data["q"]),
        matrix(&data["G"]),
        numbers(&data["h"]),
    );
    timed(|| {
        let problem = epicut::problem! {
            param p[n, n], q[n], g[m, n], h[m];
            var u[n];
            minimize 0.5 * quad_form(u, p) + dot(q, u);
            subject to g * u <= h;
        };
        problem.solve().unwrap().into()
    })
}

fn main() {
    #[rustfmt::skip]
    let classic = classic!(
        "cases/cb2.opt", "cases/chained_cb3_1.opt", "cases/dem.opt", "cases/goffin.opt", "cases/hs004.opt", "cases/hs021.opt",
        "cases/hs028.opt", "cases/hs034.opt", "cases/hs035.opt", "cases/hs043.opt", "cases/hs049.opt", "cases/hs052.opt",
        "cases/hs064.opt", "cases/hs065.opt", "cases/hs073.opt", "cases/hs076.opt", "cases/hs112.opt", "cases/hs113.opt",
        "cases/hs118.opt", "cases/maxq.opt", "cases/maxquad.opt", "cases/mifflin1.opt", "cases/mxhilb.opt", "cases/shor.opt"
    );
    for line in std::io::stdin().lines().map(Result::unwrap) {
        let time = match classic
            .iter()
            .find(|case| case.0 == format!("cases/{line}.opt"))
        {
            Some((_, solve)) => timed(solve),
            None => control_step(
                &serde_json::from_str(&std::fs::read_to_string(line).unwrap()).unwrap(),
            ),
        };
        println!("{time}");
    }
}
