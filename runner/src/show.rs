//! `--show`: named expressions at the point of a result.

use crate::failure::{Failure, Fault, tell};
use crate::json;
use epicut::{Code, Solution, Status, Table};
use epicut_dsl::{Model, Symbol, nearest};
use serde_json::Value as Json;

/// The symbol that a flag names, which must be of a kind that the flag takes.
pub fn find<'m>(
    model: &'m Model,
    flag: &str,
    name: &str,
    kind: &str,
    takes: fn(&Symbol) -> bool,
) -> Result<&'m Symbol, Failure> {
    let candidates = || model.symbols.iter().filter(|symbol| takes(symbol));
    candidates()
        .find(|symbol| symbol.name == name)
        .ok_or_else(|| {
            let names: Vec<&str> = candidates().map(|symbol| &*symbol.name).collect();
            let help = match nearest(name, names.iter().copied()) {
                Some(near) => format!("did you mean `{near}`?"),
                None if names.is_empty() => "declare it in the model".into(),
                None => format!("it has {}", names[..names.len().min(12)].join(", ")),
            };
            let fault = Fault::new(format!("the model has no {kind} `{name}`"), help);
            Failure::File(
                format!("{flag} {name}"),
                Fault {
                    code: Code::Name,
                    ..fault
                },
            )
        })
}

/// The names to show, each once, and all found in the model.
pub struct Shown<'a>(Vec<&'a str>);

/// Whether a result has a point worth giving.
pub fn has_point(solution: &Solution) -> bool {
    !matches!(solution.status(), Status::Infeasible | Status::Unbounded)
}

impl<'a> Shown<'a> {
    pub fn new(model: &Model, asked: &'a [String]) -> Result<Self, Failure> {
        let mut names = Vec::new();
        for name in asked.iter().map(|name| name.trim()) {
            find(
                model,
                "--show",
                name,
                "`let`, variable or parameter",
                |symbol| symbol.as_set().is_none(),
            )?;
            if !names.contains(&name) {
                names.push(name);
            }
        }
        Ok(Self(names))
    }

    pub fn names(&self) -> &[&'a str] {
        &self.0
    }

    pub fn tables(&self, solution: &Solution) -> Vec<Table> {
        let table = |name: &&str| {
            let found = solution.table(name);
            if found.is_none() {
                tell(&format!(
                    "note: `{name}` has no value at this point; look for a division by 0, or a root or logarithm of a negative number"
                ));
            }
            found
        };
        self.0
            .iter()
            .filter(|_| has_point(solution))
            .filter_map(table)
            .collect()
    }

    /// Adds the key `values` to a result, if there is anything to show.
    pub fn add_to(&self, object: &mut Json, solution: &Solution) {
        for &name in self.0.iter().filter(|_| has_point(solution)) {
            object["values"][name] = solution
                .value(name)
                .as_ref()
                .map_or(Json::Null, json::value);
        }
    }
}
