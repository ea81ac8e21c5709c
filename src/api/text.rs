//! Numbers, names and tables as people read them.

use std::borrow::Cow;
use std::io::{self, Write};

use crate::formats::{escaped, is_unprintable};
use crate::game::Sense;

/// The significant digits that people are shown. The JSON result has them all.
const DIGITS: usize = 10;

/// The text with everything that a terminal would act on written as an escape.
pub(crate) fn harmless(text: &str) -> Cow<'_, str> {
    if text.contains(is_unprintable) { Cow::Owned(escaped(text)) } else { Cow::Borrowed(text) }
}

/// A number for people: whole numbers in full, others without the noise in their last digits.
pub(crate) fn figure(value: f64) -> String {
    if value.fract() == 0.0 && value.abs() < 1e15 {
        return (value as i64).to_string();
    }
    let rounded: f64 = format!("{value:.*e}", DIGITS - 1).parse().unwrap_or(value);
    if (1e-4..1e15).contains(&rounded.abs()) { rounded.to_string() } else { format!("{rounded:e}") }
}

/// "1 node", "2 nodes".
pub(crate) fn counted(count: impl ToString, noun: &str) -> String {
    let count = count.to_string();
    match noun.strip_suffix("um") {
        _ if count == "1" => format!("1 {noun}"),
        Some(stem) => format!("{count} {stem}a"),
        None => format!("{count} {noun}s"),
    }
}

/// " within epsilon = 2", or nothing for an exact equilibrium.
pub(super) fn allowance(epsilon: Option<f64>, alpha: Option<f64>) -> String {
    let epsilon = epsilon.filter(|&epsilon| epsilon > 0.0).map(|it| format!("epsilon = {}", figure(it)));
    let alpha = alpha.filter(|&alpha| alpha > 1.0).map(|it| format!("alpha = {}", figure(it)));
    let parts: Vec<String> = epsilon.into_iter().chain(alpha).collect();
    if parts.is_empty() { String::new() } else { format!(" within {}", parts.join(" and ")) }
}

/// "max 20" or "min -4".
pub(super) fn objective(sense: Sense, value: f64) -> String {
    format!("{} {}", if sense == Sense::Maximize { "max" } else { "min" }, figure(value))
}

/// Writes indented columns, each as wide as its widest cell. Cells are made harmless.
pub(crate) fn table(out: &mut dyn Write, rows: &[Vec<String>]) -> io::Result<()> {
    let mut widths: Vec<usize> = Vec::new();
    for row in rows {
        widths.resize(widths.len().max(row.len()), 0);
        for (width, cell) in widths.iter_mut().zip(row) {
            *width = harmless(cell).chars().count().max(*width);
        }
    }
    for row in rows {
        let mut line = String::new();
        for (column, (cell, width)) in row.iter().zip(&widths).enumerate() {
            let cell = harmless(cell);
            line.extend(["  ", &cell]);
            if column + 1 < row.len() {
                line.extend(std::iter::repeat_n(' ', width - cell.chars().count()));
            }
        }
        writeln!(out, "{}", line.trim_end())?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn figures_drop_noise_and_keep_whole_numbers() {
        let shown = [0.1 + 0.2, -0.0, 123_456_789_012.0, 2.0 / 3.0, 1.5e-9, 1e30].map(figure);
        assert_eq!(shown, ["0.3", "0", "123456789012", "0.6666666667", "1.5e-9", "1e30"]);
    }

    #[test]
    fn escapes_and_reordering_marks_become_plain_text() {
        assert_eq!(harmless("é\u{1b}[2J\n\u{202e}"), "é\\u{1b}[2J\\n\\u{202e}");
    }
}
