//! Logs, which go to stderr.

use std::io::{self, IsTerminal, Write};

use tracing::level_filters::LevelFilter;
use tracing_subscriber::filter::{Targets, filter_fn};
use tracing_subscriber::prelude::*;

use super::secrets;

#[derive(clap::Args)]
#[command(next_help_heading = "Logs")]
pub struct Logs {
    /// One line of text, or one JSON object, for each entry
    #[arg(
        long,
        env = "LUDOLPH_LOG_FORMAT",
        value_name = "FORMAT",
        default_value = "text",
        ignore_case = true
    )]
    log_format: LogFormat,
    /// off, error, warn, info or debug
    #[arg(
        long,
        env = "LUDOLPH_LOG_LEVEL",
        value_name = "LEVEL",
        default_value = "info"
    )]
    log_level: LevelFilter,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum LogFormat {
    Text,
    Json,
}

impl Logs {
    pub const WARNINGS: Self = Self {
        log_format: LogFormat::Text,
        log_level: LevelFilter::WARN,
    };

    pub fn start(&self) {
        // Libraries log only errors, because their other entries hold headers and settings, with tokens
        // and passwords.
        let filter = Targets::new()
            .with_default(self.log_level.min(LevelFilter::ERROR))
            .with_target("opentelemetry", self.log_level.min(LevelFilter::WARN))
            .with_target("ludolph", self.log_level);
        // The OTLP exporter's warning of each failed batch is dropped, because `traces` warns once, with the cause.
        let once = filter_fn(|entry| !entry.name().starts_with("Export.Failed."));
        // Internal errors are not logged, because that uses `eprintln!`, which panics when stderr is closed.
        let lines = tracing_subscriber::fmt::layer()
            .with_writer(|| WithoutSecrets)
            .log_internal_errors(false);
        let colour = io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none();
        let lines = match self.log_format {
            LogFormat::Text => lines.with_ansi(colour).with_target(false).boxed(),
            LogFormat::Json => lines.json().flatten_event(true).boxed(),
        };
        tracing_subscriber::registry()
            .with(lines)
            .with(filter)
            .with(once)
            .init();
    }
}

/// Writes to stderr with secrets hidden. The formatter writes each entry whole, so no secret is split in two.
struct WithoutSecrets;

impl Write for WithoutSecrets {
    fn write(&mut self, entry: &[u8]) -> io::Result<usize> {
        let text = secrets::hide(&String::from_utf8_lossy(entry));
        io::stderr().write_all(text.as_bytes())?;
        Ok(entry.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
