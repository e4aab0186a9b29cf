fn main() {
    let _ = epicut::problem! {
        var x, y;
        minimize x^2 - 2x;
        subject to
            y < 1;
            |y| <= 2;
            x >= 0
            y >= 0;
    };
}
