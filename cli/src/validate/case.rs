//! One file's verdict, with its findings as a compiler would print them.

use std::time::Instant;

use mock_ti_admin_api::{Finding, Severity};
use mock_ti_harness::report::{Case, Verdict};
use mock_ti_server::fhir::{FileFinding, FileTerms, judge_file};
use mock_ti_text::{Diagnostic, SourceFile, Span};
use serde_json::json;

use super::files::{Input, MAX_FILE_BYTES};

/// The case for the report, and all that is to be printed about the file.
pub fn judge(input: &Input, terms: FileTerms<'_>) -> (Case, Vec<Diagnostic>) {
    let (name, started) = (input.name(), Instant::now());
    let mut case = Case {
        name: name.clone(),
        class: "validate".to_owned(),
        file: Some(name.clone()),
        ..Case::default()
    };
    let (mut findings, mut printed) = (Vec::new(), Vec::new());
    match input.read() {
        Err(error) => {
            (case.verdict, case.message) = (Verdict::Broken, format!("cannot read {name}: {error}"))
        }
        Ok(bytes) if bytes.len() as u64 > MAX_FILE_BYTES => {
            (case.verdict, case.message) = (
                Verdict::Failed,
                format!("{name} is larger than the Fachdienst's limit of {MAX_FILE_BYTES} bytes"),
            );
        }
        Ok(bytes) => {
            for FileFinding {
                finding,
                signed_content,
            } in judge_file(&bytes, terms)
            {
                let (name, bytes) = match &signed_content {
                    Some(content) => (format!("{name} (signed content)"), &content[..]),
                    None => (name.clone(), &bytes[..]),
                };
                let diagnostics = diagnostics(
                    &finding,
                    &SourceFile::new(name, String::from_utf8_lossy(bytes)),
                );
                if finding.severity == Severity::Error {
                    case.verdict = Verdict::Failed;
                    case.problems.clone_from(&diagnostics);
                } else {
                    case.output
                        .extend(diagnostics.iter().map(|it| format!("{it}\n")));
                }
                printed.extend(diagnostics);
                findings.push(finding);
            }
        }
    }
    case.json = json!({"file": name, "verdict": case.verdict, "findings": findings});
    if !case.message.is_empty() {
        printed.push(Diagnostic::new(&case.message));
        case.json["message"] = case.message.as_str().into();
    }
    case.time = started.elapsed();
    (case, printed)
}

/// One for each violation, or one for the finding itself.
fn diagnostics(finding: &Finding, source: &SourceFile) -> Vec<Diagnostic> {
    let new = |title: &str| match finding.severity {
        Severity::Error => Diagnostic::new(title),
        Severity::Warning => Diagnostic::warning(title),
    };
    if finding.violations.is_empty() {
        return vec![
            new(&finding.message)
                .code(&finding.id)
                .note("file", source.name())
                .help(&finding.fix),
        ];
    }
    let located = finding.violations.iter().map(|violation| {
        let line = violation.line.unwrap_or(1) as usize;
        let text = source
            .text()
            .lines()
            .nth(line.saturating_sub(1))
            .unwrap_or_default();
        let indent = || text.chars().take_while(|it| it.is_whitespace()).count() + 1;
        let column = violation.column.map_or_else(indent, |it| it as usize);
        let rest: String = text
            .chars()
            .skip(column.saturating_sub(1))
            .take(200)
            .collect();
        let end = rest.find(if rest.starts_with('<') {
            &['>'][..]
        } else {
            &[',', '{', '[']
        });
        let length = rest[..end.map_or(rest.len(), |at| at + 1)]
            .trim_end_matches(',')
            .chars()
            .count();
        let mut diagnostic = new(&violation.message).code(&violation.rule).at(
            source,
            Span {
                line,
                column,
                length,
            },
        );
        if !violation.path.is_empty() {
            diagnostic = diagnostic.note("path", &violation.path);
        }
        if let Some(value) = violation
            .value
            .as_ref()
            .filter(|it| !violation.message.contains(*it))
        {
            diagnostic = diagnostic.note("value", value);
        }
        diagnostic.help(&violation.fix)
    });
    located.collect()
}
