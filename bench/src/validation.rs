//! The rows on profile validation.

use std::fs;
use std::path::Path;
use std::time::Instant;

use jiff::civil::{Date, date};
use mock_ti_client::fachdienst::erp::Prescription;
use mock_ti_server::fhir::{FileTerms, Rules, judge_file};

use crate::speed::{ROUNDS, cpu_figure, waiting_figure};
use crate::table::{Figure, Unit};
use crate::{Result, median, process};

const DAY: Date = date(2027, 1, 5);
const BUNDLE_BYTES: usize = 15_000;
/// The kernel counts the time of ended processes in ticks, so many are needed for one sample.
const RUNS: u32 = 50;

/// Measures this process: reading the XML, the profile, and every other check of the content.
pub async fn bundle() -> Result<Figure> {
    let (bundle, rules) = (sample()?, Rules::default());
    let terms = FileTerms {
        rules: &rules,
        today: DAY,
        ignores_own_day: false,
    };
    let judge = async || match judge_file(bundle.as_bytes(), terms).first() {
        Some(it) => Err(it.finding.message.clone().into()),
        None => Ok(()),
    };
    let mut samples = Vec::new();
    for _ in 0..ROUNDS {
        samples.push(process::cost(std::process::id(), 200, judge).await?);
    }
    Ok(cpu_figure(
        "Validating a bundle of 15 KB",
        median(samples),
        Unit::Agreement,
        5.0,
    ))
}

pub fn command(binary: &Path) -> Result<Figure> {
    let file = tempfile::NamedTempFile::new()?;
    fs::write(&file, sample()?)?;
    let mut samples = Vec::new();
    for _ in 0..ROUNDS {
        let (before, began) = (process::cpu_time_of_children()?, Instant::now());
        for _ in 0..RUNS {
            let output = process::command(binary)
                .arg("validate")
                .arg(file.path())
                .output()?;
            if !output.status.success() {
                return Err(String::from_utf8_lossy(&output.stdout).into());
            }
        }
        samples.push((
            (process::cpu_time_of_children()? - before) / RUNS,
            began.elapsed() / RUNS,
        ));
    }
    Ok(waiting_figure(
        "`mock-ti validate` on one bundle, from process start",
        &samples,
        100,
    ))
}

/// The template, indented as practice software writes it, until it has the usual size.
fn sample() -> Result<String> {
    let xml = Prescription::new("160.000.000.000.001.54".parse()?, DAY)
        .bundle()
        .to_xml();
    let indent = BUNDLE_BYTES
        .saturating_sub(xml.len())
        .div_ceil(xml.matches("><").count());
    Ok(xml.replace("><", &format!(">\n{:1$}<", "", indent.saturating_sub(1))))
}
