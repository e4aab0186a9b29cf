use super::*;
use epicut::nalgebra::{self, dmatrix};

const fn wanted(name: &str, dimensions: usize) -> Wanted<'_> {
    Wanted {
        name,
        dimensions,
        length: None,
        is_square: false,
        role: Role::Parameter,
        keys: &[],
    }
}

const COLUMNS: [Wanted; 2] = [wanted("price", 1), wanted("unit_cost", 1)];

fn entries(array: &Array) -> DMatrix<f64> {
    match array {
        Array::Scalar(number) => dmatrix![*number],
        Array::Vector(vector) => DMatrix::from_column_slice(vector.len(), 1, vector),
        Array::Dense(matrix) => matrix.clone(),
        Array::Sparse(matrix) => matrix.into(),
        Array::Table(table) | Array::Labels(table) => {
            let rows = table.sides[0].count;
            DMatrix::from_row_slice(rows, table.values.len() / rows.max(1), &table.values)
        }
    }
}

#[test]
fn named_columns_read_alike_however_they_were_saved() {
    for text in [
        "price,unit_cost\n1.5,-2\n1234.5,4\n",
        "Prices, 2026\n\n Price , Unit Cost ,note\n 1.5 , -2 ,x\n,,\n\"1,234.5\",4,\n",
        "price;unit_cost\n1,5;−2\n1.234,5;4\n",
        "sep=;\nitem;PRICE;unit_cost;\na;\"1,5\";(2);\nb;1 234,5;4;\n",
        "price\tunit_cost\n1,5\t-2\n1234,5\t4",
        "# run 2 of 9\n# price unit_cost\n1.5e0 -2\n1234.5   4\n",
    ] {
        let found =
            long::named(text, &COLUMNS, None).unwrap_or_else(|fault| panic!("{fault:?}\n{text}"));
        let found: Vec<_> = found
            .iter()
            .map(|(name, array)| (*name, entries(array)))
            .collect();
        assert_eq!(
            found,
            [
                ("price", dmatrix![1.5; 1234.5]),
                ("unit_cost", dmatrix![-2.0; 4.0])
            ],
            "{text}"
        );
    }
}

#[test]
fn a_matrix_reads_alike_with_or_without_headers_and_labels() {
    for text in [
        "1,2.5\n3,4\n",
        "a,b\n1,2.5\n3,4\n",
        "Title\n\nname,a,b\nfirst,1,2.5\nsecond,3,4\n",
        ",0,1\n0,1,2.5\n1,3,4\n",
        ";2025;2026\nfirst;1;2,5\nsecond;3;4\n",
        "\"a\",\"b\"\n\"1\",1,2.5\n\"2\",3,4\n",
        "name,2020,2021\nr,1,2.5\ns,3,4\n",
        "a,b,kind\n1,2.5,red\n3,4,blue\n",
        "2026-01-01,1,2.5\n2026-01-02,3,4\n",
    ] {
        let found = table::one(text, wanted("a", 2), None)
            .unwrap_or_else(|fault| panic!("{fault:?}\n{text}"));
        assert_eq!(entries(&found), dmatrix![1.0, 2.5; 3.0, 4.0], "{text}");
    }
    for text in ["7,5\n3\n", "b\n7,5\n3,0\n", "7.5\n\n3\n", "x,7.5\ny,3\n"] {
        assert_eq!(
            entries(&table::one(text, wanted("b", 1), None).unwrap()),
            dmatrix![7.5; 3.0],
            "{text}"
        );
    }
}

