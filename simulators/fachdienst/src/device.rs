//! `GET /Device`: the Fachdienst as a resource, which receipts contain too.

use jiff::civil::Date;
use mock_ti_fhir::Element;
use mock_ti_fhir::erp::Profile;

use crate::call::Call;
use crate::refusal::Handled;
use crate::reply::Reply;

/// The release of production whose behaviour is simulated.
pub(crate) const RELEASE: &str = "1.22.0";

pub(crate) async fn read(call: &Call<'_>) -> Handled {
    Ok(Reply::ok(resource(call.exchange.sandbox.today())))
}

pub(crate) fn resource(today: Date) -> Element {
    Profile::DEVICE
        .resource(today)
        .with("id", "1")
        .with("status", "active")
        .with("serialNumber", RELEASE)
        .with(
            "deviceName",
            Element::new()
                .with("name", "E-Rezept Fachdienst")
                .with("type", "user-friendly-name"),
        )
        .with("version.value", RELEASE)
        .with(
            "contact",
            Element::new()
                .with("system", "email")
                .with("value", "betrieb@gematik.de"),
        )
}
