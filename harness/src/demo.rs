//! Playing a lesson, and telling what happens: in the terminal, and as the inspector's tour.

mod lessons;
mod narration;

use std::collections::{HashMap, HashSet};

use mock_ti_admin_api::{Card, Entry, Explanation, Party, Tour, TourExchange, TourStep, Wording};
use mock_ti_client::scenario::{Note, Report, Run, Scenario, Step, Target};
use mock_ti_client::{Admin, Error, Http};
use mock_ti_text::yaml;

pub use lessons::{LESSONS, catalogue, lesson, play};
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
    cards: Vec<Card>,
    /// The party of the last step that named a card. A step that names none goes on with it.
    party: Option<Party>,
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
        let cards = admin.cards().await?;
        let target = Target::mock_ti(admin.clone(), http).in_place();
        Ok(Self {
            lesson: lesson.clone(),
            run: Run::start(lesson, &target).await,
            admin,
            narrator,
            tour,
            explanations: explanations(),
            cards,
            party: None,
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
            let action = describe(step);
            let (title, note) = step.note().map(|note| titled(note, &action)).unzip();
            if let Some(actor) = step.argument("by").or(step.argument("practice")) {
                self.party = self
                    .cards
                    .iter()
                    .find(|card| card.profile.id == actor)
                    .and_then(party_of);
            }
            let played = self.run.step().await;
            let entries = played
                .map(|report| report.entries.clone())
                .unwrap_or_default();
            let exchanges = entries.iter().map(|entry| self.explain(entry)).collect();
            if is_told {
                self.tour.steps.push(TourStep {
                    action,
                    title,
                    party: self.party,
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
        // An explanation says what the operation achieves, which would be wrong beside the Fachdienst's refusal.
        let is_refused = entry.is_refusal() && entry.inner_status.is_some();
        let is_new = !is_refused && self.met.insert(entry.operation.clone());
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
    let untitled = Note {
        en: String::new(),
        de: None,
    };
    let (title, introduction) = titled(lesson.note().unwrap_or(&untitled), lesson.name());
    Tour {
        title,
        introduction,
        steps: Vec::new(),
    }
}

/// A note's title and its text. A first line `# …` gives the title in that language.
fn titled(note: &Note, default_title: &str) -> (Wording, Wording) {
    let [(en_title, en), (de_title, de)] = [note.en.as_str(), note.german()].map(|text| {
        let (title, rest) = match text.trim().strip_prefix("# ") {
            Some(text) => text.split_once('\n').unwrap_or((text, "")),
            None => (default_title, text),
        };
        (title.trim().to_owned(), rest.trim().to_owned())
    });
    let title = Wording {
        en: en_title,
        de: de_title,
    };
    (title, Wording { en, de })
}

/// Other institutions, such as an insurer, share the lane of an unnamed client.
fn party_of(card: &Card) -> Option<Party> {
    match card
        .profile
        .profession_oid
        .strip_prefix("1.2.276.0.76.4.")?
    {
        "30" | "31" | "50" | "51" | "53" => Some(Party::Practice),
        "49" => Some(Party::App),
        "32" | "54" | "55" => Some(Party::Pharmacy),
        _ => None,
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