#[test]
fn a_faulty_cell_is_an_error_with_its_row_and_column() {
    for (text, place, words) in [
        ("1,2,3\n4,,6\n", (2, 2), "empty"),
        ("1,2,3\n\n4,5\n", (3, 3), "2 cells"),
        ("1,2\n3,4,5\n", (2, 3), "3 cells"),
        ("a,b,c\n1,2,\n3,4,\n", (2, 3), "empty"),
        ("x,1,2\ny,3,4\nTotal,4,6\n", (3, 1), "may not be data"),
        (
            "x,1,2\ny,3,4\nGrand Total:,4,6\n",
            (3, 1),
            "may not be data",
        ),
        ("NaN,2\n3,4\n", (1, 1), "not a number"),
        ("1,2\n3,1e999\n", (2, 2), "not a number"),
        ("1;2\n3;1.234\n", (2, 2), "1.234 or 1234"),
        ("1.5;2\n3;4,5\n", (2, 2), "another decimal mark"),
        ("1,\"2\n3,4\n", (1, 2), "quote"),
        ("1O\n2\n", (1, 1), "not a number"),
    ] {
        let fault = table::one(text, wanted("a", 2), None).expect_err(text);
        assert!(
            fault.place == Some(place) && fault.message.contains(words),
            "{fault:?}\n{text}"
        );
    }
    assert_eq!(
        long::named("price,unit_cost\n", &COLUMNS, None)
            .unwrap_err()
            .place,
        Some((1, 1))
    );
    assert_eq!(
        entries(&table::one("1;2\n3;1.234\n", wanted("a", 2), Some(Decimal::Comma)).unwrap())
            [(1, 1)],
        1234.0
    );
}

fn one(text: &str, wanted: Wanted) -> Result<DMatrix<f64>, Fault> {
    let text = markdown::unwrapped(text.to_owned())?;
    table::one(&text, wanted, None).map(|array| entries(&array))
}

fn prices(text: &str) -> Result<Vec<f64>, Fault> {
    let found = long::named(&markdown::unwrapped(text.to_owned())?, &COLUMNS, None)?;
    assert_eq!(found[0].0, "price", "{text}");
    Ok(entries(&found[0].1).as_slice().to_vec())
}

#[test]
fn the_declared_shape_tells_a_row_of_numbers_from_grouped_thousands() {
    let sized = |dimensions, length| Wanted {
        length: Some(length),
        ..wanted("a", dimensions)
    };
    let tall = "110 220\n".repeat(12);
    for (text, wanted, expected) in [
        ("110 220 330", wanted("a", 0), dmatrix![110_220_330.0]),
        ("110 220 330", sized(1, 1), dmatrix![110_220_330.0]),
        ("110 220 330", sized(1, 3), dmatrix![110.0, 220.0, 330.0]),
        (
            "110 220 330.5",
            wanted("a", 2),
            dmatrix![110.0, 220.0, 330.5],
        ),
        (
            "-1 234\n5 678",
            wanted("a", 2),
            dmatrix![-1.0, 234.0; 5.0, 678.0],
        ),
        ("1 234\n5 678", sized(2, 1), dmatrix![1234.0; 5678.0]),
        (
            "unit cost\n1 234\n5 678\n9",
            wanted("a", 1),
            dmatrix![1234.0; 5678.0; 9.0],
        ),
        ("1\u{a0}234", wanted("a", 1), dmatrix![1234.0]),
        (
            &tall,
            wanted("a", 2),
            DMatrix::from_fn(12, 2, |_, j| [110.0, 220.0][j]),
        ),
    ] {
        assert_eq!(one(text, wanted).expect(text), expected, "{text}");
    }
    for (text, dimensions) in [("b\n110 220 330", 1), ("b\n110 220 330\n1 000", 2)] {
        let fault = one(text, wanted("a", dimensions)).expect_err(text);
        assert_eq!(fault.place, Some((2, 1)));
        assert!(fault.message.contains("110, 220, 330") && fault.message.contains("110220330"));
    }
    assert_eq!(
        prices(&format!("price unit_cost\n{tall}")).unwrap(),
        [110.0; 12]
    );
    assert_eq!(prices("price\n1 234\n5 678\n").unwrap(), [1234.0, 5678.0]);
}

