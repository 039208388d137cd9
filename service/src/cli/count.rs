//! Counts as people type them.

const FORMS: &str = "expected a whole number, such as 1000000, 1,000,000, 1e6 or 1M";
const TOO_LARGE: &str = "too large: a count is at most 18,446,744,073,709,551,615";

pub fn parse(text: &str) -> Result<u64, String> {
    let text = text.trim().to_ascii_lowercase();
    let (number, exponent) = split_exponent(&text).ok_or(FORMS)?;
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    if exponent.is_none() && fraction.len() == 3 && is_digits(whole) && is_digits(fraction) {
        return Err(format!(
            "{number} is ambiguous, since the point may mark thousands or a fraction: write {whole}{fraction} for thousands"
        ));
    }
    let fraction = fraction.trim_end_matches('0');
    let digits = ungroup(whole).ok_or(FORMS)? + fraction;
    let zeros = u64::from(exponent.unwrap_or(0)).checked_sub(fraction.len() as u64);
    let zeros = zeros.filter(|_| is_digits(&digits)).ok_or(FORMS)?;
    let value = digits.parse::<u64>().ok();
    let value = value.and_then(|value| value.checked_mul(10_u64.checked_pow(zeros as u32)?));
    Ok(value.ok_or(TOO_LARGE)?)
}

/// The number, and the power of ten that a suffix or an exponent gives it.
fn split_exponent(text: &str) -> Option<(&str, Option<u32>)> {
    for (suffix, exponent) in [('k', 3), ('m', 6), ('g', 9), ('b', 9)] {
        if let Some(number) = text.strip_suffix(suffix) {
            return Some((number.trim_end(), Some(exponent)));
        }
    }
    match text
        .strip_prefix("10^")
        .map(|exponent| ("1", exponent))
        .or(text.split_once('e'))
    {
        Some((number, exponent)) => Some((number, Some(exponent.parse().ok()?))),
        None => Some((text, None)),
    }
}

/// Groups must be of three, so that `2,5M` is refused and not read as 25 million.
fn ungroup(whole: &str) -> Option<String> {
    let groups: Vec<&str> = whole
        .split(|c: char| matches!(c, ',' | '_' | '\'') || c.is_whitespace())
        .collect();
    let regular = match groups[..] {
        [only] => !only.is_empty(),
        [first, ref rest @ ..] => {
            (1..=3).contains(&first.len())
                && !first.starts_with('0')
                && rest.iter().all(|group| group.len() == 3)
        }
        [] => false,
    };
    regular.then(|| groups.concat())
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_usual_spelling_is_read_exactly() {
        for million in [
            "1000000",
            "1,000,000",
            "1_000_000",
            "1 000 000",
            "1e6",
            "1E+6",
            "1M",
            " 1 m ",
            "1,000k",
            "0.001G",
            "10^6",
        ] {
            assert_eq!(parse(million), Ok(1_000_000), "{million}");
        }
        assert_eq!(parse("2.5m"), Ok(2_500_000));
        assert_eq!(parse("1.3e7"), Ok(13_000_000));
        assert_eq!(parse("0"), Ok(0));
        assert_eq!(parse("9.007199254740993e15"), Ok((1 << 53) + 1));
        assert_eq!(parse("18446744073709551615"), Ok(u64::MAX));
    }

    #[test]
    fn nothing_doubtful_is_guessed() {
        for wrong in [
            "",
            "m",
            "e6",
            "1e",
            "-5",
            "+5",
            "1.5",
            "2,5M",
            "0,500k",
            "1,00",
            "1.000.000",
            "1e-3",
            "1.2345k",
            "0x10",
            "π",
        ] {
            assert_eq!(parse(wrong), Err(FORMS.into()), "{wrong}");
        }
        for huge in ["18446744073709551616", "2e19", "1e999999999"] {
            assert_eq!(parse(huge), Err(TOO_LARGE.into()), "{huge}");
        }
        assert!(parse("1.000").unwrap_err().contains("ambiguous"));
    }
}
