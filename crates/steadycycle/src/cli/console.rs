//! All printing: results on standard output, the rest on standard error, from rank 0 only.

use std::io::{ErrorKind, IsTerminal, Write};
use std::process::ExitCode;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use steadycycle_timestepping::{Observer, Progress};

use crate::Error;
use crate::text::{printable, rounded};

#[derive(Clone, Copy)]
pub(super) struct Console {
    /// Whether this process prints at all.
    pub speaks: bool,
    /// Whether it prints only warnings and errors.
    pub quiet: bool,
}

impl Console {
    fn chatty(self) -> bool {
        self.speaks && !self.quiet
    }

    /// Prints to standard output. A reader that has left, such as `head`, is no failure.
    pub fn result(self, text: &str) -> Result<(), Error> {
        if !self.chatty() {
            return Ok(());
        }
        let mut out = std::io::stdout().lock();
        match out
            .write_all(printable(text).as_bytes())
            .and_then(|()| out.flush())
        {
            Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(Error::Other(format!(
                "cannot write to standard output: {error}"
            ))),
            _ => Ok(()),
        }
    }

    fn say(self, label: &str, text: &str) {
        if self.speaks {
            let _ = std::io::stderr().write_all(format!("{label}{}\n", printable(text)).as_bytes());
        }
    }

    pub fn note(self, text: &str) {
        if !self.quiet {
            self.say("note: ", text);
        }
    }

    pub fn warn(self, text: &str) {
        self.say("warning: ", text);
    }

    /// Prints `error`, and returns its exit status.
    pub fn fail(self, error: &Error) -> ExitCode {
        self.say("error: ", &error.to_string());
        error.status().into()
    }
}

/// The progress of a solver: a bar on a terminal, and now and then a line in a log.
pub(super) struct Meter {
    console: Console,
    bar: Option<ProgressBar>,
    /// The largest error so far, which is the empty end of the bar.
    worst: f64,
    last_line: Instant,
}

impl Meter {
    const LENGTH: u64 = 100;
    const LINE_PAUSE: Duration = Duration::from_secs(5);

    pub fn new(console: Console) -> Self {
        let bar = (console.chatty() && std::io::stderr().is_terminal()).then(|| {
            let style =
                ProgressStyle::with_template("{spinner} {elapsed:>3} [{bar:24}] {wide_msg}");
            let style = style.expect("the template is valid").progress_chars("=> ");
            let bar = ProgressBar::new(Self::LENGTH)
                .with_style(style)
                .with_message("solving");
            bar.enable_steady_tick(Duration::from_millis(120));
            bar
        });
        Self {
            console,
            bar,
            worst: 10.0,
            last_line: Instant::now(),
        }
    }

    /// Prints a warning above the bar.
    pub fn warn(&self, text: &str) {
        match &self.bar {
            Some(bar) => bar.suspend(|| self.console.warn(text)),
            None => self.console.warn(text),
        }
    }
}

impl Observer for Meter {
    fn progress(&mut self, progress: &Progress) {
        let Progress {
            label,
            iteration,
            error,
            ..
        } = *progress;
        let line = || {
            format!(
                "{label} {iteration}: error at {} times the tolerance",
                rounded(error)
            )
        };
        if let Some(bar) = &self.bar {
            if error.is_finite() {
                self.worst = self.worst.max(error);
            }
            let left = (error.ln() / self.worst.ln()).clamp(0.0, 1.0);
            bar.set_position(((1.0 - left) * Self::LENGTH as f64) as u64);
            bar.set_message(line());
        } else if self.console.chatty() && self.last_line.elapsed() >= Self::LINE_PAUSE {
            self.console.say("", &line());
            self.last_line = Instant::now();
        }
    }
}

impl Drop for Meter {
    fn drop(&mut self) {
        if let Some(bar) = &self.bar {
            bar.finish_and_clear();
        }
    }
}

/// Lines of `rows` with their columns aligned, the first to the left and the others too unless
/// they hold `numbers`.
pub(super) fn aligned(rows: &[Vec<String>], numbers: bool) -> String {
    let width = |column: usize| {
        rows.iter()
            .filter_map(|row| row.get(column))
            .map(|cell| cell.chars().count())
            .max()
    };
    let widths: Vec<usize> = (0..).map_while(width).collect();
    let line = |row: &Vec<String>| {
        let cells = row
            .iter()
            .zip(&widths)
            .enumerate()
            .map(|(column, (cell, width))| {
                let padding = " ".repeat(width - cell.chars().count());
                if numbers && column > 0 {
                    padding + cell
                } else {
                    cell.clone() + &padding
                }
            });
        cells.collect::<Vec<_>>().join("  ").trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}
