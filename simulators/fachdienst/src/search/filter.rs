//! One search parameter, and the condition that it stands for.

use jiff::Timestamp;
use mock_ti_fhir::erp::urls::system::PRESCRIPTION_ID;
use mock_ti_protocol::ids::PrescriptionId;
use mock_ti_protocol::time::german_day;
use mock_ti_runtime::{Answer, Value};
use mock_ti_text::{did_you_mean, quote};
use uuid::Uuid;

use super::period::Period;
use super::{Kind, Parameter, SEARCH_INVALID, first_id_at, unreadable};
use crate::refusal::{Handled, Refused};
use crate::store::Status;

const PREFIXES: [&str; 8] = ["eq", "ne", "gt", "ge", "lt", "le", "sa", "eb"];

/// A parameter with its values, of which one must hold.
#[derive(Debug)]
pub(super) struct Filter {
    name: &'static str,
    column: &'static str,
    tests: Vec<Test>,
}

#[derive(Debug)]
enum Test {
    /// `IS NULL` or `IS NOT NULL`.
    Null(&'static str),
    Compare(&'static str, Value),
    Within(Value, Value),
    Outside(Value, Value),
}

impl Filter {
    /// The filter, and its value as production repeats it in links. A parameter without a value is no filter.
    pub(super) fn parse(parameter: &Parameter, text: &str) -> Handled<Option<(Self, String)>> {
        let &Parameter(name, column, kind) = parameter;
        let is_date = matches!(
            kind,
            Kind::Instant | Kind::Day | Kind::Deadline | Kind::TimeOrderedId
        );
        let (prefix, values) = if is_date {
            split_prefix(text)
        } else {
            ("", text)
        };
        if values.is_empty() {
            return Ok(None);
        }
        if values.split(',').any(str::is_empty) {
            let message = format!("`{name}` is {}, a list with an empty value.", quote(text));
            return Err(unreadable(
                name,
                message,
                "Put a comma only between two values.",
            ));
        }
        let equals = |value: &str| (Test::Compare("=", value.into()), value.to_owned());
        let test = |value: &str| match kind {
            Kind::Text => Ok(equals(value)),
            Kind::Subtype => Ok(subtype(value)),
            Kind::Status => status(value).map(equals),
            Kind::PrescriptionId => prescription_id(name, value).map(equals),
            Kind::Instant | Kind::Day | Kind::Deadline | Kind::TimeOrderedId => {
                date(parameter, prefix, value)
            }
        };
        let (tests, normal_forms): (_, Vec<_>) =
            values.split(',').map(test).collect::<Handled<_>>()?;
        let prefix = if kind == Kind::Deadline { "" } else { prefix };
        let normal_form = format!("{prefix}{}", normal_forms.join(","));
        Ok(Some((
            Self {
                name,
                column,
                tests,
            },
            normal_form,
        )))
    }

    /// `_id=<prefix><UUID>`, by which AuditEvents are paged.
    pub(super) fn id(text: &str) -> Handled<Self> {
        let (prefix, id) = split_prefix(text);
        let id = Uuid::try_parse(id).map_err(|_| {
            let message = format!(
                "`_id` is {}, not a UUID after a prefix such as `gt`.",
                quote(text)
            );
            unreadable(
                "_id",
                message,
                "Follow the links of the bundle as they are.",
            )
        })?;
        let operator = match prefix {
            "ne" => "<>",
            "gt" | "sa" => ">",
            "ge" => ">=",
            "lt" | "eb" => "<",
            "le" => "<=",
            _ => "=",
        };
        Ok(Self {
            name: "_id",
            column: "id",
            tests: vec![Test::Compare(operator, id.to_string().into())],
        })
    }

    pub(super) fn is_paging(&self) -> bool {
        self.name == "_id"
    }

    /// The condition, whose parameters are appended to `values`.
    pub(super) fn to_sql(&self, values: &mut Vec<Value>) -> String {
        let column = self.column;
        let mut compare = |operator: &str, value: &Value| {
            values.push(value.clone());
            format!("{column} {operator} ${}", values.len())
        };
        let conditions = self.tests.iter().map(|test| match test {
            Test::Null(test) => format!("{column} {test}"),
            Test::Compare(operator, value) => compare(operator, value),
            Test::Within(start, end) => compare(">=", start) + " AND " + &compare("<", end),
            Test::Outside(start, end) => compare("<", start) + " OR " + &compare(">=", end),
        });
        conditions.collect::<Vec<_>>().join(" OR ")
    }
}

fn split_prefix(text: &str) -> (&str, &str) {
    let split = text.split_at_checked(2);
    let known = split.filter(|(prefix, _)| PREFIXES.contains(prefix));
    known.unwrap_or(("eq", text))
}

fn subtype(value: &str) -> (Test, String) {
    let known = [
        ("create", "C"),
        ("read", "R"),
        ("update", "U"),
        ("delete", "D"),
    ];
    let found = known
        .into_iter()
        .find(|&(word, letter)| value == word || value == letter);
    let (word, letter) = found.unwrap_or((value, value));
    (Test::Compare("=", word.into()), letter.to_owned())
}

fn status(value: &str) -> Handled<&str> {
    let statuses = Status::ALL.map(Status::as_str);
    if statuses.contains(&value) {
        return Ok(value);
    }
    let hint = did_you_mean(value, statuses);
    let finding = SEARCH_INVALID
        .because(format!("{} is no status of a Task.{hint}", quote(value)))
        .fix(format!("Use one of {}.", statuses.join(", ")));
    let text = format!("Invalid value for status search parameter: {value}");
    Err(Refused::new(400, text).because(finding.at("status")))
}

fn prescription_id<'a>(name: &str, value: &'a str) -> Handled<&'a str> {
    let problem = match value.split_once('|') {
        Some((PRESCRIPTION_ID, id)) => match id.parse::<PrescriptionId>() {
            Ok(_) => return Ok(id),
            Err(error) => format!("{} is no prescription ID: {error}.", quote(id)),
        },
        Some((system, _)) => format!("`{name}` names the system {}.", quote(system)),
        None => format!("`{name}` is {}, without a system.", quote(value)),
    };
    let finding = SEARCH_INVALID.because(problem).at(name);
    let finding = finding.fix(format!(
        "Send `{name}={PRESCRIPTION_ID}|<prescription ID>`."
    ));
    Err(Refused::new(400, "bad search parameter")
        .with_diagnostics(value)
        .because(finding))
}

