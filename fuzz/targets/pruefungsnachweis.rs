//! The Prüfungsnachweis, its Prüfziffer and the insured data. An input is taken as it is, and gzipped.
#![no_main]

use std::io::Read;

use flate2::Compression;
use flate2::read::GzEncoder;
use mock_ti_fuzz::{now, read, seed};
use mock_ti_protocol::vsd::{
    self, Hcv, InsuredData, Key, Presence, Pruefungsnachweis, Pruefziffer,
};

const SECRET: [u8; 32] = [7; 32];

libfuzzer_sys::fuzz_target!(init: seeds(), |input: &[u8]| {
    let mut packed = Vec::new();
    let mut encoder = GzEncoder::new(input, Compression::none());
    encoder.read_to_end(&mut packed).expect("a slice can be read");
    for blob in [input, &packed] {
        read(InsuredData::kvnr_in(blob));
        read(Hcv::of_blobs(blob, blob));
        let Some(proof) = read(Pruefungsnachweis::from_blob(blob)) else { continue };
        assert_eq!(Pruefungsnachweis::from_blob(&proof.to_blob()).as_ref(), Ok(&proof));
        proof.pruefziffer.map(|it| it.verify(&Key::new(SECRET)));
    }
});

fn seeds() {
    let key = Key::new(SECRET);
    let presence = Presence {
        kvnr: "X234567891".to_owned(),
        time: now(),
        hcv: Some(Hcv::new("20200101", "Weg")),
        revoked: false,
    };
    let v1 = Pruefziffer::v1(&key, &presence.kvnr, now());
    let blobs = [v1, Pruefziffer::v2(&key, &presence, [1; 12]), None].map(|pruefziffer| {
        let proof = Pruefungsnachweis {
            time: now(),
            result: if pruefziffer.is_some() { 2 } else { 3 },
            error_code: pruefziffer.is_none().then_some(12101),
            pruefziffer,
        };
        proof.to_blob()
    });
    let text = |blob: &Vec<u8>| vsd::blob_text(blob).expect("it is gzip").into_bytes();
    let texts = blobs.each_ref().map(text);
    seed("pruefungsnachweis", [texts, blobs].concat());
}
