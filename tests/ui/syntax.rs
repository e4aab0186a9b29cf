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
    let _ = epicut::problem! { param w = self.w, n: usize; var x; minimize (x - w)^2 };
}
