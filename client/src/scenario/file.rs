//! A scenario file: read, and checked as far as that is possible without a TI.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use mock_ti_admin_api::{Config, Settings};
use mock_ti_text::Diagnostic;
use mock_ti_text::yaml::{Node, Source};
use schemars::JsonSchema;
use serde::Deserialize;

use super::expect::{self, Expectation};
use super::facts::check_key;
use super::template::{self, BUILT_IN};
use super::verbs::{ContextChange, FhirFormat, VERBS, Verb, VerbInfo, WrittenStep};
use crate::Mistake;

/// Where a scenario's clock stands unless its file says otherwise: a Tuesday morning.
pub const START: &str = "2027-01-05T10:00:00+01:00";

/// The arguments that name an earlier result, and the keys of which that result must have one.
const NAMING_ARGUMENTS: [(&str, &[&str]); 7] = [
    ("task", &["task.id"]),
    ("message", &["message.id"]),
    ("proof", &["pnw"]),
    ("popp", &["token"]),
    ("signature", &["signature"]),
    ("device", &["device.id"]),
    ("of", &["signature", "certificate.der"]),
];

/// A story of steps. Cheap to clone.
#[derive(Debug, Clone)]
pub struct Scenario(pub(super) Arc<Parts>);

#[derive(Debug)]
pub(super) struct Parts {
    pub source: Source,
    /// Where the files that it names lie.
    pub folder: PathBuf,
    pub head: Written,
    pub steps: Vec<Step>,
}

/// A story that mock-ti plays against a TI.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a mapping with `name` and `steps`")]
#[schemars(title = "mock-ti scenario")]
pub(super) struct Written {
    /// What the scenario shows, in one sentence.
    pub name: String,
    /// An introduction for learners.
    pub note: Option<Note>,
    /// The ids of gematik's requirements that the scenario exercises.
    #[serde(default)]
    pub requirements: Vec<String>,
    /// Where the clock stands at the start: a day, an RFC 3339 instant, or `now`.
    pub clock: Option<String>,
    /// The sandbox's settings.
    pub settings: Option<Settings>,
    /// What the sandbox starts with, as in a config file.
    pub config: Option<Config>,
    /// Calls the services over HTTPS.
    #[serde(default)]
    pub tls: bool,
    /// Lets editors find this schema.
    #[serde(rename = "$schema")]
    _schema: Option<String>,
    #[schemars(length(min = 1))]
    steps: Vec<WrittenStep>,
}

/// An explanation for learners.
#[derive(Debug, Clone, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(
    deny_unknown_fields,
    expecting = "a mapping with `en` and perhaps `de`"
)]
pub struct Note {
    /// In English.
    pub en: String,
    /// In German.
    pub de: Option<String>,
}

/// One thing that is done, and what is expected of it.
#[derive(Debug)]
pub struct Step {
    pub(super) verb: Verb,
    pub(super) name: Option<String>,
    pub(super) expectations: Vec<Expectation>,
    pub(super) manner: Manner,
    /// The verb's key and its arguments in the file.
    pub(super) place: (Node, Node),
    info: &'static VerbInfo,
    note: Option<Note>,
}

/// How a step is carried out.
#[derive(Debug, Clone, Default)]
pub(super) struct Manner {
    pub mistake: Option<Mistake>,
    pub recover: bool,
    pub format: Option<FhirFormat>,
    pub context: ContextChange,
}

/// The JSON Schema of a scenario file.
pub fn schema() -> serde_json::Value {
    let generator = schemars::generate::SchemaSettings::draft07().into_generator();
    generator.into_root_schema_for::<Written>().to_value()
}

impl Scenario {
    /// Reads a file.
    pub fn read(path: &Path) -> Result<Self, Diagnostic> {
        Self::new(
            Source::read(path)?,
            path.parent().unwrap_or(path).to_owned(),
        )
    }

    /// Reads a scenario from elsewhere. Errors call it `file`, and it finds other files in the current folder.
    pub fn from_bytes(file: &str, bytes: &[u8]) -> Result<Self, Diagnostic> {
        Self::new(Source::from_bytes(file, bytes)?, PathBuf::new())
    }

    /// What it shows, in one sentence.
    pub fn name(&self) -> &str {
        &self.0.head.name
    }

    /// The path of its file.
    pub fn file(&self) -> &str {
        self.0.source.name()
    }

    /// Its introduction for learners.
    pub fn note(&self) -> Option<&Note> {
        self.0.head.note.as_ref()
    }

    /// The ids of gematik's requirements that it exercises.
    pub fn requirements(&self) -> &[String] {
        &self.0.head.requirements
    }

    /// Its steps, of which there is at least one.
    pub fn steps(&self) -> &[Step] {
        &self.0.steps
    }

    fn new(source: Source, folder: PathBuf) -> Result<Self, Diagnostic> {
        let mut head: Written = source.parse()?;
        if head.steps.is_empty() {
            return Err(source.error_at(&["steps"], "a scenario needs at least one step"));
        }
        if let Some(index) = head
            .requirements
            .iter()
            .position(|id| !is_requirement_id(id))
        {
            let path = ["requirements", &index.to_string()];
            return Err(source.error_at(&path, "this is not an id such as `A_20015-01`"));
        }
        let mut reader = StepReader {
            source: &source,
            names: HashMap::new(),
        };
        let nodes = source.root().nearest(&["steps"]).items();
        let steps = std::mem::take(&mut head.steps).into_iter().zip(nodes);
        let steps = steps.map(|(written, node)| reader.read(written, node));
        let steps = steps.collect::<Result<_, _>>()?;
        Ok(Self(Arc::new(Parts {
            source,
            folder,
            head,
            steps,
        })))
    }
}

