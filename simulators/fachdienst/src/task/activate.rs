//! `$activate`: the practice uploads the signed prescription, and the Task becomes the patient's.

pub(crate) mod bundle;
pub(crate) mod identity;
mod medication;
mod multiple;
mod numbers;
pub(crate) mod signature;

use jiff::Timestamp;
use mock_ti_admin_api::{FaultId, LayerKind};
use mock_ti_fhir::Element;
use mock_ti_protocol::cms::SignedData;
use mock_ti_protocol::ids::DocumentKind;
use mock_ti_protocol::time::german_day;
use mock_ti_runtime::{Answer, Exchange, Layer, Sandbox, Statement};

use self::bundle::{Bundle, Prescribed};
use super::create::only_parameter;
use super::kinds::PARAMETERS_WRONG;
use super::view::View;
use super::{commit, credentials, list, load};
use crate::audit::Act;
use crate::body::{self, Incoming, Inspection};
use crate::call::Call;
use crate::refusal::{Attempt, Handled, Refused};
use crate::reply::Reply;
use crate::store::{Status, Task};

const VIEW: View = View {
    documents: &[DocumentKind::SignedPrescription, DocumentKind::PatientCopy],
    ..View::ACCESS_CODE
};

pub(crate) async fn activate(call: &Call<'_>) -> Attempt {
    let (exchange, sandbox) = (call.exchange, &call.exchange.sandbox);
    let mut task = load::task(call, "Requested Task not found in DB").await?;
    let id = task.id;
    credentials::check_access_code(call, &task, "A_19024-03").await?;
    check_draft(call, &task)?;
    let upload = upload_in(&body::read_unprofiled(call, "Parameters").await?)?;
    exchange.request_layer(Layer::new(LayerKind::Cms, "Signed prescription", &upload));
    let signature = signature::check(call, Some(id.flow()), &upload).await?;

    let content = signature.cms.content().unwrap_or_default();
    exchange.request_layer(Layer::new(LayerKind::Fhir, "Prescription", content));
    let prescribed = check_content(exchange, &task, content, signature.time).await?;

    let doubt = prescribed.doubtful_doctor.clone();
    let statements = make_ready(
        sandbox,
        &mut task,
        prescribed,
        &signature.cms,
        exchange.now(),
    );
    if !commit(call, &task, Act::Activated, statements).await? {
        return Ok(None);
    }
    let resource = VIEW.of(&task, sandbox);
    if let Some(finding) = doubt {
        exchange.warn(finding);
    } else if exchange.fire(FaultId::SuccessWithWarning).await?.is_none() {
        return Ok(Some(Reply::ok(resource)));
    }
    let warning = format!("252 erp-server \"{}\"", numbers::INVALID_DOCTOR);
    Ok(Some(
        Reply::new(252, resource).with_header("Warning", warning),
    ))
}

/// Makes the Task `ready`, and returns the statements that store what goes with that.
pub(super) fn make_ready(
    sandbox: &Sandbox,
    task: &mut Task,
    prescribed: Prescribed,
    cms: &SignedData,
    time: Timestamp,
) -> Vec<Statement> {
    let statements = vec![
        task.put_document(sandbox, DocumentKind::SignedPrescription, cms.to_der()),
        list::count_in(sandbox, &prescribed.kvnr),
    ];
    let digest = cms.signers().first().and_then(|it| it.message_digest());
    task.enter(Status::Ready, time);
    task.kvnr = Some(prescribed.kvnr);
    task.is_private = prescribed.is_private;
    task.is_eu_redeemable = prescribed.is_of_product && task.id.flow().is_for_eu();
    task.expiry_date = Some(prescribed.validity.expiry);
    task.accept_date = Some(prescribed.validity.accept);
    task.multiple_id = prescribed.multiple_id;
    task.multiple_start = prescribed.multiple_start;
    task.medication = prescribed.medication;
    task.digest = digest.map(<[u8]>::to_vec);
    statements
}

async fn check_content(
    exchange: &Exchange,
    task: &Task,
    content: &[u8],
    signed_at: Timestamp,
) -> Handled<Prescribed> {
    let inspection = Inspection::of(exchange);
    let incoming = Incoming::signed(&inspection, content)?;
    let bundle = Bundle::check(&incoming, task.id.flow())?;
    incoming.consult(exchange).await?;
    let located = |stop| incoming.locate(stop);
    identity::check_id(&exchange.sandbox, &incoming.resource, task.id)
        .await
        .map_err(located)?;
    identity::check_day(
        &inspection,
        Some(task.authored_on),
        bundle.authored_on,
        signed_at,
    )
    .map_err(located)?;
    bundle.check_people(german_day(signed_at))
}

fn check_draft(call: &Call<'_>, task: &Task) -> Handled<()> {
    if task.status == Status::Draft {
        return Ok(());
    }
    let text = format!("Task not in status draft but in status {}", task.status);
    let finding = load::wrong_status(call, task, "It has been activated already.");
    let fix = "If the first answer was lost, take this one as its confirmation, and write no second prescription.";
    Err(Refused::new(403, text).because(finding.fix(fix)))
}

pub(crate) fn upload_in(parameters: &Element) -> Handled<Vec<u8>> {
    const MISSING: &str = "Failed to get ePrescription from requestBody";
    let refusal = |text, message: &str| {
        let finding = PARAMETERS_WRONG.because(message).at("ePrescription");
        let fix = "Give `ePrescription` a Binary as its `resource`, with the CMS in `data`.";
        Refused::new(400, text).because(finding.fix(fix))
    };
    let parameter = only_parameter(parameters, "ePrescription", MISSING)?;
    let binary = parameter.get("resource").filter(|it| it.is("Binary"));
    let binary = binary.ok_or_else(|| refusal(MISSING, "`ePrescription` holds no Binary."))?;
    binary.bytes("data").ok_or_else(|| {
        let text = "Failed to get ePrescription. Document has no data.";
        refusal(text, "The Binary has no `data`.")
    })
}
