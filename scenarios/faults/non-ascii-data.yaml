name: Names beyond Latin-1 arrive unharmed, in UTF-8 and in the eGK's ISO-8859-15
steps:
  - fault: {fault: non-ascii-data}
  - list-cards: {type: HBA}
    expect: {card.holder: {contains: Łęcka Şahin}}
  - read-vsd: {by: smcb-apotheke, patient: egk-gkv}
    expect: {name: {contains: Šimek}}
    as: card
  # The street has such letters too, and the Fachdienst compares its hash.
  - list-tasks: {by: smcb-apotheke, proof: card}
