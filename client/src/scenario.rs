//! Scenario files, and running them.
//!
//! [`load`] or [`built_in`] reads them, and [`run_all`] runs them side by side. A [`Run`] goes through one
//! scenario step by step, for a program that explains what happens:
//!
//! ```no_run
//! use mock_ti_client::scenario::{Run, Scenario, Target};
//! use mock_ti_client::{Admin, Http};
//!
//! # async fn teach() -> Result<(), Box<dyn std::error::Error>> {
//! let lesson = Scenario::read("lesson.yaml".as_ref())?;
//! let target = Target::mock_ti(Admin::new("http://127.0.0.1:7080")?, Http::new()).in_place();
//!
//! let mut run = Run::start(&lesson, &target).await;
//! while let Some(step) = run.upcoming() {
//!     println!("{}", step.note().map_or(step.verb(), |note| &note.en));
//!     for entry in run.step().await.iter().flat_map(|report| &report.entries) {
//!         println!("  #{} {}", entry.seq, entry.operation);
//!     }
//! }
//! println!("{:?}", run.finish().await.verdict);
//! # Ok(())
//! # }
//! ```

mod actions;
mod cast;
mod expect;
mod facts;
mod file;
mod judge;
mod report;
mod run;
mod stage;
mod suite;
mod target;
mod template;
mod verbs;

pub use facts::Facts;
pub use file::{Note, START, Scenario, Step, schema};
pub use report::{Report, StepReport, Verdict};
pub use run::Run;
pub use suite::{built_in, load, run_all};
pub use target::Target;

#[cfg(test)]
mod tests;
