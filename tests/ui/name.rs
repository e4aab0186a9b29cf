fn main() {
    let _ = epicut::problem! {
        var stock[2] >= 0;
        minimize sum_square(stock);
        subject to stok[0] >= 1;
    };
    let _ = epicut::problem! { param absent; var x; minimize absent * x };
}
