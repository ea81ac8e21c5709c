//! Settings from text: config files and `key=value` pairs.

use std::path::Path;

use serde_json::Value;
use toml::de::{DeTable, ValueDeserializer};

use super::Error;
use crate::formats::{self, Fault};
use crate::game::Settings;

/// The version of the config format, which a file may state.
const VERSION: &str = "1";

impl Settings {
    /// Reads a config file: TOML whose keys are the names of the fields. Those left out keep their defaults.
    pub fn read(path: impl AsRef<Path>) -> Result<Settings, Error> {
        let text = formats::read_text(path.as_ref())?;
        Ok(parse(&text).map_err(|fault| fault.locate(path.as_ref(), &text))?)
    }

    /// Changes one setting by name. The value `none` clears a limit or a path.
    ///
    /// ```
    /// let mut settings = nashcut::Settings::default();
    /// settings.set("question", "best")?;
    /// assert_eq!(settings.question, nashcut::Question::Best);
    /// assert!(settings.set("time_limt", "60").unwrap_err().to_string().contains("did you mean `time_limit`?"));
    /// # Ok::<(), nashcut::Error>(())
    /// ```
    pub fn set(&mut self, key: &str, value: &str) -> Result<(), Error> {
        let number = || value.parse().ok().and_then(serde_json::Number::from_f64).map(Value::Number);
        let typed = if value == "none" { Some(Value::Null) } else { serde_json::from_str(value).ok().or_else(number) };
        let as_text = |settings: &mut Settings| settings.assign(key, Value::from(value));
        let outcome = match typed {
            Some(typed) => self.assign(key, typed).or_else(|error| as_text(self).map_err(|_| error)),
            None => as_text(self),
        };
        outcome.map_err(|error| {
            let (message, hint) = explain(key, &error.to_string());
            Error::Settings(hint.map_or(message.clone(), |hint| format!("{message}; {hint}")))
        })
    }
}

fn parse(text: &str) -> Result<Settings, Fault> {
    let malformed = |error: toml::de::Error| {
        Fault::new(format!("the settings are not valid TOML: {}", error.message())).at(error.span().unwrap_or(0..0))
    };
    let mut settings = Settings::default();
    for (key, value) in DeTable::parse(text).map_err(malformed)?.into_inner() {
        let name: &str = key.get_ref();
        if name == "version" {
            if text[value.span()] != *VERSION {
                return Err(Fault::new(format!("this nashcut reads settings of version {VERSION}")).at(value.span()));
            }
            continue;
        }
        let place = if Settings::KEYS.contains(&name) { value.span() } else { key.span() };
        settings.assign(name, ValueDeserializer::from(value)).map_err(|error| {
            let (message, hint) = explain(name, error.message());
            hint.into_iter().fold(Fault::new(message).at(place), Fault::hint)
        })?;
    }
    Ok(settings)
}

/// Serde's complaint about a setting in the user's terms, and a hint.
fn explain(key: &str, complaint: &str) -> (String, Option<String>) {
    let meant = |word: &str| format!("did you mean `{word}`?");
    if !Settings::KEYS.contains(&key) {
        let hint = match key.replace('-', "_").as_str() {
            "all" | "best" | "worst" => Some(meant(&format!("question = \"{key}\""))),
            "closest" => Some(meant("question = \"closest-absolute\"")),
            "no_heuristics" => Some(meant("heuristics = false")),
            word => formats::closest(word, Settings::KEYS.iter().copied()).map(meant),
        };
        return (format!("unknown setting `{key}`"), hint);
    }
    // An unknown choice is quoted first, and the valid ones after it.
    let mut quoted = complaint.split('`').skip(1).step_by(2);
    let choice = quoted.next().filter(|_| complaint.starts_with("unknown variant"));
    let hint = choice.and_then(|choice| formats::closest(choice, quoted)).map(meant);
    let terms = [
        ("unknown variant", "unknown choice"),
        ("expected f64", "expected a number"),
        ("expected u64", "expected a whole number of at least 0"),
        ("expected usize", "expected a whole number of at least 0"),
        ("expected a boolean", "expected true or false"),
        ("invalid type:", "found"),
        ("invalid value:", "found"),
    ];
    let complaint = terms.iter().fold(complaint.to_owned(), |text, (jargon, plain)| text.replace(jargon, plain));
    (format!("bad value for the setting `{key}`: {complaint}"), hint)
}
