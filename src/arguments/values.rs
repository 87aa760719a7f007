//! The value of `--memory`, and lists with brackets.

/// Bytes from `8G`, `1.5 GiB` or `1048576`. Every unit is a power of 1024.
pub fn size(text: &str) -> Result<u64, String> {
    let text = text.trim().to_ascii_lowercase();
    let (number, unit) = text.split_at(text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len()));
    let power = match unit.trim_start() {
        "" | "b" => Some(0),
        "k" | "kb" | "kib" => Some(1),
        "m" | "mb" | "mib" => Some(2),
        "g" | "gb" | "gib" => Some(3),
        "t" | "tb" | "tib" => Some(4),
        _ => None,
    };
    let (Ok(number), Some(power)) = (number.parse::<f64>(), power) else {
        return Err("expected a size such as 512M or 8G".into());
    };
    match number * 1024f64.powi(power) {
        bytes if bytes < 1.0 => Err("the size must be more than 0".into()),
        bytes if bytes >= u64::MAX as f64 => Err("the size is too large".into()),
        // Slurm counts in MiB, and no job fits in so few bytes.
        bytes if unit.is_empty() && bytes < f64::from(1 << 20) => Err(format!("give a unit: {number}M or {number}G")),
        bytes => Ok(bytes as u64),
    }
}

/// Splits at the commas that are not between the given brackets.
pub fn split_outside(list: &str, open: char, close: char) -> impl Iterator<Item = &str> {
    let mut depth = 0usize;
    let is_separator = move |character| {
        depth = (depth + usize::from(character == open)).saturating_sub(usize::from(character == close));
        character == ',' && depth == 0
    };
    list.split(is_separator).map(str::trim)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_take_the_usual_units() {
        let cases = [
            ("4096B", 4096),
            ("1048576", 1 << 20),
            ("2k", 2048),
            ("512M", 512 << 20),
            ("8GB", 8 << 30),
            ("1.5 GiB", 3 << 29),
        ];
        for (text, bytes) in cases {
            assert_eq!(size(text), Ok(bytes), "{text}");
        }
    }

    #[test]
    fn other_sizes_are_refused() {
        for text in ["", "G", "0", "0.1", "8000", "-1G", "8X", "1e9", "1.2.3M", "inf", "8G8", "99999999999T", "８G"] {
            assert!(size(text).is_err(), "{text}");
        }
    }
}
