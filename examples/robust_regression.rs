//! Fits a cubic to data with outliers, by least squares and by the Huber loss.

use epicut::nalgebra::{DMatrix, DVector};

fn main() -> Result<(), epicut::Error> {
    let truth = DVector::from_vec(vec![1.0, -2.0, 0.5, 3.0]);
    let a = DMatrix::from_fn(200, 4, |i, power| {
        (i as f64 / 100.0 - 1.0).powi(power as i32)
    });
    let mut b = &a * &truth;
    for (i, reading) in b.iter_mut().enumerate() {
        *reading += 0.05 * (7.3 * i as f64).sin() + if i % 13 == 0 { 8.0 } else { 0.0 };
    }

    let mut errors = Vec::new();
    for threshold in [f64::INFINITY, 0.1] {
        let fit = epicut::problem! {
            param a[m, n], b[m], threshold;
            var x[n];
            minimize mean(huber(a * x - b, threshold));
        }
        .solve()?;
        errors.push((&fit.x - &truth).norm());
        println!("threshold {threshold:>3}: {:.3?}", fit.x.as_slice());
    }
    assert!(
        errors[1] < 0.1 * errors[0],
        "the Huber fit is far nearer the truth"
    );
    Ok(())
}

#[test]
fn runs() -> Result<(), epicut::Error> {
    main()
}