#[test]
fn ordinary_tables_read_alike_by_name_and_whole() {
    for text in [
        "item,price,other\n# of bolts,1,2\nnuts,3,4\n",
        "item;price;other\n# 1;1;2\n# 2;3;4\n",
        "# run, 2, 9\nitem,price,other\na,1,2\n# a remark,,\n# another, 5\n# b,3,4\n",
        "price,other\n1,2\n# 7,8\n3,4\n",
        "item,\"price\n2026\",\"other\n- net\"\na,1,2\n\"plant\n2\",3,4\n",
        "item,price,other\na|b,1,2\nc|d,3,4\n",
        "item,price,other\na;b;c,1,2\nd;7,3,4\n",
        "item\tprice\tother\na;b\t1\t2\nc;d\t3\t4\n",
        "item;price;other\na,b;1,0;2\nc|d;3;4,0\n",
        "item,price,other\n,$/kg,-\na,1,2\nb,3,4\n",
        "price,other\n[1/s],%\n1,2\n3,4\n",
        "Here it is:\n```csv\nprice,other\n1,2\n3,4\n```\nThat is all.\n",
        "```\n| item | **price** | other |\n|:--|--:|--:|\n| a\\|b | 1 | 2 |\n| c | 3 | 4 |\n```\n",
        "price,other\n１,２．０\n＋３,４\n",
        "price，other\n１，２\n３，４\n",
    ] {
        assert_eq!(prices(text).expect(text), [1.0, 3.0], "{text}");
        assert_eq!(
            one(text, wanted("a", 2)).expect(text),
            dmatrix![1.0, 2.0; 3.0, 4.0],
            "{text}"
        );
    }
    for text in ["a;b,1,2\nc;d,3,4\n", "# a;1;2\n# b;3;4\n"] {
        assert_eq!(
            one(text, wanted("a", 2)).expect(text),
            dmatrix![1.0, 2.0; 3.0, 4.0]
        );
    }
}

#[test]
fn no_row_is_lost_to_a_quote_a_hash_a_fence_or_the_units() {
    for (text, line) in [
        ("item,price\n\"a,1\nb\",2\nc,3\n", 2),
        ("item,price\n\"a,1\nb,2\n", 2),
        ("item,price\na,1\n# b,NA\n", 3),
        ("item,price\napple,unknown\npear,2\n", 2),
        ("price\n1O\n2\n", 2),
        ("```\nprice\n1\n```\n2\n", 5),
        ("```\nprice\n1\n```\n```\nprice\n2\n```\n", 5),
    ] {
        assert_eq!(
            prices(text).expect_err(text).place.unwrap().0,
            line,
            "{text}"
        );
    }
}

#[test]
fn the_column_of_a_json_error_counts_characters() {
    for text in [
        r#"{"größe λ": 1, "price": ?}"#,
        r#"{"é": [inf, inf], /* ü */ "price": ?}"#,
    ] {
        let column = text.chars().position(|c| c == '?').unwrap() + 1;
        let fault = json::named(&format!("\n{text}"), &COLUMNS).unwrap_err();
        assert_eq!(fault.place, Some((2, column)), "{text}");
    }
}

#[test]
fn matrix_market_has_its_symmetric_and_array_forms() {
    let parse = |kind: &str, rest: &str| {
        market::parse(&format!(
            "%%MatrixMarket matrix {kind}\n% a comment\n{rest}"
        ))
        .map(|array| entries(&array))
    };
    assert_eq!(
        parse("coordinate real symmetric", "2 2 2\n1 1 3\n2 1 -1\n").unwrap(),
        dmatrix![3.0, -1.0; -1.0, 0.0]
    );
    assert_eq!(
        parse("array integer general", "2 2\n1\n2\n3\n4\n").unwrap(),
        dmatrix![1.0, 3.0; 2.0, 4.0]
    );
    assert_eq!(
        parse("array real skew-symmetric", "2 2\n5\n").unwrap(),
        dmatrix![0.0, -5.0; 5.0, 0.0]
    );
    for kind in ["real hermitian", "unsigned-integer symmetric"] {
        let found = parse(&format!("coordinate {kind}"), "2 2 1\n2 1 5\n");
        assert_eq!(found.unwrap(), dmatrix![0.0, 5.0; 5.0, 0.0]);
    }
    for (rest, line) in [
        ("2 2 2\n1 1 3\n", 3),
        ("2 2 1\n0 1 3\n", 4),
        ("2 2 1\n1 1 nan\n", 4),
    ] {
        assert_eq!(
            parse("coordinate real general", rest)
                .unwrap_err()
                .place
                .unwrap()
                .0,
            line
        );
    }
    assert_eq!(
        parse("coordinate real general", "100000000000 2 0\n")
            .unwrap_err()
            .code,
        epicut::Code::Limit
    );
}

