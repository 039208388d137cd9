//! The MPFR peer: one of its functions, its own decimal conversion, and a file.

use std::path::Path;

use anyhow::{Context, Result, bail};
use rug::Float;
use rug::float::{Constant, Round};

/// Writes `value`, which is between 0.1 and 10, truncated to `digits` decimals.
pub fn write(value: &str, digits: u64, file: &Path) -> Result<()> {
    let bits = u32::try_from((digits as f64 * std::f64::consts::LOG2_10) as u64 + 128)?;
    let whole = |x: u32| Float::with_val(bits, x);
    let x = match value {
        "pi" => Float::with_val(bits, Constant::Pi),
        "sqrt(2)" => whole(2).sqrt(),
        "log(2)" => whole(2).ln(),
        "arctan(1/3)" => (whole(1) / 3u32).atan(),
        "agm(1,2)" => whole(1).agm(&whole(2)),
        _ => bail!("the peer does not know {value}"),
    };
    let significant = digits as usize + usize::from(x >= 1);
    let (_, text, point) = x.to_sign_string_exp_round(10, Some(significant), Round::Zero);
    let (units, decimals) = text.split_at(point.context("the value is not finite")? as usize);
    Ok(std::fs::write(file, format!("{units:0>1}.{decimals}"))?)
}
