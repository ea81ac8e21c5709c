//! Writing to stdout and stderr: no panic on a closed pipe, colour only where it is wanted, and no text from a file
//! that a terminal would act on.

use std::borrow::Cow;
use std::io::{self, IsTerminal, Write};

use clap::builder::styling::{AnsiColor, Style};

use crate::api::Error;
use crate::api::text::harmless;

/// Writes to stdout through a buffer. A reader that has left, as `head` does, is no error.
pub(super) fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Error> {
    let mut out = io::BufWriter::with_capacity(1 << 16, io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::Failed(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

pub(super) fn error(message: &str) {
    labelled("error", AnsiColor::Red, message);
}

pub(super) fn warning(message: &str) {
    labelled("warning", AnsiColor::Yellow, message);
}

fn labelled(label: &str, colour: AnsiColor, message: &str) {
    let style = if has_colour() { colour.on_default().bold() } else { Style::new() };
    let lines: Vec<Cow<'_, str>> = message.lines().map(harmless).collect();
    note(&format!("{style}{label}:{style:#} {}", lines.join("\n")));
}

/// Writes a line to stderr. If that fails, there is nowhere left to say so.
pub(super) fn note(line: &str) {
    let _ = io::stderr().write_all(format!("{line}\n").as_bytes());
}

/// Whether stderr is a terminal on which a line can be redrawn.
pub(super) fn is_live() -> bool {
    io::stderr().is_terminal() && std::env::var_os("TERM").is_some_and(|name| name != "dumb")
}

fn has_colour() -> bool {
    is_live() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

/// Sends the library's `tracing` events to stderr. At verbosity 0 nothing is set up.
pub(super) fn start_log(verbosity: u8) {
    let level = match verbosity {
        0 => return,
        1 => tracing::Level::INFO,
        2 => tracing::Level::DEBUG,
        _ => tracing::Level::TRACE,
    };
    let log = tracing_subscriber::fmt().with_max_level(level).with_writer(io::stderr).log_internal_errors(false);
    log.with_timer(tracing_subscriber::fmt::time::uptime()).init();
}
