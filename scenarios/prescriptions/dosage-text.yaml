name: The dosage in words must be the one that follows from the structured dosage
clock: 2027-01-05
steps:
  - prescribe:
      practice: smcb-praxis
      doctor: hba-arzt
      patient: egk-gkv
      content:
        replace: {'<valueMarkdown value="': '<valueMarkdown value="zweimal '}
    expect:
      status: 400
      text: {starts-with: Validation of rendered dosage-instructions}
      finding: erp-dosage-text-wrong
