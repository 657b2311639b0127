//! DeactivateComfortSignature. It takes no context: anyone may end a session.

use mock_ti_admin_api::PinName;
use mock_ti_protocol::soap::{Status, TelematikError};
use mock_ti_protocol::xml;

use crate::call::Call;
use crate::refusal::Result;
use crate::schema::Content::Sequence;
use crate::schema::common::CARD_HANDLE;
use crate::schema::{Element, own};
use crate::{cards, codes, sessions};

/// The most cards in one request.
const MAX_HANDLES: usize = 100;

pub(super) const REQUEST: Element = own(
    "DeactivateComfortSignature",
    Sequence(&[CARD_HANDLE.up_to(MAX_HANDLES)]),
);

pub(super) async fn run(call: &Call<'_>) -> Result<String> {
    let exchange = call.exchange;
    call.require_comfort_function()?;
    let (mut unknown, mut idle) = (Vec::new(), Vec::new());
    for handle in call.all("CardHandle").map(xml::text) {
        match cards::find(&exchange.sandbox, &handle) {
            Ok(card) => {
                exchange.card(&card.profile.id);
                if !sessions::lower_all(exchange, card, PinName::Qes).await? {
                    idle.push(handle);
                }
            }
            Err(finding) => {
                exchange.warn(finding.at("CardHandle"));
                unknown.push(handle);
            }
        }
    }

    let warnings = [
        (codes::UNKNOWN_HANDLES, unknown),
        (codes::NO_CARD_SESSION, idle),
    ]
    .into_iter();
    let errors = warnings
        .filter(|(_, handles)| !handles.is_empty())
        .map(|(code, handles)| code.about(&[&handles.join(", ")]).to_error(exchange));
    let error = errors.reduce(|first, second| TelematikError {
        traces: [first.traces, second.traces].concat(),
        ..first
    });
    Ok(call.with_status(
        &error.map_or(Status::Ok, |error| Status::Warning(Some(error))),
        &[],
        |_| {},
    ))
}
