//! What can be wrong in private billing.

mock_ti_runtime::findings! {
    NOT_BILLABLE = "erp-task-not-billable" {
        title: "A ChargeItem is sent for a Task that cannot have one",
        fix: "Send one ChargeItem after `$close`, for a Task with the coverage `PKV`, as `POST /ChargeItem?task=<id>&secret=<secret>`.",
    }
    CHARGE_ITEM_WRONG = "erp-charge-item-wrong" {
        title: "A ChargeItem or its patch says something that the Fachdienst does not take",
        fix: "Correct the named element.",
    }
    CHARGE_ITEM_UNKNOWN = "erp-charge-item-unknown" {
        title: "There is no ChargeItem with this id",
        fix: "A ChargeItem has the id of its prescription. Withdrawing the Consent deletes them all.",
    }
    NOT_CALLERS = "erp-charge-item-not-callers" {
        title: "The ChargeItem belongs to another patient or pharmacy",
        fix: "Only its patient and the pharmacy that entered it have access.",
    }
    ACCESS_CODE_WRONG = "erp-charge-item-access-code-wrong" {
        title: "A pharmacy lacks the ChargeItem's access code",
        fix: "Get it from the patient and send it as `?ac=`. It is not the Task's, and each `PUT` replaces it.",
    }
}
