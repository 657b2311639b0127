//! What an AuditEvent can tell, in production's words.

use mock_ti_protocol::push::Channel;

/// Declares [`Act`]. In a sentence, `{name}` is the agent, `{id}` the prescription ID, and the rest the event's detail.
macro_rules! acts {
    ($($act:ident $subtype:literal $resource:literal $german:literal $english:literal)*) => {
        /// Something that the patient's log records. The database holds the variant's name.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Act {
            $($act,)*
        }

        impl Act {
            pub(super) fn from_name(name: &str) -> Option<Self> {
                match name {
                    $(stringify!($act) => Some(Self::$act),)*
                    _ => None,
                }
            }

            pub(super) fn wording(self) -> Wording {
                match self {
                    $(Self::$act => Wording {
                        name: stringify!($act),
                        subtype: $subtype,
                        resource: $resource,
                        german: $german,
                        english: $english,
                    },)*
                }
            }
        }
    };
}

pub(super) struct Wording {
    pub name: &'static str,
    /// The RESTful interaction, whose initial is the `action`.
    pub subtype: &'static str,
    /// The type of what was acted on.
    pub resource: &'static str,
    pub german: &'static str,
    pub english: &'static str,
}

impl Act {
    /// The channel on which the patient's devices hear of it.
    pub(crate) fn channel(self, by_representative: bool) -> Option<Channel> {
        Some(match self {
            Self::Activated => Channel::Activate,
            Self::Accepted => Channel::Accept,
            Self::Rejected => Channel::Reject,
            Self::Dispensed => Channel::Dispense,
            Self::Closed => Channel::Close,
            Self::Aborted => Channel::Abort,
            Self::Downloaded if by_representative => Channel::Representative,
            Self::ChargeItemStored => Channel::CreateChargeItem,
            Self::ChargeItemChanged => Channel::UpdateChargeItem,
            Self::EuListed => Channel::EuGet,
            Self::EuRetrieved => Channel::EuRedeem,
            Self::EuClosed => Channel::EuClose,
            _ => return None,
        })
    }

    /// Whether its event refers to an operation instead of a resource.
    pub(super) fn is_about_route(self) -> bool {
        self.wording().resource.starts_with('$')
    }
}

