name: Three wrong PINs block a card
steps:
  - pin: {card: smcb-apotheke, state: locked, entry: wrong}
  # Even a client that recovers asks only once.
  - login: {by: smcb-apotheke}
    recover: true
    expect: {error: pin, code: REJECTED}
  - verify-pin: {by: smcb-apotheke}
    expect: {pin: REJECTED, tries-left: 1}
  - verify-pin: {by: smcb-apotheke}
    expect: {pin: NOWBLOCKED}
  - pin: {card: smcb-apotheke, entry: correct}
  - verify-pin: {by: smcb-apotheke}
    expect: {pin: WASBLOCKED}
