//! The answer for people. The command and the Python package both show this text.

use std::io::{self, Write};

use super::text::{self, allowance, counted, figure, harmless, objective};
use super::{Equilibrium, Solution, Status, StopReason, Strategy, leader_summary};
use crate::game::{Game, Question, Settings, VarId, tolerance};
use crate::parallel::Activity;
use crate::response::mixed;

/// A longer list has one line for each equilibrium, not a table.
const MOST_TABLES: usize = 10;

/// A longer cycle or conflict is cut short.
const MOST_LINES: usize = 12;

/// The Python package cuts a deeply nested expression into definitions with such names, which the user has never seen.
const PART_PREFIX: &str = "_part_";

impl Solution {
    /// Writes the answer as `nashcut solve` prints it, without the [warnings](Solution::warnings). With `most_rows`, a
    /// list of equilibria or of players is cut short after so many.
    pub fn write_summary(&self, mut out: impl Write, most_rows: Option<usize>) -> io::Result<()> {
        write(&mut out, self, most_rows.unwrap_or(usize::MAX))
    }
}

fn write(out: &mut dyn Write, solution: &Solution, most_rows: usize) -> io::Result<()> {
    let settings = &solution.settings;
    if !settings.filters.is_empty() {
        writeln!(out, "Counting only equilibria where {}:", harmless(&settings.filters.join(" and ")))?;
    }
    let headline = leader_summary::headline(solution).unwrap_or_else(|| headline(solution, settings));
    writeln!(out, "{headline}{}", caveat(solution))?;
    match solution.equilibria() {
        [only] => write_table(out, &solution.game, only, "", most_rows)?,
        few if few.len() <= MOST_TABLES => {
            for (index, equilibrium) in few.iter().enumerate() {
                write_table(out, &solution.game, equilibrium, &format!("Equilibrium {}\n", index + 1), most_rows)?;
            }
        }
        many => write_lines(out, &solution.game, many, most_rows)?,
    }
    if let Some(nearest) =
        solution.nearest().filter(|_| solution.game.auctioneer().is_some() && solution.game.leader().is_none())
    {
        let title = "The markets clear at these trades and prices, but each player with a regret would deviate:\n";
        write_table(out, &solution.game, nearest, title, most_rows)?;
    }
    write_cycle(out, solution)?;
    write_conflict(out, solution)?;
    writeln!(out)?;
    for remark in [
        unfinished(solution, settings),
        nearest(solution),
        solution.total_regret().map(|total| format!("The regrets add up to {}.", figure(total))),
        bound(solution),
        optimum(solution),
        leader_summary::worst_case(solution),
        leader_summary::skipped_choices(solution),
        advice(solution, settings),
    ]
    .into_iter()
    .flatten()
    {
        writeln!(out, "{}", harmless(&remark))?;
    }
    let stats = solution.stats();
    let (nodes, cuts) = (counted(stats.nodes(), "node"), counted(stats.cuts(), "cut"));
    writeln!(out, "{nodes}, {cuts}, {}, {:.3} s", counted(stats.workers(), "worker"), stats.seconds())
}

