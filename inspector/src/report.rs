//! The page as one self-contained file.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use mock_ti_admin_api::EntryDetail;
use serde::Serialize;
use serde_json::{Map, json};
use uuid::Uuid;

use crate::{REPORT_MODULES, SHARED_MODULES, STYLES, document};

/// What a command found, with the exchanges behind it.
#[derive(Clone, Debug, Serialize)]
pub struct Report {
    pub title: String,
    pub runs: Vec<Run>,
}

/// A scenario, an exam's case or a sandbox.
#[derive(Clone, Debug, Serialize)]
pub struct Run {
    pub name: String,
    pub verdict: Verdict,
    /// Why it failed or was skipped, each shown as a block of plain text.
    pub messages: Vec<String>,
    /// Oldest first.
    pub entries: Vec<EntryDetail>,
}

/// How a run went.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    Passed,
    Failed,
    Skipped,
}

impl Report {
    /// An HTML document that loads nothing.
    pub fn to_html(&self) -> String {
        // Made after the content was recorded, so no content can know it.
        let nonce = Uuid::new_v4().simple();
        let styles: String = STYLES.iter().map(|style| style.text).collect();
        let data = serde_json::to_string(self).expect("a report has only strings as keys");
        // `<` occurs only inside JSON's strings. Without it, nothing can end the element or open a comment.
        let data = data.replace('<', r"\u003c");
        let imports = import_map();
        document(&format!(
            r#"<meta http-equiv="Content-Security-Policy" content="default-src 'none'; script-src 'nonce-{nonce}'; style-src 'nonce-{nonce}'; img-src data:; base-uri 'none'; form-action 'none'; require-trusted-types-for 'script'">
<style nonce="{nonce}">{styles}</style>
<script type="application/json" id="report">{data}</script>
<script type="importmap" nonce="{nonce}">{imports}</script>
<script type="module" nonce="{nonce}">import "page/report.js";</script>"#
        ))
    }
}

/// Each module as a `data:` URL. Such a URL has no neighbours, so relative imports become names in the map.
fn import_map() -> String {
    let modules = SHARED_MODULES.iter().chain(REPORT_MODULES).map(|module| {
        let source = module.text.replace(r#"from "./"#, r#"from "page/"#);
        let url = format!(
            "data:text/javascript;base64,{}",
            BASE64_STANDARD.encode(source)
        );
        (format!("page/{}", module.name), url.into())
    });
    json!({"imports": modules.collect::<Map<_, _>>()}).to_string()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markup_in_a_report_cannot_leave_its_data_block() {
        let hostile = "</script><!--<script>alert(1)</script><!-- assets -->";
        let report = Report {
            title: hostile.to_owned(),
            runs: Vec::new(),
        };
        let html = report.to_html();

        let (_, rest) = html.split_once(r#"id="report">"#).unwrap();
        let (data, _) = rest.split_once('<').unwrap();
        let read: serde_json::Value = serde_json::from_str(data).unwrap();
        assert_eq!(read["title"], hostile);
        assert_eq!(html.matches("<script").count(), 3);
    }
}
