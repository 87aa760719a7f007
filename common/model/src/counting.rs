//! Factorials and binomial coefficients of doubles. Each loop ends when its product overflows, if not before.

pub fn factorial(n: f64) -> f64 {
    if n < 0.0 || n.fract() != 0.0 {
        return f64::NAN;
    }
    let (mut product, mut factor) = (1.0, 2.0);
    while factor <= n && product < f64::INFINITY {
        product *= factor;
        factor += 1.0;
    }
    product
}

pub fn binomial(n: f64, k: f64) -> f64 {
    if n < 0.0 || n.fract() != 0.0 || k.fract() != 0.0 {
        return f64::NAN;
    }
    let fewer = k.min(n - k);
    let (mut ways, mut chosen) = (f64::from(fewer >= 0.0), 1.0);
    while chosen <= fewer && ways < f64::INFINITY {
        ways = (ways * (n - fewer + chosen) / chosen).round();
        chosen += 1.0;
    }
    ways
}