fn headline(solution: &Solution, settings: &Settings) -> String {
    let (within, count) =
        (allowance(solution.epsilon(), solution.alpha()), counted(solution.equilibria().len(), "equilibrium"));
    let (rank, kind) = (rank_name(solution), kind_name(settings));
    let count = count.replacen("equilibri", &format!("{kind}equilibri"), 1);
    if let Some(reason) = solution.stop_reason() {
        let reason = reason.to_string();
        let is_past_equilibria = solution.unfinished() != Some(Activity::Tree);
        let found = match solution.question {
            _ if is_past_equilibria && solution.equilibria().is_empty() => {
                format!("No pure equilibrium exists{within}")
            }
            Question::Worst if is_past_equilibria => format!("This is the equilibrium{within} of lowest {rank}"),
            Question::Best if is_past_equilibria => format!("This is the equilibrium{within} of highest {rank}"),
            _ if solution.equilibria().is_empty() => "No equilibrium was found, and one may still exist".to_owned(),
            Question::All => format!("Found {count}{within} so far; there may be more"),
            Question::Worst => format!("This is the worst {kind}equilibrium{within} found so far"),
            Question::Best => format!("This is the best {kind}equilibrium{within} found so far"),
            Question::ClosestTotal => "This is the profile with the least sum of regrets found so far".to_owned(),
            _ => format!("This is the closest found so far: an equilibrium{within}"),
        };
        return format!("Stopped early ({}). {found}.", harmless(&reason));
    }
    match (solution.status(), solution.question) {
        (Status::Infeasible, _) => "The game is infeasible: no profile meets all constraints.".to_owned(),
        (Status::NoEquilibrium, Question::ClosestRelative) => "No pure equilibrium exists for any finite alpha.".into(),
        (Status::NoEquilibrium, _) => format!("No pure equilibrium exists{within}."),
        (_, Question::All) if !kind.is_empty() && solution.equilibria().iter().any(Equilibrium::is_continuum) => {
            "The game has infinitely many mixed equilibria. One that is marked as a continuum stands for others with its \
             best responses."
                .to_owned()
        }
        (_, Question::All) if solution.equilibria().iter().any(Equilibrium::is_continuum) => format!(
            "The game has infinitely many equilibria{within}. One that is marked as a continuum stands for all with its \
             integer values."
        ),
        (_, Question::All) => format!("The game has exactly {count}{within}."),
        _ if settings.gap > 0.0 => {
            let extreme = match solution.question {
                Question::Worst => "worst",
                Question::ClosestAbsolute | Question::ClosestRelative | Question::ClosestTotal => "closest",
                _ => "best",
            };
            format!(
                "Found an equilibrium{within} that is at most {}% from the {extreme}.",
                figure(100.0 * settings.gap)
            )
        }
        (_, Question::ClosestTotal) if !within.is_empty() => "Found the profile with the least sum of regrets.".to_owned(),
        (_, Question::Best) => format!("Found the {kind}equilibrium{within} of highest {rank}."),
        (_, Question::Worst) => format!("Found the {kind}equilibrium{within} of lowest {rank}."),
        (_, Question::Mixed | Question::Correlated) => format!("Found a {kind}equilibrium{within}."),
        (_, Question::Any) => format!("Found an equilibrium{within}."),
        _ if within.is_empty() => "The closest profile is an exact equilibrium.".to_owned(),
        _ => format!("The closest profile is an equilibrium{within}."),
    }
}

/// The closest profile is listed among the equilibria, so a reader must be told if it is none.
fn caveat(solution: &Solution) -> &'static str {
    let is_closest = solution.question.is_closest();
    let is_exact = allowance(solution.epsilon(), solution.alpha()).is_empty();
    if is_closest && !is_exact { " It is no exact equilibrium." } else { "" }
}

/// "mixed " or "correlated ", or nothing for pure equilibria.
fn kind_name(settings: &Settings) -> String {
    settings.drawing().map_or(String::new(), |drawing| format!("{} ", drawing.name()))
}

fn rank_name(solution: &Solution) -> &'static str {
    if solution.is_scored() { "score" } else { "welfare" }
}

fn unfinished(solution: &Solution, settings: &Settings) -> Option<String> {
    let part = match (solution.unfinished()?, solution.question) {
        (Activity::Feasibility, _) => "finding out whether any profile is feasible",
        (Activity::Optimum, _) => "the search for the highest welfare of any feasible profile, which --optimum needs",
        _ if solution.equilibria().is_empty() => "the search for a first equilibrium",
        _ if solution.game.leader().is_some() => "the search for a better choice",
        (_, Question::All) => "the search for more equilibria",
        (_, Question::Worst) => "the search for a worse equilibrium",
        (_, Question::ClosestAbsolute | Question::ClosestRelative | Question::ClosestTotal) => {
            "the search for a closer profile"
        }
        _ => "the search for a better equilibrium",
    };
    let has_more = settings.optimum && solution.unfinished() != Some(Activity::Optimum);
    Some(format!("Unfinished: {part}{}.", if has_more { ", and then --optimum" } else { "" }))
}

fn write_cycle(out: &mut dyn Write, solution: &Solution) -> io::Result<()> {
    let (game, cycle) = (&solution.game, solution.cycle());
    let Some(first) = cycle.first() else { return Ok(()) };
    let start = non_zero(game, first.values.iter().copied().enumerate());
    writeln!(out, "\nBest responses go round in a cycle, from {}:", harmless(&start))?;
    let mut rows = vec![["player", "gains", "by moving to"].map(String::from).to_vec()];
    for step in cycle.iter().take(MOST_LINES) {
        let change = |&(index, value): &(usize, f64)| format!("{} = {}", game.variables()[index].name, figure(value));
        let changes: Vec<String> = step.deviation.iter().map(change).collect();
        rows.push(vec![game.players()[step.player].name.clone(), figure(step.gain), changes.join(", ")]);
    }
    text::table(out, &rows)?;
    write_omitted(out, cycle.len(), MOST_LINES)
}

