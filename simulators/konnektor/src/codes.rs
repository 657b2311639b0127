//! The Konnektor's error codes, with the texts that devices send.

use mock_ti_protocol::soap::Trace;
use uuid::Uuid;

/// An error code, and what a trace says beside it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Code {
    pub(crate) number: u32,
    error_type: &'static str,
    severity: &'static str,
    /// `{0}` and `{1}` stand for the handle, type or format in question.
    text: &'static str,
}

impl Code {
    /// The trace as it goes on the wire.
    pub(crate) fn trace(self, values: &[String], detail: Option<String>) -> Trace {
        let component = match self.number {
            ..1000 | 3000..4000 => "FM_VSDM",
            1000..2000 => "Konnektor:PKI",
            _ => "Konnektor",
        };
        let value = |index| values.get(index).map_or("", String::as_str);
        Trace {
            event_id: Uuid::new_v4().to_string(),
            component: component.to_owned(),
            code: self.number,
            severity: self.severity.to_owned(),
            error_type: self.error_type.to_owned(),
            text: self.text.replace("{0}", value(0)).replace("{1}", value(1)),
            detail,
        }
    }
}

macro_rules! codes {
    ($($name:ident $number:literal $error_type:ident $severity:ident $text:literal;)*) => {
        $(pub(crate) const $name: Code = Code {
            number: $number,
            error_type: stringify!($error_type),
            severity: stringify!($severity),
            text: $text,
        };)*
    };
}

