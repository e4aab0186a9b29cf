//! MPS and LP files: what they mean, what is refused, and what `convert` writes. The optima were worked out by hand.

use crate::support::{any_status, seeds};
use epicut::{Code, Error, Format, Script, Solution, Status};
use std::io::Write;

fn read(text: &str, format: Format) -> Script {
    Script::parse_as("file", text, format).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

fn solve(text: &str, format: Format) -> Solution {
    let outcome = read(text, format).solve();
    outcome.unwrap_or_else(|error| panic!("{error}\n{text}"))
}

fn refusal(text: &str, format: Format) -> Error {
    let outcome = Script::parse_as("file", text, format).and_then(|script| script.solve());
    outcome.expect_err(text)
}

#[track_caller]
fn assert_holds(found: &Solution, optimum: f64, text: &str) {
    let slack = 1e-8 * optimum.abs().max(1.0);
    let is_true = found.lower() - slack <= optimum && optimum <= found.upper() + slack;
    assert!(
        is_true && found.status() == Status::Optimal,
        "{found:?} is not {optimum}\n{text}"
    );
}

fn dual(found: &Solution, name: &str) -> f64 {
    found.dual(name).unwrap().scalar().unwrap()
}

/// Minimize x + 2y where `r: x + y`, with this type of row and these further sections.
fn mps(kind: char, sections: &str) -> String {
    format!("NAME\nROWS\n N z\n {kind} r\nCOLUMNS\n x z 1 r 1\n y z 2 r 1\n{sections}\nENDATA\n")
}

#[test]
fn a_fixed_file_keeps_names_with_spaces_and_names_that_are_numerals() {
    let text = "\
NAME          TWO WORDS
OBJSENSE
    MAX
ROWS
 N  1
 L  OAK WOOD
 L  2
COLUMNS
    TABLE 1   1                  3.0   OAK WOOD           1.0
    TABLE 1   2                  1.0
    7         1                  2.0   OAK WOOD           1.0
RHS
    2         OAK WOOD           4.0
              2                  3.0
ENDATA
";
    let found = solve(text, Format::Mps);
    assert_holds(&found, 11.0, text);
    let columns: Vec<_> = found
        .variables()
        .map(|(name, x)| (name, x.scalar().unwrap().round()))
        .collect();
    assert_eq!(columns, [("TABLE 1", 3.0), ("7", 1.0)]);
    let rows: Vec<_> = found
        .named_duals()
        .map(|(name, y)| (name, y.scalar().unwrap().round()))
        .collect();
    assert_eq!(rows, [("OAK WOOD", 2.0), ("2", 1.0)]);
    let fault = refusal(&text.replace("4.0", "4,0"), Format::Mps);
    assert_eq!(fault.diagnostics()[0].position(), Some((13, 34)));
}

#[test]
fn each_corner_of_mps_has_its_stated_reading() {
    for (kind, sections, optimum, warnings) in [
        ('G', "RHS\n s r 3 z 10", -7.0, 0),
        ('G', "RHS\nRHS r 3D0 $ a remark", 3.0, 0),
        ('L', "RHS\n r 5\nRANGES\n r -2", 3.0, 0),
        ('E', "RHS\n r 5\nRANGES\n r -2", 3.0, 0),
        ('E', "RHS\n r 5\nRANGES\n r 2\nOBJSENSE MAX", 14.0, 0),
        ('G', "RHS\n r 5\nRANGES\n r -2\nOBJSENSE\nMAXIMIZE", 14.0, 0),
        ('G', "RHS\n r -1e20\nBOUNDS\n LO x -4\n FX y 1", -2.0, 0),
        ('G', "BOUNDS\n UP s x 3\n MI s y", -3.0, 0),
        ('G', "BOUNDS\n UP s x 3\n LO s y -1e30\n UP s y -1", -3.0, 0),
        ('G', " x r 1\nRHS\n s r 3", 1.5, 1),
        ('G', "RHS\n s r 3\n other r 9", 3.0, 1),
        ('G', "RHS\n s r 3\nENDATA\nBOUNDS\n UP s x 1", 3.0, 1),
        // With x² + xy + y² more, the least point on x + y = 3 is (2, 1).
        ('E', "RHS\n r 3\nQUADOBJ\n x x 2\n x y 1\n y y 2", 11.0, 0),
        (
            'E',
            "RHS\n r 3\nQSECTION z\n x x 2\n y x 1\n y y 2",
            11.0,
            0,
        ),
        (
            'E',
            "RHS\n r 3\nQMATRIX\n x x 2\n x y 1\n y x 1\n y y 2",
            11.0,
            0,
        ),
        ('E', "RHS\n r 3\nQMATRIX\n x x 2\n x y 2\n y y 2", 11.0, 1),
        (
            'L',
            "RHS\n r 6\nBOUNDS\n FR s x\nQCMATRIX r\n x x 1",
            -3.0,
            0,
        ),
    ] {
        let text = mps(kind, sections);
        assert_holds(&solve(&text, Format::Mps), optimum, &text);
        assert_eq!(
            read(&text, Format::Mps).warnings().len(),
            warnings,
            "{text}"
        );
    }
    let script = read(&mps('G', "BOUNDS\n UP s y -1"), Format::Mps);
    assert_eq!(script.warnings()[0].position(), Some((9, 2)));
    assert_eq!(any_status(script.solve()).conflict()[0].name(), "y");
}

#[test]
fn lp_files_read_as_their_writers_mean_them() {
    for (text, optimum) in [
        ("Minimize a subject to a >= 1 bounds a <= 4 end", 1.0),
        ("MAX\n obj: 3x+2e0y -1\nST\n x+y=<4\n c: -x>-3\nEND", 10.0),
        (
            "min\n x[0,a-b] \\ a remark\n + 2\nst\n 2 <= x[0,a-b] <= 5\nend",
            4.0,
        ),
        ("min\n obj:\ns.t.\n 1st: 0 x >= -1\n empty: <= 2\nend", 0.0),
        (
            "min\n obj: bin + 2 st\nst\n end: bin + st >= 3\n st - bin >= 1\nbounds\n bin free\nend",
            5.0,
        ),
        (
            "min\n x - y\nbounds\n -2 <= x\n +inf >= y >= -Infinity\n y <= 7\nbin\ngen\nsemi\nend",
            -9.0,
        ),
        (
            "min\n x + 2 y + [ 2 x^2 + 2 x*y + 2 y ^ 2 ]/2\nst\n x + y = 3\nend",
            11.0,
        ),
        ("max\n x + y\nst\n - [ x^2 + y^2 ] >= -8\nend", 4.0),
        (
            "min\n t\nst\n [ x^2 + y^2 - 4 t^2 ] <= 0\nbounds\n x = 3\n y = -4\nend",
            2.5,
        ),
        (
            "min\n y + z\nst\n [ 2 y * z - x^2 ] >= 0\nbounds\n x = 4\nend",
            32.0_f64.sqrt(),
        ),
        ("min\n y + 4 z\nst\n [ y * z ] >= 1\nend", 4.0),
        ("min\n y + z - x\nst\n [ x^2 - y * z ] <= 0\nend", 0.0),
    ] {
        assert_holds(&solve(text, Format::Lp), optimum, text);
        for format in [Format::Mps, Format::Lp, Format::Opt] {
            let written = read(text, Format::Lp).convert(format).unwrap();
            assert_holds(&solve(&written, format), optimum, &written);
        }
    }
}

#[test]
fn the_dual_of_a_cone_is_per_unit_of_its_written_side() {
    // The optima are √(9 − r), and 2√r.
    for (text, slope) in [
        (
            "min\n t\nst\n c: [ x^2 - t^2 ] <= -7\nbounds\n x = 3\nend",
            -1.0 / 8.0,
        ),
        ("min\n y + z\nst\n c: [ y * z ] >= 16\nend", 1.0 / 4.0),
    ] {
        let found = read(text, Format::Lp).problem().gap(1e-10).solve().unwrap();
        assert!(
            (dual(&found, "c") - slope).abs() < 1e-5,
            "{}",
            dual(&found, "c")
        );
    }
}

#[test]
fn conflicts_and_rays_have_the_names_of_the_file() {
    let text = "min\n x\nst\n low: x + y >= 3\n x - y <= 9\n x + y <= 2\nend";
    let found = any_status(read(text, Format::Lp).solve());
    let names: Vec<_> = found.conflict().iter().map(ToString::to_string).collect();
    assert_eq!(names, ["low", "R3"]);
    let found = any_status(read("max\n flow(a,b)\nend", Format::Lp).solve());
    assert_eq!(found.runaway()[0].0, "flow(a,b)");
}

#[test]
fn a_fault_is_an_error_at_its_own_line() {
    let check = |text: &str, format, code, line, words: &str| {
        let error = refusal(text, format);
        let fault = error.diagnostics().first().expect(text);
        let is_right = fault.code() == code
            && fault.position().unwrap().0 == line
            && fault.to_string().contains(words);
        assert!(is_right && fault.help().is_some(), "{error}\n{text}");
    };
    for (sections, code, line, words) in [
        (" y rr 1", Code::Name, 8, "did you mean `r`"),
        (" y r nan", Code::Syntax, 8, "not a number"),
        (" y r 1e999", Code::Data, 8, "not finite"),
        (" y r", Code::Syntax, 8, "fields"),
        ("RHS\n s r", Code::Syntax, 9, "fields"),
        ("ROWS\n L r", Code::Name, 9, "twice"),
        ("BOUNDZ\n UP s x 1", Code::Syntax, 8, "BOUNDS"),
        ("BOUNDS\n UP s x", Code::Syntax, 9, "VALUE"),
        ("BOUNDS\n UP s w 1", Code::Name, 9, "no column `w`"),
        ("BOUNDS\n SC s x 5", Code::Syntax, 9, "semi-continuous"),
        ("SOS\n S1 SOS s 1\n s x 1", Code::Syntax, 8, "SOS"),
        ("INDICATORS\n IF r x 1", Code::Syntax, 8, "INDICATORS"),
        ("CSECTION k 0 QUAD\n x\n y", Code::Syntax, 8, "CSECTION"),
        ("QUADOBJ\n x y 1", Code::Convexity, 9, "not convex"),
        ("QCMATRIX r\n x x 1", Code::Convexity, 9, "not concave"),
    ] {
        check(&mps('G', sections), Format::Mps, code, line, words);
    }
    check(
        &mps('G', "").replace("ENDATA", ""),
        Format::Mps,
        Code::Syntax,
        7,
        "ENDATA",
    );
    for (rest, code, words) in [
        ("x y >= 1", Code::Syntax, "`y`"),
        ("x >= 2 y\n + z >= 1", Code::Syntax, "on the left"),
        ("x >= y", Code::Syntax, "on the left"),
        ("x - 1 >= 2", Code::Syntax, "right side"),
        ("1,5 x >= 2", Code::Syntax, "`1,5`"),
        ("1 <= x >= 2", Code::Syntax, "same way"),
        ("x^2 <= 1", Code::Syntax, "brackets"),
        ("[ x^3 ] <= 1", Code::Syntax, "^2"),
        ("x >= 1;", Code::Syntax, "lp_solve"),
        ("b = 1 -> x >= 1", Code::Syntax, "indicator"),
        ("SOS\n s: S1:: x:1", Code::Syntax, "SOS"),
        ("Semi-Continuous\n x", Code::Syntax, "Semi-Continuous"),
        (
            "General Constraints\n x = MAX ( y )",
            Code::Syntax,
            "General Constraints",
        ),
        ("Maximize\n x", Code::Syntax, "second objective"),
        ("[ x^2 ] = 1", Code::Convexity, "both sides"),
        ("[ x^2 - t^2 ] <= 1", Code::Convexity, "not convex"),
        (
            "[ x^2 - t^2 ] <= 0\nbounds\n t free",
            Code::Convexity,
            "bound of 0 on `t`",
        ),
    ] {
        check(
            &format!("min\n x\nst\n{rest}\nend"),
            Format::Lp,
            code,
            4,
            words,
        );
    }
}

#[test]
fn an_archive_is_unpacked_up_to_the_limit() {
    let packed = |bytes: &[u8]| {
        let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        encoder.write_all(bytes).unwrap();
        encoder.finish().unwrap()
    };
    let unpack = |bytes: &[u8]| Script::read_from("a.lp.gz", bytes, Format::Lp);
    let sound = packed(b"max\r\n gr\xf6\xdfe\r\nbounds\r\n gr\xf6\xdfe <= 2\r\nend");
    let found = unpack(&sound).unwrap().solve().unwrap();
    assert_eq!(found.variable("größe").unwrap().scalar(), Some(2.0));
    let error = unpack(&sound[..sound.len() - 6]).unwrap_err();
    assert!(error.to_string().contains("cut short"), "{error}");
    let bomb = packed(&[b' '; 1 << 20]).repeat(5_000);
    assert_eq!(
        unpack(&bomb).unwrap_err().diagnostics()[0].code(),
        Code::Limit
    );
}

#[test]
fn a_converted_model_has_the_optimum_of_the_original() {
    const TERMS: [&str; 16] = [
        "abs(x[0] - 2 * y)",
        "max(x[1], 3 - y, 0.5)",
        "-min(x)",
        "norm1(x - 1)",
        "norm_inf(x + y)",
        "sum_largest(x, 2)",
        "sum_squares(x - [1, 2, 3])",
        "(x[0] + x[2] - y)^2",
        "x[0]^2 - x[0] * y + y^2",
        "quad_form(x[..2] + y, [[2, 1], [1, 3]])",
        "pos(x[2] + 1)^2",
        "max(x[1]^2, abs(y))",
        "norm(x - y)",
        "sum(huber(x - 3, 0.5))",
        "huber(pos(y + 2), 1)",
        "(x[0] - 1)^2 / (y + 6)",
    ];
    for mut rng in seeds(25).map(fastrand::Rng::with_seed) {
        let mut term = || format!("{} * ({})", rng.u8(1..4), TERMS[rng.usize(..TERMS.len())]);
        let objective = format!("{} + {} - x[1] + 7", term(), term());
        let limit = term();
        let sense = if rng.bool() { "minimize" } else { "maximize -" };
        let text = format!(
            "var x[3], y in [-4, 4]; {sense} ({objective}); subject to {limit} <= 45; \
             steps: 0.1 <= x[i + 1] - x[i] <= 1.7 for i in 0..2; sum(x) == y + 1"
        );
        let original = solve(&text, Format::Opt);
        let mut script = read(&text, Format::Opt);
        for format in [Format::Lp, Format::Mps, Format::Opt] {
            let written = script.convert(format).unwrap();
            script = read(&written, format);
            let found = any_status(script.solve());
            let slack = 1e-7 * original.objective().abs().max(1.0);
            let overlaps = found.lower() <= original.upper() + slack
                && original.lower() <= found.upper() + slack;
            assert!(
                overlaps && found.status() == Status::Optimal,
                "{found:?}\n{text}\n{written}"
            );
        }
    }
}

#[test]
fn what_a_format_cannot_hold_is_underlined() {
    for (text, underlined) in [
        ("var x; minimize abs(x) + exp(2 * x)", "exp(2 * x)"),
        (
            "var x, y >= 0; minimize (x + 1) / (y + 2)",
            "(x + 1) / (y + 2)",
        ),
        ("var x; minimize x; subject to x >= -1e25", "x >= -1e25"),
    ] {
        for format in [Format::Mps, Format::Lp] {
            let error = read(text, Format::Opt).convert(format).unwrap_err();
            assert_eq!(error.diagnostics()[0].text(), Some(underlined));
        }
    }
}