fn write_conflict(out: &mut dyn Write, solution: &Solution) -> io::Result<()> {
    if !solution.conflict().is_empty() {
        writeln!(out, "\nWithin the variables' bounds, no profile meets even these:")?;
    }
    solution.conflict().iter().take(MOST_LINES).try_for_each(|line| writeln!(out, "  {}", harmless(line)))?;
    write_omitted(out, solution.conflict().len(), MOST_LINES)
}

fn write_omitted(out: &mut dyn Write, lines: usize, shown: usize) -> io::Result<()> {
    if lines > shown { writeln!(out, "  and {} more, which --json lists", lines - shown) } else { Ok(()) }
}

fn nearest(solution: &Solution) -> Option<String> {
    let largest = |regrets: &[f64]| regrets.iter().copied().fold(0.0, f64::max);
    let (regret, bound) = (largest(solution.nearest()?.regrets()), largest(solution.nearest()?.regret_bounds()));
    let gain =
        if bound > regret { format!("{} and at most {}", figure(regret), figure(bound)) } else { figure(regret) };
    let found = format!("In the nearest profile that was met, a player can gain {gain}; --json has it as `nearest`.");
    let counts = (!solution.is_complete()).then(|| format!(" With --epsilon {} it would count.", rounded_up(bound)));
    Some(found + &counts.unwrap_or_default())
}

/// The next number with three significant digits that is not less.
fn rounded_up(value: f64) -> String {
    let step = 10_f64.powf(value.max(f64::MIN_POSITIVE).log10().floor() - 2.0);
    figure((value / step).ceil() * step)
}

fn write_table(
    out: &mut dyn Write,
    game: &Game,
    equilibrium: &Equilibrium,
    title: &str,
    most_rows: usize,
) -> io::Result<()> {
    let mut rows = vec![["player", "objective", "regret", "non-zero variables"].map(String::from).to_vec()];
    if !equilibrium.supports().is_empty() {
        rows[0].insert(3, "probability".to_owned());
    }
    if let Some((leader, score)) = game.leader_id().map(|id| game.player(id)).zip(equilibrium.score()) {
        let values = leader.variables.iter().map(|variable| (variable.index(), equilibrium.values()[variable.index()]));
        rows.push(vec![
            leader.name.clone(),
            objective(leader.sense, score),
            "(leads)".to_owned(),
            match leader.variables[..] {
                [only] => format!("{} = {}", game.variable(only).name, figure(equilibrium.values()[only.index()])),
                _ => non_zero(game, values),
            },
        ]);
    }
    for (index, player) in game.followers().iter().enumerate().take(most_rows) {
        let without_noise =
            |it: f64| if it.abs() < tolerance::SHOWN_SHARE * player.regret_tolerance { 0.0 } else { it };
        let objective = objective(player.sense, without_noise(equilibrium.objectives()[index]));
        let values = player.variables.iter().map(|variable| (variable.index(), equilibrium.values()[variable.index()]));
        let mut lead = vec![player.name.clone(), objective, figure(without_noise(equilibrium.regrets()[index]))];
        let Some(support) = equilibrium.supports().get(index) else {
            rows.push([lead, vec![non_zero(game, values)]].concat());
            continue;
        };
        for strategy in support {
            let cells = vec![figure(strategy.probability), non_zero(game, strategy.values.iter().copied())];
            rows.push([std::mem::replace(&mut lead, vec![String::new(); 3]), cells].concat());
        }
    }
    if !game.prices().is_empty() {
        let price = |id: &VarId| format!("{} = {}", game.variable(*id).name, figure(equilibrium.values()[id.index()]));
        let prices: Vec<String> = game.prices().iter().map(price).collect();
        rows.push(vec!["prices".to_owned(), String::new(), String::new(), prices.join(", ")]);
    }
    rows.push(vec!["welfare".to_owned(), format!("    {}", figure(equilibrium.welfare()))]);
    rows.extend(
        equilibrium
            .score()
            .filter(|_| game.leader().is_none())
            .map(|score| vec!["score".to_owned(), format!("    {}", figure(score))]),
    );
    write!(out, "\n{title}")?;
    text::table(out, &rows)?;
    write_distribution(out, game, equilibrium.distribution(), most_rows)?;
    if equilibrium.is_continuum() {
        writeln!(out, "  one of a continuum")?;
    }
    if game.followers().len() > most_rows {
        writeln!(out, "  and {}, which --json lists", counted(game.followers().len() - most_rows, "more player"))?;
    }
    let definitions = game.definition_names().zip(equilibrium.definitions());
    let definitions = definitions.filter(|(name, _)| !name.starts_with(PART_PREFIX));
    let shown: Vec<String> = definitions.map(|(name, &value)| format!("{name} = {}", figure(value))).collect();
    if shown.is_empty() { Ok(()) } else { writeln!(out, "  with {}", harmless(&shown.join(", "))) }
}

