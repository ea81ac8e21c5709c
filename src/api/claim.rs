//! A result's file, read back as what it claims.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt;

use rustc_hash::FxHashMap;
use serde::Deserialize;
use serde::de::{Deserializer, MapAccess, Visitor};

use super::Status;
use super::json::VERSION;
use super::lottery::Lottery;
use crate::formats::Fault;
use crate::game::{Game, Question, Sense, shadow_price_name};
use crate::response::mixed::Support;

/// Only `equilibria` and their `values` are needed, so that other tools' profiles can be checked. Keys that claim
/// nothing, such as `stats`, are passed over.
#[derive(Deserialize)]
#[serde(expecting = "a result: an object with the key `equilibria`")]
pub(super) struct Claim<'a> {
    pub(super) version: Option<u64>,
    pub(super) status: Option<Status>,
    pub(super) complete: Option<bool>,
    pub(super) stop_reason: Option<String>,
    pub(super) unfinished: Option<String>,
    pub(super) question: Option<Question>,
    pub(super) epsilon: Option<f64>,
    pub(super) alpha: Option<f64>,
    pub(super) lower_bound: Option<f64>,
    pub(super) total_regret: Option<f64>,
    #[serde(default)]
    pub(super) variational: bool,
    pub(super) welfare_bound: Option<f64>,
    pub(super) gap: Option<f64>,
    pub(super) score: Option<f64>,
    pub(super) score_bound: Option<f64>,
    #[serde(default)]
    pub(super) pessimistic: bool,
    #[serde(default)]
    pub(super) mixed: bool,
    #[serde(default)]
    pub(super) correlated: bool,
    #[serde(borrow)]
    pub(super) worst_case: Option<ClaimedWorstCase<'a>>,
    /// The sense of the game's leader, which the auditor fills in.
    #[serde(skip)]
    pub(super) leader_sense: Option<Sense>,
    pub(super) maximize: Option<String>,
    pub(super) minimize: Option<String>,
    #[serde(default, rename = "where")]
    pub(super) filters: Vec<String>,
    #[serde(default)]
    pub(super) define: Vec<String>,
    pub(super) price_of_stability: Option<f64>,
    pub(super) price_of_anarchy: Option<f64>,
    #[serde(borrow)]
    pub(super) optimum: Option<ClaimedProfile<'a>>,
    #[serde(borrow)]
    pub(super) equilibria: Vec<ClaimedProfile<'a>>,
    #[serde(borrow)]
    pub(super) nearest: Option<ClaimedProfile<'a>>,
    #[serde(borrow, default)]
    pub(super) cycle: Vec<ClaimedMove<'a>>,
}

#[derive(Deserialize)]
#[serde(expecting = "an object with the keys `values`, `player`, `gain` and `deviation`")]
pub(super) struct ClaimedMove<'a> {
    #[serde(borrow)]
    pub(super) values: Values<'a>,
    #[serde(borrow)]
    pub(super) player: Name<'a>,
    pub(super) gain: f64,
    #[serde(borrow)]
    pub(super) deviation: Values<'a>,
}

#[derive(Deserialize)]
#[serde(expecting = "an object with the keys `score` and `values`")]
pub(super) struct ClaimedWorstCase<'a> {
    pub(super) score: f64,
    #[serde(borrow)]
    pub(super) values: Values<'a>,
}

#[derive(Deserialize)]
#[serde(expecting = "an object with the key `values`")]
pub(super) struct ClaimedProfile<'a> {
    #[serde(borrow)]
    pub(super) values: Values<'a>,
    pub(super) welfare: Option<f64>,
    #[serde(default)]
    pub(super) definitions: BTreeMap<String, f64>,
    #[serde(default)]
    pub(super) continuum: bool,
    #[serde(borrow, default)]
    pub(super) players: Vec<ClaimedPlayer<'a>>,
    #[serde(borrow)]
    distribution: Option<Vec<ClaimedStrategy<'a>>>,
    /// They are moved among the values once the result is read.
    #[serde(default)]
    prices: Vec<ClaimedPrice>,
}

#[derive(Deserialize)]
#[serde(expecting = "an object with the key `price`")]
struct ClaimedPrice {
    price: f64,
}

#[derive(Deserialize)]
#[serde(expecting = "an object with the key `name`")]
pub(super) struct ClaimedPlayer<'a> {
    #[serde(borrow)]
    pub(super) name: Name<'a>,
    pub(super) objective: Option<f64>,
    pub(super) regret: Option<f64>,
    pub(super) regret_bound: Option<f64>,
    #[serde(borrow)]
    support: Option<Vec<ClaimedStrategy<'a>>>,
}

