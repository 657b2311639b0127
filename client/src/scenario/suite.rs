//! Many scenarios: finding them, and running them side by side.

use std::collections::HashSet;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use futures_util::{StreamExt, stream};
use mock_ti_text::Diagnostic;
use mock_ti_text::suggest;
use tokio::sync::watch;

use super::{Report, Run, Scenario, Target};

const BUILT_IN: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/scenarios.rs"));

/// The scenarios that mock-ti ships with, under their paths from `scenarios/` on.
pub fn built_in() -> Result<Vec<Scenario>, Vec<Diagnostic>> {
    all_or_errors(
        BUILT_IN
            .iter()
            .map(|(file, bytes)| Scenario::from_bytes(file, bytes)),
    )
}

/// The scenarios in these files, and in the `.yaml` and `.yml` files anywhere below these folders.
/// If any is missing or does not parse, the errors of all.
pub fn load(paths: &[PathBuf]) -> Result<Vec<Scenario>, Vec<Diagnostic>> {
    let mut finder = Finder::default();
    for path in paths {
        if !finder.visit(path) {
            let title = format!("there is no .yaml or .yml file in {}", path.display());
            finder.found.push(Err(Diagnostic::new(title)));
        }
    }
    all_or_errors(finder.found.into_iter().map(|file| Scenario::read(&file?)))
}

/// Runs up to `jobs` scenarios at a time, and gives each report to `each`, in the order of `scenarios`.
/// Where they would see each other's state, they run one after the other.
///
/// Once `stop` completes, the scenarios under way are abandoned and their sandboxes deleted. They give no report.
pub async fn run_all(
    scenarios: &[Scenario],
    target: &Target,
    jobs: usize,
    stop: impl Future<Output = ()>,
    mut each: impl FnMut(&Report),
) -> Vec<Report> {
    let jobs = if target.isolates() { jobs.max(1) } else { 1 };
    let (stopping, stopped) = watch::channel(false);
    let unbegun = scenarios.iter().take_while(|_| !*stopped.borrow());
    let tasks = unbegun.map(|it| tokio::spawn(play(it.clone(), target.clone(), stopped.clone())));
    let mut running = stream::iter(tasks).buffered(jobs);
    let mut reports = Vec::new();
    let mut stop = std::pin::pin!(stop);
    loop {
        let joined = tokio::select! {
            () = &mut stop, if !*stopped.borrow() => {
                stopping.send_replace(true);
                continue;
            }
            joined = running.next() => joined,
        };
        let Some(joined) = joined else { return reports };
        let report = joined.unwrap_or_else(|error| std::panic::resume_unwind(error.into_panic()));
        reports.extend(report.inspect(&mut each));
    }
}

async fn play(
    scenario: Scenario,
    target: Target,
    mut stopped: watch::Receiver<bool>,
) -> Option<Report> {
    // The start is never cut short: only its answer names the sandbox to delete.
    let mut run = Run::start(&scenario, &target).await;
    let is_through = tokio::select! {
        biased;
        _ = stopped.wait_for(|&stopped| stopped) => false,
        () = async { while run.step().await.is_some() {} } => true,
    };
    if is_through {
        return Some(run.finish().await);
    }
    run.abandon().await;
    None
}

#[derive(Default)]
struct Finder {
    found: Vec<Result<PathBuf, Diagnostic>>,
    /// Keeps a file that is named twice from running twice, and a link from leading in a circle.
    seen: HashSet<PathBuf>,
}

impl Finder {
    /// Says whether there was anything: a scenario, an error, or something seen before.
    fn visit(&mut self, path: &Path) -> bool {
        if !self
            .seen
            .insert(path.canonicalize().unwrap_or_else(|_| path.to_owned()))
        {
            return true;
        }
        if !path.is_dir() {
            self.found.push(
                path.exists()
                    .then(|| path.to_owned())
                    .ok_or_else(|| missing(path)),
            );
            return true;
        }
        match children(path) {
            Ok(children) => {
                let wanted = children
                    .iter()
                    .filter(|it| !is_hidden(it) && (it.is_dir() || is_yaml(it)));
                wanted.fold(false, |any, child| self.visit(child) | any)
            }
            Err(error) => {
                self.found.push(Err(Diagnostic::new(format!(
                    "cannot read {}: {error}",
                    path.display()
                ))));
                true
            }
        }
    }
}

fn children(folder: &Path) -> std::io::Result<Vec<PathBuf>> {
    let entries = folder.read_dir()?.map(|entry| Ok(entry?.path()));
    let mut children = entries.collect::<std::io::Result<Vec<_>>>()?;
    children.sort();
    Ok(children)
}

fn name(path: &Path) -> &str {
    path.file_name().and_then(OsStr::to_str).unwrap_or_default()
}

/// Editors and macOS leave such files beside the real ones.
fn is_hidden(path: &Path) -> bool {
    name(path).starts_with('.')
}

fn is_yaml(path: &Path) -> bool {
    path.extension()
        .is_some_and(|it| it.eq_ignore_ascii_case("yaml") || it.eq_ignore_ascii_case("yml"))
}

fn missing(path: &Path) -> Diagnostic {
    let error = Diagnostic::new(format!("there is no file or folder {}", path.display()));
    let folder = Path::new(".").join(path.parent().unwrap_or(path));
    let siblings = children(&folder).unwrap_or_default();
    match suggest(name(path), siblings.iter().map(|it| name(it))) {
        Some(meant) => error.help(format!(
            "did you mean {}?",
            path.with_file_name(meant).display()
        )),
        None => error,
    }
}

fn all_or_errors(
    results: impl Iterator<Item = Result<Scenario, Diagnostic>>,
) -> Result<Vec<Scenario>, Vec<Diagnostic>> {
    let (mut scenarios, mut errors) = (Vec::new(), Vec::new());
    for result in results {
        match result {
            Ok(scenario) => scenarios.push(scenario),
            Err(error) => errors.push(error),
        }
    }
    if errors.is_empty() {
        Ok(scenarios)
    } else {
        Err(errors)
    }
}