acts! {
    Activated "update" "Task"
        "{name} hat das Rezept mit der ID {id} eingestellt."
        "{name} activated a prescription {id}."
    Accepted "update" "Task"
        "{name} hat das Rezept mit der ID {id} angenommen."
        "{name} accepted a prescription {id}."
    Rejected "update" "Task"
        "{name} hat das Rezept mit der ID {id} zurückgegeben."
        "{name} rejected a prescription {id}."
    Dispensed "update" "Task"
        "{name} hat das Rezept mit der ID {id} beliefert."
        "{name} dispensed a prescription {id}."
    Closed "update" "Task"
        "{name} hat das Rezept mit der ID {id} beliefert."
        "{name} closed a prescription {id}."
    Aborted "delete" "Task"
        "{name} hat das Rezept mit der ID {id} gelöscht."
        "{name} deleted a prescription {id}."
    Downloaded "read" "Task"
        "{name} hat das Rezept mit der ID {id} heruntergeladen."
        "{name} downloaded a prescription {id}."
    ListedByEgk "read" "Task"
        "{name} hat mit Ihrer eGK die Liste der offenen E-Rezepte abgerufen."
        "{name} retrieved your dispensable e-prescriptions using your health card."
    EgkRefused "read" "Task"
        "{name} konnte aufgrund eines Fehlerfalls nicht die Liste der offenen E-Rezepte mit Ihrer eGK abrufen."
        "{name} was not able to retrieve your e-prescriptions due to an error with your health card."
    ListedOffline "read" "Task"
        "{name} hat mit Ihrer eGK die Liste der offenen E-Rezepte abgerufen. (Offline-Check wurde akzeptiert)"
        "{name} retrieved your dispensable e-prescriptions using your health card. (Offline-Check get accepted)"
    OfflineRefused "read" "Task"
        "{name} konnte aufgrund eines Fehlerfalls nicht die Liste der offenen E-Rezepte mit Ihrer eGK abrufen. (Offline-Check wurde nicht akzeptiert)"
        "{name} was not able to retrieve your e-prescriptions due to an error with your health card. (Offline-Check was not accepted)"
    ListedByPopp "read" "Task"
        "{name} hat die Liste der einlösbaren E-Rezepte abgerufen durch Autorisierung mittels Gesundheitskarte in der Apotheke."
        "{name} retrieved a list of prescriptions to be redeemed by authorization with the health card at the pharmacy."
    DispensesListed "read" "MedicationDispense"
        "{name} hat eine Liste mit Medikament-Informationen heruntergeladen."
        "{name} downloaded a medication dispense list."
    ConsentGiven "create" "Consent"
        "{name} hat die Einwilligung zur Speicherung der elektronischen Abrechnungsinformationen erteilt."
        "{name} gave the consent for saving electronic charge item."
    ConsentWithdrawn "delete" "Consent"
        "{name} hat die Einwilligung zur Speicherung der elektronischen Abrechnungsinformationen widerrufen."
        "{name} withdrew the consent for saving electronic charge item."
    ChargeItemStored "create" "ChargeItem"
        "{name} hat Abrechnungsinformationen zu dem Rezept mit der ID {id} gespeichert."
        "{name} stored charging information for a prescription {id}."
    ChargeItemRead "read" "ChargeItem"
        "{name} hat Abrechnungsinformationen zu dem Rezept mit der ID {id} gelesen."
        "{name} read charging information for the prescription {id}."
    ChargeItemChanged "update" "ChargeItem"
        "{name} hat Abrechnungsinformationen zu dem Rezept mit der ID {id} geändert."
        "{name} changed charging information for a prescription {id}."
    ChargeItemMarked "update" "ChargeItem"
        "{name} hat Markierung zu Abrechnungsinformationen zu dem Rezept mit der ID {id} geändert."
        "{name} changed marking in charging information for a prescription {id}."
    ChargeItemDeleted "delete" "ChargeItem"
        "{name} hat Abrechnungsinformationen zu dem Rezept mit der ID {id} gelöscht."
        "{name} deleted charging information for a prescription {id}."
    EuConsentGiven "create" "Consent"
        "{name} hat die Einwilligung zur Einlösung von E-Rezepten in EU-Ländern erteilt."
        "{name} has given the consent for redeeming e-prescriptions in EU countries."
    EuConsentWithdrawn "delete" "Consent"
        "{name} hat die Einwilligung zur Einlösung von E-Rezepten in EU-Ländern widerrufen."
        "{name} has withdrawn the consent for redeeming e-prescriptions in EU countries."
    EuAccessGranted "create" "$grant-eu-access-permission"
        "Sie haben eine Zugriffsberechtigung zum Einlösen von E-Rezepten für das Land {country} erteilt."
        "You have granted authorization to redeem e-prescriptions for the country {country}."
    EuAccessRevoked "delete" "$revoke-eu-access-permission"
        "Sie haben die Zugriffsberechtigung zum Einlösen von E-Rezepten für das Land {country} gelöscht."
        "You have revoked authorization to redeem e-prescriptions for the country {country}."
    EuMarked "update" "Task"
        "{name} hat Markierung zu Einlösung im EU Ausland gespeichert."
        "{name} has saved a marker for redemption in the EU."
    EuListed "read" "$get-eu-prescriptions"
        "Der {name} hat in {place} in Land {country} Ihre {was} abgerufen."
        "The {name} retrieved {what} at {place} in country {country}."
    EuRetrieved "update" "$get-eu-prescriptions"
        "Der {name} hat in {place} in Land {country} Ihre {was} abgerufen."
        "The {name} retrieved {what} at {place} in country {country}."
    EuClosed "update" "Task"
        "Der {who} hat in {place} in Land {country} Ihr E-Rezept eingelöst."
        "{who} at {place} in country {country} has redeemed your e-prescription."
    PusherRegistered "create" "Pusher"
        "{name} hat das Gerät {device} für Push-Nachrichten registriert."
        "{name} has registered the device {device} for push notifications."
    PusherDeregistered "delete" "Pusher"
        "{name} hat das Gerät {device} für Push-Nachrichten deregistriert."
        "{name} has deregistered the device {device} for push notifications."
    PusherRejected "delete" "Pusher"
        "Fachdienst hat das Gerät {device} für Push-Nachrichten deregistriert."
        "Fachdienst has deregistered the device {device} for push notifications."
    TasksExpired "delete" "Task"
        "Veraltete Rezepte wurden vom Fachdienst automatisch gelöscht."
        "Outdated prescriptions were deleted automatically by the service."
    CommunicationsExpired "delete" "Communication"
        "Veraltete Nachrichten wurden vom Fachdienst automatisch gelöscht."
        "Outdated communications were deleted automatically by the service."
    ChargeItemsExpired "delete" "ChargeItem"
        "Veraltete Abrechnungsinformationen wurden vom Fachdienst automatisch gelöscht."
        "Outdated charging information was deleted automatically by the service."
}
