//! The lines of an MPS file: headings, and entries in free or fixed fields.

use std::ops::Range;

use super::lp_token::Extra;

/// The columns of the fixed format's six fields.
const FIXED_FIELDS: [Range<usize>; 6] = [1..3, 4..12, 14..22, 24..36, 39..47, 49..61];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Section {
    Name,
    Sense,
    ObjectiveName,
    Rows,
    Columns,
    Sides,
    Ranges,
    Bounds,
    Quadratic,
    Indicators,
    Extra(Extra),
    Unsupported(&'static str),
}

pub(super) struct Heading<'a> {
    pub(super) section: Section,
    /// In upper case.
    pub(super) word: String,
    pub(super) argument: &'a str,
}

pub(super) fn is_blank_or_comment(line: &str) -> bool {
    line.starts_with('*') || line.trim().is_empty()
}

pub(super) fn is_end(line: &str) -> bool {
    let first = line.split_whitespace().next().unwrap_or("");
    first.eq_ignore_ascii_case("ENDATA") && (line.starts_with(first) || line.trim() == first)
}

pub(super) fn heading(line: &str) -> Option<Heading<'_>> {
    if line.starts_with(char::is_whitespace) {
        return None;
    }
    let (word, argument) = line.split_once(char::is_whitespace).unwrap_or((line, &line[line.len()..]));
    let (word, argument) = (word.to_ascii_uppercase(), argument.trim());
    let section = match (word.as_str(), argument) {
        ("NAME", _) => Section::Name,
        ("OBJSENSE" | "OBJSENS", _) => Section::Sense,
        ("OBJNAME", _) => Section::ObjectiveName,
        ("ROWS", "") | ("LAZYCONS", "" | "1" | "2" | "3") => Section::Rows,
        ("COLUMNS", "") => Section::Columns,
        ("RHS", "") => Section::Sides,
        ("RANGES", "") => Section::Ranges,
        ("BOUNDS", "") => Section::Bounds,
        ("QUADOBJ" | "QMATRIX", "") | ("QCMATRIX" | "QSECTION", _) => Section::Quadratic,
        ("SOS" | "SETS", "") => Section::Extra(Extra::Sets),
        ("INDICATORS", "") => Section::Indicators,
        ("GENCONS", "") => Section::Extra(Extra::General),
        ("PWLOBJ", "") => Section::Extra(Extra::PiecewiseObjective),
        ("NLOBJ", "") => Section::Extra(Extra::NonlinearObjective),
        ("NLCONS", "") => Section::Extra(Extra::NonlinearRows),
        ("PWLCON" | "PWLNAM", "") => Section::Unsupported("piecewise-linear constraints outside `GENCONS`"),
        ("USERCUTS", "") => Section::Unsupported("user cuts"),
        ("CSECTION", _) => Section::Unsupported("cones"),
        _ => return None,
    };
    Some(Heading { section, word, argument })
}

pub(super) fn free_fields<'a>(line: &'a str, fields: &mut Vec<&'a str>) {
    fields.extend(line.split_whitespace().take(FIXED_FIELDS.len() + 1));
}

/// Leaves `fields` empty if anything stands outside them.
pub(super) fn fixed_fields<'a>(line: &'a str, fields: &mut Vec<&'a str>) {
    let cut = FIXED_FIELDS.iter().filter_map(|field| line.get(field.start..field.end.min(line.len())));
    fields.extend(cut.map(str::trim).filter(|field| !field.is_empty()));
    let visible = |text: &str| text.bytes().filter(|byte| !byte.is_ascii_whitespace()).count();
    if fields.iter().map(|field| visible(field)).sum::<usize>() != visible(line) {
        fields.clear();
    }
}
