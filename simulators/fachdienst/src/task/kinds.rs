//! The kinds of finding of the Task routes.

mock_ti_runtime::findings! {
    AUTHORED_ON_MISMATCH = "erp-authored-on-mismatch" {
        title: "`authoredOn` is not the German day of the signature",
        fix: "Set `authoredOn` to today's date in Europe/Berlin right before signing.",
        requirements: ["A_22487"],
    }
    CMS_NOT_ENVELOPING = "erp-cms-not-enveloping" {
        title: "The upload is a detached signature, the bare bundle, or encoded twice",
        fix: "Sign with `IncludeEContent` true, and put the Konnektor's `Base64Signature` into `Binary.data` as it is.",
        requirements: ["A_19020"],
    }
    CMS_WRONG_SIGNER = "erp-cms-wrong-signer" {
        title: "The prescription is signed by a self-made certificate, an SMC-B, or an HBA that may not prescribe",
        fix: "Sign with the QES key of the prescriber's HBA.",
        requirements: ["A_19225-02"],
    }
    PRESCRIPTION_ID_NOT_SET = "erp-prescription-id-not-set" {
        title: "The signed bundle has a prescription ID that the Fachdienst never issued",
        fix: "Write the ID from `$create` into `Bundle.identifier.value` before signing.",
    }
    ACCESS_CODE_MISPLACED = "erp-access-code-misplaced" {
        title: "The access code or secret is in the wrong place, or one was sent for the other",
        fix: "Inside the VAU, send the access code as `?ac=` or `X-AccessCode`, and the secret as `?secret=`.",
    }
    ACCEPT_REPEATED = "erp-accept-repeated" {
        title: "The institution accepts a Task that it already holds",
        fix: "Store the secret as soon as it arrives. If it is lost, `GET /Task/<id>?ac=<access code>` returns it.",
        requirements: ["A_24179-01"],
    }
    ACCESS_CODE_WRONG = "erp-access-code-wrong" {
        title: "The access code is missing or is not the Task's",
        fix: "Send the 64 hex digits from `$create`, or from the prescription's token, as `?ac=` or `X-AccessCode`.",
    }
    SECRET_WRONG = "erp-secret-wrong" {
        title: "The secret is missing or is not the Task's",
        fix: "Send the 64 hex digits from the latest `$accept` as `?secret=`.",
    }
    TASK_UNKNOWN = "erp-task-unknown" {
        title: "The sandbox has no Task with this ID",
        fix: "Use the ID from `$create`, in the sandbox that made it. A reset deletes all Tasks, and a draft is deleted after five days.",
    }
    TASK_ID_MALFORMED = "erp-task-id-malformed" {
        title: "The Task id in the path is no prescription id",
        fix: "Use the id exactly as `$create` returned it, with its dots and check digits.",
        requirements: ["A_19218"],
    }
    TASK_DELETED = "erp-task-deleted" {
        title: "The Task has been deleted",
        fix: "Forget the Task, and do not repeat the request.",
    }
    TASK_STATUS = "erp-task-status" {
        title: "The Task's status does not allow the operation",
        fix: "Keep to the order `$create`, `$activate`, `$accept`, `$close`.",
    }
    TASK_NOT_CALLERS = "erp-task-not-callers" {
        title: "This caller may not access the Task",
        fix: "Use the token of the Task's patient, or of the institution that accepted it.",
    }
    NOT_REDEEMABLE = "erp-not-redeemable" {
        title: "The prescription has expired, or its period has not begun",
        fix: "Tell the user the date in the answer. In a test, move the sandbox's clock or sign a new prescription.",
    }
    PARAMETERS_WRONG = "erp-parameters-wrong" {
        title: "The Parameters lack what the operation needs",
        fix: "Send the parameters that the operation defines.",
    }
    CMS_INVALID = "erp-cms-invalid" {
        title: "The signature of a prescription or of dispense data is no valid CAdES-BES",
        fix: "Upload the result of SignDocument unchanged.",
        requirements: ["A_19025-03"],
    }
    SIGNER_INVALID = "erp-signer-invalid" {
        title: "The signer's certificate was expired, revoked or unknown to its CA at the time of signing",
        fix: "Sign again with a valid HBA. Repeating the request does not help.",
        requirements: ["A_19025-03"],
    }
    CHECK_DIGIT = "erp-check-digit" {
        title: "A PZN, IK, LANR, ZANR or KVNR in the prescription fails its check digit",
        fix: "Check these numbers when they are entered, and use test data with valid check digits.",
    }
    BUNDLE_INCOMPLETE = "erp-bundle-incomplete" {
        title: "The prescription lacks something that the Fachdienst reads",
        fix: "Validate the bundle against the KBV's profiles.",
        requirements: ["A_19020"],
    }
    BUNDLE_WRONG_FLOW = "erp-bundle-wrong-flow" {
        title: "What is prescribed, or for whom, does not fit the Task's flow",
        fix: "Choose the flow for `$create` by the kind of prescription and the patient's insurance.",
    }
    BUNDLE_WRONG_ID = "erp-bundle-wrong-id" {
        title: "The signed bundle's prescription ID is malformed or another Task's",
        fix: "Activate each Task with the bundle that was signed for it. In a batch, match them by `RequestID`.",
    }
    MULTIPLE_INVALID = "erp-multiple-prescription-invalid" {
        title: "The data of a multiple prescription contradict its rules",
        fix: "Give each of 2 to 4 parts its number, the common `urn:uuid:` and a period that starts on or after `authoredOn`.",
    }
    DISPENSE_MISMATCH = "erp-dispense-mismatch" {
        title: "The MedicationDispense does not fit the Task or the caller",
        fix: "Take the prescription ID and the KVNR from the accepted Task, and the Telematik-ID from the SMC-B that logged in.",
    }
    DISPENSE_MISSING = "erp-dispense-missing" {
        title: "`$close` has no dispense data, and no `$dispense` came before",
        fix: "Send the MedicationDispense with `$close`, or call `$dispense` first.",
        requirements: ["A_24287-01"],
    }
    PRESENCE_INVALID = "erp-presence-invalid" {
        title: "The proof that the eGK is present is missing, unreadable, old or for another card",
        fix: "Call ReadVSD with `PerformOnlineCheck` and `ReadOnlineReceipt`, and send its Prüfungsnachweis URL-encoded as `pnw`, with `kvnr` and `hcv`.",
        requirements: ["A_23450"],
    }
    PRESENCE_OFFLINE = "erp-presence-offline" {
        title: "The eGK's online check failed, and the Fachdienst does not accept that",
        fix: "Ask for the printed token or the app, or read the card again later. With the setting `accept_pn3`, mock-ti accepts it, as the real operator can during an outage.",
        requirements: ["A_25207"],
    }
    HCV_MISSING = "erp-hcv-missing" {
        title: "The list by eGK was asked for without `hcv`",
        fix: "Compute `hcv` from the insurance's start and the street that ReadVSD returns, and send it in base64url.",
        requirements: ["A_27346"],
    }
    POPP_TOKEN_INVALID = "erp-popp-token-invalid" {
        title: "The PoPP token is not the PoPP service's, is old, or was issued to another institution",
        fix: "Get a fresh token for this institution; here, from the admin API.",
        requirements: ["A_22432-02"],
    }
}

/// Replaces the finding's requirements by the one that this very check enforces.
pub(super) fn citing(
    mut finding: mock_ti_admin_api::Finding,
    requirement: &str,
) -> mock_ti_admin_api::Finding {
    finding.requirements = vec![requirement.to_owned()];
    finding
}
