fn main() {
    let (plants, markets) = (["a", "b"], ["c"]);
    let _ = epicut::problem! {
        set plants, markets, goods = ["timber", "grain"];
        var ship[plants, markets], stock[goods];
        minimize sum(ship[m, p] for p in plants for m in markets);
        subject to
            row_sums(ship) <= stock;
            stock["timbre"] >= 1;
    };
    let years = [2031, 2032];
    let _ = epicut::problem! { set years; var x[years]; minimize sum_squares(x) };
}
