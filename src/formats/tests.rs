//! Round trips of flat models, bit for bit, integer columns included.

use super::flat::{Body, Column, FlatModel, Integrality, Objective, Row, Sense};
use super::{Format, lp, mps};
use epicut_dsl::Span;
use fastrand::Rng;
use std::collections::{BTreeMap, HashSet};

#[rustfmt::skip]
const AWKWARD_NAMES: &[&str] = &[
    "x", "x", "X", "x_2", "a b", "a_b", "a\tb", "1", "2e3", "e1", ".5", "x[0,1]", "x(0,1)", "end", "End", "st", "free", "bin",
    "inf", "inflow", "RHS", "BND", "ENDATA", "'MARKER'", "$c", "*", "a-b", "a:b", "y;", "größe", "objective", "minimize", "\\",
];

/// `EPICUT_SEEDS=first..end` gives a longer search.
fn generators(count: u64) -> impl Iterator<Item = Rng> {
    let given = std::env::var("EPICUT_SEEDS").ok().and_then(|text| {
        let (first, end) = text.split_once("..")?;
        Some(first.parse().ok()?..end.parse().ok()?)
    });
    given.unwrap_or(0..count).map(Rng::with_seed)
}

fn number(rng: &mut Rng) -> f64 {
    match rng.u8(..3) {
        0 => f64::from(rng.i8(-2..=2)),
        1 => f64::from(rng.i16(..)) / 100.0,
        _ => (rng.f64() - 0.5) * 10.0_f64.powi(rng.i32(-30..20)),
    }
}

fn sides(rng: &mut Rng) -> (f64, f64) {
    let value = number(rng);
    match rng.u8(..6) {
        0 => (f64::NEG_INFINITY, f64::INFINITY),
        1 => (f64::NEG_INFINITY, value),
        2 => (value, f64::INFINITY),
        3 => (value, value),
        4 => (0.0, value),
        _ => (value, number(rng)),
    }
}

fn body(rng: &mut Rng, n: usize) -> Body {
    let linear = (0..rng.usize(..12))
        .map(|_| (rng.usize(..n), number(rng)))
        .collect();
    let products = if rng.bool() { 0 } else { rng.usize(..4) };
    let quadratic = (0..products).map(|_| ((rng.usize(..n), rng.usize(..n)), number(rng)));
    Body::new(linear, quadratic.collect())
}

fn model(rng: &mut Rng) -> FlatModel {
    let name = |rng: &mut Rng| AWKWARD_NAMES[rng.usize(..AWKWARD_NAMES.len())].to_owned();
    let span = Span::default();
    let n = rng.usize(1..9);
    let mut model = FlatModel {
        objective: Objective {
            sense: if rng.bool() {
                Sense::Maximize
            } else {
                Sense::Minimize
            },
            body: body(rng, n),
            constant: number(rng),
            ..Objective::default()
        },
        ..FlatModel::default()
    };
    for _ in 0..n {
        let (lower, upper) = sides(rng);
        let integrality = if rng.bool() {
            Integrality::Integer
        } else {
            Integrality::Continuous
        };
        model.columns.push(Column {
            name: name(rng),
            lower,
            upper,
            integrality,
            span,
        });
    }
    for _ in 0..rng.usize(..6) {
        let (lower, upper) = sides(rng);
        model.rows.push(Row {
            name: name(rng),
            lower,
            body: body(rng, n),
            upper,
            span,
        });
    }
    model
}

type Terms<'n> = BTreeMap<Vec<&'n str>, f64>;

/// All that a model means, whatever the order of its columns, and with each range as two sides.
#[derive(Debug, PartialEq)]
struct Meaning<'n> {
    columns: BTreeMap<&'n str, (f64, f64, bool)>,
    objective: (Sense, Terms<'n>, f64),
    sides: Vec<(Terms<'n>, &'static str, f64)>,
}

fn meaning<'n>(model: &FlatModel, names: &'n [String]) -> Meaning<'n> {
    let terms = |body: &Body| -> Terms {
        let linear = body.linear.iter().map(|&(j, a)| (vec![&*names[j]], a));
        let products = body.quadratic.iter().map(|&((i, j), q)| {
            let mut pair = vec![&*names[i], &*names[j]];
            pair.sort_unstable();
            (pair, q)
        });
        linear.chain(products).collect()
    };
    let sides = model.rows.iter().flat_map(|row| {
        [(">=", row.lower), ("<=", row.upper)]
            .map(|(relation, side)| (terms(&row.body), relation, side))
    });
    let columns = model.columns.iter().zip(names);
    Meaning {
        columns: columns
            .map(|(own, name)| (&**name, (own.lower, own.upper, own.is_integer())))
            .collect(),
        objective: (
            model.objective.sense,
            terms(&model.objective.body),
            model.objective.constant,
        ),
        sides: sides.filter(|side| side.2.is_finite()).collect(),
    }
}

