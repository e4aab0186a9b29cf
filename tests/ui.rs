//! The words and underlines of each kind of compile error. `TRYBUILD=overwrite` renews the expected text.

#[test]
fn compile_errors() {
    trybuild::TestCases::new().compile_fail("tests/ui/*.rs");
}