#[test]
fn json_has_infinities_and_sparse_matrices() {
    let text = r#"{"price": [1, "-inf", Infinity,], // as Python writes it
        "other": {"any": null}, "unit_cost": {"shape": [1, 2], "rows": [0], "cols": [1], "values": [7]}}"#;
    let found = json::named(text, &COLUMNS).unwrap();
    assert_eq!(
        (entries(&found[0].1), entries(&found[1].1)),
        (
            dmatrix![1.0; f64::NEG_INFINITY; f64::INFINITY],
            dmatrix![0.0, 7.0]
        )
    );
    for text in [
        r#"{"price": [1, null]}"#,
        r#"{"price": [[1], [1, 2]]}"#,
        r#"{"price": 1, "price": 2}"#,
        r#"{"price": NaN}"#,
        "[1]",
    ] {
        assert!(json::named(text, &COLUMNS).is_err(), "{text}");
    }
}

/// `EPICUT_SEEDS=first..end` gives a longer search.
#[test]
fn no_text_panics_a_reader() {
    const SAMPLES: [&str; 7] = [
        "names,kinds,price,unit_cost\na,x,1,2\na,y,3,\n\"b, c\",x,5,6\n",
        "names;x;y\na;1,5;2\nb;;4\nTotal;1,5;6\n",
        "Title\nname;price;unit_cost\n\"a\";1,5;-2\nb;1.234,5;4%\n",
        ",0,1\n0,1,2.5\n1,3,4\n",
        "price\n1,5\n2\n",
        "%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n1 1 3\n2 1 -1\n",
        r#"{"price": [[1, "inf"], [2e3, 4]], "unit_cost": {"shape": [1, 2], "rows": [0], "cols": [1], "values": [7]}}"#,
    ];
    #[rustfmt::skip]
    let pieces = [
        ",", ";", "\t", "\n", "\"", "\"\"\n", " ", "#", ".", "-", "9", "0", "e", "é", "€", "[", "]", "{", "}", "/*", "//", "\\",
        "sep=", "array", "99999999999", "NaN", "Total", "|", "# ", "１", "，", " 100",
    ];
    let range = std::env::var("EPICUT_SEEDS").ok().and_then(|text| {
        text.split_once("..")
            .map(|(a, b)| a.parse().unwrap()..b.parse().unwrap())
    });
    let mut read = 0;
    for mut rng in range.unwrap_or(0..5_000).map(fastrand::Rng::with_seed) {
        let mut letters: Vec<String> = SAMPLES[rng.usize(..SAMPLES.len())]
            .chars()
            .map(String::from)
            .collect();
        for _ in 0..rng.usize(1..6) {
            let at = rng.usize(..letters.len());
            letters[at] = if rng.bool() {
                pieces[rng.usize(..pieces.len())].repeat(rng.usize(..3))
            } else {
                letters[at].clone() + pieces[rng.usize(..pieces.len())]
            };
        }
        let text = if rng.u8(0..8) == 0 {
            letters[..rng.usize(..letters.len())].concat()
        } else {
            letters.concat()
        };
        let over_sets = Wanted {
            keys: &["names", "kinds", ""][..rng.usize(1..=3)],
            ..wanted("price", rng.usize(1..=2))
        };
        let named = [
            long::named(&text, &[over_sets], None),
            long::named(&text, &COLUMNS, None),
            json::named(&text, &COLUMNS),
        ]
        .into_iter()
        .flatten()
        .flatten()
        .map(|found| found.1);
        let single = [
            table::one(&text, wanted("a", rng.usize(..3)), None),
            grid::one(&text, over_sets, None),
            grid::members(&format!("name,name,name\n{text}"), over_sets),
            market::parse(&text),
            parse_value(&text, Role::Parameter),
        ]
        .into_iter()
        .flatten();
        for array in named
            .chain(single)
            .filter(|array| !matches!(array, Array::Sparse(_)))
        {
            assert!(
                entries(&array).iter().all(|entry| !entry.is_nan()),
                "{text}"
            );
            read += 1;
        }
    }
    assert!(read > 500);
}
