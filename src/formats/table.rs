//! A table of numbers under a header of names, as CSV.

use std::path::Path;

use csv::{ReaderBuilder, Trim};

use super::{Fault, ReadError, cell, read_text};

/// The columns' names, and the rows one after another. A column with no name, such as a data frame's index, is passed
/// over. A cell that is no number becomes NaN, so that it costs its row alone.
pub(crate) fn read_table(path: &Path) -> Result<(Vec<String>, Vec<f64>), ReadError> {
    let text = read_text(path)?;
    let malformed = |error: csv::Error| {
        let start = error.position().map_or(0, |position| position.byte() as usize);
        let fault = Fault::new("this line has not as many cells as the header").at(start..start + 1);
        fault.hint("commas part the cells, and a point marks decimals").locate(path, &text)
    };
    let mut reader = ReaderBuilder::new().trim(Trim::All).from_reader(text.as_bytes());
    let header = reader.headers().map_err(malformed)?.clone();
    if header.len() == 1 && header[0].contains([';', '\t']) {
        return Err(Fault::new("the cells must be parted by commas").at(0..header[0].len()).locate(path, &text));
    }
    let mut values = Vec::new();
    for record in reader.records() {
        let record = record.map_err(malformed)?;
        values.extend(
            header.iter().zip(&record).filter(|it| !it.0.is_empty()).map(|it| it.1.parse().unwrap_or(f64::NAN)),
        );
    }
    Ok((header.iter().filter(|name| !name.is_empty()).map(|name| cell::shown(name).to_owned()).collect(), values))
}
