//! The VAU's frame, plaintext and answer; now and then the Fachdienst's diagnoses of them.
#![no_main]

use mock_ti_fuzz::{TI, one_in, read, seed};
use mock_ti_protocol::vau::{Fields, Frame, ReturnAddress};

libfuzzer_sys::fuzz_target!(init: seeds(), |input: &[u8]| {
    if let Some(frame) = read(Frame::parse(input)) {
        assert_eq!(frame.to_bytes(), input);
    }
    if let Some(fields) = read(Fields::split(input))
        && let Some(address) = read(fields.return_address())
    {
        assert_eq!(address.open(&address.seal(fields.request)).as_deref(), Ok(fields.request));
        read(address.open(input));
    }
    if one_in(64, input) {
        TI.vau(input);
        TI.vau(&TI.encrypt(input));
    }
});

fn seeds() {
    let token = &TI.patient_token;
    let request = format!("GET /Task HTTP/1.1\r\nAuthorization: Bearer {token}\r\n\r\n");
    let address = ReturnAddress::random();
    let plaintext = address.plaintext(token, request.as_bytes());
    let short = address.plaintext("token", b"GET /metadata HTTP/1.1\r\n\r\n");
    seed("vau", [TI.encrypt(&plaintext), plaintext, short]);
}
