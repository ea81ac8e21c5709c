use super::*;
use crate::testing::mutate::fuzz;

const SPELLINGS: [&str; 3] = [
    r#"version = 1
[[players]]
name = "p"
variables = [{ name = "x", type = "integer", lower = -2, upper = 1000 }, { name = "y", type = "binary" }]
minimize = "x - y"
"#,
    r#""version" = +1 # A comment.
[[ 'players' ]]
"n\u0061me" = '''p'''
minimize = """
x \
  - y"""
[[players . variables]]
name = 'x'
type = "integer"
lower = -0.2e1
upper = 0x3E8
[[players.variables]]
name = "\x79"
type = "binary""#,
    "players = [ # A comment.\n{name='p',minimize='x-y',constraints=[],variables=[\n\
    {name='x',type='integer',lower=-2.0,upper=1_000,}\n,{\nname='y', # A comment.\ntype='binary'\n},\n]}]\nversion=0b1",
];

#[test]
fn every_spelling_of_toml_gives_the_same_game() {
    for text in SPELLINGS {
        let expected = ["p: int x -2..1000", "p: int y 0..1", "p: Minimize 1 x, -1 y"];
        assert_eq!(outline(&read(text).unwrap_or_else(|error| panic!("{error}"))), expected);
    }
}

#[test]
fn bad_toml_is_refused_at_its_place() {
    for (text, cause, position) in [
        ("version = 1\nversion = 1", "given twice", (2, 1)),
        ("players = []\n[[players]]", "given twice", (2, 3)),
        ("[[players]\nname = 'p'", "expected `]]`", (1, 11)),
        ("players = [{} {}]", "expected `,` or `]`", (1, 15)),
        ("players = [", "truncated", (1, 12)),
        ("version =\n1", "expected a value", (1, 10)),
        ("version = 1 'a'", "the end of the line", (1, 13)),
        ("version = one", "must be quoted", (1, 11)),
        ("version = “1”", "straight quotes", (1, 11)),
        ("version = 1,0", "comma in a number", (1, 12)),
    ] {
        assert_eq!(assert_refused(read(text), cause).position(), Some(position), "{text}");
    }
}

#[test]
fn fuzz_toml_against_the_toml_crate() {
    let words =
        ["[[players]]", "[players]", "players.", "\"\"\"", "'", "#", ",", ".", "=", "{", "]", "1979-05-27 07:32"];
    fuzz(&SPELLINGS.map(Vec::from), &words, 1_500, |bytes| {
        let Ok(text) = crate::formats::read_text_from(&mut &*bytes, Path::new("-")) else { return };
        match (read(&text), toml::de::DeTable::parse(&text)) {
            (Ok(_), Err(error)) => panic!("accepted, despite {error}"),
            (Err(error), Ok(_)) => assert!(!error.to_string().contains("invalid TOML"), "{error}"),
            _ => {}
        }
    });
}
