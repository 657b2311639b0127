//! The kinds of finding about the GesundheitsID.

mock_ti_runtime::findings! {
    INSURER_UNKNOWN = "idp-insurer-unknown" {
        title: "`idp_iss` is not in the list of insurers",
        fix: "Load the list from `fed_idp_list_uri`, and send the `idp_iss` of one entry unchanged.",
    }
    PATIENT_UNKNOWN = "idp-insurer-patient-unknown" {
        title: "`user_id` is not the KVNR of an eGK in the sandbox",
        fix: "Send the KVNR of one of the sandbox's eGKs, or leave `user_id` out and choose on the page.",
    }
    SESSION_UNKNOWN = "idp-federation-session-unknown" {
        title: "`state` or `request_uri` belongs to no login with the GesundheitsID",
        fix: "Pass on `request_uri` from the IDP's redirect, and `state` from the insurer's redirect, both unchanged.",
    }
    SESSION_EXPIRED = "idp-federation-session-expired" {
        title: "The login with the GesundheitsID began more than ten minutes ago",
        fix: "Start the login again at `federation_authorization_endpoint`.",
    }
    SESSION_USED = "idp-federation-session-used" {
        title: "The insurer's code was handed in before",
        fix: "Hand in each code once. If the answer was lost, start the login again.",
    }
    CODE_WRONG = "idp-federation-code-wrong" {
        title: "`code` is not the one that the insurer gave for this `state`",
        fix: "Post `code` and `state` from the same redirect of the insurer, both unchanged.",
    }
}
