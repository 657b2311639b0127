//! The pharmacy software that the kits' tests run: `pharmacy URL COMMAND [TOKEN]`.
//!
//! | Command | Does |
//! |---|---|
//! | `redeem TOKEN` | Dispenses a scanned prescription, and bills it if the patient has consented |
//! | `egk` | Does that for each prescription of the patient at the counter |
//! | `orders` | Does that for each new order, and replies to it |
//! | `careless TOKEN` | Redeems with a mistake, and hides the refusal |

use std::error::Error;

use mock_ti_client::admin_api::CardProfile;
use mock_ti_client::fachdienst::erp::payload::{self, Supply};
use mock_ti_client::fachdienst::erp::{self, billing};
use mock_ti_client::fachdienst::{Call, Ticket};
use mock_ti_client::{Admin, Client, Date, Mistake, RealTime, Session, german_day};

type Result<T = ()> = std::result::Result<T, Box<dyn Error>>;

struct Pharmacy {
    session: Session,
    card: CardProfile,
    today: Date,
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let arguments: Vec<&str> = arguments.iter().map(String::as_str).collect();
    let (url, command) = arguments.split_first().ok_or("give a URL")?;
    // What a real product has in its settings.
    let token = std::env::var("SANDBOX_TOKEN").ok();
    let cards = Admin::new(url)?
        .with_token(token.as_deref())
        .cards()
        .await?;
    let card = |id| {
        let mut profiles = cards.iter().map(|card| &card.profile);
        profiles
            .find(|card| card.id == id)
            .ok_or("a default card is missing")
    };
    let (client, own) = (Client::new(url)?, card("smcb-apotheke")?);
    let mut pharmacy = Pharmacy {
        session: client.institution(&own.iccsn),
        card: own.clone(),
        today: german_day(client.now()),
    };
    match command {
        ["redeem", token] => pharmacy.redeem(&token.parse()?).await,
        ["egk"] => pharmacy.serve(card("egk-gkv")?).await,
        ["orders"] => pharmacy.ship_orders().await,
        ["careless", token] => {
            pharmacy.session.habits.mistake = Some(Mistake::VauInnerBareLf);
            let _ = pharmacy.session.send(&Call::accept(&token.parse()?)).await;
            Ok(())
        }
        _ => Err("unknown command".into()),
    }
}

impl Pharmacy {
    async fn serve(&mut self, egk: &CardProfile) -> Result {
        let session = self.session.recovering(&RealTime);
        let presence = session.read_vsd(&egk.iccsn, &self.card.iccsn).await?;
        let tasks = self.session.send(&Call::tasks_of(&presence)).await?.ok()?;
        for ticket in tasks.tickets() {
            self.redeem(&ticket).await?;
        }
        Ok(())
    }

    async fn ship_orders(&mut self) -> Result {
        let unread = Call::search("Communication").query("received", "NULL");
        let inbox = self.session.send(&unread).await?.ok()?;
        for order in inbox.resources("Communication") {
            let text = |path| order.text(path).ok_or("the order is incomplete");
            let ticket: Ticket = text("basedOn.reference")?.parse()?;
            let reply = erp::Message {
                kind: erp::MessageKind::Reply,
                id: ticket.id.parse()?,
                access_code: None,
                sender: self.card.id_nummer().to_owned(),
                recipient: text("sender.identifier.value")?.to_owned(),
                payload: Some(
                    payload::reply_v1(Supply::Shipment, "Das Paket ist unterwegs.").to_string(),
                ),
            };
            let reply = Call::post(reply.communication(self.today));
            self.session.send(&reply).await?.ok()?;
            self.redeem(&ticket).await?;
        }
        Ok(())
    }

    async fn redeem(&mut self, ticket: &Ticket) -> Result {
        let accepted = self.session.send(&Call::accept(ticket)).await?;
        if accepted.status == 409 {
            println!("taken");
            return Ok(());
        }
        let (accepted, id) = (accepted.ok()?, ticket.id.parse()?);
        let kvnr = accepted
            .task()
            .and_then(|task| task.text("for.identifier.value"));
        let (kvnr, secret) = (kvnr.ok_or("the Task has no patient")?, accepted.secret()?);
        let own_id = self.card.id_nummer();
        let dispense = erp::Dispense::new(id, kvnr, own_id, self.today);
        let close = Call::close(&ticket.id, secret, Some(dispense.close_input()));
        self.session.send(&close).await?.ok()?;
        if accepted.resources("Consent").next().is_some() {
            let bill = billing::Bill::new(id, self.today).bundle().to_xml();
            let session = self.session.recovering(&RealTime);
            let signed = session
                .sign(&self.card.iccsn, bill.as_bytes(), None)
                .await?;
            let item = Call::post(billing::charge_item(id, kvnr, own_id, &signed, self.today));
            let store = item.query("task", &ticket.id).query("secret", secret);
            self.session.send(&store).await?.ok()?;
        }
        println!("dispensed");
        Ok(())
    }
}
