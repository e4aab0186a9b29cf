//! The models and the names in the manual.

use crate::support::{problem, refusal};
use epicut::Status;

/// Each ```` ```opt ```` block of a page, with whether it is marked as one to refuse.
fn models(page: &str) -> impl Iterator<Item = (&str, bool)> {
    page.split("```opt").skip(1).map(|block| {
        let (mark, rest) = block.split_once('\n').unwrap();
        (rest.split("```").next().unwrap(), mark.contains("refused"))
    })
}

#[test]
fn every_model_in_the_manual_is_solved_or_refused_as_it_says() {
    let pages = [
        include_str!("../../README.md"),
        include_str!("../../docs/language.md"),
        include_str!("../../docs/cvxpy.md"),
        include_str!("../../docs/bracket.md"),
        include_str!("../../docs/integers.md"),
        include_str!("../../docs/semidefinite.md"),
    ];
    let all: Vec<_> = pages.into_iter().flat_map(models).collect();
    assert!(all.len() >= 8);
    for (text, is_refused) in all {
        if is_refused {
            refusal(text);
        } else {
            assert_eq!(
                problem(text)
                    .solve()
                    .unwrap_or_else(|error| panic!("{error}\n{text}"))
                    .status(),
                Status::Optimal
            );
        }
    }
}

#[test]
fn the_manual_names_every_function_method_and_policy() {
    let (language, methods) = (
        include_str!("../../docs/language.md"),
        include_str!("../../docs/methods.md"),
    );
    for function in epicut_dsl::Function::ALL {
        assert!(
            language.contains(&format!("`{}", function.name())),
            "{}",
            function.name()
        );
    }
    for method in epicut_dsl::methods::METHODS {
        for name in method
            .policies
            .iter()
            .map(|policy| policy.name)
            .chain([method.name])
        {
            assert!(methods.contains(&format!("`{name}")), "{name}");
        }
    }
}
