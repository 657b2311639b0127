//! From the validator's issues to a refusal and a finding.

use mock_ti_admin_api::{Finding, ProfileViolations, Violation};
use mock_ti_fhir::{Element, Tree};
use mock_ti_profiles::{Issue, Kind, ReferenceDay};
use mock_ti_runtime::{Answer, Stop};
use mock_ti_text::quote;

use super::Incoming;
use super::findings::{
    DOSAGE_TEXT_WRONG, EXTENSION_UNDECLARED, PROFILE_ENDING, PROFILE_OUTDATED, PROFILE_PREMATURE,
    PROFILE_VIOLATED, PROFILE_WRONG, SYSTEM_RETIRED, UUID_MALFORMED,
};
use crate::refusal::{Handled, Refused};

/// Production's text for a resource that breaks its profile.
pub(super) const VALIDATION_ERROR: &str = "FHIR-Validation error";

const UNDECLARED_EXTENSION: &str =
    "Unintendierte Verwendung von Extensions an unspezifizierter Stelle";

const WRONG_CLAIM: &str = "parsing / validation error";

/// The most violations that a finding's message spells out. Its `violations` have all.
const MOST_SPELT_OUT: usize = 8;

const MISSING: &str = ": error: missing mandatory element";

/// Mistakes with a finding id of their own: how production's words for them begin, what they contain, and the id.
/// The first row that fits counts.
#[rustfmt::skip]
pub(super) const OWN_IDS: [(&str, &[&str], &str); 11] = [
    ("Communication.payload", &[""], "erp-message-payload-wrong"),
    ("Communication: ", &["-payload-"], "erp-message-payload-wrong"),
    ("Communication.", &[MISSING], "erp-message-incomplete"),
    ("Communication.recipient", &[""], "erp-message-recipient-wrong"),
    ("Consent.category", &[""], "erp-consent-wrong"),
    ("", &["dosageExtensionBeiDosierung", "RequiresGeneratedText", "GenerierterTextPflicht", "MatchesRenderedText"], "erp-dosage-text-wrong"),
    ("Parameters", &["parameter[*]", ".part[*]", "]: error: element doesn't match", "{MedicationDispense}.status", "{MedicationDispense}.when", "inv-1", "medication-exists"], "erp-parameters-wrong"),
    ("Bundle", &["-erp-multiplePrescription", "-erp-aufbauMehrfachverordnungID", ".valuePeriod.start: "], "erp-multiple-prescription-invalid"),
    ("Bundle", &["-for-laengeIK", "-for-laengeLANR", "-for-laengeZANR", "-for-laengeVersichertenId", "-erp-begrenzungPznCode"], "erp-check-digit"),
    ("Bundle", &["PrivateKrankenversicherungVerbot", "KennzeichenMehrfachverordnungBtMT"], "erp-bundle-wrong-flow"),
    ("Bundle", &["Bundle.entry[*]", "-erp-anzahlMedication", "PatientenIdentifikatorPflicht", "authoredOn: error", "{Coverage}.type: error: missing", ":Arzneimittelkategorie", "{Patient}.identifier"], "erp-bundle-incomplete"),
];

/// A value that an operation cannot do without. Its profile requires it, but a setting may have let the resource pass.
pub(crate) fn required<T>(value: Option<T>, path: &str) -> Handled<T> {
    value.ok_or_else(|| {
        let diagnostics = format!("{path}{MISSING}; ");
        let mut finding = PROFILE_VIOLATED
            .because(format!(
                "`{path}` is missing or cannot be read, and this operation needs it."
            ))
            .fix("Add it, as the profile demands.");
        let own = match path.split('.').next() {
            Some("Communication") => "erp-message-incomplete",
            Some("Parameters") => "erp-parameters-wrong",
            _ => "erp-bundle-incomplete",
        };
        own.clone_into(&mut finding.id);
        Refused::new(400, VALIDATION_ERROR)
            .with_diagnostics(diagnostics)
            .because(finding.at(path))
    })
}

