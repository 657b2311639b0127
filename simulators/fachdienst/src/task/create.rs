//! `$create`: a practice gets a prescription ID and an access code.

use mock_ti_fhir::Element;
use mock_ti_fhir::erp::urls::system;
use mock_ti_protocol::crypto;
use mock_ti_protocol::ids::{Flow, PrescriptionId};
use mock_ti_runtime::Answer;
use mock_ti_text::quote;

use super::credentials;
use super::kinds::{PARAMETERS_WRONG, citing};
use super::view::View;
use crate::body;
use crate::call::Call;
use crate::refusal::{Attempt, Handled, Refused};
use crate::reply::Reply;
use crate::store::Task;

pub(crate) async fn create(call: &Call<'_>) -> Attempt {
    let (sandbox, now) = (&call.exchange.sandbox, call.exchange.now());
    let parameters = body::read_unprofiled(call, "Parameters").await?;
    let flow = flow_in(&parameters)?;
    if flow == Flow::TRezept && !sandbox.settings().t_rezept {
        let text = "Erstellung von Tasks mit flowtype 166 noch nicht zulässig";
        let finding = PARAMETERS_WRONG
            .because("Flow 166, the T-Rezept, is switched off, as in production's default configuration.")
            .fix("Turn on the sandbox's setting `t_rezept`.");
        return Err(Refused::new(400, text).because(finding.at("workflowType")));
    }

    let task = Task::draft(random_id(flow), credentials::random(), now);
    if !sandbox.store().commit(vec![task.insert(sandbox)]).await? {
        return Ok(None);
    }
    call.exchange.subject(task.id.to_string());
    Ok(Some(Reply::new(
        201,
        View::ACCESS_CODE.of(&task, &call.exchange.sandbox),
    )))
}

/// Random, so that an ID from another sandbox, an earlier run or a sample never names a Task by chance.
pub(super) fn random_id(flow: Flow) -> PrescriptionId {
    let serial = u64::from_be_bytes(crypto::random()) % PrescriptionId::MAX_SERIAL + 1;
    PrescriptionId::new(flow, serial).expect("the serial is at most MAX_SERIAL")
}

/// The operation's one parameter. `missing` is production's text for one of another name.
pub(super) fn only_parameter<'a>(
    parameters: &'a Element,
    name: &str,
    missing: &str,
) -> Handled<&'a Element> {
    let (text, message) = match parameters.all("parameter").collect::<Vec<_>>()[..] {
        [only] if only.text("name") == Some(name) => return Ok(only),
        [other] => {
            let other = quote(other.text("name").unwrap_or_default());
            (
                missing,
                format!("The parameter is named {other}, not `{name}`."),
            )
        }
        ref all => {
            let message = format!("There are {} parameters instead of one.", all.len());
            ("unexpected number of parameters", message)
        }
    };
    let finding = PARAMETERS_WRONG.because(message).at("parameter");
    let fix = format!("Send exactly one parameter, named `{name}`.");
    Err(Refused::new(400, text).because(finding.fix(fix)))
}

pub(crate) fn flow_in(parameters: &Element) -> Handled<Flow> {
    const NOT_GIVEN: &str = "workflowType Parameter not given";
    const NO_NUMBER: &str = "error getting workFlowType from parameters";
    let parameter = only_parameter(parameters, "workflowType", NOT_GIVEN)?;
    let code = parameter.text("valueCoding.code");
    let number = code.and_then(leading_number);
    let (text, message) = match (parameter.text("valueCoding.system"), number) {
        (None, _) => (
            "missing workflow system",
            "`workflowType` has no `valueCoding.system`.".to_owned(),
        ),
        (Some(other), _) if other != system::FLOW_TYPE => (
            "unknown flowType system given",
            format!("The system of `workflowType` is {}.", quote(other)),
        ),
        (_, None) => (
            NO_NUMBER,
            format!(
                "The code of `workflowType` is {}, not a number.",
                code.map_or("missing".into(), quote)
            ),
        ),
        (_, Some(number)) => match Flow::from_code(number) {
            Some(flow) => return Ok(flow),
            None => (
                "Invalid workFlowType in incoming parameters",
                format!("There is no flow {number}."),
            ),
        },
    };
    let codes = Flow::ALL.map(|flow| flow.to_string()).join(", ");
    let fix = format!(
        "Send a `valueCoding` of the system `{}` with one of the codes {codes}.",
        system::FLOW_TYPE
    );
    let finding = PARAMETERS_WRONG
        .because(message)
        .at("workflowType")
        .fix(fix);
    let mut answer = Refused::new(400, text);
    if text == NO_NUMBER && code.is_some() {
        answer = answer.with_diagnostics("stoi");
    }
    Err(answer.because(citing(finding, "A_19112")))
}

/// Production reads the digits at the start, and ignores what follows them.
fn leading_number(code: &str) -> Option<i32> {
    let digits = code.strip_prefix(['+', '-']).unwrap_or(code);
    let rest = digits.trim_start_matches(|letter: char| letter.is_ascii_digit());
    code.strip_suffix(rest)?.parse().ok()
}