#[test]
fn what_is_written_reads_back_to_the_same_bits_with_no_warning() {
    for mut rng in generators(1_000) {
        let model = model(&mut rng);
        for format in [Format::Mps, Format::Lp] {
            let text = format.write(&model).unwrap();
            let read = super::reader(format).unwrap();
            let file = read(&text).unwrap_or_else(|fault| panic!("{fault:?}\n{text}"));
            let written = format.legal_names(model.columns.iter().map(|own| &*own.name));
            let found: Vec<String> = file
                .model
                .columns
                .iter()
                .map(|own| own.name.clone())
                .collect();
            assert_eq!(
                meaning(&file.model, &found),
                meaning(&model, &written),
                "{text}"
            );
            assert_eq!(found.len(), written.len(), "{text}");
            assert_eq!(file.warnings, [], "{text}");
        }
    }
}

#[test]
fn names_change_predictably_and_stay_distinct() {
    let names = ["a b", "a_b", "a_b_2", "a\tb", "x[0,1]", "2nd", "end"];
    for (format, expected) in [
        (
            Format::Mps,
            ["a_b_3", "a_b", "a_b_2", "a_b_4", "x[0,1]", "2nd", "end"],
        ),
        (
            Format::Lp,
            ["a_b_3", "a_b", "a_b_2", "a_b_4", "x(0,1)", "_2nd", "_end"],
        ),
        (
            Format::Opt,
            ["a_b_3", "a_b", "a_b_2", "a_b_4", "x_0_1_", "_2nd", "end"],
        ),
    ] {
        assert_eq!(format.legal_names(names.into_iter()), expected);
        let all = format.legal_names(AWKWARD_NAMES.iter().copied());
        assert_eq!(
            all.iter().collect::<HashSet<_>>().len(),
            AWKWARD_NAMES.len()
        );
    }
}

#[test]
fn an_integer_column_has_the_default_bounds_of_its_format() {
    let bounds = |file: super::StandardFile| -> Vec<_> {
        let columns = file.model.columns.into_iter();
        columns
            .map(|own| (own.is_integer(), own.lower, own.upper))
            .collect()
    };
    let text = "ROWS\n N z\nCOLUMNS\n m 'MARKER' 'INTORG'\n a z 1\n b z 1\n m 'MARKER' 'INTEND'\n c z 1\n d z 1\n\
        BOUNDS\n LO s b 2\n BV s c\nENDATA";
    let inf = f64::INFINITY;
    assert_eq!(
        bounds(mps::read(text).unwrap()),
        [
            (true, 0.0, 1.0),
            (true, 2.0, inf),
            (true, 0.0, 1.0),
            (false, 0.0, inf)
        ]
    );
    let text = "min\n a + bin + c\nbounds\n c >= 1\ngeneral\n a bin\nbinary\n c\nend";
    assert_eq!(
        bounds(lp::read(text).unwrap()),
        [(true, 0.0, inf), (true, 0.0, inf), (true, 1.0, 1.0)]
    );
}

#[test]
fn no_text_panics_a_reader_and_every_fault_has_a_place() {
    #[rustfmt::skip]
    const PIECES: &[&str] = &[
        " ", "\n", "\t", "-", "+", ":", "[", "]", "^", "*", "/", "/*", "\\", "$", "<=", "=", "1e999", "nan", "inf", ".", "é", "\u{a0}",
        "\0", "\nRHS\n", "\nQMATRIX\n", "\nOBJNAME\n", "\nEnd\n", "\nBounds\n", "'MARKER'", "free",
    ];
    for mut rng in generators(3_000) {
        let format = if rng.bool() { Format::Mps } else { Format::Lp };
        let sound = format.write(&model(&mut rng)).unwrap();
        let mut letters: Vec<String> = sound.chars().map(String::from).collect();
        for _ in 0..rng.usize(1..4) {
            let at = rng.usize(..letters.len());
            letters[at] = PIECES[rng.usize(..PIECES.len())].repeat(rng.usize(..3));
        }
        let text = letters.concat();
        match super::reader(format).unwrap()(&text) {
            Ok(file) => {
                let rows = file.model.rows.iter();
                assert!(
                    rows.clone()
                        .all(|row| !row.lower.is_nan() && !row.upper.is_nan()),
                    "{text}"
                );
                assert!(
                    rows.flat_map(|row| row.body.coefficients())
                        .all(f64::is_finite),
                    "{text}"
                );
            }
            Err(fault) => {
                assert!(text.get(fault.span.unwrap().range()).is_some(), "{text}");
                assert!(fault.help.is_some_and(|help| !help.is_empty()), "{text}");
            }
        }
        let ends: Vec<usize> = sound
            .trim_end()
            .match_indices('\n')
            .map(|end| end.0)
            .collect();
        let cut = ends[rng.usize(..ends.len())];
        assert!(
            super::reader(format).unwrap()(&sound[..cut]).is_err(),
            "{}",
            &sound[..cut]
        );
    }
}
