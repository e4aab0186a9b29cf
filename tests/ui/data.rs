fn main() {
    let (name, weights, rows, f) = ("seven", vec![1.0, 2.0], vec!["a"], 3);
    let _ = epicut::problem! {
        extern convex f;
        param name, weights, rows[m, n];
        var x[n];
        minimize f(x) + name * weights * sum(rows * x);
    };
    let _ = epicut::problem! { data "a.json"; param a; var x; minimize a * x };
}
