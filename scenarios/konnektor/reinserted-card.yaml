name: A card that was taken out comes back under a new handle
steps:
  - login: {by: smcb-praxis}
  - eject: smcb-praxis
  - insert: smcb-praxis
    expect: {card.handle: {not: smc-b_1}}
  - login: {by: smcb-praxis}
    mistake: kon-stale-card-handle
    expect: {code: 4008, finding: kon-stale-card-handle}
  - login: {by: smcb-praxis}
  - eject: smcb-praxis
  - login: {by: smcb-praxis}
    expect: {error: card-missing}
