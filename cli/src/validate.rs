//! `mock-ti validate`

mod case;
mod files;

use std::io::{IsTerminal, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc;
use std::time::{Duration, Instant};

use jiff::Timestamp;
use jiff::civil::Date;
use mock_ti_harness::report::{Case, Layout, Report, Verdict};
use mock_ti_server::fhir::{FileTerms, Rules, german_day};

use self::files::Input;
use crate::failure::Failure;
use crate::outputs;

/// How long the command works before it says how far it is, and between two such lines.
const PROGRESS_INTERVAL: Duration = Duration::from_millis(500);

#[derive(clap::Args)]
pub struct Arguments {
    /// FHIR files in XML or JSON, signed ones (.p7), folders of them, or `-` for standard input
    #[arg(value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Judges every file as if its reference day were this one, such as 2027-01-15
    #[arg(long, value_name = "DAY")]
    day: Option<Date>,
    #[command(flatten)]
    packages: Packages,
    /// Writes the result as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Writes the result as JSON
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
}

#[derive(clap::Args)]
pub struct Packages {
    /// Loads an official FHIR package (.tgz with snapshots), for a new version or in place of the built-in one; repeatable
    #[arg(
        long,
        env = "MOCK_TI_FHIR_PACKAGE",
        value_name = "FILE",
        value_delimiter = ','
    )]
    fhir_package: Vec<PathBuf>,
}

impl Packages {
    /// The built-in rules with the packages. What a user should know about them goes to standard error.
    pub fn load(&self) -> Result<Rules, Failure> {
        let rules = Rules::with_packages(&self.fhir_package).map_err(Failure::usage)?;
        for notice in rules.notices() {
            _ = writeln!(std::io::stderr(), "warning: {notice}");
        }
        Ok(rules)
    }
}

pub fn run(arguments: &Arguments) -> Result<ExitCode, Failure> {
    let found = files::find(&arguments.paths)?;
    let terms = FileTerms {
        rules: &arguments.packages.load()?,
        today: arguments
            .day
            .unwrap_or_else(|| german_day(Timestamp::now())),
        ignores_own_day: arguments.day.is_some(),
    };
    let cases = judge_all(&found.inputs, terms);
    let count = |verdict| cases.iter().filter(|it| it.verdict == verdict).count();
    let (valid, refused, unread) = (
        count(Verdict::Passed),
        count(Verdict::Failed),
        count(Verdict::Broken),
    );
    let warned = cases
        .iter()
        .filter(|it| it.verdict == Verdict::Passed && !it.output.is_empty())
        .count();
    let remark = |count: usize, text: &str| {
        if count > 0 {
            format!(", {count} {text}")
        } else {
            String::new()
        }
    };
    let summary = format!(
        "{valid} valid, {refused} refused{}{}{}",
        remark(unread, "not readable"),
        remark(warned, "valid with warnings"),
        remark(
            found.passed_over,
            &format!(
                "not looked at (their endings are none of {})",
                files::ENDINGS.join(", ")
            )
        ),
    );
    let report = Report {
        layout: Layout {
            suite: "validate",
            title: "Validation",
            cases: "files",
            ..Layout::default()
        },
        passed: valid == cases.len(),
        summary,
        cases,
        ..Report::default()
    };
    outputs::say(&report.summary);
    outputs::write(arguments.junit.as_deref(), || report.junit())?;
    outputs::write(arguments.json.as_deref(), || report.json())?;
    Ok(ExitCode::from(if refused > 0 {
        1
    } else if unread > 0 {
        3
    } else {
        0
    }))
}

/// Judges on all cores, and prints each file's messages as soon as those of the files before it are out.
fn judge_all(inputs: &[Input], terms: FileTerms<'_>) -> Vec<Case> {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let (next, (sender, results)) = (&AtomicUsize::new(0), mpsc::channel());
    std::thread::scope(|scope| {
        for sender in std::iter::repeat_n(sender, cores.min(inputs.len())) {
            scope.spawn(move || {
                let indices = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
                for (index, input) in indices.map_while(|index| Some((index, inputs.get(index)?))) {
                    _ = sender.send((index, case::judge(input, terms)));
                }
            });
        }
        let mut waiting = std::collections::BTreeMap::new();
        let mut cases = Vec::with_capacity(inputs.len());
        let mut progress = Progress {
            last: Instant::now(),
            is_shown: false,
        };
        for (index, judged) in results {
            waiting.insert(index, judged);
            while let Some((case, diagnostics)) = waiting.remove(&cases.len()) {
                for diagnostic in diagnostics {
                    progress.clear();
                    _ = writeln!(anstream::stdout(), "{diagnostic:#}\n");
                }
                cases.push(case);
            }
            progress.show(cases.len() + waiting.len(), inputs.len());
        }
        progress.clear();
        cases
    })
}

/// A line on standard error. In a terminal, each one replaces the last.
struct Progress {
    last: Instant,
    is_shown: bool,
}

impl Progress {
    fn show(&mut self, done: usize, all: usize) {
        if self.last.elapsed() >= PROGRESS_INTERVAL {
            (self.last, self.is_shown) = (Instant::now(), std::io::stderr().is_terminal());
            _ = write!(
                std::io::stderr(),
                "{done} of {all} files{}",
                if self.is_shown { '\r' } else { '\n' }
            );
        }
    }

    fn clear(&mut self) {
        if std::mem::take(&mut self.is_shown) {
            _ = write!(std::io::stderr(), "{:40}\r", "");
        }
    }
}
