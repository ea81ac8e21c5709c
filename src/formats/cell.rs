//! Names and messages as CSV cells that stay text.

use std::ffi::OsStr;
use std::fmt::Write;

use super::is_unprintable;

/// The text on one line, with escapes for what is not printable. An apostrophe goes before anything that a
/// spreadsheet would take for a formula, a number or a date.
pub(crate) fn text(name: impl AsRef<OsStr>) -> String {
    let shown = printable(name);
    let is_formula = shown.trim_start().starts_with(['=', '+', '-', '@', '\'']);
    let is_number =
        shown.contains(|c: char| c.is_ascii_digit()) && shown.chars().all(|c| "0123456789.,-+/:eE% ".contains(c));
    if is_formula || is_number { format!("'{shown}") } else { shown }
}

/// A cell's text without the apostrophe that `text` may have added.
pub(crate) fn shown(cell: &str) -> &str {
    cell.strip_prefix('\'').unwrap_or(cell)
}

/// The text with escapes for invalid bytes and for what terminals act on or XML forbids.
pub(crate) fn printable(name: impl AsRef<OsStr>) -> String {
    let mut shown = String::new();
    for chunk in name.as_ref().as_encoded_bytes().utf8_chunks() {
        for character in chunk.valid().chars() {
            if is_unprintable(character) || matches!(character, '\u{fffe}' | '\u{ffff}') {
                shown.extend(character.escape_default());
            } else {
                shown.push(character);
            }
        }
        let _ = write!(shown, "{}", chunk.invalid().escape_ascii());
    }
    shown
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn formulas_numbers_and_dates_are_marked_as_text() {
        for name in ["=1+1", " @sum", "-a.toml", "+b", "'quoted", "1e5", "2-10-2"] {
            assert_eq!((text(name), shown(&text(name))), (format!("'{name}"), name));
        }
        assert_eq!(["2-10-2.txt", "e", "a\nb"].map(text), ["2-10-2.txt", "e", "a\\nb"]);
    }

    #[cfg(unix)]
    #[test]
    fn names_that_differ_in_invalid_bytes_stay_apart() {
        use std::os::unix::ffi::OsStrExt;
        assert_eq!([b"a\xfe", b"a\xff"].map(|bytes| text(OsStr::from_bytes(bytes))), ["a\\xfe", "a\\xff"]);
    }
}
