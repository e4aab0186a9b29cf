//! Finds which three of twelve features made some noisy data, with a proof that no other three fit better.

use epicut::nalgebra::{DMatrix, DVector};

fn main() -> Result<(), epicut::Error> {
    let a = DMatrix::from_fn(60, 12, |i, j| {
        (((i + 1) * (j + 2)) as f64).sin() + 0.5 * (i as f64).cos()
    });
    let noise = DVector::from_fn(60, |i, _| 0.2 * ((i * i) as f64).sin());
    let b = 2.0 * a.column(1) - 1.5 * a.column(4) + a.column(10) + noise;

    let fit = epicut::problem! {
        param a[m, n], b[m];
        var x[n];
        var used[n] binary;
        minimize sum_squares(a * x - b);
        subject to
            switch: abs(x) <= 10 * used;
            few: sum(used) <= 3;
    }
    .solve()?;

    // Whole values are exact, so they can be compared with `==`.
    let chosen: Vec<usize> = (0..12).filter(|&j| fit.used[j] == 1.0).collect();
    println!("features {chosen:?}, after {} nodes", fit.nodes());
    println!("the least error is in [{}, {}]", fit.lower(), fit.upper());
    assert_eq!(chosen, [1, 4, 10]);
    Ok(())
}

#[test]
fn runs() -> Result<(), epicut::Error> {
    main()
}
