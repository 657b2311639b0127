//! Production's errors, and the answers that carry them.

use http::HeaderValue;
use http::header::{CACHE_CONTROL, CONTENT_LENGTH, LOCATION, PRAGMA};
use mock_ti_admin_api::Finding;
use mock_ti_runtime::{Answer, Exchange, Response, Stop, empty_response, response};
use serde_json::json;
use uuid::Uuid;

/// The result of a step that can refuse the request.
pub(crate) type Checked<T> = Result<T, Stop<Refused>>;

/// The IDP's answer to a request that it refuses.
#[derive(Debug)]
pub(crate) enum Refused {
    Numbered(Error),
    /// An answer of the web server in front of it.
    Http(Response),
}

/// One of the IDP's numbered errors.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Error {
    status: u16,
    code: &'static str,
    oauth: &'static str,
    text: &'static str,
}

macro_rules! errors {
    ($($name:ident $status:literal $code:literal $oauth:ident $text:literal;)*) => {
        impl Error {
            $(pub(crate) const $name: Self = Self { status: $status, code: $code, oauth: stringify!($oauth), text: $text };)*
        }
    };
}

errors! {
    USER_AGENT_MISSING 403 "-1" access_denied "User Agent fehlt";
    CLIENT_ID_MISSING 400 "1002" invalid_request "client_id wurde nicht übermittelt";
    REDIRECT_URI_MISSING 400 "1004" invalid_request "redirect_uri wurde nicht übermittelt";
    SCOPE_MISSING 400 "1005" invalid_request "scope wurde nicht übermittelt";
    REDIRECT_URI_INVALID 400 "1020" invalid_request "redirect_uri ist ungültig";
    SCOPE_INVALID 400 "1022" invalid_scope "scope ist ungültig";
    SERVICE_UNKNOWN 400 "1030" invalid_scope "Fachdienst ist unbekannt";
    USER_AGENT_BLOCKED 401 "1041" access_denied "User Agent ist gesperrt";
    INTERNAL 500 "1500" server_error "Allgemeiner Serverfehler";
    METHOD_NOT_ALLOWED 405 "1500" server_error "Allgemeiner Serverfehler";

    DEVICE_LOGIN_FAILED 400 "2000" access_denied
        "Die Authentifizierung mit einem alternativen Authentifizierungsmittel konnte nicht erfolgreich durchgeführt werden.";
    REQUEST_UNSIGNED 400 "2001" invalid_request "Der Request wurde nicht signiert";
    STATE_MISSING 400 "2002" invalid_request "state wurde nicht übermittelt";
    ALGORITHM_INVALID 400 "2003" invalid_request "Es wurde ein ungültiger Algorithmus verwendet";
    RESPONSE_TYPE_MISSING 400 "2004" invalid_request "response_type wurde nicht übermittelt";
    RESPONSE_TYPE_UNSUPPORTED 400 "2005" unsupported_response_type "response_type wird nicht unterstützt";
    STATE_INVALID 400 "2006" invalid_request "state ist ungültig";
    NONCE_INVALID 400 "2007" invalid_request "nonce ist ungültig";
    CHALLENGE_METHOD_INVALID 400 "2008" invalid_request "code_challenge_method ist ungültig";
    CODE_CHALLENGE_MISSING 400 "2009" invalid_request "code_challenge wurde nicht übermittelt";
    CODE_CHALLENGE_INVALID 400 "2010" invalid_request "code_challenge ist ungültig";
    PARAMETER_REPEATED 400 "2011" invalid_request "Requestparameter mehrfach vorhanden";
    CLIENT_ID_INVALID 400 "2012" invalid_request "client_id ist ungültig";
    SIGNATURE_INVALID 400 "2013" invalid_request "Der Request besitzt keine gültige Signatur";
    CHALLENGE_UNSIGNED 400 "2014" invalid_request "Der Request wurde nicht vom IDP signiert";
    CHALLENGE_ALGORITHM_INVALID 400 "2015" invalid_request "IDP-Signaturalgorithmus ist ungültig";
    CHALLENGE_SIGNATURE_INVALID 400 "2016" invalid_request "Der Request besitzt keine gültige IDP-Signatur";
    CERTIFICATE_INVALID 400 "2020" invalid_request "Das AUT Zertifikat ist ungültig";
    OCSP_SILENT 400 "2021" invalid_request "Keine Antwort des OCSP oder Timeout";
    CHALLENGE_INVALID 400 "2030" invalid_request "Challenge ist ungültig";
    CHALLENGE_EXP_MISSING 400 "2031" invalid_request "exp wurde nicht übermittelt";
    CHALLENGE_EXPIRED 400 "2032" invalid_request "Challenge ist abgelaufen";
    SSO_TOKEN_INVALID 400 "2040" access_denied "SSO_TOKEN nicht valide, bitte um neuerliche Authentisierung";
    SSO_TOKEN_MISMATCH 400 "2041" access_denied
        "SSO_TOKEN und Challenge passen nicht zusammen, bitte um neuerliche Authentisierung";
    SSO_CONSENT_MISSING 400 "2042" access_denied
        "Nicht alle angeforderten Claims sind im UserConsent vorhanden, bitte um neuerliche Authentisierung";
    SSO_NOT_ALLOWED 400 "2043" access_denied
        "Der Client ist nicht berechtigt einen SSO_TOKEN einzulösen, bitte um neuerliche Authentisierung";
    INTERNAL_REDIRECTED 500 "2100" server_error "Ein Fehler ist aufgetreten";

    CODE_VERIFIER_MISMATCH 400 "3000" invalid_grant "code_verifier stimmt nicht mit code_challenge überein";
    CODE_INCOMPLETE 400 "3001" invalid_grant "Claims unvollständig im Authorization Code";
    TOKEN_PARAMETER_REPEATED 400 "3002" invalid_request "Tokenendpunkt Requestparameter mehrfach vorhanden";
    CODE_VERIFIER_MISSING 400 "3004" invalid_request "code_verifier wurde nicht übermittelt";
    CODE_MISSING 400 "3005" invalid_request "Authorization Code wurde nicht übermittelt";
    GRANT_TYPE_MISSING 400 "3006" invalid_request "grant_type wurde nicht übermittelt";
    TOKEN_CLIENT_INVALID 400 "3007" invalid_client "client_id ist ungültig";
    CODE_SIGNATURE_INVALID 400 "3010" invalid_grant "Authorization Code Signatur ungültig";
    CODE_EXPIRED 400 "3011" invalid_grant "Authorization Code ist abgelaufen";
    CODE_EXP_MISSING 400 "3012" invalid_grant "exp wurde nicht übermittelt";
    CODE_UNREADABLE 400 "3013" invalid_grant "Authorization Code ist nicht lesbar";
    GRANT_TYPE_UNSUPPORTED 400 "3014" unsupported_grant_type "grant_type wird nicht unterstützt";
    CODE_VERIFIER_INVALID 400 "3016" invalid_request "code_verifier ist ungültig";
    KEY_VERIFIER_MISSING 400 "3020" invalid_request "key_verifier wurde nicht übermittelt";
    KEY_VERIFIER_UNREADABLE 400 "3021" invalid_request "key_verifier ist nicht lesbar";
    TOKEN_KEY_MISSING 400 "3022" invalid_request "token_key wurde nicht übermittelt";
    TOKEN_KEY_UNREADABLE 400 "3023" invalid_request "token_key ist nicht lesbar";

    PAIRING_NOT_DELETED 400 "4000" invalid_request "Der Auftrag zur Deaktivierung des Pairings konnte nicht angenommen werden.";
    PAIRING_DENIED 403 "4001" access_denied "Der Zugriff auf den Dienst kann nicht gewährt werden.";
    DEVICE_BLOCKED 400 "4002" access_denied "Das verwendete Gerät ist nicht für die Authentisierung geeignet.";
    PAIRING_EXISTS 409 "4004" invalid_request
        "Der erzeugte Schlüssel konnte aufgrund eines bestehenden Eintrags nicht registriert werden.";

    // Production's numbers for the GesundheitsID are not public. The last two are those of its earlier fast track.
    INSURER_MISSING 400 "-1" invalid_request "idp_iss wurde nicht übermittelt";
    INSURER_INVALID 400 "-1" invalid_request "idp_iss ist ungültig";
    SESSION_INVALID 400 "5010" invalid_request "Session ist ungültig";
    INSURER_CODE_REFUSED 400 "5020" invalid_request "Id-Token konnte nicht abgerufen werden";
}

