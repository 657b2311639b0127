//! HTTP inside the VAU; now and then the Fachdienst's routing of it.
#![no_main]

use mock_ti_fuzz::{TI, one_in, read, seed};
use mock_ti_protocol::inner_http::{Request, Response, Target};

libfuzzer_sys::fuzz_target!(init: seeds(), |input: &[u8]| {
    if let Some(mut request) = read(Request::parse(input)) {
        read(Target::decode(&request.target));
        // Writing adds spaces and a length, which can take a head past its limit.
        if input.len() < 4096 {
            // The body has lost its chunks, and writing leaves the framing to such a header.
            request.headers.remove("Transfer-Encoding");
            let again = Request::parse(&request.to_bytes()).expect("what we write, we read");
            assert_eq!((again.target, again.body), (request.target, request.body));
        }
    }
    read(Response::parse(input));
    if one_in(64, input) {
        TI.inner(&TI.patient_token, input);
    }
});

fn seeds() {
    let chunked = "POST /Consent HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n2;a=b\r\n{}\r\n0\r\nA: b\r\n\r\n";
    let abort = "/Task/160.000.000.000.001.54/$abort?ac=%41&_format=json";
    let post = Request::new("POST", abort).with_header("X-AccessCode", "0f");
    let get = Request::new("GET", "/Task").with_header("Accept", "application/fhir+xml;q=0.9, */*");
    let inputs = [
        get.to_bytes(),
        post.with_body("application/fhir+json; charset=utf-8", "{}")
            .to_bytes(),
        Response::new(200).to_bytes(),
        chunked.into(),
    ];
    seed("inner_http", inputs);
}
