//! The numbers that searches try.

use smc_core::Factor;

use crate::error::Result;

/// The nearest number with just enough decimal digits for `precision`.
///
/// Searches try only such factors, so what they report can be typed back in exactly.
pub(crate) fn short_decimal(factor: f64, precision: f64) -> f64 {
    let decimals = (1.0 - precision.log10() - 1e-9).ceil() as usize;
    format!("{factor:.decimals$e}").parse().unwrap_or(factor)
}

/// A search's numbers as factors. Fails on one that is not finite and above 0.
pub(crate) fn typed(factors: &[f64]) -> Result<Vec<Factor>> {
    factors.iter().map(|&factor| Ok(Factor::positive(factor)?)).collect()
}
