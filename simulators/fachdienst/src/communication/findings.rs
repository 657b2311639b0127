//! What can be wrong with a message.

mock_ti_runtime::findings! {
    INCOMPLETE = "erp-message-incomplete" {
        title: "A Communication lacks something that its profile demands",
        fix: "Add the named element.",
    }
    REFERENCE_WRONG = "erp-message-reference-wrong" {
        title: "A Communication's `basedOn` names no Task or ChargeItem that it can be about",
        fix: "Refer to `Task/<id>/$accept?ac=<access code>` as a patient, to `Task/<id>` in a reply, and to `ChargeItem/<id>` about billing.",
    }
    SENDER_WRONG = "erp-message-sender-wrong" {
        title: "The caller may not send this kind of Communication",
        fix: "Patients send DispReq, Representative and ChargChangeReq; institutions send Reply, DiGA and ChargChangeReply.",
    }
    RECIPIENT_WRONG = "erp-message-recipient-wrong" {
        title: "The recipient cannot receive this Communication",
        fix: "Address requests to the Telematik-ID of a pharmacy (for a DiGA, an insurer), and all else to another insured person's KVNR.",
    }
    NOT_ORDERABLE = "erp-message-not-redeemable" {
        title: "The prescription that a Communication refers to cannot be redeemed now",
        fix: "Read the Task first, and offer only prescriptions that are `ready` and within their period.",
    }
    NOT_ENTITLED = "erp-message-access-code-wrong" {
        title: "A representative's Communication lacks the Task's access code",
        fix: "Whoever is not the Task's patient sends its access code in the inner header `X-AccessCode` too.",
    }
    TOO_MANY = "erp-message-limit" {
        title: "Two insured persons have used up their messages about a prescription",
        fix: "Delete an earlier message first.",
    }
    PAYLOAD_WRONG = "erp-message-payload-wrong" {
        title: "A Communication's payload breaks its schema",
        fix: "Correct the named key of the JSON in `payload.contentString`.",
    }
    MESSAGE_UNKNOWN = "erp-message-unknown" {
        title: "The caller has no Communication with this id",
        fix: "Take the id from `GET /Communication`. A message is deleted together with its Task or ChargeItem.",
    }
    NOT_SENDER = "erp-message-not-sender" {
        title: "Only its sender may delete a Communication",
        fix: "Hide received messages locally. Do not log in again after this 401.",
    }
}
