//! What can be wrong with a decrypted request, whatever its route.

mock_ti_runtime::findings! {
    WRONG_ROLE = "erp-wrong-role" {
        title: "The token's role may not call this route",
        fix: "Log in with a card of a permitted role, and keep one token per card.",
        requirements: ["A_19390"],
    }
    ROUTE_UNKNOWN = "erp-route-unknown" {
        title: "The Fachdienst has no route for the inner method and path",
        fix: "Use one of the Fachdienst's routes, spelt exactly as it is documented.",
    }
    FORMAT_UNAVAILABLE = "erp-format-unavailable" {
        title: "`Accept` or `_format` asks for a format that the route does not offer",
        fix: "Send the inner header `Accept: application/fhir+xml` or `application/fhir+json`, or none.",
        requirements: ["A_19537", "A_19538", "A_19539"],
    }
    RATE_LIMIT_EXCEEDED = "erp-rate-limit-exceeded" {
        title: "One user made more calls in a second than the setting `rate_limit` allows",
        fix: "Spread the calls out. Logging in again does not lift the block.",
        requirements: ["A_19992"],
    }
    PSEUDONYM_MALFORMED = "vau-pseudonym-malformed" {
        title: "The last segment of `/VAU/…` is neither 0 nor a Userpseudonym",
        fix: "Start with `/VAU/0`, then use the last `Userpseudonym` received. An answer without that header changes nothing.",
        requirements: ["A_20175"],
    }
}