impl std::fmt::Debug for Written {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.name.fmt(f)
    }
}

impl Note {
    /// The German text, or the English one if there is no other.
    pub fn german(&self) -> &str {
        self.de.as_deref().unwrap_or(&self.en)
    }
}

impl Step {
    /// Its verb, such as `accept`.
    pub fn verb(&self) -> &'static str {
        self.info.name
    }

    /// The line of the verb in the file, counted from 1.
    pub fn line(&self) -> usize {
        self.place.0.span.line
    }

    /// The text of one of the verb's arguments, such as `by`.
    pub fn argument(&self, name: &str) -> Option<&str> {
        self.place.1.get(name)?.text()
    }

    /// Its explanation for learners.
    pub fn note(&self) -> Option<&Note> {
        self.note.as_ref()
    }

    /// The mistake that it makes on purpose.
    pub fn mistake(&self) -> Option<Mistake> {
        self.manner.mistake
    }
}

struct StepReader<'a> {
    source: &'a Source,
    /// The results that earlier steps have named, and their verbs.
    names: HashMap<String, &'static VerbInfo>,
}

impl StepReader<'_> {
    fn read(&mut self, mut written: WrittenStep, node: &Node) -> Result<Step, Diagnostic> {
        let source = self.source;
        let mut verbs = node.entries().iter().filter_map(|place| {
            let info = VERBS
                .iter()
                .find(|verb| place.0.text() == Some(verb.name))?;
            Some((info, place))
        });
        let (Some((info, place)), Some(verb)) = (verbs.next(), written.take_verb()) else {
            let error = source.error(node.span, "this step has no verb");
            return Err(error.help("if it belongs to the step above, take away its `-`"));
        };
        if let Some((second, (key, _))) = verbs.next() {
            let title = format!("this step already has the verb `{}`", info.name);
            let help = format!("start another step with `- {}:`", second.name);
            return Err(source.error(key.span, title).help(help));
        }
        if let Verb::Fault(fault) = &verb {
            fault
                .0
                .check()
                .map_err(|flaw| source.error(place.1.span, flaw))?;
        }
        self.check_arguments(&place.1)?;
        let mut expectations = Vec::new();
        if let Some(expect) = node.get("expect") {
            expectations = expect::read(source, expect, info)?;
            self.check_references(expect)?;
        }
        if let Some(name) = &written.name {
            self.add_name(name, node.nearest(&["as"]), info)?;
        }
        Ok(Step {
            verb,
            name: written.name,
            expectations,
            manner: Manner {
                mistake: written.mistake,
                recover: written.recover,
                format: written.format,
                context: written.context.unwrap_or_default(),
            },
            place: place.clone(),
            info,
            note: written.note,
        })
    }

    fn check_arguments(&self, arguments: &Node) -> Result<(), Diagnostic> {
        for (argument, keys) in NAMING_ARGUMENTS {
            let Some((node, name)) = arguments
                .get(argument)
                .and_then(|it| Some((it, it.text()?)))
            else {
                continue;
            };
            let verb = self.named(name, node)?;
            if !keys.iter().any(|key| check_key(key, verb).is_ok()) {
                let title = format!(
                    "`{name}` is a result of `{}`, which has no `{}`",
                    verb.name, keys[0]
                );
                return Err(self.source.error(node.span, title));
            }
        }
        self.check_references(arguments)
    }

    fn check_references(&self, node: &Node) -> Result<(), Diagnostic> {
        template::fill(node.text().unwrap_or_default(), |reference| {
            if !BUILT_IN.contains(&reference.name) {
                let verb = self.named(reference.name, node)?;
                check_key(reference.key, verb).map_err(|advice| {
                    let title = format!("`{}` has no result `{}`", verb.name, reference.key);
                    advice(self.source.error(node.span, title))
                })?;
            }
            Ok(String::new())
        })?;
        let mut children = node
            .entries()
            .iter()
            .map(|(_, value)| value)
            .chain(node.items());
        children.try_for_each(|child| self.check_references(child))
    }

    fn named(&self, name: &str, node: &Node) -> Result<&'static VerbInfo, Diagnostic> {
        self.names.get(name).copied().ok_or_else(|| {
            let mut known: Vec<&str> = self.names.keys().map(String::as_str).collect();
            known.sort_unstable();
            let error = self
                .source
                .error(node.span, format!("no earlier step has `as: {name}`"));
            error.suggest(name, known)
        })
    }

    fn add_name(
        &mut self,
        name: &str,
        node: &Node,
        verb: &'static VerbInfo,
    ) -> Result<(), Diagnostic> {
        let is_plain = |character: char| character.is_alphanumeric() || "-_".contains(character);
        let flaw = if name.is_empty() || !name.chars().all(is_plain) {
            "a name consists of letters, digits, `-` and `_`".to_owned()
        } else if BUILT_IN.contains(&name) || self.names.insert(name.to_owned(), verb).is_some() {
            format!("the name `{name}` is taken")
        } else {
            return Ok(());
        };
        Err(self.source.error(node.span, flaw))
    }
}

/// Such as `A_20015-01` or `GS-A_4357`.
fn is_requirement_id(id: &str) -> bool {
    let number = id.split_once("A_").map_or("", |(_, number)| number);
    !number.is_empty() && number.chars().all(|it| it.is_ascii_digit() || it == '-')
}
