//! Times compiled models from data to result, as JSON for `benches/peers`. Its argument is a folder of cases, if any.

mod common;

use epicut::nalgebra::DMatrix;
use epicut::{Solution, Status};
use serde_json::{Map, Value, json};

fn timed(solve: impl Fn() -> Solution) -> Value {
    let solution = solve();
    assert_eq!(solution.status(), Status::Optimal);
    json!({"objective": solution.objective(), "method": solution.method(), "seconds": common::seconds(solve)})
}

macro_rules! classic {
    ($($file:literal),*) => {
        [$(($file, timed(|| epicut::include_problem!($file).solve().unwrap().into()))),*]
    };
}

fn control_step(data: &Value) -> Value {
    let numbers = |list: &Value| serde_json::from_value::<Vec<f64>>(list.clone()).unwrap();
    let matrix = |rows: &Value| {
        let rows: Vec<_> = rows.as_array().unwrap().iter().map(numbers).collect();
        DMatrix::from_fn(rows.len(), rows[0].len(), |i, j| rows[i][j])
    };
    let (p, q, g, h) = (matrix(&data["P"]), numbers(&data["q"]), matrix(&data["G"]), numbers(&data["h"]));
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
    let name = |file: &str| file.trim_start_matches("cases/").trim_end_matches(".opt").to_owned();
    let mut times: Map<_, _> = classic.into_iter().map(|(file, time)| (name(file), time)).collect();
    for folder in std::env::args().skip(1).filter(|argument| !argument.starts_with('-')) {
        for name in ["mpc16", "mpc50"] {
            let text =
                std::fs::read_to_string(format!("{folder}/applied/{name}.json")).expect("the folder holds the cases");
            times.insert(name.into(), control_step(&serde_json::from_str(&text).unwrap()));
        }
    }
    println!("{}", Value::from(times));
}
