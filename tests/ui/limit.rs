fn main() {
    let _ = epicut::problem! { var x[1000000000000]; minimize sum_squares(x) };
    let _ = epicut::problem! { var x; minimize sum(x for i in 0..100000000000000) };
}
