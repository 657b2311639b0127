//! The inspector: a web page that shows a sandbox's exchanges, live or as a report in one file.
//!
//! The page is the plain ES modules and style sheets in `page/`, built into the binary as they are.

mod report;

pub use report::{Report, Run, Verdict};

/// What the live page may load: its own files and the admin API. Nothing can turn a string into markup or code.
pub const CONTENT_SECURITY_POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; \
    connect-src 'self'; img-src data: blob:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
    require-trusted-types-for 'script'";

/// A module or style sheet of the page.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct File {
    pub name: &'static str,
    pub text: &'static str,
}

macro_rules! files {
    ($($name:literal)*) => {
        &[$(File { name: $name, text: include_str!(concat!("../page/", $name)) }),*]
    };
}

/// In the order of the cascade.
const STYLES: &[File] = files![
    "theme.css" "frame.css" "widgets.css" "exchanges.css" "detail.css" "controls.css" "prescriptions.css" "tour.css"
    "course.css" "report.css"
];

/// The modules that both the live page and a report use.
const SHARED_MODULES: &[File] = files![
    "api.js" "code.js" "detail.js" "dom.js" "exchanges-view.js" "filter.js" "findings.js" "format.js" "german.js"
    "hex.js" "icons.js" "journal.js" "language.js" "layer.js" "rows.js" "shell.js" "storage.js" "virtual-list.js"
    "widgets.js"
];

const LIVE_MODULES: &[File] = files![
    "cards-view.js" "class-view.js" "exercises.js" "exercises-view.js" "faults-view.js" "lessons.js" "live.js"
    "prescription.js" "prescriptions-view.js" "printout.js" "sandbox-view.js" "settings.js" "tour-view.js"
    "tour-words.js"
];

const REPORT_MODULES: &[File] = files!["report.js"];

/// The live page. It expects the admin API beside it, and each [`file`] under `page/`.
pub fn page() -> String {
    let styles = STYLES
        .iter()
        .map(|style| format!(r#"<link rel="stylesheet" href="page/{}">"#, style.name));
    let script = r#"<script type="module" src="page/live.js"></script>"#;
    document(&(styles.collect::<String>() + script))
}

/// One of the live page's files.
pub fn file(name: &str) -> Option<&'static File> {
    let mut files = [STYLES, SHARED_MODULES, LIVE_MODULES].into_iter().flatten();
    files.find(|file| file.name == name)
}

impl File {
    /// Its `Content-Type`.
    pub fn media_type(&self) -> &'static str {
        if self.name.ends_with(".css") {
            "text/css; charset=utf-8"
        } else {
            "text/javascript; charset=utf-8"
        }
    }
}

fn document(assets: &str) -> String {
    include_str!("../page/index.html").replacen("<!-- assets -->", assets, 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_file_of_the_page_is_built_in() {
        let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/page")).unwrap();
        let mut left_out: Vec<_> = folder
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .filter(|name| file(name).is_none())
            .collect();
        left_out.sort();
        assert_eq!(left_out, ["index.html", "report.js", "types.d.ts"]);
    }

    #[test]
    fn a_report_holds_every_module_that_it_imports() {
        for module in SHARED_MODULES.iter().chain(REPORT_MODULES) {
            for rest in module.text.split(r#"from "./"#).skip(1) {
                let imported = rest.split('"').next().unwrap();
                let is_shared = SHARED_MODULES.iter().any(|file| file.name == imported);
                assert!(is_shared, "{} imports {imported}", module.name);
            }
        }
    }
}