fn write_distribution(out: &mut dyn Write, game: &Game, draws: &[Strategy], most_rows: usize) -> io::Result<()> {
    if draws.is_empty() {
        return Ok(());
    }
    let row = |draw: &Strategy| vec![figure(draw.probability), non_zero(game, draw.values.iter().copied())];
    let header = ["probability", "non-zero variables"].map(String::from).to_vec();
    writeln!(out, "\nThese are expectations, over the profiles:")?;
    text::table(out, &[header].into_iter().chain(draws.iter().take(most_rows).map(row)).collect::<Vec<_>>())?;
    write_omitted(out, draws.len(), most_rows)
}

fn write_lines(out: &mut dyn Write, game: &Game, equilibria: &[Equilibrium], most_rows: usize) -> io::Result<()> {
    writeln!(out, "\n  {:<12}  non-zero variables", "welfare")?;
    equilibria.iter().take(most_rows).try_for_each(|equilibrium| {
        let values = non_zero(game, equilibrium.values().iter().copied().enumerate());
        let mark = if equilibrium.is_continuum() { " (one of a continuum)" } else { "" };
        writeln!(out, "  {:<12}  {}{mark}", figure(equilibrium.welfare()), harmless(&values))
    })?;
    write_omitted(out, equilibria.len(), most_rows)
}

/// "a = 5, open = 1".
fn non_zero(game: &Game, values: impl Iterator<Item = (usize, f64)>) -> String {
    let mut text = String::new();
    for (variable, value) in values.filter(|&(_, value)| value != 0.0) {
        text.extend([if text.is_empty() { "" } else { ", " }, &game.variables()[variable].name, " = ", &figure(value)]);
    }
    if text.is_empty() { "(all zero)".to_owned() } else { text }
}

fn bound(solution: &Solution) -> Option<String> {
    let (bound, rank) = (figure(solution.bound()?), rank_name(solution));
    let is_exact =
        solution.unfinished() != Some(Activity::Tree) && solution.gap() == Some(0.0) && solution.game.is_pure_integer();
    let kind = kind_name(&solution.settings);
    let gap = solution.gap().map(|gap| format!(", a gap of {gap:.1e}")).unwrap_or_default();
    match solution.question {
        Question::ClosestAbsolute => Some(format!("Proved: there is none for an epsilon below {bound}.")),
        Question::ClosestTotal => Some(format!("Proved: no profile has a sum below {bound}.")),
        Question::ClosestRelative => Some(format!("Proved: there is none for an alpha below {bound}.")),
        _ if is_exact => None,
        Question::Best => Some(format!("Proved: no {kind}equilibrium has a {rank} above {bound}{gap}.")),
        _ => Some(format!("Proved: no {kind}equilibrium has a {rank} below {bound}{gap}.")),
    }
}

fn optimum(solution: &Solution) -> Option<String> {
    let optimum = format!("The highest welfare of any feasible profile is {}", figure(solution.optimum_welfare()?));
    let price = if solution.question == Question::Best { "price of stability" } else { "price of anarchy" };
    Some(match solution.price() {
        Some(ratio) => format!("{optimum}, so the {price} is {}.", figure(ratio)),
        None if solution.equilibria().is_empty() || !solution.is_complete() => format!("{optimum}."),
        None => format!("{optimum}; with these signs the {price} is not defined."),
    })
}

fn advice(solution: &Solution, settings: &Settings) -> Option<String> {
    const CLOSEST: &str = "--closest absolute finds the profile nearest to an equilibrium";
    match solution.status() {
        Status::NoEquilibrium if !settings.filters.is_empty() || solution.game.leader().is_some() => None,

        Status::NoEquilibrium if solution.game.auctioneer().is_some() => {
            Some("--closest total finds the least that the players must be paid to stay.".to_owned())
        }
        Status::NoEquilibrium if mixed::coupling(&solution.game).is_some() => {
            Some(format!("{CLOSEST}. (--mixed needs a game without coupling constraints.)"))
        }
        Status::NoEquilibrium => Some(format!("{CLOSEST}, and --mixed finds a mixed one.")),
        _ if solution.is_complete() || solution.has_mishap => None,
        _ if solution.stop_reason() == Some(&StopReason::EquilibriumLimit) => {
            let resume = settings.checkpoint.as_ref().map(|path| format!(" and add --resume {}", path.display()));
            Some(format!("For more, raise --max-equilibria{}", resume.unwrap_or_default()))
        }
        _ => settings.checkpoint.as_ref().map(|path| format!("To carry on, add --resume {}", path.display())),
    }
}