codes! {
    EGK_REVOKED 106 Security Fatal "Zertifikat auf eGK ungültig";
    EGK_INVALID 107 Security Fatal "Zertifikat auf eGK ungültig";
    EGK_BLOCKED 114 Technical Fatal "Gesundheitsanwendung auf eGK gesperrt";
    CERTIFICATE_EXPIRED 1021 Security Error "Zertifikat ist zeitlich nicht gültig";
    CERTIFICATE_FORGED 1024 Security Error "Zertifikats-Signatur ist mathematisch nicht gültig.";
    CA_UNKNOWN 1027 Technical Error "CA kann nicht in den TSL-Informationen ermittelt werden.";
    CERTIFICATE_REVOKED 1047 Security Warning "Das Zertifikat wurde vor oder zum Referenzzeitpunkt widerrufen.";
    STATUS_UNKNOWN 1050 Technical Warning "Die einem TUC zur Zertifikatsprüfung beigefügte OCSP-Response zu dem zu prüfenden Zertifikat kann nicht erfolgreich gegen das Zertifikat validiert werden.";
    VSD_INCONSISTENT 3001 Technical Fatal "VSD ungültig/nicht konsistent";
    VSD_UNREADABLE 3011 Technical Fatal "Verarbeiten der Versichertendaten gescheitert";
    NO_RECEIPT 3040 Technical Error "Es ist kein Prüfungsnachweis auf der eGK vorhanden";
    SMCB_LOCKED 3041 Technical Fatal "SM-B nicht freigeschaltet";
    HBA_LOCKED 3042 Technical Fatal "HBA nicht freigeschaltet";
    SYNTAX 4000 Technical Error "Syntaxfehler";
    INTERNAL 4001 Technical Error "interner Fehler";
    CRITICAL_STATE 4002 Security Fatal "Der Konnektor befindet sich in einem kritischen Betriebszustand";
    NO_USER_ID 4003 Technical Error "Keine User-ID angegeben, die zur Identifikation der Kartensitzung_HBAx benötigt wird.";
    UNKNOWN_MANDANT 4004 Technical Error "Ungültige Mandanten-ID";
    UNKNOWN_CLIENT_SYSTEM 4005 Technical Error "Ungültige Clientsystem-ID";
    UNKNOWN_WORKPLACE 4006 Technical Error "Ungültige Arbeitsplatz-ID";
    UNKNOWN_TERMINAL 4007 Technical Error "Ungültige Kartenterminal-ID";
    CARD_NOT_INSERTED 4008 Technical Error "Karte nicht als gesteckt identifiziert";
    SMCB_NOT_ADMINISTERED 4009 Security Error "SM-B ist dem Konnektor nicht als SM-B_Verwaltet bekannt";
    FOREIGN_CLIENT_SYSTEM 4010 Security Error "Clientsystem ist dem Mandanten nicht zugeordnet";
    FOREIGN_WORKPLACE 4011 Security Error "Arbeitsplatz ist dem Mandanten nicht zugeordnet";
    FOREIGN_TERMINAL 4012 Security Error "Kartenterminal ist dem Mandanten nicht zugeordnet";
    FOREIGN_SMCB 4013 Security Error "SM-B_Verwaltet ist dem Mandanten nicht zugeordnet";
    WORKPLACE_OF_OTHER_CLIENT 4014 Security Error "Für den Mandanten ist der Arbeitsplatz nicht dem Clientsystem zugeordnet";
    EGK_OF_OTHER_WORKPLACE 4017 Security Error "Die eGK hat bereits eine Kartensitzung, die einem anderen Arbeitsplatz zugeordnet ist.";
    OTHER_USER 4018 Security Error "Der HBAx hat mindestens eine Kartensitzung zu einer anderen UserId, deren Sicherheitszustand erhöht ist.";
    CONTEXT_INCOMPLETE 4021 Technical Error "Es sind nicht alle Pflichtparameter mandantId, clientSystemId, workplaceId gefüllt.";
    FORMAT_NOT_VALID 4024 Security Error "Formatvalidierung fehlgeschlagen ({0})";
    PIN_TIMEOUT 4043 Technical Warning "Timeout bei der PIN-Eingabe";
    PIN_CANCELLED 4049 Technical Error "Abbruch durch den Benutzer";
    WRONG_CARD_IN_SLOT 4051 Technical Error "Falscher Kartentyp";
    NOT_PERMITTED 4058 Security Error "Aufruf nicht zulässig";
    RESOURCE_BUSY 4060 Technical Error "Ressource belegt";
    NEW_PIN_DIFFERS 4067 Security Error "neue PIN nicht identisch";
    NEW_PIN_LENGTH 4068 Security Error "neue PIN zu kurz/zu lang";
    UNKNOWN_PIN 4072 Technical Error "ungültige PIN-Referenz PinRef";
    ACCESS_DENIED 4085 Security Error "Zugriffsbedingungen nicht erfüllt";
    FILE_NOT_FOUND 4087 Technical Error "Datei nicht vorhanden";
    EGK_NOT_ACCESSIBLE 4090 Security Error "Zugriff auf eGK nicht gestattet";
    CARD_BUSY 4093 Technical Error "Karte wird in einer anderen Kartensitzung exklusiv verwendet";
    CARD_MUTE 4094 Technical Error "Timeout beim Kartenzugriff aufgetreten";
    UNKNOWN_SLOT 4097 Technical Error "Ungültige Kartenslot-ID";
    EMPTY_SLOT 4098 Technical Error "keine Karte im angegebenen Slot gefunden";
    UNKNOWN_ICCSN 4099 Technical Error "keine Karte zur angegebenen Iccsn gefunden";
    UNKNOWN_HANDLE 4101 Technical Error "Karten-Handle ungültig";
    UNKNOWN_SUBSCRIPTION 4102 Technical Error "Ungültige SubscriptionId";
    DOCUMENT_FORMAT 4110 Technical Error "ungültiges Dokumentformat ({0})";
    SIGNATURE_TYPE 4111 Technical Error "Ungültiger Signaturtyp oder Signaturvariante";
    SIGNATURE_INVALID 4115 Security Error "Signatur des Dokuments ungültig. Prüfung der Hashwertkette bzw. Prüfung der kryptographischen Signatur fehlgeschlagen.";
    SIGNING_FAILED 4123 Security Error "Fehler bei Signaturerstellung";
    CARD_CANNOT_SIGN 4126 Security Error "Kartentyp nicht zulässig für Signatur";
    UNKNOWN_CERT_REF 4149 Technical Error "Ungültige Zertifikatsreferenz";
    PLACEMENT_IGNORED 4197 Technical Warning "Parameter SignaturePlacement wurde ignoriert";
    NO_CARD_IN_TIME 4202 Technical Error "Timeout. Es wurde keine Karte innerhalb der angegebenen Zeitspanne gesteckt.";
    CARD_NOT_TAKEN 4203 Technical Error "Karte deaktiviert, aber nicht entnommen";
    CLIENT_NOT_AUTHENTICATED 4204 Security Error "Clientsystem aus dem Aufrufkontext konnte nicht authentifiziert werden.";
    CARD_TYPE 4209 Technical Error "Kartentyp {0} wird durch diese Operation nicht unterstützt.";
    UNKNOWN_JOB 4243 Technical Error "Jobnummer unbekannt";
    JOB_NUMBER_USED 4252 Technical Error "Jobnummer wurde in den letzten 1.000 Aufrufen bereits verwendet und ist nicht zulässig";
    NO_SIGNATURE 4253 Technical Error "Keine Signatur im Aufruf";
    NO_CERTIFICATE_TO_CHECK 4257 Technical Warning "{0}Zertifikat nicht vorhanden auf Karte: {1}";
    NO_CERTIFICATE 4258 Technical Error "{0}Zertifikat nicht vorhanden auf Karte: {1}";
    COMFORT_DISABLED 4263 Technical Error "Komfortsignaturfunktion nicht aktiviert";
    UNKNOWN_HANDLES 4265 Technical Warning "Karten-Handle ungültig {0}";
    NO_CARD_SESSION 4266 Technical Warning "Keine Kartensitzung vorhanden {0}";
    NO_SIGNATURE_MODE 4269 Technical Error "Fehler beim Ermitteln des Signaturmodus {0}";
    USER_ID_USED 4270 Technical Error "UserId wurde in den letzten 1.000 Vorgängen bereits verwendet";
    COMFORT_ENDED 4271 Technical Error "Komfortsignaturmodus abgebrochen";
    USER_ID_WEAK 4272 Technical Error "UserId nicht zulässig";
    COMFORT_NEEDS_HBA 4274 Technical Error "Komfortsignaturen werden nur für den HBA unterstützt";
    PIN_BLOCKED 4275 Security Error "PIN jetzt gesperrt (BLOCKED)";
    PIN_REJECTED 4276 Security Error "PIN falsch (REJECTED)";
}
