name: The ECDH secret and the coordinates must have exactly 32 bytes
requirements: [A_20161-01]
steps:
  - create: {by: smcb-praxis}
    mistake: vau-secret-unpadded
    expect:
      outer-status: 400
      text: "vau decryption failed: AesGcmException can't finalize AES-GCM decryption"
      finding: vau-secret-unpadded
  - create: {by: smcb-praxis}
    mistake: vau-secret-right-padded
    expect: {outer-status: 400, finding: vau-secret-right-padded}
  - create: {by: smcb-praxis}
    mistake: vau-coordinate-width
    expect: {outer-status: 400, finding: vau-coordinate-width}