#[derive(Deserialize)]
#[serde(expecting = "an object with the keys `probability` and `values`")]
struct ClaimedStrategy<'a> {
    probability: f64,
    #[serde(borrow)]
    values: Values<'a>,
}

/// Borrowed from the file's text where it has no escapes, which saves an allocation for each value of a long list.
#[derive(Deserialize)]
#[serde(transparent)]
pub(super) struct Name<'a>(#[serde(borrow)] Cow<'a, str>);

/// A JSON object of numbers, with repeated keys kept.
pub(super) struct Values<'a>(Box<[(Name<'a>, f64)]>);

impl<'de: 'a, 'a> Deserialize<'de> for Values<'a> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Values<'a>, D::Error> {
        struct Entries;
        impl<'de> Visitor<'de> for Entries {
            type Value = Values<'de>;

            fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
                out.write_str("an object with a number for each variable")
            }

            fn visit_map<Map: MapAccess<'de>>(self, mut map: Map) -> Result<Values<'de>, Map::Error> {
                std::iter::from_fn(|| map.next_entry().transpose()).collect::<Result<_, _>>().map(Values)
            }
        }
        deserializer.deserialize_map(Entries)
    }
}

impl<'a> Claim<'a> {
    pub(super) fn parse(text: &'a str) -> Result<Claim<'a>, Fault> {
        #[derive(Deserialize)]
        struct Versioned {
            version: Option<u64>,
        }
        let claim = serde_json::from_str::<Claim<'_>>(text);
        // A later version may have another shape, so its number is the better explanation.
        let version =
            claim.as_ref().map_or_else(|_| serde_json::from_str::<Versioned>(text).ok()?.version, |it| it.version);
        if let Some(other) = version.filter(|&version| version != VERSION) {
            return Err(Fault::new(format!("the result is of version {other}; this nashcut reads version {VERSION}")));
        }
        let mut claim = claim.map_err(|error| malformed(&error, text))?;
        for profile in claim.equilibria.iter_mut().chain(&mut claim.nearest).filter(|it| !it.prices.is_empty()) {
            let prices = (1..)
                .zip(profile.prices.drain(..))
                .map(|(number, it)| (Name(shadow_price_name(number).into()), it.price));
            profile.values.0 = std::mem::take(&mut profile.values.0).into_iter().chain(prices).collect();
            claim.variational = true;
        }
        claim.mixed |= claim.question == Some(Question::Mixed);
        claim.correlated |= claim.question == Some(Question::Correlated);
        let has_support = claim.equilibria.iter().any(ClaimedProfile::is_mixed);
        let has_distribution = claim.equilibria.iter().any(|it| it.distribution.is_some());
        if claim.question.is_none() {
            (claim.mixed, claim.correlated) = (has_support, has_distribution);
        } else if has_support && !claim.mixed {
            return Err(Fault::new("the result has a `support`, but its question is not `mixed`"));
        } else if has_distribution && !claim.correlated {
            return Err(Fault::new("the result has a `distribution`, but its question is not `correlated`"));
        }
        Ok(claim)
    }

    pub(super) fn is_complete(&self) -> bool {
        self.complete == Some(true)
    }

    pub(super) fn is_scored(&self) -> bool {
        self.maximize.is_some() || self.minimize.is_some() || self.leader_sense.is_some()
    }

    /// The question in effect, if the result tells it. An expression ranks the equilibria as welfare does.
    pub(super) fn asked(&self) -> Option<Question> {
        match (&self.maximize, &self.minimize) {
            (Some(_), _) => Some(Question::Best),
            (_, Some(_)) => Some(Question::Worst),
            _ => self.leader_sense.map(Sense::question).or(self.question),
        }
    }
}

impl ClaimedProfile<'_> {
    fn is_mixed(&self) -> bool {
        self.players.iter().any(|player| player.support.is_some())
    }

    pub(super) fn named_values(&self) -> impl Iterator<Item = (String, f64)> {
        self.values.0.iter().map(|(name, value)| (name.0.to_string(), *value))
    }

