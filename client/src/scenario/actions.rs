//! Carrying out the verbs.

mod answer;
mod billing;
mod devices;
mod eu;
mod konnektor;
mod login;
mod messages;
mod push;
mod raw;
mod sandbox;
mod tasks;

use super::facts::Facts;
use super::file::Step;
use super::stage::{Acted, Stage};
use super::verbs::Verb;
use crate::Mistake;
use crate::fachdienst::{Call, Pusher};

pub(super) use answer::of_error;
pub(super) use sandbox::named_settings;

impl Stage {
    /// Does what the step says. A refusal inside the VAU is a result, with the fact `error`.
    pub(super) async fn perform(&mut self, step: &Step) -> Acted {
        self.manner = step.manner.clone();
        let keeps_handles = self.manner.mistake == Some(Mistake::KonStaleCardHandle)
            || matches!(
                step.verb,
                Verb::Eject(_) | Verb::Insert(_) | Verb::Clock(_) | Verb::Pin(_)
            );
        if !keeps_handles && std::mem::take(&mut self.handles_changed) {
            self.client.konnektor().forget_cards();
        }
        // Boxed, since the state of all verbs together would fill a small stack.
        let action: std::pin::Pin<Box<dyn Future<Output = Acted> + Send + '_>> = match &step.verb {
            Verb::Clock(change) => Box::pin(self.change_clock(change)),
            Verb::Settings(settings) => {
                Box::pin(self.change_settings(named_settings(settings, &step.place.1)))
            }
            Verb::Fault(fault) => Box::pin(self.arm(&fault.0, step.line())),
            Verb::RemoveFault(fault) => Box::pin(self.remove_fault(**fault)),
            Verb::Card(card) => Box::pin(self.put_card(card)),
            Verb::RemoveCard(card) => Box::pin(self.remove_card(card)),
            Verb::Eject(card) | Verb::Insert(card) | Verb::Revoke(card) => {
                Box::pin(self.change_card(&step.verb, card))
            }
            Verb::Pin(script) => Box::pin(self.script_pin(script)),
            Verb::Prescription(new) => Box::pin(self.ready_prescription(new)),
            Verb::PoppToken(new) => Box::pin(self.popp_token(new)),

            Verb::ListCards(it) => Box::pin(self.list_cards(it)),
            Verb::PinStatus(it) => Box::pin(self.pin_status(it)),
            Verb::VerifyPin(it) => Box::pin(self.verify_pin(&it.by)),
            Verb::ChangePin(it) => Box::pin(self.change_pin(it)),
            Verb::UnblockPin(it) => Box::pin(self.unblock_pin(it)),
            Verb::RequestCard(it) => Box::pin(self.request_card(it)),
            Verb::EjectCard(it) => Box::pin(self.eject_card(&it.card)),
            Verb::KonnektorState(it) => Box::pin(self.konnektor_state(it)),
            Verb::ReadCertificate(it) => Box::pin(self.read_certificate(it)),
            Verb::VerifyCertificate(it) => Box::pin(self.verify_certificate(it)),
            Verb::CheckExpiry(it) => Box::pin(self.check_expiry(&it.card)),
            Verb::ReadVsd(it) => Box::pin(self.read_vsd(it)),
            Verb::VerifySignature(it) => Box::pin(self.verify_signature(&it.of)),
            Verb::ComfortSignature(it) => Box::pin(self.comfort_signature(it)),

            Verb::Discover(it) => Box::pin(self.discover(&it.by)),
            Verb::Login(it) => Box::pin(self.login(it)),
            Verb::Pair(it) => Box::pin(self.pair(it)),
            Verb::ListPairings(it) => Box::pin(self.list_pairings(&it.by)),
            Verb::Unpair(it) => Box::pin(self.unpair(it)),
            Verb::ListInsurers(it) => Box::pin(self.list_insurers(&it.by)),
            Verb::Connect(it) => Box::pin(self.connect(&it.by)),

            Verb::Create(it) => Box::pin(self.create(it)),
            Verb::Sign(it) => Box::pin(self.sign(it)),
            Verb::Activate(it) => Box::pin(self.activate(it)),
            Verb::Prescribe(it) => Box::pin(self.prescribe(it)),
            Verb::Accept(it) => Box::pin(self.accept(it)),
            Verb::Reject(it) => Box::pin(self.reject(it)),
            Verb::Dispense(it) => Box::pin(self.dispense(it, false)),
            Verb::Close(it) => Box::pin(self.dispense(it, true)),
            Verb::Abort(it) => Box::pin(self.with_credential(it, Call::abort)),
            Verb::ReadTask(it) => Box::pin(self.with_credential(it, Call::read_task)),
            Verb::ListTasks(it) => Box::pin(self.list_tasks(it)),
            Verb::ListDispenses(it) => Box::pin(self.search("MedicationDispense", it)),
            Verb::ListAuditEvents(it) => Box::pin(self.search("AuditEvent", it)),

            Verb::SendMessage(it) => Box::pin(self.send_message(it)),
            Verb::ListMessages(it) => Box::pin(self.search("Communication", it)),
            Verb::ReadMessage(it) => Box::pin(self.on_message("GET", it)),
            Verb::DeleteMessage(it) => Box::pin(self.on_message("DELETE", it)),
            Verb::Subscribe(it) => Box::pin(self.subscribe(it)),
            Verb::AwaitPing(it) => Box::pin(self.await_ping(&it.by)),

            Verb::RegisterPusher(it) => Box::pin(self.register_pusher(it)),
            Verb::DeregisterPusher(it) => Box::pin(self.on_pusher(it, Pusher::deregister)),
            Verb::ListPushers(it) => Box::pin(self.call(&it.by, Pusher::list())),
            Verb::SetChannels(it) => Box::pin(self.set_channels(it)),
            Verb::ListChannels(it) => Box::pin(self.on_pusher(it, Pusher::channels)),
            Verb::AwaitPush(it) => Box::pin(self.await_push(it)),

            Verb::GiveConsent(it) => Box::pin(self.give_consent(&it.by)),
            Verb::ListConsents(it) => Box::pin(self.search("Consent", it)),
            Verb::WithdrawConsent(it) => Box::pin(self.call(&it.by, Call::withdraw_consent())),
            Verb::StoreChargeItem(it) => Box::pin(self.bill(it, false)),
            Verb::ChangeChargeItem(it) => Box::pin(self.bill(it, true)),
            Verb::ReadChargeItem(it) => Box::pin(self.on_charge_item("GET", it)),
            Verb::ListChargeItems(it) => Box::pin(self.search("ChargeItem", it)),
            Verb::MarkChargeItem(it) => Box::pin(self.mark_charge_item(it)),
            Verb::DeleteChargeItem(it) => Box::pin(self.on_charge_item("DELETE", it)),

            Verb::GiveEuConsent(it) => Box::pin(self.give_eu_consent(&it.by)),
            Verb::WithdrawEuConsent(it) => Box::pin(self.call(&it.by, Call::withdraw_eu_consent())),
            Verb::GrantEuAccess(it) => Box::pin(self.grant_eu_access(it)),
            Verb::ReadEuAccess(it) => Box::pin(self.call(&it.by, Call::read_eu_access())),
            Verb::RevokeEuAccess(it) => Box::pin(self.call(&it.by, Call::revoke_eu_access())),
            Verb::MarkForEu(it) => Box::pin(self.mark_for_eu(it)),
            Verb::GetEuPrescriptions(it) => Box::pin(self.get_eu_prescriptions(it)),
            Verb::EuClose(it) => Box::pin(self.eu_close(it)),

            Verb::Request(it) => Box::pin(self.inner_request(it)),
            Verb::Http(it) => Box::pin(self.outer_request(it)),
        };
        action.await
    }
}

/// The start of the facts of a call that was answered with 200.
fn success() -> Facts {
    Facts::of("status", 200)
}
