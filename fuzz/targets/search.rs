//! Search parameters, from the query to the database. An input is a target without its first slash.
#![no_main]

use mock_ti_fuzz::{TI, seed};

const SEARCHES: [&str; 8] = [
    "Task?status=ready,in-progress&authored-on=ge2027-01&_sort=-modified,status&_count=1&__offset=0",
    "Task?expiry-date=ne2027-01-05&accept-date=lt2028&modified=sa2027-01-05T10:15:30.000%2B01:00",
    "AuditEvent?date=eb2027-02-05T10:15Z&subtype=create&_id=gt01900000-0000-0000-0000-000000000000",
    "AuditEvent?_sort=-date&_count=1&_format=xml",
    "Communication?received=NULL&sent=le9999-12-31&sender=3-1&recipient=X234567891",
    "MedicationDispense?whenhandedover=gt0001&performer=3-1&identifier=https://gematik.de/fhir/erp/NamingSystem/GEM_ERP_NS_PrescriptionId%7C160.000.000.000.001.54",
    "ChargeItem?entered-date=eq2027-01-05T10:15:30-23:59&_lastUpdated=2027",
    "Consent?category=CHARGCONS",
];

libfuzzer_sys::fuzz_target!(init: seed("search", SEARCHES), |input: &[u8]| {
    // Anything else would be refused before the search, at the price of a key agreement.
    let is_search = |search: &&str| {
        let resource = search.split_inclusive('?').next();
        resource.is_some_and(|resource| input.starts_with(resource.as_bytes()))
    };
    if SEARCHES.iter().any(is_search) && input.iter().all(u8::is_ascii_graphic) {
        TI.inner(&TI.patient_token, &[b"GET /", input, b" HTTP/1.1\r\n\r\n"].concat());
    }
});
