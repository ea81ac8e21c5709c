use std::io::Write;

use super::*;

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn saved_forms(text: &str) -> Vec<Vec<u8>> {
    let (windows, marked) = (text.replace('\n', "\r\n"), format!("\u{feff}{text}"));
    vec![
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        format!("\u{feff}{windows}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        gzip(windows.as_bytes()),
        text.replace('\n', "\r").into(),
        text.replace(' ', "\t").into(),
        format!("\n{}", text.replace('\n', "  \n\n")).into(),
        text.trim_end().into(),
        windows.into(),
        marked.into(),
    ]
}

#[test]
fn a_game_is_the_same_however_it_is_saved() {
    for (name, format) in [
        ("version-1.toml", Format::Native),
        ("version-1.json", Format::Native),
        ("knapsack.txt", Format::Knapsack),
        ("quadratic.txt", Format::Quadratic),
        ("implementation.txt", Format::Implementation),
    ] {
        let text = fixture_text(name).replace("open", "geöffnet");
        let clean = read_as(&text, format).unwrap();
        for (index, bytes) in saved_forms(&text).into_iter().enumerate() {
            assert_eq!(read_as(bytes, format).unwrap(), clean, "form {index} of {name}");
        }
    }
}

#[test]
fn a_model_is_the_same_however_it_is_saved() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["quadratic_south.lp", "quadratic_south.mps"] {
        let text = fixture_text(&format!("tools/gurobipy/{name}")).replace("batch", "größe");
        let owns = "'x*', 'y', 'shift', 'fee', 'größe'";
        let clean = read_model(folder.path(), name, &text, owns).unwrap();
        for bytes in saved_forms(&text) {
            assert_eq!(read_model(folder.path(), &name.to_uppercase(), bytes, owns).unwrap(), clean);
        }
    }
}

#[test]
fn keywords_may_be_in_upper_case_and_relations_typeset() {
    let clean = game_with("x", "1 <= x + y <= 5");
    let typed = clean.replace("<=", "≤").replace("integer", "INTEGER").replace("minimize", "Minimize");
    assert_eq!(read(typed).unwrap(), read(clean).unwrap());
}

#[test]
fn a_file_that_is_no_text_is_refused_with_the_cause() {
    let packed = gzip(game_with("x", "x <= 1").as_bytes());
    assert_eq!(assert_refused(read(b"version = 1\n# caf\xe9"), "UTF-8").position(), Some((2, 6)));
    assert_refused(read(&packed[..packed.len() - 3]), "gzip");
    assert_refused(read(b"\xff\xfev\0e"), "UTF-16");
    assert_refused(read(" \n"), "empty");
    assert_refused(read_file(&fixture("nowhere.toml"), Format::Native), "nowhere.toml");
}
