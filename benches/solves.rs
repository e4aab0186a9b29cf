//! Times compiled models from data to result, in turns with the peers in `benches/peers`.
//!
//! Each line of input is a classic case's name or a control QP's data in JSON, and gets a line of JSON.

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

epicut::model! {
    mod steering {
        param p[n, n], q[n], g[m, n], h[m];
        var u[n];
        minimize 0.5 * quad_form(u, p) + dot(q, u);
        subject to g * u <= h;
    }
}

fn numbers(list: &Value) -> Vec<f64> {
    serde_json::from_value(list.clone()).unwrap()
}

fn rows(list: &Value) -> Vec<Vec<f64>> {
    list.as_array().unwrap().iter().map(numbers).collect()
}

/// From cold; or, if the data have `steps`, the mean over new vectors for each of those.
fn control(data: &Value) -> Value {
    let [p, g] = ["P", "G"].map(|name| {
        let rows = rows(&data[name]);
        DMatrix::from_fn(rows.len(), rows[0].len(), |i, j| rows[i][j])
    });
    let [q, h] = ["q", "h"].map(|name| numbers(&data[name]));
    let Some(steps) = data["steps"].as_array() else {
        return timed(|| {
            let problem = epicut::problem! {
                param p[n, n], q[n], g[m, n], h[m];
                var u[n];
                minimize 0.5 * quad_form(u, p) + dot(q, u);
                subject to g * u <= h;
            };
            problem.solve().unwrap().into()
        });
    };
    let steps: Vec<[Vec<f64>; 2]> = steps
        .iter()
        .map(|step| [0, 1].map(|k| numbers(&step[k])))
        .collect();
    let mut model = steering::Model::new(steering::Params { p, q, g, h }).unwrap();
    let mut walk = || {
        let objectives = steps.iter().map(|[q, h]| {
            model.set_q(q).unwrap();
            model.set_h(h).unwrap();
            model.solve().unwrap().objective()
        });
        objectives.sum::<f64>() / steps.len() as f64
    };
    let objective = walk();
    let seconds = common::median(
        Duration::from_millis(30),
        common::batches(walk),
        |&seconds| seconds,
    );
    json!({"objective": objective, "seconds": seconds / steps.len() as f64})
}

fn main() {
    #[rustfmt::skip]
    let classic = classic!(
        "cases/cb2.opt", "cases/chained_cb3_1.opt", "cases/dem.opt", "cases/goffin.opt", "cases/hs004.opt", "cases/hs021.opt",
        "cases/hs028.opt", "cases/hs034.opt", "cases/hs035.opt", "cases/hs043.opt", "cases/hs049.opt", "cases/hs052.opt",
        "cases/hs064.opt", "cases/hs065.opt", "cases/hs073.opt", "cases/hs076.opt", "cases/hs112.opt", "cases/hs113.opt",
        "cases/hs118.opt", "cases/maxq.opt", "cases/maxquad.opt", "cases/mifflin1.opt", "cases/mxhilb.opt", "cases/shor.opt",
        "cases/cb3.opt", "cases/lq.opt", "cases/maxl.opt", "cases/l1hilb.opt", "cases/chained_lq.opt", "cases/polak1.opt",
        "cases/hs010.opt", "cases/hs012.opt", "cases/hs022.opt", "cases/hs048.opt", "cases/hs053.opt", "cases/hs072.opt",
        "cases/ql.opt", "cases/mifflin2.opt", "cases/rosen_minimax.opt", "cases/davidon2.opt", "cases/chained_cb3_2.opt", "cases/polak3.opt",
        "cases/hs003.opt", "cases/hs011.opt", "cases/hs014.opt", "cases/hs050.opt", "cases/hs051.opt", "cases/hs066.opt"
    );
    for line in std::io::stdin().lines().map(Result::unwrap) {
        let time = match classic
            .iter()
            .find(|case| case.0 == format!("cases/{line}.opt"))
        {
            Some((_, solve)) => timed(solve),
            None => control(&serde_json::from_str(&line).unwrap()),
        };
        println!("{time}");
    }
}
