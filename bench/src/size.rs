//! The row on how time grows with the size of one request.

use std::path::Path;
use std::time::Duration;

use mock_ti_admin_api::NewPrescription;
use mock_ti_client::fachdienst::erp::{Kind, Prescription, requests};
use mock_ti_client::fachdienst::{Call, Element};
use mock_ti_protocol::ids::Flow;

use crate::Result;
use crate::cast::{Cast, PATIENT};
use crate::growth;
use crate::process::Server;
use crate::table::Figure;

/// Each is the most that fits its limit, rounded down.
const DOCUMENT_BYTES: usize = 10_000_000;
const TAGS: usize = 20_000;
const INGREDIENTS: usize = 2000;

#[derive(Clone, Copy)]
enum Input {
    Document,
    Xml,
    Json,
    Bundle,
}

pub async fn input(binary: &Path) -> Result<Figure> {
    let server = Server::start(binary)?;
    let mut cast = Cast::of(&server).await?;
    cast.live_a_life().await?;
    let kinds = [
        ("SignDocument and VerifyDocument", Input::Document),
        ("FHIR in XML", Input::Xml),
        ("FHIR in JSON", Input::Json),
        ("an own bundle", Input::Bundle),
    ];
    let pair = async |input| {
        let small = cost(&server, &mut cast, input, 10).await?;
        Ok((small, cost(&server, &mut cast, input, 1).await?))
    };
    growth::steepest("Ten times the input", 13.0, kinds, pair).await
}

/// The cost of the largest input of its kind, divided by `divisor`.
async fn cost(server: &Server, cast: &mut Cast, input: Input, divisor: usize) -> Result<Duration> {
    let parameters = || tagged(requests::create(Flow::Gkv), TAGS / divisor);
    let body = match input {
        Input::Document => {
            let document = vec![b'x'; DOCUMENT_BYTES / divisor];
            let sign = async || cast.verify(&cast.sign(&document).await?).await;
            return server.cost(1, sign).await;
        }
        Input::Bundle => {
            let mut recipe = Prescription::new("160.000.000.000.001.54".parse()?, cast.today());
            recipe.kind = Kind::Compounding;
            let mut bundle = recipe.bundle();
            let medication = bundle.entry_mut("Medication").ok_or("no Medication")?;
            let ingredient = medication.get("ingredient").cloned();
            for _ in 0..INGREDIENTS / divisor {
                medication.push("ingredient", ingredient.clone());
            }
            let new = NewPrescription {
                patient: PATIENT.to_owned(),
                bundle: Some(bundle.to_xml()),
                ..NewPrescription::default()
            };
            let prescribe = async || Ok(cast.admin.create_prescription(&new).await.map(drop)?);
            return server.cost(1, prescribe).await;
        }
        Input::Xml => parameters().to_xml(),
        Input::Json => parameters().to_json(),
    };
    let call = Call::new("POST", "/Task/$create").body(body.into_bytes());
    let create = async || Ok(cast.practice.send(&call).await?.ok().map(drop)?);
    server.cost(1, create).await
}

/// A resource without a profile may have any number of tags.
fn tagged(resource: Element, count: usize) -> Element {
    let tags = (0..count).map(|number| Element::new().with("code", number.to_string()));
    resource.with_all("meta.tag", tags)
}
