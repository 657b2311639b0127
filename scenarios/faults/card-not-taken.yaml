name: A card that nobody takes out stays in its slot, and needs its PIN again
steps:
  - fault: card-not-taken
  - eject-card: {card: hba-arzt}
    expect: {code: 4203}
  - pin-status: {by: hba-arzt}
    expect: {pin: VERIFIABLE}
