//! The manual says what the program does.

use std::path::PathBuf;

use nashcut::Settings;

use crate::common::{Folder, in_repository};

fn page(name: &str) -> String {
    std::fs::read_to_string(in_repository(name)).unwrap()
}

fn files_in(folder: &str) -> impl Iterator<Item = PathBuf> {
    std::fs::read_dir(in_repository(folder)).unwrap().map(|entry| entry.unwrap().path())
}

/// The contents of the code blocks in this language.
fn blocks<'a>(page: &'a str, language: &'a str) -> impl Iterator<Item = &'a str> {
    page.split("```").skip(1).step_by(2).filter_map(move |block| block.strip_prefix(language)?.strip_prefix('\n'))
}

/// Without the closing line of an answer, whose counts and time vary.
fn steady_lines(output: &str) -> Vec<&str> {
    output.trim_end().lines().filter(|line| !(line.contains(" worker") && line.ends_with(" s"))).collect()
}

#[test]
fn the_commands_shown_print_what_is_shown() {
    for name in ["tutorial", "no-equilibrium", "leader", "markets", "many-games", "slow"]
        .map(|it| format!("docs/{it}.md"))
        .iter()
        .map(String::as_str)
        .chain(["README.md"])
    {
        let (page, folder) = (page(name), Folder::new());
        let session = format!("\n{}", blocks(&page, "console").collect::<String>());
        assert!(session.contains("\n$ nashcut"), "{name}");
        for step in session.split("\n$ ").skip(1) {
            let (command, shown) = step.split_once('\n').unwrap_or((step, ""));
            let ran = folder.shell(command);
            assert_eq!(steady_lines(&(ran.stdout + &ran.stderr)), steady_lines(shown), "{name}: {command}");
        }
    }
}

#[test]
fn the_games_shown_are_the_example() {
    let example = page("examples/market.toml");
    for name in ["README.md", "docs/tutorial.md"] {
        assert!(blocks(&page(name), "toml").all(|block| example.contains(block)), "{name}");
    }
}

#[test]
fn the_make_targets_shown_exist() {
    let (readme, makefile) = (page("README.md"), page("Makefile"));
    let commands = blocks(&readme, "sh").flat_map(str::lines);
    let targets: Vec<_> = commands.filter_map(|line| line.strip_prefix("make ")?.split(' ').next()).collect();
    assert_eq!(targets, ["demo", "test"]);
    assert!(targets.iter().all(|target| makefile.contains(&format!("\n{target}:"))));
}

#[test]
fn the_settings_page_has_every_setting_and_flag_and_no_other() {
    let page = page("docs/settings.md");
    let tables = page.split("\n| Key |").skip(1).map(|table| table.split("\n\n").next().unwrap());
    let mut documented: Vec<_> =
        tables.flat_map(str::lines).filter_map(|row| row.strip_prefix("| `")?.split('`').next()).collect();
    let mut keys = Settings::KEYS.to_vec();
    documented.sort_unstable();
    keys.sort_unstable();
    assert_eq!(documented, keys);
    let help = Folder::new().run("solve --help").exits(0).stdout;
    for flag in help.split([' ', '\n']).filter(|word| word.starts_with("--") && *word != "--help") {
        assert!(page.contains(flag.trim_end_matches([',', '.'])), "{flag}");
    }
}

#[test]
fn the_result_page_has_every_key() {
    let (page, folder) = (page("docs/result.md"), Folder::new());
    for flags in [
        "--best --optimum",
        "--worst --optimum",
        "--closest absolute",
        "--closest total",
        "--correlated",
        "--variational",
        "--time-limit 0",
    ] {
        let result = folder.run(&format!("solve examples/market.toml --json {flags}")).json();
        for key in result.as_object().unwrap().keys().chain(result["stats"].as_object().unwrap().keys()) {
            assert!(page.contains(&format!("`{key}`")) || key == "version", "{key}");
        }
    }
    folder.write("r.json", blocks(&page, "json").next().unwrap());
    folder.run("verify examples/market.toml r.json").exits(0);
}

#[test]
fn every_link_leads_to_a_file_and_the_readme_lists_every_page() {
    let mut broken = Vec::new();
    for path in files_in("docs")
        .filter(|path| path.extension().is_some_and(|it| it == "md"))
        .chain([in_repository("README.md")])
    {
        let text = std::fs::read_to_string(&path).unwrap();
        let prose: String = text.split('`').step_by(2).collect();
        let targets = prose.split("](").skip(1).map(|rest| rest.split([')', '#']).next().unwrap());
        let missing = targets.filter(|target| !target.contains("://") && !path.with_file_name(target).exists());
        broken.extend(missing.map(|target| format!("{target} in {}", path.display())));
        let name = path.file_name().unwrap().to_string_lossy();
        assert!(name == "README.md" || page("README.md").contains(&format!("(docs/{name})")), "{name}");
    }
    assert!(broken.is_empty(), "{broken:#?}");
}
