name: The PUK unblocks a PIN, and each entry of the PUK counts
steps:
  - pin: {card: smcb-apotheke, state: blocked, entry: wrong}
  - unblock-pin: {by: smcb-apotheke}
    expect: {pin: REJECTED, tries-left: 9}
  - pin: {card: smcb-apotheke, entry: correct}
  - unblock-pin: {by: smcb-apotheke, new-pin: true}
  - pin-status: {by: smcb-apotheke}
    expect: {pin: VERIFIABLE, tries-left: 3}
  - login: {by: smcb-apotheke}
