//! Measures a `mock-ti` binary and prints the table of docs/development/performance.md. Linux only, since it reads `/proc`.

mod baseline;
mod cast;
mod growth;
mod process;
mod size;
mod soak;
mod speed;
mod table;
mod validation;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, ValueEnum};

use crate::baseline::Baseline;
use crate::table::Figure;

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Measures a mock-ti binary against `openssl speed`. Exits with 1 if a target is missed, and 3 if it cannot measure.
#[derive(Parser)]
struct Arguments {
    /// A release build of mock-ti
    binary: PathBuf,
    /// A debug build, for the row `debug-suite`
    #[arg(long, value_name = "FILE")]
    debug_binary: Option<PathBuf>,
    /// The rows to measure [default: all]
    #[arg(long, value_name = "ROW", value_delimiter = ',')]
    only: Vec<Row>,
    /// Measures nothing, but makes so many logins with a VAU call each, and counts the rare cases among them
    #[arg(long, value_name = "LOGINS", conflicts_with = "only")]
    soak: Option<usize>,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Row {
    BusyTask,
    Task,
    Login,
    Life,
    Start,
    Sandbox,
    Library,
    Validation,
    Validate,
    Suite,
    DebugSuite,
    Idle,
    Prescriptions,
    Sandboxes,
    Input,
    Memory,
}

// One thread, so that on two cores the server has one to itself.
#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    let arguments = Arguments::parse();
    let result = match arguments.soak {
        Some(logins) => soak::run(&arguments.binary, logins).await,
        None => measure_all(&arguments).await,
    };
    match result {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::from(3)
        }
    }
}

/// Prints the table, and says whether every target is met.
async fn measure_all(arguments: &Arguments) -> Result<bool> {
    let rows = match arguments.only.as_slice() {
        [] => Row::value_variants(),
        chosen => chosen,
    };
    let (mut baseline, mut figures) = (Baseline::default(), Vec::new());
    for &row in rows {
        eprintln!("Measuring {row:?}");
        figures.extend(measure(row, arguments, &mut baseline).await?);
    }
    baseline.sample()?;
    let costs = baseline.costs();
    println!("{costs}\n\n{}", table::render(&figures, &costs));
    Ok(figures.iter().all(|figure| figure.is_met(&costs)))
}

async fn measure(
    row: Row,
    arguments: &Arguments,
    baseline: &mut Baseline,
) -> Result<Option<Figure>> {
    let binary = &arguments.binary;
    Ok(Some(match row {
        Row::BusyTask => speed::busy_task(binary, baseline).await?,
        Row::Task => speed::task(binary, baseline).await?,
        Row::Login => speed::login(binary, baseline).await?,
        Row::Life => speed::life(binary).await?,
        Row::Start => speed::start(binary)?,
        Row::Sandbox => speed::sandbox(binary).await?,
        Row::Library => speed::library().await?,
        Row::Validation => validation::bundle().await?,
        Row::Validate => validation::command(binary)?,
        Row::Suite => speed::suite(binary, "The built-in suite", 10_000)?,
        Row::DebugSuite => match &arguments.debug_binary {
            Some(binary) => speed::suite(binary, "The built-in suite, debug build", 100_000)?,
            None => {
                eprintln!("Left out, since it needs --debug-binary");
                return Ok(None);
            }
        },
        Row::Idle => growth::idle(binary)?,
        Row::Prescriptions => growth::prescriptions(binary).await?,
        Row::Sandboxes => growth::sandboxes(binary).await?,
        Row::Input => size::input(binary).await?,
        Row::Memory => growth::memory(binary).await?,
    }))
}

/// The middle one of an odd number of samples, or the higher of the middle two.
fn median<T: Copy + Default + PartialOrd>(samples: impl IntoIterator<Item = T>) -> T {
    let mut samples: Vec<_> = samples.into_iter().collect();
    samples.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
    samples.get(samples.len() / 2).copied().unwrap_or_default()
}