impl Answer for Refused {
    fn internal_error() -> Self {
        Self::Numbered(Error::INTERNAL)
    }
}

impl Error {
    /// Refuses with this error.
    pub(crate) fn because(self, finding: Finding) -> Stop<Refused> {
        Refused::Numbered(self).because(finding)
    }

    /// Answers a refusal with this error, and keeps its finding.
    pub(crate) fn instead_of(self, stop: Stop<Refused>) -> Stop<Refused> {
        match stop {
            Stop::Refused(refusal) => self.because(refusal.finding),
            other => other,
        }
    }

    /// The error as a JSON body. It must stay compact: gematik's Authenticator splits it at `,` and `:`.
    pub(crate) fn body(self, exchange: &Exchange) -> Response {
        exchange.code(self.code);
        let body = json!({
            "error": self.oauth,
            "gematik_error_text": self.text,
            "gematik_timestamp": exchange.now().as_second(),
            "gematik_uuid": Uuid::new_v4().to_string(),
            "gematik_code": self.code,
        });
        response(self.status, "application/json", body.to_string())
    }

    /// The error as a redirect to a client whose `redirect_uri` has been checked.
    pub(crate) fn redirect(
        self,
        exchange: &Exchange,
        redirect_uri: &str,
        state: Option<&str>,
    ) -> Response {
        let error = if self == Self::INTERNAL {
            Self::INTERNAL_REDIRECTED
        } else {
            self
        };
        exchange.code(error.code);
        let (now, uuid) = (
            exchange.now().as_second().to_string(),
            Uuid::new_v4().to_string(),
        );
        let details = [
            ("error", error.oauth),
            ("gematik_code", error.code),
            ("gematik_timestamp", &now),
            ("gematik_uuid", &uuid),
            ("gematik_error_text", error.text),
        ];
        redirect(
            redirect_uri,
            state
                .map(|state| ("state", state))
                .into_iter()
                .chain(details),
        )
    }
}

/// A 302 to a checked `redirect_uri`, with `values` added to its query.
pub(crate) fn redirect<'a>(
    redirect_uri: &str,
    values: impl IntoIterator<Item = (&'a str, &'a str)>,
) -> Response {
    let query = form_urlencoded::Serializer::new(String::new())
        .extend_pairs(values)
        .finish();
    let separator = if redirect_uri.contains('?') { '&' } else { '?' };
    let location = HeaderValue::try_from(format!("{redirect_uri}{separator}{query}"));
    let mut response = uncached(empty_response(302));
    let headers = response.headers_mut();
    headers.insert(
        LOCATION,
        location.expect("a checked redirect URI is printable ASCII"),
    );
    headers.insert(CONTENT_LENGTH, HeaderValue::from_static("0"));
    response
}

/// Forbids caching, as OAuth demands for everything that holds a token.
pub(crate) fn uncached(mut response: Response) -> Response {
    let headers = response.headers_mut();
    headers.insert(CACHE_CONTROL, HeaderValue::from_static("no-store"));
    headers.insert(PRAGMA, HeaderValue::from_static("no-cache"));
    response
}