    /// What is drawn, unless the profile is pure.
    pub(super) fn lottery(
        &self,
        game: &Game,
        [players, variables]: [&Places<'_>; 2],
        text: &str,
    ) -> Result<Option<Lottery>, Fault> {
        let Some(draws) = &self.distribution else {
            return self.is_mixed().then(|| self.supports(game, players, text).map(Lottery::Mixed)).transpose();
        };
        let draw = |it: &ClaimedStrategy<'_>| Ok((it.probability, variables.arrange(&it.values, text)?));
        draws.iter().map(draw).collect::<Result<_, _>>().map(|draws| Some(Lottery::Correlated(draws)))
    }

    /// One support for each player, in order.
    fn supports(&self, game: &Game, players: &Places<'_>, text: &str) -> Result<Vec<Support>, Fault> {
        let mut supports = vec![None; game.players().len()];
        for claimed in &self.players {
            let (index, Some(support)) = (players.find(&claimed.name, text)?, &claimed.support) else { continue };
            let player = &game.players()[index];
            let names = player.variables.iter().map(|&variable| game.variable(variable).name.as_str());
            let own = Places::new(names, format!("variable of player \"{}\"", player.name));
            let strategy = |it: &ClaimedStrategy<'_>| Ok((it.probability, own.arrange(&it.values, text)?));
            if supports[index].replace(support.iter().map(strategy).collect::<Result<_, Fault>>()?).is_some() {
                return Err(claimed.name.fault(format!("the result gives \"{}\" two supports", player.name), text));
            }
        }
        let missing = |name| Fault::new(format!("the result gives no `support` for player \"{name}\""));
        supports
            .into_iter()
            .zip(game.player_names())
            .map(|(support, name)| support.ok_or_else(|| missing(name)))
            .collect()
    }
}

pub(super) fn malformed(error: &serde_json::Error, text: &str) -> Fault {
    let line_start: usize = text.split_inclusive('\n').take(error.line().saturating_sub(1)).map(str::len).sum();
    let at = line_start + error.column().saturating_sub(1);
    let message = error.to_string();
    let cause = if error.is_eof() {
        "it ends too early"
    } else {
        message.rsplit_once(" at line ").map_or(&*message, |it| it.0)
    };
    let fault = Fault::new(format!("the file is no result: {cause}")).at(at..at + 1);
    if error.is_syntax() && at == 0 { fault.hint("`solve --output FILE` writes a result") } else { fault }
}

/// Turns names into places, among a game's players, its variables or one player's variables.
pub(super) struct Places<'a> {
    names: Vec<&'a str>,
    by_name: FxHashMap<&'a str, usize>,
    /// What each name is, as in "variable of the game".
    kind: String,
}

impl<'a> Places<'a> {
    pub(super) fn new(names: impl Iterator<Item = &'a str>, kind: String) -> Places<'a> {
        let names: Vec<&str> = names.collect();
        Places { by_name: names.iter().copied().zip(0..).collect(), names, kind }
    }

    pub(super) fn of_variables(game: &'a Game) -> Places<'a> {
        Places::new(game.variable_names(), "variable of the game".to_owned())
    }

    pub(super) fn find(&self, name: &Name<'_>, text: &str) -> Result<usize, Fault> {
        self.by_name.get(&*name.0).copied().ok_or_else(|| {
            let fault = name.fault(format!("`{}` in the result is no {}", name.0, self.kind), text);
            fault.hint("is this the result of another game?").suggest(&name.0, self.names.iter().copied())
        })
    }

    /// The place and the value of each name that is given.
    pub(super) fn locate(&self, values: &Values<'_>, text: &str) -> Result<Vec<(usize, f64)>, Fault> {
        values.0.iter().map(|(name, value)| Ok((self.find(name, text)?, *value))).collect()
    }

    /// One value for each name, in order.
    pub(super) fn arrange(&self, values: &Values<'_>, text: &str) -> Result<Vec<f64>, Fault> {
        // JSON has no NaN, so it can mark what is not yet given.
        let mut arranged = vec![f64::NAN; self.names.len()];
        for (name, value) in &values.0 {
            if !std::mem::replace(&mut arranged[self.find(name, text)?], *value).is_nan() {
                return Err(name.fault(format!("the result gives `{}` two values", name.0), text));
            }
        }
        let Some(missing) = arranged.iter().position(|value| value.is_nan()) else { return Ok(arranged) };
        let message = format!("the result gives no value for `{}`", self.names[missing]);
        Err(values.0.first().map_or(Fault::new(&message), |(name, _)| name.fault(message, text)))
    }
}

impl Name<'_> {
    fn fault(&self, message: String, text: &str) -> Fault {
        match self.0 {
            Cow::Borrowed(name) => Fault::new(message).at(crate::formats::place_in(text, name)),
            Cow::Owned(_) => Fault::new(message),
        }
    }
}
