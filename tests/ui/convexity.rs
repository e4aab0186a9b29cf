fn main() {
    let found = epicut::problem! { minimize x * y }.solve().unwrap();
    println!("{}", found.x);

    let (a, b) = ([[1.0]], [1.0]);
    let _ = epicut::problem! {
        param a[m, n], b[m];
        var x[n], t;
        minimize sum_squares(a * x - b) + sqrt(t);
        subject to
            norm(x) >= 1;
            x[0]^3 <= t;
            t^2 == 1;
    };
}