impl Incoming<'_> {
    /// Refuses the resource for its `issues`, unless they are warnings or a setting lets them pass.
    pub(super) fn decide(&self, issues: Vec<Issue>, day: ReferenceDay) -> Handled<()> {
        let (inspection, mut content) = (self.inspection, Vec::new());
        for issue in issues {
            if !issue.kind.is_about_claim()
                && !matches!(issue.kind, Kind::ProfileEnding | Kind::DosageText)
            {
                content.push(issue);
                continue;
            }
            let mut finding = self.finding(&[&issue]);
            finding.message.clone_from(&issue.message);
            if matches!(issue.kind, Kind::ProfileOutdated | Kind::ProfilePremature)
                && day.element.is_none()
            {
                finding.message = inspection.with_clock_note(finding.message);
            }
            match issue.kind {
                Kind::ProfileEnding => inspection.warn(finding),
                Kind::ProfileOutdated if inspection.settings.legacy => inspection.warn(finding),
                _ => {
                    let refused = Refused::new(400, issue.text.as_deref().unwrap_or(WRONG_CLAIM));
                    return Err(refused.with_diagnostics(issue.diagnostics).because(finding));
                }
            }
        }
        let causes: Vec<_> = content.iter().filter(|it| !it.is_consequence).collect();
        if causes.is_empty() {
            return Ok(());
        }
        let mut finding = self.finding(&causes);
        // The profile only demands a dosage text. Our own check knows what it must say.
        if finding.id == DOSAGE_TEXT_WRONG.id
            && let Some(text) = mock_ti_profiles::dosage_text(&self.resource)
        {
            finding.fix = format!("{} {}", text.message, text.fix);
        }
        if inspection.settings.profile_violations == ProfileViolations::Warn {
            finding.message +=
                " Production refuses this. The setting `profile_violations: warn` lets it pass.";
            inspection.warn(finding);
            return Ok(());
        }
        if content.len() == mock_ti_profiles::MAX_ISSUES {
            finding.message += &format!(" No more than {} errors are reported.", content.len());
        }
        let has_undeclared = content
            .iter()
            .any(|it| it.kind == Kind::UndeclaredExtension);
        let mut errors: Vec<_> = content.iter().map(|it| it.diagnostics.as_str()).collect();
        errors.sort_by_key(|error| error.split_once(": ").unwrap_or_default());
        let refused = Refused::new(
            400,
            if has_undeclared {
                UNDECLARED_EXTENSION
            } else {
                VALIDATION_ERROR
            },
        );
        Err(refused.with_diagnostics(errors.concat()).because(finding))
    }

    /// Gives a refusal by a rule of the Fachdienst's own the line of the element that it names.
    pub(crate) fn locate(&self, mut stop: Stop<Refused>) -> Stop<Refused> {
        if let Stop::Refused(refusal) = &mut stop {
            self.locate_finding(&mut refusal.finding);
        }
        stop
    }

    /// Of the elements at the finding's field, the first with a value that the message quotes is meant.
    pub(crate) fn locate_finding(&self, finding: &mut Finding) {
        let (Some(tree), Some(field)) = (Tree::new(&self.resource), finding.field.as_deref())
        else {
            return;
        };
        let mut names = field
            .split('.')
            .map(|step| step.split([':', '[']).next().unwrap_or(step));
        let head = names.next().unwrap_or_default();
        let mut nodes: Vec<_> = tree
            .root()
            .subtree()
            .filter(|it| it.type_name() == head || it.name() == head)
            .collect();
        for name in names {
            let below: Vec<_> = nodes.iter().flat_map(|it| it.named(name)).collect();
            if below.is_empty() {
                break;
            }
            nodes = below;
        }
        let mut all = nodes.iter().flat_map(|it| it.subtree());
        let quoted = all.find(|it| {
            it.value()
                .is_some_and(|value| finding.message.contains(&quote(value)))
        });
        if let Some(node) = quoted
            .or(nodes.first().copied())
            .filter(|_| finding.violations.is_empty())
        {
            let (line, column) = self.place(node.element().position()).unzip();
            finding.violations.push(Violation {
                path: node.path(),
                line,
                column,
                rule: finding.id.clone(),
                value: quoted
                    .and_then(|it| it.value())
                    .map(|it| it.chars().take(200).collect()),
                message: finding.message.clone(),
                fix: finding.fix.clone(),
            });
        }
    }

    /// One finding for all `causes`, of which there is at least one. The first decides its id.
    fn finding(&self, causes: &[&Issue]) -> Finding {
        let violations: Vec<_> = causes.iter().map(|issue| self.violation(issue)).collect();
        let (message, fix) = match &violations[..] {
            [only] => (sentence(only), only.fix.clone()),
            all => {
                let numbered = |text: fn(&Violation) -> String| {
                    let spelt = all
                        .iter()
                        .take(MOST_SPELT_OUT)
                        .zip(1..)
                        .map(|(it, n)| format!("({n}) {}", text(it)));
                    spelt.collect::<Vec<_>>().join(" ")
                };
                let rest = if all.len() > MOST_SPELT_OUT {
                    " The others are in `violations`."
                } else {
                    ""
                };
                let head = format!(
                    "The {} breaks its profile in {} ways.",
                    type_of(&self.resource),
                    all.len()
                );
                (
                    format!("{head} {}{rest}", numbered(sentence)),
                    numbered(|it| it.fix.clone()),
                )
            }
        };
        let Some(first) = causes.first() else {
            return PROFILE_VIOLATED.because(message);
        };
        let kind = match first.kind {
            Kind::ProfileWrong => PROFILE_WRONG,
            Kind::ProfileOutdated => PROFILE_OUTDATED,
            Kind::ProfilePremature => PROFILE_PREMATURE,
            Kind::ProfileEnding => PROFILE_ENDING,
            Kind::UndeclaredExtension => EXTENSION_UNDECLARED,
            Kind::Uuid => UUID_MALFORMED,
            Kind::DosageText => DOSAGE_TEXT_WRONG,
            Kind::RetiredSystem => SYSTEM_RETIRED,
            Kind::Count | Kind::Value | Kind::Reference | Kind::Invariant => PROFILE_VIOLATED,
        };
        let mut finding = Finding {
            violations,
            ..kind.because(message).fix(fix).at(&first.path)
        };
        let fits = |(start, parts, _): &(&str, &[&str], &str)| {
            first.diagnostics.starts_with(start)
                && parts.iter().any(|part| first.diagnostics.contains(part))
        };
        if let Some((.., id)) = OWN_IDS
            .into_iter()
            .find(fits)
            .filter(|_| kind == PROFILE_VIOLATED || kind == SYSTEM_RETIRED)
        {
            id.clone_into(&mut finding.id);
        }
        finding
    }

    fn violation(&self, issue: &Issue) -> Violation {
        let (line, column) = self.place(issue.position).unzip();
        Violation {
            path: issue.path.clone(),
            line,
            column,
            rule: issue.rule.clone(),
            value: issue.value.clone(),
            message: issue.message.clone(),
            fix: issue.fix.clone(),
        }
    }

    /// The line and column of a byte, counted from 1.
    fn place(&self, position: usize) -> Option<(u32, u32)> {
        let before = str::from_utf8(
            self.bytes
                .get(..position)
                .filter(|_| !self.bytes.is_empty())?,
        )
        .ok()?;
        let column = before.rsplit('\n').next()?.chars().count() + 1;
        Some((
            (before.matches('\n').count() + 1).try_into().ok()?,
            column.try_into().ok()?,
        ))
    }
}

fn sentence(violation: &Violation) -> String {
    let Violation {
        path,
        rule,
        message,
        ..
    } = violation;
    let line = violation
        .line
        .map(|line| format!(", line {line}"))
        .unwrap_or_default();
    let value = violation
        .value
        .as_deref()
        .filter(|value| !message.contains(value));
    let value = value
        .map(|it| format!(" The value is {}.", quote(it)))
        .unwrap_or_default();
    format!(
        "{path}{line}, rule `{}`: {message}{value}",
        mock_ti_text::printable(rule)
    )
}

fn type_of(resource: &Element) -> &'static str {
    resource.resource_type().unwrap_or_default()
}
