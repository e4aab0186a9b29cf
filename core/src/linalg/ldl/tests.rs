use super::*;

/// Solves `[D Aᵀ; A -E] x = b` for a known `x`, with neighbouring rows tied by a varying entry.
fn solved(variables: usize, rows: usize, columns: impl Fn(usize) -> Vec<usize>) -> Ldl {
    let wave = |k: usize| (0.7 * (k * k % 1009) as f64).sin();
    let mut none = Rows::with_capacity(0, 0);
    for _ in 0..variables {
        none.push([]);
    }
    let mut matrix = Rows::with_capacity(0, 0);
    for i in 0..rows {
        matrix.push(columns(i).into_iter().map(|j| (j, wave(31 * i + j))));
    }
    let order = variables + rows;
    let signs: Vec<i8> = (0..order)
        .map(|k| if k < variables { 1 } else { -1 })
        .collect();
    let varying: Vec<_> = (variables as u32 + 1..order as u32)
        .step_by(3)
        .map(|i| (i, i - 1))
        .collect();
    let pattern = Pattern {
        signs: &signs,
        fixed: [&none, &matrix],
        varying: &varying,
    };
    let mut ldl = Ldl::new(&pattern).unwrap();
    for round in 0..2 {
        let diagonal: Vec<f64> = (0..order)
            .map(|k| f64::from(signs[k]) * (2.0 + wave(k + round)))
            .collect();
        let ties: Vec<f64> = (0..varying.len()).map(|k| 0.5 * wave(k + round)).collect();
        let known: Vec<f64> = (0..order).map(|k| wave(k + 5)).collect();
        let mut x: Vec<f64> = diagonal.iter().zip(&known).map(|(d, x)| d * x).collect();
        pattern.visit(|i, j, value| {
            let value = match value {
                Value::Fixed(value) => value,
                Value::Varying(k) => ties[k],
            };
            x[i] += value * known[j];
            x[j] += value * known[i];
        });
        assert!(ldl.factor(&diagonal, &ties));
        ldl.solve(&mut x);
        assert!(
            x.iter()
                .zip(&known)
                .all(|(found, known)| (found - known).abs() < 1e-9)
        );
    }
    ldl
}

fn tail_order(ldl: &Ldl) -> usize {
    ldl.unknowns.len() - ldl.upper.lines()
}

#[test]
fn tall_data_leave_the_variables_and_wide_data_the_rows() {
    assert_eq!(tail_order(&solved(20, 300, |_| (0..20).collect())), 20);
    assert_eq!(tail_order(&solved(300, 20, |_| (0..300).collect())), 20);
    assert_eq!(
        tail_order(&solved(40, 600, |i| (0..40)
            .filter(|j| (i + j * j) % 7 < 3 || j % 4 == i % 4)
            .collect())),
        40
    );
    assert_eq!(
        tail_order(&solved(40, 600, |i| (10 * (i % 4)..10 * (i % 4) + 10).collect())),
        40
    );
}

#[test]
fn a_chain_stays_sparse_beside_a_dense_row() {
    assert_eq!(tail_order(&solved(301, 300, |i| vec![i, i + 1])), 0);
    assert!(
        tail_order(&solved(301, 300, |i| if i == 7 {
            (0..301).collect()
        } else {
            vec![i, i + 1]
        })) <= 1
    );
}

#[test]
fn a_factor_that_fills_in_goes_by_supernodes() {
    let scattered = |i: usize| {
        (0..4)
            .map(|k| 150 * k + (i * (7 + 12 * k) + i / 150 * (k + 1)) % 150)
            .collect()
    };
    assert!(matches!(solved(600, 900, scattered).rest, Rest::Sparse(_)));
}
