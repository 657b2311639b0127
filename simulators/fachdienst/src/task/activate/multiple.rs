//! The rules for one part of a multiple prescription (Mehrfachverordnung).

use jiff::civil::Date;
use mock_ti_fhir::Element;
use mock_ti_fhir::erp::urls::extension;
use mock_ti_runtime::Answer;
use mock_ti_text::quote;
use uuid::Uuid;

use super::bundle::Bundle;
use crate::body::required;
use crate::refusal::{Handled, Refused};
use crate::task::kinds::{MULTIPLE_INVALID, citing};

const PATH: &str = "MedicationRequest.extension:Mehrfachverordnung";

/// The parts of the extension `KBV_EX_ERP_Multiple_Prescription`, which every prescription has.
pub(super) struct Multiple<'a> {
    /// `Kennzeichen`: whether it is a multiple prescription at all.
    pub is_flagged: bool,
    pub id: Option<&'a str>,
    pub start: Option<Date>,
    pub end: Option<Date>,
    numbering: Option<&'a Element>,
    has_period: bool,
}

impl<'a> Multiple<'a> {
    pub(super) fn of(request: &'a Element) -> Self {
        let parts = request.extension(extension::MULTIPLE_PRESCRIPTION);
        let part = |name| parts?.extension(name);
        let period = part("Zeitraum");
        Self {
            is_flagged: part("Kennzeichen").and_then(|it| it.flag("valueBoolean")) == Some(true),
            id: part("ID").and_then(|it| it.text("valueIdentifier.value")),
            start: period.and_then(|it| it.day("valuePeriod.start")),
            end: period.and_then(|it| it.day("valuePeriod.end")),
            numbering: part("Nummerierung"),
            has_period: period.is_some(),
        }
    }

    pub(super) fn check(&self, bundle: &Bundle<'_>) -> Handled<()> {
        if !self.is_flagged {
            return self.check_absent();
        }
        if !(self.id).is_some_and(|id| id.starts_with("urn:uuid:") && Uuid::try_parse(id).is_ok()) {
            let message = format!(
                "`ID` is {}, but must be `urn:uuid:` and a UUID.",
                self.id.map_or("missing".to_owned(), quote)
            );
            return broken(
                "MVO-ID entspricht nicht urn:uuid format",
                "A_24901",
                message,
            );
        }
        if let Some((start, end)) = self.start.zip(self.end).filter(|(start, end)| end < start) {
            let message = format!("`Zeitraum` starts on {start} and ends on {end}.");
            return broken(
                "Ende der Einlösefrist liegt vor Beginn der Einlösefrist",
                "A_23164",
                message,
            );
        }
        self.check_numbering()?;
        check_legal_basis(bundle)?;
        match self.start {
            None => {
                let text = "Beginn der Einlösefrist für MVO ist erforderlich";
                broken(text, "A_22634", "`Zeitraum` has no `start`.".to_owned())
            }
            Some(start) if start < bundle.authored_on => {
                let message = format!(
                    "`Zeitraum` starts on {start}, but `authoredOn` is {}.",
                    bundle.authored_on
                );
                broken(
                    "Einlösefrist liegt zeitlich vor dem Ausstellungsdatum",
                    "A_23537",
                    message,
                )
            }
            Some(_) => Ok(()),
        }
    }

    fn check_numbering(&self) -> Handled<()> {
        let number = |path| self.numbering?.text(path)?.parse::<i64>().ok();
        let numbers =
            number("valueRatio.numerator.value").zip(number("valueRatio.denominator.value"));
        let (part, of) = required(numbers, &format!("{PATH}.extension:Nummerierung"))?;
        let (text, requirement) = if part > 4 || of > 4 {
            (
                "Eine Mehrfachverordnungen darf aus maximal 4 Teilverordnungen bestehen",
                "A_22628",
            )
        } else if part < 1 {
            (
                "Für eine Mehrfachverordnungen muss der numerator größer 0 sein.",
                "A_22704",
            )
        } else if of < 2 {
            (
                "Eine Mehrfachverordnung muss aus mindestens 2 Teilverordnungen bestehen",
                "A_22629",
            )
        } else if part > of {
            ("Numerator ist größer als denominator", "A_22630")
        } else {
            return Ok(());
        };
        let message = format!(
            "`Nummerierung` says part {part} of {of}, but there are 2 to 4 parts, counted from 1."
        );
        broken(text, requirement, message)
    }

    fn check_absent(&self) -> Handled<()> {
        let part = match (self.numbering, self.has_period) {
            (Some(_), _) => "Nummerierung",
            (None, true) => "Zeitraum",
            (None, false) => return Ok(()),
        };
        let message = format!("`Kennzeichen` is not true, yet there is a `{part}`.");
        broken(
            &format!("{part} darf nur bei MVO angegeben werden"),
            "A_22631",
            message,
        )
    }
}

fn check_legal_basis(bundle: &Bundle<'_>) -> Handled<()> {
    let (text, requirement, kind) = match bundle.legal_basis() {
        Some("10" | "11" | "17") => (
            "Für Ersatzverordnung sind keine Mehrfachverordnungen zulässig",
            "A_22633",
            "replacement",
        ),
        _ if bundle.is_discharge() => (
            "Für Entlassrezepte sind keine Mehrfachverordnungen zulässig",
            "A_22632",
            "discharge",
        ),
        _ => return Ok(()),
    };
    let code = bundle.legal_basis().unwrap_or_default();
    let message = format!(
        "The legal basis `{code}` makes this a {kind} prescription, which cannot be a multiple one."
    );
    broken(text, requirement, message)
}

fn broken(text: &str, requirement: &str, message: String) -> Handled<()> {
    let fix = match requirement {
        "A_22631" => "Leave `Nummerierung` and `Zeitraum` out, or set `Kennzeichen` to true.",
        "A_22632" | "A_22633" => "Write it as a single prescription.",
        "A_23164" => "Let the period end on or after its start, or leave its end out.",
        _ => MULTIPLE_INVALID.fix,
    };
    let finding = MULTIPLE_INVALID.because(message).at(PATH).fix(fix);
    Err(Refused::new(400, text).because(citing(finding, requirement)))
}
