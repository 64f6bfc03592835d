//! Short decimals that lie on a chosen side of a number.

/// A number above 0, rounded up or down to `digits` significant digits. 17 keep it as it is.
pub fn rounded(number: f64, digits: usize, up: bool) -> f64 {
    let digits = digits.clamp(1, 17);
    let nearest = |number: f64| format!("{number:.*e}", digits - 1).parse().unwrap_or(number);
    let (close, side) = (nearest(number), if up { 1.0 } else { -1.0 });
    // A product such as 0.1 * 3 misses its short form by a rounding error, which is no reason to move.
    if !number.is_finite() || side * (number - close) <= 2.0 * f64::EPSILON * number {
        return close;
    }
    nearest(close + side * 10_f64.powi(number.log10().floor() as i32 + 1 - digits as i32))
}

/// At least `digits`, and enough to show one less of how far `number` lies from `other`.
pub fn digits_apart(number: f64, other: f64, digits: usize) -> usize {
    let shared = number.abs().log10().floor() - (number - other).abs().log10().floor();
    digits.saturating_add((shared - 1.0) as usize).min(17)
}

/// A number above 0, rounded away from `other` to [`digits_apart`].
pub fn rounded_away(number: f64, other: f64, digits: usize) -> f64 {
    rounded(number, digits_apart(number, other, digits), number > other)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounding_keeps_its_side_and_the_distance() {
        let cases = [(3.006_288, 3.01), (0.156_78, 0.156), (1.061_900_1, 1.062), (0.5, 0.5)];
        for (factor, short) in cases.into_iter().chain([(0.999_999_99, 0.999_999_99), (1.0, 1.0)]) {
            assert_eq!(rounded_away(factor, 1.0, 3), short);
        }
        assert_eq!(rounded(0.1 * 3.0, 6, true), 0.3);
        assert_eq!(rounded(0.999_96, 4, false), 0.9999);
        assert_eq!(rounded(0.0, 4, false), 0.0);
    }
}
