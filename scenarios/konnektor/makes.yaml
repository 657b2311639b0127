name: Prescriptions signed on a secunet, a KoCoBox and a RISE Konnektor are all accepted
settings: {konnektor_make: secunet}
steps:
  - prescribe: {practice: smcb-praxis, doctor: hba-arzt, patient: egk-gkv}
  - settings: {konnektor_make: kocobox, default_key_type: rsa}
  - prescribe: {practice: smcb-praxis, doctor: hba-arzt, patient: egk-gkv, content: {key: rsa}}
  - settings: {konnektor_make: rise}
  - prescribe: {practice: smcb-praxis, doctor: hba-arzt, patient: egk-gkv}
