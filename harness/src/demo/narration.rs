//! A lesson as text for the terminal.

use anstyle::{AnsiColor, Style};
use mock_ti_admin_api::{Entry, Explanation, Service, Severity, Tour, Wording};
use mock_ti_text::printable;

use super::LESSONS;

const WIDTH: usize = 100;
const INDENT: usize = 6;
const LABEL_WIDTH: usize = 12;

const BOLD: Style = Style::new().bold();
const DIM: Style = Style::new().dimmed();
const RED: Style = AnsiColor::Red.on_default();
const GREEN: Style = AnsiColor::Green.on_default();
const YELLOW: Style = AnsiColor::Yellow.on_default();
const CYAN: Style = AnsiColor::Cyan.on_default();

/// The languages that lessons are told in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Language {
    English,
    German,
}

/// Writes a lesson's texts. Whatever a file or the journal says is escaped, so it cannot steer the terminal.
#[derive(Clone, Copy, Debug)]
pub struct Narrator {
    language: Language,
}

impl Narrator {
    /// A narrator in this language. Its texts have ANSI colours, so print them through `anstream`.
    pub fn new(language: Language) -> Self {
        Self { language }
    }

    /// The line that points to the tour of the sandbox at `url`.
    pub fn invitation(&self, url: &str) -> String {
        let label = self.choose(
            "The tour, with every layer:",
            "Die Tour, mit allen Schichten:",
        );
        let link = format!("{url}/_admin/#/tour?lang={}", self.choose("en", "de"));
        format!("{label} {}\n", paint(CYAN, &link))
    }

    /// The line that names the built-in lessons.
    pub fn other_lessons(&self) -> String {
        let label = self.choose("More lessons:", "Weitere Lektionen:");
        let names = LESSONS.get(1..).unwrap_or_default().join(" | ");
        format!("{label} mock-ti demo {names}\n")
    }

    /// What is shown while a lesson waits between two steps.
    pub fn prompt(&self) -> String {
        paint(
            DIM,
            self.choose("Press Enter to go on.", "Weiter mit der Eingabetaste."),
        )
    }

    /// What is shown while the TI stays up after a lesson.
    pub fn farewell(&self) -> String {
        let text = self.choose(
            "The TI is running. Ctrl-C stops it.",
            "Die TI läuft. Strg+C beendet sie.",
        );
        format!("{text}\n")
    }

    pub(super) fn opening(&self, tour: &Tour) -> String {
        let title = paint(BOLD, self.read(&tour.title));
        format!(
            "{title}\n\n{}\n",
            wrap("", 0, self.read(&tour.introduction))
        )
    }

    /// The tour's newest step, which made these entries.
    pub(super) fn last_step(&self, tour: &Tour, total: usize, entries: &[Entry]) -> String {
        let Some(step) = tour.steps.last() else {
            return String::new();
        };
        let title = (step.title.as_ref()).map_or(step.action.as_str(), |title| self.read(title));
        let heading = format!("{}/{total}  {title}", tour.steps.len());
        let mut text = paint(BOLD, &heading) + "\n";
        if let Some(note) = &step.note {
            text += &wrap("", 0, self.read(note));
        }
        let mut is_set_off = true;
        for (entry, exchange) in entries.iter().zip(&step.exchanges) {
            let details = self.explanation(exchange.explanation.as_ref()) + &self.findings(entry);
            if is_set_off || !details.is_empty() {
                text.push('\n');
            }
            is_set_off = !details.is_empty();
            text += &(self.arrow(entry) + &details);
        }
        text + "\n"
    }

    fn arrow(&self, entry: &Entry) -> String {
        let service = match entry.service {
            Service::Idp => "IDP",
            Service::Konnektor => "Konnektor",
            Service::Fachdienst => "Fachdienst",
            Service::Ocsp => "OCSP",
            Service::Tls => "TLS",
        };
        let status = match (entry.status.filter(|_| !entry.dropped), entry.inner_status) {
            (None, _) => self.choose("no answer", "keine Antwort").to_owned(),
            (Some(outer), Some(inner)) => {
                format!("{outer}, {} {inner}", self.choose("inside", "innen"))
            }
            (Some(outer), None) => outer.to_string(),
        };
        let colour = if entry.is_refusal() || entry.dropped {
            RED
        } else {
            GREEN
        };
        format!(
            "{} Client → {service:<10}  {}  {}\n",
            paint(DIM, &format!("{:>5}", format!("#{}", entry.seq))),
            paint(CYAN, &entry.operation),
            paint(colour, &status),
        )
    }

    fn explanation(&self, explanation: Option<&Explanation>) -> String {
        let Some(Explanation {
            what,
            protection,
            why,
        }) = explanation
        else {
            return String::new();
        };
        let parts = [
            (self.choose("What", "Was"), what),
            (self.choose("Protection", "Schutz"), protection),
            (self.choose("Why", "Warum"), why),
        ];
        (parts.map(|(label, text)| self.labelled(DIM, label, self.read(text)))).concat()
    }

    fn findings(&self, entry: &Entry) -> String {
        let findings = entry.findings.iter().map(|finding| {
            let colour = if finding.severity == Severity::Error {
                RED
            } else {
                YELLOW
            };
            let message = format!("{}: {}", finding.id, finding.message);
            self.labelled(colour, self.choose("Finding", "Befund"), &message)
                + &self.labelled(GREEN, self.choose("Fix", "Abhilfe"), &finding.fix)
        });
        findings.collect()
    }

    fn labelled(&self, colour: Style, label: &str, text: &str) -> String {
        let label = paint(colour, &format!("{:INDENT$}{label:LABEL_WIDTH$}", ""));
        wrap(&label, INDENT + LABEL_WIDTH, text)
    }

    fn choose<'a>(&self, english: &'a str, german: &'a str) -> &'a str {
        match self.language {
            Language::English => english,
            Language::German => german,
        }
    }

    fn read<'a>(&self, wording: &'a Wording) -> &'a str {
        self.choose(&wording.en, &wording.de)
    }
}

fn paint(style: Style, text: &str) -> String {
    format!("{style}{}{style:#}", printable(text))
}

/// `text` in lines that are indented by `indent`. On the first, `label` takes the place of the indentation.
fn wrap(label: &str, indent: usize, text: &str) -> String {
    let mut lines: Vec<String> = Vec::new();
    for paragraph in text.lines() {
        let mut column = WIDTH;
        for word in paragraph.split_whitespace().map(printable) {
            let length = word.chars().count();
            match lines.last_mut().filter(|_| column + 1 + length <= WIDTH) {
                Some(line) => {
                    line.extend([" ", &word]);
                    column += 1 + length;
                }
                None => {
                    let margin = if lines.is_empty() {
                        label.to_owned()
                    } else {
                        " ".repeat(indent)
                    };
                    lines.push(margin + &word);
                    column = indent + length;
                }
            }
        }
    }
    lines.into_iter().map(|line| line + "\n").collect()
}
