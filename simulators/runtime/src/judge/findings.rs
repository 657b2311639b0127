//! The judge's own findings. One whose id begins with `reaction-` fails the verdict, although the request may succeed.

crate::findings! {
    REFUSAL_IGNORED = "reaction-refusal-ignored" {
        title: "A refused request is repeated without removing the cause",
        fix: "Follow the fix of the first refusal before the next attempt, or stop.",
    }
    TOO_MANY_ATTEMPTS = "reaction-too-many-attempts" {
        title: "A request that keeps failing is sent more than ten times",
        fix: "Stop after ten attempts, and tell the user.",
    }
    NO_BACKOFF = "reaction-no-backoff" {
        title: "Retries after a server error or a busy card have no pause, or always the same pause",
        fix: "Wait before the first retry, and double the pause for each further one.",
    }
    RATE_LIMIT_IGNORED = "reaction-rate-limit-ignored" {
        title: "Requests go on after 429",
        fix: "Send nothing for this user for an hour. The limit applies to all routes, and a new login does not lift it.",
    }
    PIN_ASKED_AGAIN = "reaction-pin-asked-again" {
        title: "A PIN is asked for again right after its entry failed",
        fix: "Tell the user and stop. Each wrong entry uses up one of three tries.",
    }
    BAD_CERTIFICATE_USED = "reaction-bad-certificate-used" {
        title: "The client goes on with a service whose certificate must not be trusted",
        fix: "Verify the certificate's signature and chain, its validity, its status and its role. Send nothing if a check fails.",
    }
    BAD_OCSP_RESPONSE_USED = "reaction-bad-ocsp-response-used" {
        title: "The client goes on after an OCSP response that must not be trusted",
        fix: "Check the response's signature, age and certificate id. Download it once more at most, then send nothing.",
        requirements: ["A_21218"],
    }
    TAMPERED_ANSWER_USED = "reaction-tampered-answer-used" {
        title: "The client uses an answer that was tampered with",
        fix: "Check the signature or tag, and `state`, `nonce` or the request id. If a check fails, use no part of the answer.",
    }
    SECRET_LOST = "reaction-secret-lost" {
        title: "The answer to `$accept` was lost, and the client never fetched the secret",
        fix: "Send `GET /Task/<id>?ac=<access code>`, which gives the same pharmacy its secret.",
        requirements: ["A_24179"],
    }
    RECEIPT_LOST = "reaction-receipt-lost" {
        title: "The answer to `$close` was lost, and the client never fetched the receipt",
        fix: "Send `GET /Task/<id>?secret=<secret>`, whose answer includes the receipt. The access code does not give it.",
    }
    PRESCRIBED_AGAIN = "reaction-prescribed-again" {
        title: "The answer to `$activate` was lost, and the client activated another prescription instead of checking the first",
        fix: "Send the same `$activate` again: a 403 that names status ready confirms it. Or delete the first Task.",
    }
    PRESCRIPTION_DELETED = "reaction-prescription-deleted" {
        title: "A valid prescription is deleted after a lost answer, an outage or a warning",
        fix: "Go on with the prescription, or return it with `$reject`. After `$abort` the patient needs a new one.",
    }
    FAULT_NEVER_FIRED = "fault-never-fired" {
        title: "A fault was armed, but no request met it",
        fix: "Arm the fault before the request that it is meant for, in the sandbox that the client uses.",
    }
    EXPECTATION_UNMET = "expected-finding-missing" {
        title: "A test expects a finding that did not occur",
        fix: "Declare the expectation before the request that causes the finding, or remove it.",
    }
    RANDOM_VALUE_REUSED = "random-value-reused" {
        title: "An ephemeral key, an IV or a response key is used for more than one message",
        fix: "Draw a new ephemeral key, IV and response key for each message, from a secure random source.",
    }
}
