epicut::model! {
    mod fit {
        param a[m, n], b[m];
        var x[n];
        minimize sum_squares(a * x - b);
    }
}

fn main() {
    let _ = fit::Model::new(fit::Params { a: [[1.0]] });
}
