//! A client that passes the exam: it prescribes, redeems, and reads the result as the patient.
//!
//! ```sh
//! cargo build --example model-client
//! mock-ti exam -- target/debug/examples/model-client
//! ```

use std::error::Error;
use std::pin::Pin;
use std::process::ExitCode;
use std::time::Duration;

use mock_ti_client::fachdienst::{Call, erp};
use mock_ti_client::{Admin, Anchors, Client, Flow, KeyType, RealTime, Sleeper, german_day};

#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    let url = std::env::var("MOCK_TI_URL").unwrap_or_else(|_| "http://127.0.0.1:7080".to_owned());
    let result = async { job(&Client::new(&url)?, &Admin::new(&url)?, &Impatient).await };
    match result.await {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

/// One prescription's life. Every call goes through `recovering`, which is all that the exam asks.
pub async fn job(
    client: &Client,
    admin: &Admin,
    sleeper: &dyn Sleeper,
) -> Result<(), Box<dyn Error>> {
    // What a real product has in its settings.
    let cards = admin.cards().await?;
    let card = |id| {
        cards
            .iter()
            .map(|card| &card.profile)
            .find(|card| card.id == id)
            .ok_or("a default card is missing")
    };
    let (doctor, surgery, chemist) = (
        card("hba-arzt")?,
        card("smcb-praxis")?,
        card("smcb-apotheke")?,
    );
    let mut practice = client.institution(&surgery.iccsn);
    let mut pharmacy = client.institution(&chemist.iccsn);
    let mut patient = client.patient(
        admin.identity("egk-gkv", KeyType::Ecc).await?,
        Anchors::new(admin.roots().await?),
    );
    let today = german_day(client.now());

    let insured = practice
        .recovering(sleeper)
        .read_vsd(&card("egk-gkv")?.iccsn, &surgery.iccsn)
        .await?;
    let kvnr = insured.kvnr.as_str();
    let ticket = practice
        .recovering(sleeper)
        .send(&Call::create(Flow::Gkv))
        .await?
        .ok()?
        .ticket()?;
    let mut prescription = erp::Prescription::new(ticket.id.parse()?, today);
    prescription.patient.kvnr = kvnr.to_owned();
    let bundle = prescription.bundle().to_xml();
    let signed = practice
        .recovering(sleeper)
        .sign(&doctor.iccsn, bundle.as_bytes(), None)
        .await?;
    practice
        .recovering(sleeper)
        .send(&Call::activate(&ticket, &signed))
        .await?
        .ok()?;
    for notice in practice.take_notices() {
        println!("{notice}");
    }

    let mut socket = pharmacy.recovering(sleeper).subscribe().await?;
    let accepted = pharmacy
        .recovering(sleeper)
        .send(&Call::accept(&ticket))
        .await?
        .ok()?;
    let dispense = erp::Dispense::new(ticket.id.parse()?, kvnr, chemist.id_nummer(), today);
    let close = Call::close(&ticket.id, accepted.secret()?, Some(dispense.close_input()));
    pharmacy
        .recovering(sleeper)
        .send(&close)
        .await?
        .ok()?
        .signed_receipt()
        .ok_or("the answer has no receipt")?;

    // A real pharmacy waits for pings all day.
    let news = pharmacy
        .recovering(sleeper)
        .unread(&mut socket, Duration::ZERO);
    if let Some(unread) = news.await? {
        println!(
            "{} unread messages.",
            unread.ok()?.resources("Communication").count()
        );
    }

    let dispensed = patient
        .recovering(sleeper)
        .send(&Call::search("MedicationDispense"))
        .await?
        .ok()?;
    println!(
        "{} is dispensed; the patient sees {}.",
        ticket.id,
        dispensed.resources("MedicationDispense").count()
    );
    Ok(())
}

/// Waits out short pauses. A program that someone is waiting for had better end than sit out an hour's block.
#[derive(Debug)]
struct Impatient;

impl Sleeper for Impatient {
    fn sleep(&self, duration: Duration) -> Pin<Box<dyn Future<Output = ()> + Send + '_>> {
        if duration > Duration::from_secs(60) {
            eprintln!(
                "error: the TI wants a pause; try again in {} minutes",
                duration.as_secs().div_ceil(60)
            );
            std::process::exit(1);
        }
        RealTime.sleep(duration)
    }
}
