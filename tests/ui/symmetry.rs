fn main() {
    let _ = epicut::problem! {
        var X[2, 2] symmetric, A[2, 2];
        minimize lambda_max(A);
        subject to
            [[1, 2], [3, 4]] * X >> 0;
            X >> 1;
    };
}
