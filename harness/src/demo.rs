//! Playing a lesson, and telling what happens: in the terminal, and as the inspector's tour.

mod lessons;
mod narration;

use std::collections::{HashMap, HashSet};

use mock_ti_admin_api::{Entry, Explanation, Tour, TourExchange, TourStep, Wording};
use mock_ti_client::scenario::{Note, Report, Run, Scenario, Step, Target};
use mock_ti_client::{Admin, Error, Http};
use mock_ti_text::yaml;

pub use lessons::{LESSONS, lesson};
pub use narration::{Language, Narrator};

/// The arguments that a step's one-line description names.
const TELLING_ARGUMENTS: [&str; 8] = [
    "by", "practice", "card", "patient", "to", "fault", "advance", "set",
];

/// A lesson under way.
pub struct Demo {
    lesson: Scenario,
    run: Run,
    admin: Admin,
    narrator: Narrator,
    tour: Tour,
    explanations: HashMap<String, Explanation>,
    /// The operations that have occurred. Each is explained the first time only.
    met: HashSet<String>,
}

impl Demo {
    /// Sets the lesson up in the sandbox behind `admin`, and replaces that sandbox's tour.
    pub async fn start(
        lesson: &Scenario,
        admin: Admin,
        http: Http,
        narrator: Narrator,
    ) -> Result<Self, Error> {
        let tour = empty_tour(lesson);
        admin.put_tour(&tour).await?;
        let target = Target::mock_ti(admin.clone(), http).in_place();
        Ok(Self {
            lesson: lesson.clone(),
            run: Run::start(lesson, &target).await,
            admin,
            narrator,
            tour,
            explanations: explanations(),
            met: HashSet::new(),
        })
    }

    /// The lesson's title and introduction, for the terminal.
    pub fn opening(&self) -> String {
        self.narrator.opening(&self.tour)
    }

    /// Whether there is a step left to take.
    pub fn goes_on(&self) -> bool {
        self.run.upcoming().is_some()
    }

    /// Plays up to and including the next step that is told, adds it to the tour, and gives its text for the terminal.
    pub async fn advance(&mut self) -> Result<Option<String>, Error> {
        while let Some(step) = self.run.upcoming() {
            let is_told = is_told(&self.lesson, step);
            let (action, note) = (describe(step), step.note().map(wording));
            let played = self.run.step().await;
            let entries = played
                .map(|report| report.entries.clone())
                .unwrap_or_default();
            let exchanges = entries.iter().map(|entry| self.explain(entry)).collect();
            if is_told {
                self.tour.steps.push(TourStep {
                    action,
                    note,
                    exchanges,
                });
                self.admin.put_tour(&self.tour).await?;
                let steps = self.lesson.steps().iter();
                let total = steps
                    .filter(|step| self::is_told(&self.lesson, step))
                    .count();
                return Ok(Some(self.narrator.last_step(&self.tour, total, &entries)));
            }
        }
        Ok(None)
    }

    /// Plays what is left without telling it, and gives the verdict.
    pub async fn finish(self) -> Report {
        self.run.finish().await
    }

    fn explain(&mut self, entry: &Entry) -> TourExchange {
        let is_new = self.met.insert(entry.operation.clone());
        let explanation = self.explanations.get(&entry.operation).filter(|_| is_new);
        TourExchange {
            seq: entry.seq,
            explanation: explanation.cloned(),
        }
    }
}

/// A step without a note only sets the scene, unless the file has no notes on steps at all.
fn is_told(lesson: &Scenario, step: &Step) -> bool {
    step.note().is_some() || lesson.steps().iter().all(|step| step.note().is_none())
}

fn explanations() -> HashMap<String, Explanation> {
    let source =
        yaml::Source::from_bytes("operations.yaml", include_bytes!("demo/operations.yaml"));
    (source.and_then(|source| source.parse())).expect("a test reads this file")
}

fn empty_tour(lesson: &Scenario) -> Tour {
    let note = lesson.note().map(wording).unwrap_or_default();
    // A first line `# …` gives the title in that language.
    let split = |text: &str| match text.strip_prefix("# ") {
        Some(text) => {
            let (title, rest) = text.split_once('\n').unwrap_or((text, ""));
            (title.trim().to_owned(), rest.trim().to_owned())
        }
        None => (lesson.name().to_owned(), text.to_owned()),
    };
    let (english, german) = (split(&note.en), split(&note.de));
    Tour {
        title: Wording {
            en: english.0,
            de: german.0,
        },
        introduction: Wording {
            en: english.1,
            de: german.1,
        },
        steps: Vec::new(),
    }
}

fn wording(note: &Note) -> Wording {
    Wording {
        en: note.en.trim().to_owned(),
        de: note.german().trim().to_owned(),
    }
}

/// Such as `accept by smcb-apotheke`.
fn describe(step: &Step) -> String {
    let arguments = TELLING_ARGUMENTS.iter();
    let arguments = arguments.filter_map(|name| Some(format!("{name} {}", step.argument(name)?)));
    let arguments = arguments.collect::<Vec<_>>().join(", ");
    format!("{} {arguments}", step.verb()).trim_end().to_owned()
}

#[cfg(test)]
mod tests;
