fn main() {
    let _ = epicut::include_problem!("concave.opt");
    let _ = epicut::include_problem!("absent.opt");
}
