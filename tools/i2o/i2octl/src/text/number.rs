// SPDX-License-Identifier: GPL-2.0

//! Numbers and times on the command line.

use std::time::Duration;

/// Decimal, `0x` or `0b`, with an optional `K`, `M` or `G` for powers of 1024.
pub fn unsigned<T: TryFrom<u64>>(text: &str) -> Result<T, String> {
    let text = text.trim().to_ascii_lowercase().replace('_', "");
    let scaled = [("k", 10), ("m", 20), ("g", 30)]
        .iter()
        .find_map(|&(unit, shift)| {
            Some((
                text.strip_suffix("ib")
                    .unwrap_or(&text)
                    .strip_suffix(unit)?,
                shift,
            ))
        });
    let (number, shift) = scaled.unwrap_or((&text, 0));
    let (digits, radix) = match number.split_at_checked(2) {
        Some(("0x", digits)) => (digits, 16),
        Some(("0b", digits)) => (digits, 2),
        Some((start, _)) if start.starts_with('0') && number.bytes().any(|b| b != b'0') => {
            return Err("a leading 0 is ambiguous; leave it out, or write 0x for hex".into());
        }
        _ => (number, 10),
    };
    if digits.is_empty() || !digits.chars().all(|c| c.is_digit(radix)) {
        return Err("expected a whole number, such as 64, 0x40 or 4K".into());
    }
    let value = u64::from_str_radix(digits, radix)
        .ok()
        .and_then(|n| n.checked_mul(1 << shift));
    let fitted = value.and_then(|value| T::try_from(value).ok());
    fitted.ok_or_else(|| format!("does not fit in {} bits", size_of::<T>() * 8))
}

/// Seconds, or a number with `us`, `ms`, `s`, `m` or `h`.
pub fn duration(text: &str) -> Result<Duration, String> {
    let units = [
        ("us", 1e-6),
        ("ms", 1e-3),
        ("s", 1.0),
        ("m", 60.0),
        ("h", 3600.0),
    ];
    let scaled = units
        .iter()
        .find_map(|&(unit, scale)| Some((text.strip_suffix(unit)?, scale)));
    let (number, scale) = scaled.unwrap_or((text, 1.0));
    let seconds = number.trim().parse::<f64>().ok();
    seconds
        .and_then(|seconds| Duration::try_from_secs_f64(seconds * scale).ok())
        .ok_or_else(|| "expected a time, such as 2, 0.5 or 20ms".into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers() {
        for text in [
            "4096",
            "0x1000",
            "0X0000_1000",
            "4k",
            "4KiB",
            "0b1000000000000",
            " 4096\r",
        ] {
            assert_eq!(unsigned(text), Ok(4096u32), "{text:?}");
        }
        assert_eq!(unsigned("0"), Ok(0u8));
        for text in [
            "",
            "-1",
            "0x",
            "0x+1",
            "ff",
            "010",
            "1.5",
            "4G",
            "é1",
            "99999999999999999999",
        ] {
            assert!(unsigned::<u32>(text).is_err(), "{text:?}");
        }
    }

    #[test]
    fn times() {
        for text in ["1.5", "1.5s", "1500ms", "1500000us", "0.025m"] {
            assert_eq!(duration(text), Ok(Duration::from_millis(1500)), "{text:?}");
        }
        for text in ["", "-1", "nan", "inf", "1e30", "1,5", "1d"] {
            assert!(duration(text).is_err(), "{text:?}");
        }
    }
}
