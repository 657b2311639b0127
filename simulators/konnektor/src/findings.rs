//! The kinds of finding that the Konnektor reports.

mock_ti_runtime::findings! {
    PIN_NOT_VERIFIED = "kon-pin-not-verified" {
        title: "A card was used before its PIN was verified in this card session",
        fix: "Call GetPinStatus, and on `VERIFIABLE` call VerifyPin with `PIN.SMC` (SMC-B) or `PIN.CH` (HBA), in the same context.",
    }
    ECC_ASSUMED = "kon-ecc-assumed" {
        title: "A card that has only RSA keys was asked for ECC, and not for RSA afterwards",
        fix: "Ask again for RSA after fault 4258 and after 4087, secunet's code.",
    }
    RSA_ASSUMED = "kon-rsa-assumed" {
        title: "The request asks for an RSA signature, but a current Konnektor signs with the card's ECC key",
        fix: "Ask for ECC first, and use RSA only after fault 4258 or 4087. For a login, read the certificate with `Crypt` `ECC`, sign with `urn:bsi:tr:03111:ecdsa`, and write `BP256R1` as `alg`.",
    }
    STALE_CARD_HANDLE = "kon-stale-card-handle" {
        title: "The card handle ended when the card was pulled or the Konnektor restarted",
        fix: "Call GetCards again and find the card by its ICCSN. Store no handles.",
    }
    CONTEXT_INVALID = "kon-context-invalid" {
        title: "The tenant, client system or workplace is empty, unknown or does not fit the others",
        fix: "Send a combination that is configured in the Konnektor.",
    }
    CONTEXT_UNREGISTERED = "kon-context-unregistered" {
        title: "The call context is not configured, so a real Konnektor would refuse it",
        fix: "Send a configured combination, or add this one to `tenants` in the config.",
    }
    USER_ID_MISSING = "kon-user-id-missing" {
        title: "A call that needs a session with an HBA has no UserId",
        fix: "Put a `UserId` into the context, and keep it for as long as the PIN or comfort session lasts.",
    }
    WRONG_ENDPOINT = "kon-wrong-endpoint" {
        title: "The call went to the plain endpoint although TLS is mandatory, or to another service's",
        fix: "Take `EndpointTLS` from connector.sds, by the service's name and version.",
    }
    DOCUMENT_AS_BASE64XML = "kon-document-as-base64xml" {
        title: "A document for a CMS signature was passed as Base64XML",
        fix: "Pass it as `dss:Base64Data` with `MimeType=\"text/plain; charset=utf-8\"`.",
    }
    NOT_SOAP = "kon-not-soap" {
        title: "The request is no SOAP 1.1 message",
        fix: "POST a SOAP 1.1 envelope as `text/xml; charset=utf-8`.",
    }
    OPERATION_UNKNOWN = "kon-operation-unknown" {
        title: "The element in the Body is no operation of the Konnektor",
        fix: "Take the element's name and namespace from the service's XSD file.",
    }
    SOAP_ACTION_WRONG = "kon-soap-action-wrong" {
        title: "The SOAPAction is missing or is not the operation's",
        fix: "Send the SOAPAction of the service's WSDL file.",
    }
    SCHEMA_VIOLATED = "kon-schema-violated" {
        title: "The request breaks the service's schema",
        fix: "Send the elements in the order and namespaces of the service's XSD file.",
    }
    ARGUMENT_INVALID = "kon-argument-invalid" {
        title: "A value fits the schema but not the operation",
        fix: "Send a value that the operation takes.",
    }
    NOT_AUTHENTICATED = "kon-client-not-authenticated" {
        title: "The client system's credentials are missing, wrong, or another client system's",
        fix: "Use the credentials of the client system that the context names. `mock-ti export` writes them.",
    }
    CARD_NOT_FOUND = "kon-card-not-found" {
        title: "The named card is not inserted, or the named terminal does not exist",
        fix: "Take handles, terminals and slots from the answer to GetCards.",
    }
    CARD_NOT_INSERTED = "kon-card-not-inserted" {
        title: "No card was inserted while RequestCard waited",
        fix: "Tell the user that no card came, and offer to ask again.",
    }
    EGK_IN_USE = "kon-egk-in-use" {
        title: "Another workplace of the tenant has a session with the eGK",
        fix: "Use the eGK from that workplace, or have it pulled and inserted again.",
    }
    CARD_OF_OTHER_TENANT = "kon-card-of-other-tenant" {
        title: "The card does not belong to the tenant",
        fix: "Use a card that GetCards lists for this context, or the context of the card's tenant.",
    }
    WRONG_CARD_TYPE = "kon-wrong-card-type" {
        title: "The operation does not work with this type of card",
        fix: "Choose the card by its `CardType`, not by its place in the list.",
    }
    KEY_MISSING = "kon-key-missing" {
        title: "The card has no key of the kind that was asked for",
        fix: "Ask for the other `Crypt` after fault 4258 and after 4087, secunet's code.",
    }
    PIN_NOT_ACCEPTED = "kon-pin-not-accepted" {
        title: "The PIN is blocked or a transport PIN, or the entry of a PIN or PUK was wrong, cancelled or too slow",
        fix: "Tell the user, and do not ask for the PIN again on your own.",
    }
    OTHER_USER = "kon-hba-in-use" {
        title: "The HBA is unlocked for another UserId of the same client system",
        fix: "Keep one UserId per HBA until its comfort session is deactivated or the card is pulled.",
    }
    JOB_NUMBER_INVALID = "kon-job-number-invalid" {
        title: "The job number is missing, used up, or of no running job",
        fix: "Call GetJobNumber before each SignDocument.",
    }
    SHORT_TEXT_INVALID = "kon-short-text-invalid" {
        title: "A document's ShortText is missing, or cannot be shown on a card terminal",
        fix: "Send a `ShortText` of at most 30 characters: A to Z, a to z, äöüÄÖÜß, digits, spaces and `_.-`.",
    }
    DOCUMENT_FORMAT = "kon-document-format" {
        title: "A document's content is not of the format that its MimeType names",
        fix: "Send a prescription in UTF-8, as `text/plain; charset=utf-8`.",
    }
    SIGNER_INVALID = "kon-signer-invalid" {
        title: "The signing card's certificate is revoked, expired or unknown",
        fix: "Tell the user which card it is, and do not retry. The card must be replaced.",
    }
    COMFORT_USER_ID_WEAK = "kon-comfort-user-id-weak" {
        title: "The UserId for a comfort session is no UUID",
        fix: "Make a random UUID for each activation, and keep it secret.",
        requirements: ["A_20073-01"],
    }
    COMFORT_USER_ID_REUSED = "kon-comfort-user-id-reused" {
        title: "The UserId has activated a comfort session before",
        fix: "Make a random UUID for each activation, and keep it secret.",
        requirements: ["A_20074"],
    }
    COMFORT_UNAVAILABLE = "kon-comfort-unavailable" {
        title: "The comfort signature is switched off, or its session has ended",
        fix: "Call GetSignatureMode, then offer to activate it again or to sign with the PIN.",
    }
    NOT_VALID = "kon-verdict-not-valid" {
        title: "A certificate or signature was checked and is not VALID",
        fix: "Do not use the certificate or signature. Accept only the result `VALID`.",
    }
    EGK_INVALID = "kon-egk-invalid" {
        title: "The eGK is revoked or has expired",
        fix: "Stop and ask for the current card.",
    }
    EGK_UPDATE_UNFINISHED = "kon-egk-update-unfinished" {
        title: "An update of the eGK was cut off, and no online check has finished it",
        fix: "Read the card again with `PerformOnlineCheck` true.",
    }
    SUBSCRIPTION_UNKNOWN = "kon-subscription-unknown" {
        title: "The subscription is unknown, has ended, or belongs to another context",
        fix: "Subscribe again. Renew within 25 hours, and keep the event sink listening.",
    }
    EVENTS_WITHHELD = "kon-events-withheld" {
        title: "mock-ti will not send events to the subscription's host",
        fix: "Name the address that the client calls from, or add the host to the setting `event_hosts`.",
    }
}
