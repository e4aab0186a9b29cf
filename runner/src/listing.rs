//! `epicut check` and `epicut methods`, which describe and do not solve.

use crate::failure::Failure;
use crate::report::{aligned, counted};
use crate::{args, load::load, output};
use epicut::Class;
use epicut_dsl::methods::METHODS;

pub fn check(input: &args::Input) -> Result<u8, Failure> {
    let summary = load(input)?.script.problem().summary()?;
    if input.json {
        let object = serde_json::json!({
            "status": "ok",
            "class": summary.class.to_string(),
            "sense": if summary.maximizes { "maximize" } else { "minimize" },
            "variables": summary.variables,
            "integers": summary.integers,
            "linear_constraints": summary.linear_constraints,
            "nonlinear_constraints": summary.nonlinear_constraints,
            "definite_domains": summary.definite_domains,
            "method": summary.method,
            "reason": summary.reason,
            "applicable": summary.applicable,
        });
        return output::print(&format!("{object}\n")).map(|()| 0);
    }
    let kind = match summary.class {
        Class::Oracle => "a convex program, if its promises hold".into(),
        Class::Ratio => "a quasiconvex ratio over a convex set".into(),
        Class::Geometric => "a geometric program, solved in the logarithms of its variables".into(),
        class => format!("a {class} program"),
    };
    let kind = match summary.integers {
        0 => kind,
        count => format!("{kind}, with {}", counted(count, "integer variable")),
    };
    let sizes = [
        (summary.variables, "variable"),
        (summary.linear_constraints, "linear constraint"),
        (summary.nonlinear_constraints, "nonlinear constraint"),
    ];
    let rows = [
        ("status", "ok".into()),
        ("kind", kind),
        (
            "size",
            sizes.map(|(count, noun)| counted(count, noun)).join(", "),
        ),
        (
            "method",
            format!("auto takes {} because {}", summary.method, summary.reason),
        ),
    ];
    let domains = summary.definite_domains.iter().map(|text| {
        (
            "domain",
            format!("{text} adds that its matrix is positive definite"),
        )
    });
    let rows = rows.into_iter().chain(domains);
    let rows: Vec<_> = rows.map(|(name, text)| vec![name.into(), text]).collect();
    output::print(&aligned(&rows)).map(|()| 0)
}

pub fn methods() -> String {
    let each = METHODS.iter().map(|method| {
        let policies: Vec<_> = method
            .policies
            .iter()
            .map(|policy| {
                vec![
                    format!("  {}", policy.name),
                    format!("{} [default: {}]", policy.usage(), policy.default),
                ]
            })
            .collect();
        format!(
            "{}: {}\n{}",
            method.name,
            method.summary,
            aligned(&policies)
        )
    });
    each.collect::<Vec<_>>().join("\n")
}
