fn main() {
    let c = [1.0, 2.0];
    let _ = epicut::problem! {
        param c[n];
        var x[n], y[3];
        minimize c * x;
        subject to
            x[n] >= 0;
            y <= [1, 2];
    };
}
