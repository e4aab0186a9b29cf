fn main() {
    let _ = epicut::problem! { minimize exp(x); solve with polyhedral_projection };
    let _ = epicut::problem! { minimize abs(x); solve with epigraph_cuts(keep = activ) };
}