fn date(
    &Parameter(name, _, kind): &Parameter,
    prefix: &str,
    value: &str,
) -> Handled<(Test, String)> {
    if value == "NULL" {
        return match prefix {
            "eq" => Ok((Test::Null("IS NULL"), value.to_owned())),
            "ne" => Ok((Test::Null("IS NOT NULL"), value.to_owned())),
            _ => {
                let message = format!("`{name}` compares with `NULL` by `{prefix}`.");
                let finding = SEARCH_INVALID.because(message).at(name);
                let finding = finding.fix("Use `NULL` alone, or `neNULL`.");
                Err(Refused::new(400, "unsupported SearchArgument::Prefix").because(finding))
            }
        };
    }
    if value.as_bytes().get("2027-01-05T10:15:30".len()) == Some(&b'.') {
        let message = format!("`{name}` is {}, with a fraction of a second.", quote(value));
        let fix = "Cut the fraction off, also from an instant that the Fachdienst wrote.";
        let finding = SEARCH_INVALID.because(message).at(name).fix(fix);
        let text = "fractional seconds not supported by FHIR date search";
        return Err(Refused::new(400, text).because(finding));
    }
    let period = Period::parse(value).ok_or_else(|| {
        let (cause, fix) = match Period::parse(&value.replace(' ', "+")) {
            Some(_) => (
                "has a space in place of the `+` of its offset",
                "Write `+` as `%2B`, because a plain `+` is decoded to a space.",
            ),
            None if PREFIXES.iter().any(|it| value.starts_with(it)) => (
                "has a prefix of its own",
                "Give one prefix at the start of the whole list, or repeat the parameter.",
            ),
            None => (
                "is no date",
                "Send a date such as `2027-01-05` or `ge2027-01-05T10:15:30Z`.",
            ),
        };
        unreadable(
            name,
            format!("The value {} of `{name}` {cause}.", quote(value)),
            fix,
        )
    })?;
    let cell = |instant: Timestamp| match kind {
        Kind::Day | Kind::Deadline => Value::from(german_day(instant)),
        Kind::TimeOrderedId => Value::from(first_id_at(instant).to_string()),
        _ => Value::from(instant),
    };
    let (start, end) = (cell(period.start), cell(period.end));
    let test = match prefix {
        "ne" => Test::Outside(start, end),
        "gt" | "sa" => Test::Compare(">=", end),
        "ge" => Test::Compare(">=", start),
        "lt" | "eb" => Test::Compare("<", start),
        "le" => Test::Compare("<", end),
        _ => Test::Within(start, end),
    };
    let normal_form = match value.contains('T') {
        true => period.start.strftime("%FT%T+00:00").to_string(),
        false => value.to_owned(),
    };
    Ok((test, normal_form))
}
