//! The verbs of a step: their names, their arguments, and what can be expected of them.

mod arguments;
mod eu;
mod fachdienst;
mod push;

use schemars::JsonSchema;
use serde::de::IgnoredAny;
use serde::{Deserialize, Deserializer};

use mock_ti_admin_api::{ClockChange, FaultId, NewCard, NewPoppToken, NewPrescription, Settings};

pub(super) use arguments::*;
pub(super) use eu::*;
pub(super) use fachdienst::*;
pub(super) use push::*;

use super::expect::ExpectSchema;
use super::facts::keys;
use super::file::Note;
use crate::Mistake;

/// A verb's name, and the keys under `expect` that it has beside those of every verb.
#[derive(Debug)]
pub(super) struct VerbInfo {
    pub name: &'static str,
    pub facts: &'static [&'static [&'static str]],
}

macro_rules! verbs {
    ($($(#[doc = $doc:literal])+ $name:literal $variant:ident($arguments:ty) [$($facts:ident),*];)*) => {
        /// What a step does.
        #[derive(Debug)]
        pub(super) enum Verb {
            $($variant(Box<$arguments>),)*
        }

        pub(super) const VERBS: &[VerbInfo] = &[
            $(VerbInfo { name: $name, facts: &[$(keys::$facts),*] },)*
        ];

        /// One verb, and how to carry it out and judge it.
        #[derive(Deserialize, JsonSchema)]
        #[serde(deny_unknown_fields, expecting = "a step, such as `accept: {by: …, task: …}`")]
        #[schemars(rename = "Step", transform = one_verb)]
        #[allow(non_snake_case, reason = "each field is named after its variant")]
        pub(super) struct WrittenStep {
            $(
                $(#[doc = $doc])+
                #[serde(rename = $name, default, deserialize_with = "present")]
                #[schemars(skip_serializing_if = "Option::is_none")]
                $variant: Option<Box<$arguments>>,
            )*
            /// A name under which later steps use the result.
            #[serde(rename = "as")]
            pub name: Option<String>,
            /// What must hold. Without `status`, `error`, `code` or an error `finding`, the step must succeed.
            #[serde(rename = "expect")]
            #[schemars(with = "Option<ExpectSchema>")]
            _expect: Option<IgnoredAny>,
            /// An explanation for learners.
            pub note: Option<Note>,
            /// A client mistake to make on purpose.
            pub mistake: Option<Mistake>,
            /// Handles faults as a good client does, instead of making one attempt. Pauses move the clock.
            #[serde(default)]
            pub recover: bool,
            /// The FHIR format of request and answer. Patients use JSON by default, all others XML.
            pub format: Option<FhirFormat>,
            /// Changes the call context of this step's Konnektor calls.
            pub context: Option<ContextChange>,
        }

        impl WrittenStep {
            /// The first verb that the step has.
            pub fn take_verb(&mut self) -> Option<Verb> {
                None$(.or_else(|| self.$variant.take().map(Verb::$variant)))*
            }
        }
    };
}

verbs! {
    /// Sets, advances, stops or starts the sandbox's clock.
    "clock" Clock(ClockChange) [CLOCK];
    /// Changes the settings that it names.
    "settings" Settings(Settings) [];
    /// Arms a fault. The scenario fails if it never fires.
    "fault" Fault(ArmFault) [];
    /// Removes an armed fault.
    "remove-fault" RemoveFault(FaultId) [];
    /// Makes a card, or changes one.
    "card" Card(NewCard) [CARD];
    /// Removes a card from the sandbox.
    "remove-card" RemoveCard(String) [];
    /// Takes a card out of its terminal.
    "eject" Eject(String) [CARD];
    /// Puts a card back, which gives it a new handle.
    "insert" Insert(String) [CARD];
    /// Revokes a card's certificates.
    "revoke" Revoke(String) [CARD];
    /// Sets the state of a card's PIN, or what its holder types.
    "pin" Pin(ScriptPin) [CARD];
    /// Makes a signed prescription without a practice.
    "prescription" Prescription(NewPrescription) [TASK];
    /// Makes a proof that a patient is present at an institution.
    "popp-token" PoppToken(NewPoppToken) [POPP];

    /// GetCards.
    "list-cards" ListCards(ListCards) [LISTED_CARDS];
    /// GetPinStatus.
    "pin-status" PinStatus(OnPin) [PIN];
    /// VerifyPin.
    "verify-pin" VerifyPin(By) [PIN];
    /// ChangePin.
    "change-pin" ChangePin(OnPin) [PIN];
    /// UnblockPin. Its result and tries are those of the PUK.
    "unblock-pin" UnblockPin(UnblockPin) [PIN];
    /// RequestCard.
    "request-card" RequestCard(RequestCard) [LISTED_CARDS];
    /// EjectCard.
    "eject-card" EjectCard(OnCard) [];
    /// GetResourceInformation, about the Konnektor itself.
    "konnektor-state" KonnektorState(NoArguments) [KONNEKTOR_STATE];
    /// ReadCardCertificate.
    "read-certificate" ReadCertificate(ReadCertificate) [CERTIFICATE];
    /// VerifyCertificate, on a card's certificate or a named one.
    "verify-certificate" VerifyCertificate(VerifyCertificate) [VERIFICATION];
    /// CheckCertificateExpiration.
    "check-expiry" CheckExpiry(OnCard) [EXPIRY];
    /// ReadVSD, with an online check and its proof.
    "read-vsd" ReadVsd(ReadVsd) [VSD];
    /// Fills in a prescription for a draft Task, and has an HBA sign it with SignDocument.
    "sign" Sign(Sign) [SIGNATURE];
    /// VerifyDocument, on the signature in a named result.
    "verify-signature" VerifySignature(Of) [VERIFICATION];
    /// Turns an HBA's comfort signature on or off, and reads its state.
    "comfort-signature" ComfortSignature(Comfort) [COMFORT];

    /// Loads and checks the IDP's discovery document and keys anew.
    "discover" Discover(By) [DISCOVERY];
    /// Logs in anew. Other verbs log in on their own when they hold no valid token.
    "login" Login(Login) [LOGIN];
    /// Registers a patient's device, after a login with the eGK.
    "pair" Pair(Pair) [DEVICES];
    /// Lists the patient's paired devices.
    "list-pairings" ListPairings(By) [DEVICES];
    /// Deletes a pairing.
    "unpair" Unpair(OnDevice) [];
    /// Loads and checks the list of insurers that offer the GesundheitsID.
    "list-insurers" ListInsurers(By) [INSURERS];
    /// Downloads and checks the VAU certificate anew.
    "connect" Connect(By) [CERTIFICATE];

    /// `$create`: makes a draft Task.
    "create" Create(Create) [FHIR, TASK];
    /// `$activate`: hands in the prescription that `sign` made.
    "activate" Activate(Activate) [FHIR, TASK];
    /// `create`, `sign` and `activate` in one step.
    "prescribe" Prescribe(Prescribe) [FHIR, TASK];
    /// `$accept`: a pharmacy or insurer takes the prescription and gets the secret.
    "accept" Accept(OnTask) [FHIR, TASK, SIGNATURE];
    /// `$reject`: gives it back.
    "reject" Reject(OnTask) [FHIR];
    /// `$dispense`: reports what was handed over, and keeps the Task open.
    "dispense" Dispense(Dispense) [FHIR];
    /// `$close`: completes the Task and gets the receipt.
    "close" Close(Dispense) [FHIR, SIGNATURE];
    /// `$abort`: deletes the prescription.
    "abort" Abort(OnTask) [FHIR];
    /// `GET /Task/<id>`.
    "read-task" ReadTask(OnTask) [FHIR, TASK, SIGNATURE];
    /// `GET /Task`: a patient's own list, or a pharmacy's with proof that the patient is present.
    "list-tasks" ListTasks(ListTasks) [FHIR, SEARCH, TASK];
    /// `GET /MedicationDispense`.
    "list-dispenses" ListDispenses(Search) [FHIR, SEARCH];
    /// `GET /AuditEvent`.
    "list-audit-events" ListAuditEvents(Search) [FHIR, SEARCH, AUDIT];

    /// `POST /Communication`.
    "send-message" SendMessage(SendMessage) [FHIR, MESSAGE];
    /// `GET /Communication`.
    "list-messages" ListMessages(Search) [FHIR, SEARCH, MESSAGE];
    /// `GET /Communication/<id>`.
    "read-message" ReadMessage(OnMessage) [FHIR, MESSAGE];
    /// `DELETE /Communication/<id>`.
    "delete-message" DeleteMessage(OnMessage) [FHIR];
    /// `POST /Subscription`, then opens and binds its websocket.
    "subscribe" Subscribe(Subscribe) [FHIR];
    /// Waits for the next `ping` on the websocket that `subscribe` opened.
    "await-ping" AwaitPing(By) [PING];

    /// `POST /pushers/v1/set`: registers a patient's device for push notifications, and enables its channels.
    "register-pusher" RegisterPusher(RegisterPusher) [PUSH_ROUTE];
    /// `POST /pushers/v1/set` with the `kind` `null`.
    "deregister-pusher" DeregisterPusher(OnPusher) [PUSH_ROUTE];
    /// `GET /pushers/v1`.
    "list-pushers" ListPushers(By) [PUSH_ROUTE];
    /// `POST /channels/v1/<pushkey>`.
    "set-channels" SetChannels(SetChannels) [PUSH_ROUTE];
    /// `GET /channels/v1/<pushkey>`.
    "list-channels" ListChannels(OnPusher) [PUSH_ROUTE];
    /// Takes the device's next push notification from the journal, and decrypts it as the app does.
    "await-push" AwaitPush(OnPusher) [PUSH];

    /// `POST /Consent`: lets the Fachdienst store the patient's billing data.
    "give-consent" GiveConsent(By) [FHIR];
    /// `GET /Consent`.
    "list-consents" ListConsents(Search) [FHIR, SEARCH];
    /// `DELETE /Consent`.
    "withdraw-consent" WithdrawConsent(By) [FHIR];
    /// `POST /ChargeItem`: the pharmacy signs and stores the billing data of a completed Task.
    "store-charge-item" StoreChargeItem(Bill) [FHIR];
    /// `PUT /ChargeItem/<id>`: the pharmacy corrects them.
    "change-charge-item" ChangeChargeItem(Bill) [FHIR];
    /// `GET /ChargeItem/<id>`.
    "read-charge-item" ReadChargeItem(OnTask) [FHIR, CHARGE_ITEM];
    /// `GET /ChargeItem`.
    "list-charge-items" ListChargeItems(Search) [FHIR, SEARCH];
    /// `PATCH /ChargeItem/<id>`: the patient notes where the bill was handed in.
    "mark-charge-item" MarkChargeItem(Mark) [FHIR];
    /// `DELETE /ChargeItem/<id>`.
    "delete-charge-item" DeleteChargeItem(OnTask) [FHIR];

    /// `POST /Consent`: lets the patient's prescriptions be redeemed in other EU countries.
    "give-eu-consent" GiveEuConsent(By) [FHIR];
    /// `DELETE /Consent`, which also deletes the permission.
    "withdraw-eu-consent" WithdrawEuConsent(By) [FHIR];
    /// `$grant-eu-access-permission`: gives one country access for an hour.
    "grant-eu-access" GrantEuAccess(GrantEuAccess) [FHIR];
    /// `$read-eu-access-permission`.
    "read-eu-access" ReadEuAccess(By) [FHIR];
    /// `$revoke-eu-access-permission`.
    "revoke-eu-access" RevokeEuAccess(By) [FHIR];
    /// `PATCH /Task/<id>`: the patient marks a prescription for redeeming abroad.
    "mark-for-eu" MarkForEu(MarkForEu) [FHIR, TASK];
    /// `$get-eu-prescriptions`: the contact point lists the marked prescriptions, or takes some.
    "get-eu-prescriptions" GetEuPrescriptions(GetEuPrescriptions) [FHIR, EU_OFFER];
    /// `$eu-close`: the contact point reports what was handed over abroad.
    "eu-close" EuClose(EuClose) [FHIR];

    /// Any request inside the VAU.
    "request" Request(InnerRequest) [FHIR, SEARCH, TASK, MESSAGE];
    /// Any plain HTTP request to one of the services.
    "http" Http(OuterRequest) [HTTP];
}

/// Reads a verb's arguments even if they are left empty, so that the error says which one is missing.
fn present<'de, D: Deserializer<'de>, T: Deserialize<'de>>(
    value: D,
) -> Result<Option<T>, D::Error> {
    T::deserialize(value).map(Some)
}

fn one_verb(schema: &mut schemars::Schema) {
    let choices = VERBS.iter();
    let choices = choices.map(|verb| serde_json::json!({"required": [verb.name]}));
    schema.insert("oneOf".to_owned(), choices.collect());
}
