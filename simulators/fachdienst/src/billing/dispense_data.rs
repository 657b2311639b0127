//! The signed DAV bundle that a ChargeItem contains.

use mock_ti_admin_api::LayerKind;
use mock_ti_fhir::Element;
use mock_ti_fhir::erp::Profile;
use mock_ti_profiles::Expected;
use mock_ti_protocol::ids::PrescriptionId;
use mock_ti_runtime::{Answer, Layer};
use mock_ti_text::quote;

use super::findings::CHARGE_ITEM_WRONG;
use crate::body::{Incoming, Inspection};
use crate::call::Call;
use crate::refusal::{Handled, Refused};
use crate::task::activate::signature;

/// The CMS in the contained Binary.
pub(crate) fn upload_in(charge_item: &Element) -> Handled<Vec<u8>> {
    let refuse = |text, field: &str, message: String| {
        let fix = "Contain one Binary, and refer to it in `supportingInformation` as `#<its id>` with the display `Binary`.";
        let finding = CHARGE_ITEM_WRONG
            .because(message)
            .at(format!("ChargeItem.{field}"));
        Refused::new(400, text).because(finding.fix(fix))
    };
    let reference = charge_item.find("supportingInformation", "display", "Binary");
    let reference = reference
        .and_then(|it| it.text("reference"))
        .ok_or_else(|| {
            let message = "No `supportingInformation` has a reference with the display `Binary`.";
            refuse(
                "No Reference to contained Binary",
                "supportingInformation",
                message.to_owned(),
            )
        })?;
    let binary = charge_item
        .all("contained")
        .find(|it| it.is("Binary"))
        .ok_or_else(|| {
            let text = "Contained binary could not be resolved or is missing";
            refuse(
                text,
                "contained",
                "The ChargeItem contains no Binary.".to_owned(),
            )
        })?;
    let id = binary.id().unwrap_or_default();
    if reference.strip_prefix('#') != Some(id) {
        let message = format!(
            "The reference is {}, but the Binary's id is {}.",
            quote(reference),
            quote(id)
        );
        let text = "Reference to contained binary does not match contained.Binary.id";
        return Err(refuse(text, "supportingInformation.reference", message));
    }
    let no_data = || {
        refuse(
            "Contained binary has no data",
            "contained.data",
            "The Binary has no `data`.".to_owned(),
        )
    };
    binary.bytes("data").ok_or_else(no_data)
}

/// Checks signature and bundle, and gives the CMS to store, with an OCSP response embedded.
pub(super) async fn check(call: &Call<'_>, id: PrescriptionId, upload: &[u8]) -> Handled<Vec<u8>> {
    let exchange = call.exchange;
    exchange.request_layer(Layer::new(LayerKind::Cms, "Signed dispense data", upload));
    let cms = signature::check(call, None, upload).await?.cms;
    let content = cms.content().unwrap_or_default();
    exchange.request_layer(Layer::new(LayerKind::Fhir, "Dispense data", content));
    let inspection = Inspection::of(exchange);
    let incoming = Incoming::signed(&inspection, content)?;
    incoming.validate(Expected::Profiles(&[Profile::DAV_BUNDLE]))?;
    let bundle = incoming.accept(exchange).await?;
    let named = bundle.text("identifier.value").unwrap_or_default();
    if named != id.to_string() {
        let message = format!(
            "The dispense data name the prescription {}, not {id}. Production does not compare them.",
            quote(named)
        );
        exchange.warn(
            CHARGE_ITEM_WRONG
                .because(message)
                .at("Bundle.identifier.value"),
        );
    }
    Ok(cms.to_der())
}
