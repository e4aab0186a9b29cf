//! Makes a noisy series rise, by projecting it on the polyhedron of rising series. There is no model to write.

use epicut::Polyhedron;
use epicut::nalgebra_sparse::CooMatrix;

fn main() -> Result<(), epicut::Error> {
    let series = [1.0, 3.0, 2.0, 4.0, 7.0, 6.0, 5.0, 8.0];
    let steps = series.len() - 1;
    let mut rises = CooMatrix::new(steps, series.len());
    for i in 0..steps {
        rises.push(i, i, -1.0);
        rises.push(i, i + 1, 1.0);
    }

    let rising = Polyhedron::new(&rises, vec![0.0; steps], vec![f64::INFINITY; steps])?;
    let nearest = rising.project(series)?.solve()?;
    println!(
        "{:.3?}, at a squared distance of {:.3}",
        nearest.point(),
        nearest.objective()
    );
    assert!(
        (nearest.objective() - 2.5).abs() < 1e-5,
        "each falling run is replaced by its mean"
    );
    Ok(())
}

#[test]
fn runs() -> Result<(), epicut::Error> {
    main()
}
