//! An observer sees a solve, and changes nothing in it.

use crate::random::{Generator, Temper};
use crate::support::{GENERAL, every_method, run, seeds, watch};
use epicut::{Iteration, Solution};

/// Everything in a result but its time. The text of a number tells any two apart.
fn fingerprint(found: &Solution) -> String {
    let counts = [
        found.iterations(),
        found.oracle_calls(),
        found.cuts_made(),
        found.cuts_peak(),
    ];
    let duals: Vec<_> = found.named_duals().collect();
    let credit = (found.point_by(), found.bound_by(), found.work());
    format!("{found:?} {duals:?} {counts:?} {credit:?}")
}

fn assert_unchanged(text: &str, name: &str) -> usize {
    let look = |iteration: &Iteration| (iteration.duals(), iteration.cuts(), iteration.distance());
    let (watched, seen) = watch(text, name, look);
    assert_eq!(
        fingerprint(&watched),
        fingerprint(&run(text, name)),
        "{name}\n{text}"
    );
    seen.len()
}

#[test]
fn an_observer_changes_no_result_and_no_count() {
    for (text, name) in every_method() {
        assert!(assert_unchanged(text, name) > 0, "{name} showed nothing");
    }
}

#[test]
fn nor_does_it_on_random_models() {
    for seed in seeds(12) {
        let text = Generator::new(seed).model(Temper::Mild);
        for name in GENERAL {
            assert_unchanged(&text, name);
        }
    }
}
