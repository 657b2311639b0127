//! What can be wrong with any incoming resource.

mock_ti_runtime::findings! {
    CONTENT_TYPE_WRONG = "erp-content-type-wrong" {
        title: "The inner Content-Type is missing, or names no FHIR format in UTF-8",
        fix: "Send `Content-Type: application/fhir+xml; charset=utf-8`, or the same with `json`, on the inner request.",
    }
    BOM = "erp-signed-document-bom" {
        title: "The signed XML starts with a byte order mark",
        fix: "Write the bundle as UTF-8 without a BOM before you have it signed.",
    }
    MALFORMED = "erp-fhir-malformed" {
        title: "A resource does not have the structure of FHIR R4",
        fix: "Correct the named element. In XML the order of elements counts; in JSON whatever may repeat is an array.",
    }
    PROFILE_WRONG = "erp-profile-wrong" {
        title: "A resource is not of the type or profile that this operation takes",
        fix: "Give the resource exactly one `meta.profile`, as `<url>|<major>.<minor>`.",
    }
    PROFILE_OUTDATED = "erp-profile-outdated" {
        title: "A profile version is used past its cut-off date",
        fix: "Move to the valid version. Until then, the setting `legacy` lets the old one pass.",
    }
    PROFILE_PREMATURE = "erp-profile-not-yet-valid" {
        title: "A profile version is used for a day before it came into force",
        fix: "Use the version that is valid on that day. If the day comes from an old sample, set it to today.",
    }
    PROFILE_ENDING = "erp-profile-ending" {
        title: "A profile version is used in the last 90 days before its cut-off date",
        fix: "Move to its successor before that date.",
    }
    SYSTEM_RETIRED = "erp-system-retired" {
        title: "An identifier or code has a system that production no longer knows",
        fix: "Use the current system's URL.",
    }
    EXTENSION_UNDECLARED = "erp-extension-undeclared" {
        title: "An extension is on an element for which the profile does not declare it",
        fix: "Leave it out, or put it on the element that the profile extends. Do not copy extensions from a resource of another profile.",
        requirements: ["A_22927-03"],
    }
    UUID_MALFORMED = "erp-uuid-malformed" {
        title: "A URI begins with `urn:uuid:`, but does not go on with a UUID in lower case",
        fix: "Write 32 hex digits in lower case, grouped as 8-4-4-4-12, and the same in the references to it.",
    }
    DOSAGE_TEXT_WRONG = "erp-dosage-text-wrong" {
        title: "The dosage text is missing, or is not what the structured dosage gives",
        fix: "Send both extensions, with the text of HL7 Germany's dgMP algorithm 1.0.1 for `de-DE`. Where the Fachdienst's text differs from the reference script's, as in `stündlich`, the Fachdienst's counts.",
    }
    PROFILE_VIOLATED = "erp-profile-violated" {
        title: "A resource breaks a rule of its FHIR profile",
        fix: "Correct each of the finding's violations. `mock-ti validate FILE` shows them without a server.",
    }
    VALIDATOR_FAILED = "validator-failed" {
        title: "The validator given with `--validator` is missing, crashed or hung",
        fix: "The resource was not judged. Run the command by hand, with a FHIR file as its last argument.",
    }
}
