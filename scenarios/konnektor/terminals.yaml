name: EjectCard empties a slot, and RequestCard waits for the next card
steps:
  - request-card: {terminal: CT-8}
    expect: {card.handle: egk_1}
  - eject-card: {card: egk-gkv}
  - request-card: {terminal: CT-8}
    expect: {code: 4202, finding: kon-card-not-inserted}
  - insert: egk-gkv
  - request-card: {terminal: CT-8}
    expect: {card.handle: egk_1_2}
  - remove-card: egk-gkv
  - list-cards: {type: EGK}
    expect: {card.terminal: [CT-9, CT-10]}
