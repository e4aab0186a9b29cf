//! A dropping rule of your own: keep the cuts that bind, and the newer half of the rest.

use epicut::method::EpigraphCuts;
use epicut::policy::keep::{self, CutState, Keep};

struct ActiveOrRecent;

impl Keep for ActiveOrRecent {
    fn keeps(&self, cut: &CutState) -> bool {
        cut.is_active || 2 * cut.index >= cut.count
    }

    fn name(&self) -> String {
        "active_or_recent".into()
    }
}

fn main() -> Result<(), epicut::Error> {
    let problem = epicut::problem! {
        var x[10] in [-50, 50];
        minimize sum((i + 1)^2 * (x[i] - i)^2 for i in 0..10);
        stop at gap = 1e-5;
    };
    let method = EpigraphCuts::default().split(false);
    let mut peaks = Vec::new();
    for method in [method.clone().keep(keep::All), method.keep(ActiveOrRecent)] {
        let found = problem.solve_with(method)?;
        println!(
            "{}: {} iterations, at most {} cuts",
            found.method(),
            found.iterations(),
            found.cuts_peak()
        );
        peaks.push(found.cuts_peak());
    }
    assert!(peaks[1] < peaks[0]);
    Ok(())
}

#[test]
fn runs() -> Result<(), epicut::Error> {
    main()
}
