//! The Rosen-Suzuki problem, by the cutting method of the 2014 paper.

fn main() -> Result<(), epicut::Error> {
    let found = epicut::problem! {
        var x[4];
        minimize x[0]^2 + x[1]^2 + 2*x[2]^2 + x[3]^2 - 5*x[0] - 5*x[1] - 21*x[2] + 7*x[3];
        subject to
            first: sum_squares(x) + x[0] - x[1] + x[2] - x[3] <= 8;
            second: x[0]^2 + 2*x[1]^2 + x[2]^2 + 2*x[3]^2 - x[0] + x[3] <= 10;
            third: 2*x[0]^2 + x[1]^2 + x[2]^2 + 2*x[0] - x[1] <= 5;
        solve with epigraph_cuts(keep = active, eps = geometric(1.1));
        stop at gap = 1e-7;
    }
    .solve()?;
    println!(
        "{:.6} in [{:.8}, {:.8}], at {:.4?}",
        found.objective(),
        found.lower(),
        found.upper(),
        found.x.as_slice()
    );
    println!(
        "{} cuts were made, and at most {} held",
        found.cuts_made(),
        found.cuts_peak()
    );
    println!(
        "loosening the first constraint by 1 is worth {:.3}",
        found.duals().first
    );
    assert!((found.objective() + 44.866164).abs() < 1e-6);
    Ok(())
}

#[test]
fn runs() -> Result<(), epicut::Error> {
    main()
}
