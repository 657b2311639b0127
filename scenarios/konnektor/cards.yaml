name: Each tenant sees its own cards, and everyone the eGKs
clock: 2027-01-05
steps:
  - list-cards: {}
    expect:
      card.handle: [smc-b_1, smc-b_2, smc-b_3, smc-b_4, smc-b_5, hba_1, hba_2, egk_1, egk_2, egk_3]
  - list-cards: {type: HBA}
    expect: {card.type: [HBA, HBA]}
  - list-cards: {}
    context: {tenant: Apotheke, client-system: myAVS, workplace: WP1}
    expect: {card.handle: [smc-b_2, hba_2, egk_1, egk_2, egk_3]}
