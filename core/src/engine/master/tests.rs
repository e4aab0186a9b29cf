use super::*;

fn polyhedron(lower: &[f64], upper: &[f64], rows: &[(&[f64], f64, f64)]) -> Polyhedron {
    let mut polyhedron = Polyhedron::new(lower, upper, rows.len());
    for &(normal, lower, upper) in rows.iter() {
        polyhedron.push(normal, lower, upper);
    }
    polyhedron
}

fn assert_near(found: &[f64], expected: &[f64]) {
    assert!(
        found
            .iter()
            .zip(expected)
            .all(|(a, b)| (a - b).abs() < 1e-10),
        "{found:?} is not {expected:?}"
    );
}

const NONE: f64 = f64::NEG_INFINITY;

#[test]
fn the_simplex_method_does_not_cycle_on_beales_example() {
    let rows: [(&[f64], _, _); 2] = [
        (&[0.25, -60.0, -0.04, 9.0], NONE, 0.0),
        (&[0.5, -90.0, -0.02, 3.0], NONE, 0.0),
    ];
    let shape = polyhedron(&[0.0; 4], &[1e3, 1e3, 1.0, 1e3], &rows);
    let mut master = Master::linear(shape, vec![-0.75, 150.0, -0.02, 6.0], vec![f64::NAN; 4]);
    assert_eq!(master.solve(&Clock::default()), Solved::Optimal);
    assert_near(&master.x, &[0.04, 0.0, 1.0, 0.0]);
}

#[test]
fn rows_come_and_go_in_both_engines() {
    let shape = || {
        polyhedron(
            &[-9.0; 2],
            &[9.0; 2],
            &[(&[1.0, 0.0], NONE, 1.0), (&[0.0, 1.0], NONE, 2.0)],
        )
    };
    let mut projection = Master::projection(shape());
    projection.cost = vec![-20.0, -20.0];
    for mut master in [
        Master::linear(shape(), vec![-1.0, -1.0], vec![f64::NAN; 2]),
        projection,
    ] {
        assert_eq!(master.solve(&Clock::default()), Solved::Optimal);
        assert_near(&master.x, &[1.0, 2.0]);
        master.retain(&[false, true]);
        assert_eq!(master.solve(&Clock::default()), Solved::Optimal);
        assert_near(&master.x, &[9.0, 2.0]);
        master.polyhedron.push(&[1.0, 1.0], 12.0, f64::INFINITY);
        assert_eq!(master.solve(&Clock::default()), Solved::Infeasible);
    }
}

#[test]
fn a_small_quadratic_program_has_its_closed_form_solution() {
    let shape = polyhedron(
        &[0.0; 2],
        &[f64::INFINITY; 2],
        &[(&[1.0, 1.0], 2.0, f64::INFINITY)],
    );
    let mut master = Master::quadratic(shape, vec![6.0, 0.0]);
    assert!(master.set_hessian(&[4.0, -2.0, -2.0, 4.0], &[]));
    assert_eq!(master.solve(&Clock::default()), Solved::Optimal);
    assert_near(&master.x, &[0.5, 1.5]);
    assert_near(&master.y, &[0.0, 0.0, -5.0]);
}
